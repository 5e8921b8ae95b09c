//! The Point Cloud Library's file: a header of text, then the points in binary or as text.

use crate::cloud::{Cloud, Layout, Scalar, Table};
use crate::dataset::scans::Content;
use crate::limits::MAX_DETECTIONS;

/// Ample for the eleven lines, and it bounds the lists made from them.
const MAX_HEADER_BYTES: usize = 16 << 10;

pub(super) fn decode(bytes: &[u8], layout: &Layout) -> Result<Content, String> {
    let Some((header, data)) = split(bytes) else {
        let is_cut = bytes.len() < MAX_HEADER_BYTES;
        return is_cut
            .then_some(Content { detections: None, is_cut })
            .ok_or_else(|| "it has no PCD header".to_owned());
    };
    let header = String::from_utf8_lossy(header);
    let words = |key: &str| {
        let mut lines = header.lines().map(str::split_whitespace);
        lines
            .find_map(|mut words| (words.next()? == key).then(|| words.collect::<Vec<_>>()))
            .unwrap_or_default()
    };
    let number = |key: &str| words(key).first()?.parse::<usize>().ok();
    let points = number("POINTS").or_else(|| number("WIDTH")?.checked_mul(number("HEIGHT")?));
    let points = points.ok_or("its header does not give the number of POINTS")?;
    if points > MAX_DETECTIONS {
        return Err(format!("it has {points} detections, more than the limit of {MAX_DETECTIONS}"));
    }
    let names = words("FIELDS");
    let scalars: Option<Vec<_>> = words("TYPE").into_iter().zip(words("SIZE")).map(scalar).collect();
    let scalars = scalars
        .filter(|scalars| scalars.len() == names.len() && words("COUNT").iter().all(|&count| count == "1"));
    let scalars = scalars
        .ok_or("its header does not give one number of a known TYPE and SIZE to each of its FIELDS")?;

    let table;
    let cloud = match words("DATA")[..] {
        ["binary"] => {
            let length = points * scalars.iter().map(|scalar| scalar.width()).sum::<usize>();
            Cloud::packed(&data[..length.min(data.len())], names.iter().copied().zip(scalars), false)?
        }
        ["ascii"] => {
            table = parse(data, &names, points)?;
            table.cloud()?
        }
        _ => return Err("its DATA is neither `binary` nor `ascii`".to_owned()),
    };
    Ok(Content { detections: Some(layout.detections(&cloud)?), is_cut: cloud.len() < points })
}

/// The header ends with the line `DATA …`.
fn split(bytes: &[u8]) -> Option<(&[u8], &[u8])> {
    let head = &bytes[..bytes.len().min(MAX_HEADER_BYTES)];
    let last_line = memchr::memmem::find(head, b"\nDATA ")? + 1;
    Some(bytes.split_at(last_line + memchr::memchr(b'\n', &head[last_line..])? + 1))
}

fn scalar(type_and_size: (&str, &str)) -> Option<Scalar> {
    Some(match type_and_size {
        ("I", "1") => Scalar::I8,
        ("U", "1") => Scalar::U8,
        ("I", "2") => Scalar::I16,
        ("U", "2") => Scalar::U16,
        ("I", "4") => Scalar::I32,
        ("U", "4") => Scalar::U32,
        ("I", "8") => Scalar::I64,
        ("U", "8") => Scalar::U64,
        ("F", "4") => Scalar::F32,
        ("F", "8") => Scalar::F64,
        _ => return None,
    })
}

fn parse(data: &[u8], names: &[&str], points: usize) -> Result<Table, String> {
    let mut table = Table::default();
    table.names = names.iter().map(|&name| name.to_owned()).collect();
    let text = String::from_utf8_lossy(data);
    for (line, point) in text.split_inclusive('\n').filter(|line| !line.trim().is_empty()).zip(1..=points) {
        // A cut can leave the right count of numbers, the last of them short.
        if point < points && !line.ends_with('\n') {
            break;
        }
        match line.split_whitespace().take(names.len() + 1).map(str::parse).collect::<Result<Vec<f64>, _>>() {
            Ok(values) if values.len() == names.len() => {
                values.into_iter().for_each(|value| table.push(value))
            }
            _ if !line.ends_with('\n') => break,
            _ => return Err(format!("its point {point} is not {} numbers", names.len())),
        }
    }
    Ok(table)
}
