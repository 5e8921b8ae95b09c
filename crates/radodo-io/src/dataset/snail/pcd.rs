//! The Point Cloud Library's file: a header of text, then the points in binary or as text.

use radodo_ros::{Cloud, Error, Layout, Scalar};

use crate::dataset::scans::Content;
use crate::limits::MAX_DETECTIONS;

/// Ample for the eleven lines, and it bounds the lists made from them.
const MAX_HEADER_BYTES: usize = 16 << 10;
const MAX_NUMBERS: usize = 1024;

pub(super) fn decode(bytes: &[u8], layout: &Layout) -> Result<Content, Error> {
    let malformed = |cause: &str| Error::Malformed(cause.to_owned());
    let Some((header, data)) = split(bytes) else {
        let is_cut = bytes.len() < MAX_HEADER_BYTES;
        return is_cut
            .then_some(Content { detections: None, is_cut })
            .ok_or_else(|| malformed("it has no PCD header"));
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
    let points = points.ok_or_else(|| malformed("its header does not give the number of POINTS"))?;
    if points > MAX_DETECTIONS {
        return Err(Error::Limit(format!(
            "it has {points} detections, more than the limit of {MAX_DETECTIONS}"
        )));
    }
    let fields = fields(["FIELDS", "TYPE", "SIZE", "COUNT"].map(words)).ok_or_else(|| {
        malformed(&format!("its header does not give its FIELDS a known TYPE and SIZE, and a COUNT of up to {MAX_NUMBERS} in all"))
    })?;
    let fields = fields.iter().map(|(name, scalar)| (name.as_str(), *scalar));

    let cloud = match words("DATA")[..] {
        ["binary"] => {
            let length = points * fields.clone().map(|(_, scalar)| scalar.width()).sum::<usize>();
            Cloud::packed(&data[..length.min(data.len())], fields)?
        }
        ["ascii"] => {
            // Some writers give padding no numbers.
            let first = data.split(|&byte| byte == b'\n').next().unwrap_or_default();
            let has_padding = String::from_utf8_lossy(first).split_whitespace().count() == fields.len();
            let names = fields
                .map(|(name, _)| name)
                .filter(|name| has_padding || name.split('[').next() != Some("_"));
            Cloud::from_values(names.clone(), parse(data, names.count(), points)?)?
        }
        _ => return Err(malformed("its DATA is neither `binary` nor `ascii`")),
    };
    Ok(Content { detections: Some(layout.detections(&cloud)?), is_cut: cloud.len() < points })
}

/// The header ends with the line `DATA …`.
fn split(bytes: &[u8]) -> Option<(&[u8], &[u8])> {
    let head = &bytes[..bytes.len().min(MAX_HEADER_BYTES)];
    let last_line = memchr::memmem::find(head, b"\nDATA ")? + 1;
    Some(bytes.split_at(last_line + memchr::memchr(b'\n', &head[last_line..])? + 1))
}

/// Each number of a point. Those of a field with a count are named by their index.
fn fields([names, types, sizes, counts]: [Vec<&str>; 4]) -> Option<Vec<(String, Scalar)>> {
    let mut fields = Vec::new();
    for (at, &name) in names.iter().enumerate() {
        let scalar = scalar((types.get(at)?, sizes.get(at)?))?;
        let count = if counts.is_empty() { 1 } else { counts.get(at)?.parse().ok()? };
        if count > MAX_NUMBERS - fields.len() {
            return None;
        }
        let name = |index| if count == 1 { name.to_owned() } else { format!("{name}[{index}]") };
        fields.extend((0..count).map(|index| (name(index), scalar)));
    }
    Some(fields).filter(|_| types.len() == names.len())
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

fn parse(data: &[u8], width: usize, points: usize) -> Result<Vec<f64>, Error> {
    let mut table = Vec::new();
    let text = String::from_utf8_lossy(data);
    for (line, point) in text.split_inclusive('\n').filter(|line| !line.trim().is_empty()).zip(1..=points) {
        // A cut can leave the right count of numbers, the last of them short.
        if point < points && !line.ends_with('\n') {
            break;
        }
        match line.split_whitespace().take(width + 1).map(str::parse).collect::<Result<Vec<f64>, _>>() {
            Ok(values) if values.len() == width => table.extend(values),
            _ if !line.ends_with('\n') => break,
            _ => return Err(Error::Malformed(format!("its point {point} is not {width} numbers"))),
        }
    }
    Ok(table)
}
