//! Radar drivers' own message types, decoded from the definition that the bag stores with them.
//!
//! A type is a scan if it has a list of records. One with a `point_id` is a single detection, and 0 begins a scan.

use radodo_geometry::Stamp;

use super::wire::Wire;
use crate::cloud::{Scalar, Table};

/// Real types nest three or four deep and have some dozens of fields. These bound a definition that includes itself.
const MAX_DEPTH: usize = 8;
const MAX_FIELDS: usize = 512;

#[derive(Clone, Debug)]
enum Item {
    Number(Scalar),
    Text,
    Header,
    /// A fixed or a variable number of records.
    List(Option<usize>, Vec<Field>),
}

#[derive(Clone, Debug)]
struct Field {
    name: String,
    item: Item,
}

/// A message type, with its nested types flattened.
#[derive(Clone, Debug)]
pub(crate) struct Definition {
    fields: Vec<Field>,
    /// The field that lists the detections.
    list: Option<usize>,
}

impl Definition {
    /// `text` is the type's `.msg` file, then those of the types it uses, each after a line `MSG: <type>`.
    pub(crate) fn parse(text: &str) -> Option<Self> {
        let mut sections = text.split("\nMSG: ");
        let own = sections.next()?;
        let types: Vec<_> =
            sections.take(MAX_FIELDS).filter_map(|section| section.split_once('\n')).collect();
        let (mut fields, mut budget) = (Vec::new(), MAX_FIELDS);
        flatten(own, &types, 0, &mut budget, &mut fields)?;
        let width = |field: &Field| match &field.item {
            Item::List(_, record) => numbers(record).count(),
            _ => 0,
        };
        // A detection has at least a range, an angle and a speed.
        let list =
            (0..fields.len()).filter(|&at| width(&fields[at]) >= 3).max_by_key(|&at| width(&fields[at]));
        (list.is_some() || numbers(&fields).any(|name| name == "point_id")).then_some(Self { fields, list })
    }

    /// The first stamp in the message, or zero, and its detections.
    pub(crate) fn decode(&self, wire: &mut Wire, max_detections: usize) -> Result<(Stamp, Table), String> {
        let (mut stamp, mut table) = (None, Table::default());
        for (at, field) in self.fields.iter().enumerate() {
            match &field.item {
                Item::List(count, record) if self.list == Some(at) => {
                    table.names = numbers(record).collect();
                    let count = list_length(*count, wire)?;
                    if count > max_detections {
                        return Err(format!(
                            "it has {count} detections, more than the limit of {max_detections}"
                        ));
                    }
                    for field in std::iter::repeat_n(record, count).flatten() {
                        read(&field.item, wire, &mut stamp)?.into_iter().for_each(|value| table.push(value));
                    }
                }
                item => {
                    if let Some(value) = read(item, wire, &mut stamp)?.filter(|_| self.list.is_none()) {
                        table.names.push(field.name.clone());
                        table.push(value);
                    }
                }
            }
        }
        Ok((stamp.unwrap_or_default(), table))
    }

    pub(crate) fn is_single_detection(&self) -> bool {
        self.list.is_none()
    }
}

fn numbers(fields: &[Field]) -> impl Iterator<Item = String> {
    fields.iter().filter(|field| matches!(field.item, Item::Number(_))).map(|field| field.name.clone())
}

fn list_length(fixed: Option<usize>, wire: &mut Wire) -> Result<usize, String> {
    fixed.map_or_else(|| wire.u32().map(|count| count as usize), Ok)
}

/// Every item takes at least a byte, so the message's end stops any loop.
fn read(item: &Item, wire: &mut Wire, stamp: &mut Option<Stamp>) -> Result<Option<f64>, String> {
    match item {
        Item::Number(scalar) => {
            return Ok(Some(scalar.read(wire.aligned(scalar.width(), scalar.width())?, wire.big_endian)));
        }
        Item::Text => drop(wire.string()?),
        Item::Header => *stamp = stamp.or(Some(wire.header()?.0)),
        Item::List(count, record) => {
            for field in std::iter::repeat_n(record, list_length(*count, wire)?).flatten() {
                read(&field.item, wire, stamp)?;
            }
        }
    }
    Ok(None)
}

fn flatten(
    text: &str,
    types: &[(&str, &str)],
    depth: usize,
    budget: &mut usize,
    fields: &mut Vec<Field>,
) -> Option<()> {
    for line in text.lines() {
        let mut words = line.split('#').next()?.split_whitespace();
        let (Some(kind), Some(name)) = (words.next(), words.next()) else { continue };
        let is_constant = name.contains('=') || words.next().is_some_and(|word| word.starts_with('='));
        if is_constant {
            continue;
        }
        *budget = budget.checked_sub(1)?;
        let (kind, length) = kind.split_once('[').map_or((kind, None), |(kind, length)| (kind, Some(length)));
        let mut record = Vec::new();
        let field = |item| Field { name: name.to_owned(), item };
        match (scalar(kind), base_name(kind)) {
            (Some(scalar), _) => record.push(field(Item::Number(scalar))),
            (_, "time" | "duration" | "Time" | "Duration") => {
                record.extend([Scalar::U32; 2].map(|scalar| field(Item::Number(scalar))));
            }
            (_, "Header") => record.push(field(Item::Header)),
            _ if kind == "string" || kind.starts_with("string<=") => record.push(field(Item::Text)),
            (_, nested) => {
                let (_, text) =
                    types.iter().find(|(name, _)| depth < MAX_DEPTH && base_name(name) == nested)?;
                flatten(text, types, depth + 1, budget, &mut record)?;
            }
        }
        match length.map(|length| length.trim_end_matches(']').parse().ok()) {
            None => fields.append(&mut record),
            Some(count) if record.is_empty() || count == Some(0) => return None,
            Some(count) => fields.push(field(Item::List(count, record))),
        }
    }
    Some(())
}

fn base_name(kind: &str) -> &str {
    kind.rsplit('/').next().unwrap_or(kind).trim()
}

fn scalar(kind: &str) -> Option<Scalar> {
    Some(match kind {
        "int8" => Scalar::I8,
        "uint8" | "bool" | "byte" | "char" => Scalar::U8,
        "int16" => Scalar::I16,
        "uint16" => Scalar::U16,
        "int32" => Scalar::I32,
        "uint32" => Scalar::U32,
        "int64" => Scalar::I64,
        "uint64" => Scalar::U64,
        "float32" => Scalar::F32,
        "float64" => Scalar::F64,
        _ => return None,
    })
}
