//! Radar drivers' own message types, decoded from their definitions.
//!
//! A type is a scan if it has a list of records. One with a `point_id` is a single detection.

mod flatten;
mod idl;
mod msg;
mod schema;

use std::borrow::Cow;

use flatten::{Field, Item};
use radodo_geometry::Stamp;

use crate::cloud::{Cloud, check_point_count};
use crate::error::Error;
use crate::message::{Body, Message};
use crate::wire::{Encoding, Wire};

/// How the name ends of a field that says how much of a list of fixed length is filled, without underscores.
const FILL_COUNTS: [&str; 8] = [
    "numofdetections",
    "numberofdetections",
    "numdetections",
    "detectioncount",
    "numberoftargets",
    "numtargets",
    "targetcount",
    "numpoints",
];

/// A message type that holds detections.
#[derive(Clone, Debug)]
pub(crate) struct Definition {
    fields: Vec<Field>,
    form: Form,
    /// Of the numbers of one detection.
    names: Vec<String>,
}

#[derive(Clone, Copy, Debug)]
enum Form {
    /// The field that lists the detections, and which of the numbers outside it counts them.
    Scan { list: usize, count: Option<usize> },
    /// Which of the numbers is the `point_id`.
    Point { id: usize },
}

impl Definition {
    pub(crate) fn parse(name: &str, text: &str, encoding: Encoding) -> Result<Self, Error> {
        if text.trim().is_empty() {
            return Err(Error::Unsupported("its definition is missing".into()));
        }
        let schema = if idl::is_idl(text) { idl::parse(text)? } else { msg::parse(name, text) };
        let fields = flatten::flatten(&schema, name, encoding)?;
        let lists = fields.iter().enumerate().filter_map(|(at, field)| match &field.item {
            Item::Records(length, record) => Some((at, *length, numbers(record))),
            _ => None,
        });
        let outer = numbers(&fields);
        // A detection has at least a range, an angle and a speed.
        let (form, names) = match lists.filter(|list| list.2.len() >= 3).max_by_key(|list| list.2.len()) {
            Some((list, length, names)) => {
                let counts = |name: &String| {
                    let name = name.to_ascii_lowercase().replace('_', "");
                    FILL_COUNTS.iter().any(|end| name.ends_with(end))
                };
                (Form::Scan { list, count: length.and(outer.iter().position(counts)) }, names)
            }
            None => match outer.iter().position(|name| name.rsplit('.').next() == Some("point_id")) {
                Some(id) => (Form::Point { id }, outer),
                None => return Err(Error::Unsupported("its definition has no list of detections".into())),
            },
        };
        Ok(Self { fields, form, names })
    }

    /// The message has the first header that is in it.
    pub(crate) fn decode<'a>(&'a self, wire: &mut Wire<'a>) -> Result<Message<'a>, Error> {
        let (mut header, mut outer, mut listed) = (None, Vec::new(), Vec::new());
        for (at, field) in self.fields.iter().enumerate() {
            match (&field.item, self.form) {
                (Item::Records(length, record), Form::Scan { list, .. }) if at == list => {
                    wire.list(|wire| {
                        let length = list_length(*length, wire)?;
                        check_point_count(length)?;
                        for field in std::iter::repeat_n(record, length).flatten() {
                            listed.extend(read(&field.item, wire, &mut header)?);
                        }
                        Ok(())
                    })?
                }
                (item, _) => outer.extend(read(item, wire, &mut header)?),
            }
        }
        let cloud = |values| Cloud::from_values(self.names.iter().map(String::as_str), values);
        let body = match self.form {
            Form::Scan { count, .. } => {
                // What lies past the count is left over from earlier scans.
                if let Some(count) = count {
                    listed.truncate((outer[count] as usize).saturating_mul(self.names.len()));
                }
                Body::Points(cloud(listed)?)
            }
            Form::Point { id } => {
                let id = outer[id] as u64;
                Body::Point(cloud(outer)?, id)
            }
        };
        let (stamp, frame) = header.unwrap_or_default();
        Ok(Message { stamp, frame, body })
    }
}

fn numbers(fields: &[Field]) -> Vec<String> {
    fields
        .iter()
        .filter(|field| matches!(field.item, Item::Number(_)))
        .map(|field| field.name.clone())
        .collect()
}

fn list_length(fixed: Option<usize>, wire: &mut Wire) -> Result<usize, Error> {
    fixed.map_or_else(|| wire.u32().map(|count| count as usize), Ok)
}

/// Every item takes at least a byte, so the message's end stops any loop.
fn read<'a>(
    item: &Item,
    wire: &mut Wire<'a>,
    header: &mut Option<(Stamp, Cow<'a, str>)>,
) -> Result<Option<f64>, Error> {
    match item {
        Item::Number(scalar) => {
            return Ok(Some(scalar.read(wire.aligned(scalar.width(), scalar.width())?, wire.big_endian)));
        }
        Item::Numbers(length, scalar) => {
            let bytes = list_length(*length, wire)?.saturating_mul(scalar.width());
            wire.aligned(bytes, scalar.width())?;
        }
        Item::Text => drop(wire.string()?),
        Item::Header => drop(header.get_or_insert(wire.header()?)),
        Item::Records(length, record) => wire.list(|wire| {
            let length = list_length(*length, wire)?;
            let mut fields =
                std::iter::repeat_n(record, if record.is_empty() { 0 } else { length }).flatten();
            fields.try_for_each(|field| read(&field.item, wire, header).map(drop))
        })?,
    }
    Ok(None)
}
