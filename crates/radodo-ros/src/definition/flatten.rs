//! From nested types to the run of fields that a message has on the wire.

use super::schema::{Member, Schema, Shape};
use crate::cloud::{MAX_COMPONENTS, MAX_FIELDS, Scalar};
use crate::error::{Error, printable};
use crate::wire::Encoding;

/// Real types nest four or five deep. This bounds a definition that includes itself.
const MAX_DEPTH: usize = 8;

#[derive(Clone, Debug)]
pub(super) enum Item {
    Number(Scalar),
    /// A fixed or a variable number of them, which are passed over.
    Numbers(Option<usize>, Scalar),
    Text,
    Header,
    Records(Option<usize>, Vec<Field>),
}

#[derive(Clone, Debug)]
pub(super) struct Field {
    /// Its path from the message, or from the list that it is in.
    pub name: String,
    pub item: Item,
}

pub(super) fn flatten(schema: &Schema, name: &str, encoding: Encoding) -> Result<Vec<Field>, Error> {
    Flattener { schema, encoding, budget: MAX_FIELDS }.value(name, "", "", 0)
}

struct Flattener<'a> {
    schema: &'a Schema,
    encoding: Encoding,
    budget: usize,
}

impl Flattener<'_> {
    /// The fields of one value of the type `kind`, as a type of `package` names it.
    fn value(&mut self, kind: &str, package: &str, path: &str, depth: usize) -> Result<Vec<Field>, Error> {
        let field = |name: &str, item| Field { name: joined(path, name), item };
        if let Some(scalar) = scalar(kind) {
            return Ok(vec![field("", Item::Number(scalar))]);
        }
        let kind = self.qualified(kind, package);
        let members = match kind.as_str() {
            "string" => return Ok(vec![field("", Item::Text)]),
            "std_msgs/Header" => return Ok(vec![field("", Item::Header)]),
            "time" | "duration" | "builtin_interfaces/Time" | "builtin_interfaces/Duration" => {
                return Ok(["sec", "nanosec"].map(|name| field(name, Item::Number(Scalar::U32))).into());
            }
            other => self.schema.get(other).ok_or_else(|| {
                Error::Unsupported(format!("its definition does not say what `{}` is", printable(other)))
            })?,
        };
        // ROS 2 gives a type without members a byte, since DDS has no empty ones.
        if members.is_empty() && self.encoding == Encoding::Cdr {
            return Ok(vec![field("", Item::Numbers(Some(1), Scalar::U8))]);
        }
        self.budget =
            self.budget.checked_sub(members.len()).filter(|_| depth <= MAX_DEPTH).ok_or_else(|| {
                Error::Limit(format!(
                    "its definition passes the limit of {MAX_FIELDS} fields or {MAX_DEPTH} levels"
                ))
            })?;
        let package = kind.split('/').next().unwrap_or_default();
        let mut fields = Vec::new();
        for member in members {
            fields.extend(self.member(member, package, joined(path, &member.name), depth + 1)?);
        }
        Ok(fields)
    }

    fn member(
        &mut self,
        member: &Member,
        package: &str,
        name: String,
        depth: usize,
    ) -> Result<Vec<Field>, Error> {
        let item = match (member.shape, scalar(&member.kind)) {
            (Shape::Single, _) => return self.value(&member.kind, package, &name, depth),
            (Shape::List(Some(0)), _) => return Ok(Vec::new()),
            (Shape::List(Some(length @ ..=MAX_COMPONENTS)), Some(scalar)) => {
                let component =
                    |index| Field { name: format!("{name}[{index}]"), item: Item::Number(scalar) };
                return Ok((0..length).map(component).collect());
            }
            (Shape::List(length), Some(scalar)) => Item::Numbers(length, scalar),
            (Shape::List(length), None) => match self.value(&member.kind, package, "", depth)? {
                record if record.is_empty() && length.is_some() => return Ok(record),
                record => Item::Records(length, record),
            },
        };
        Ok(vec![Field { name, item }])
    }

    /// A type without a package is of the package that uses it, but for ROS 1's `Header`.
    fn qualified(&self, kind: &str, package: &str) -> String {
        let own = format!("{package}/{kind}");
        match kind {
            "Header" if self.encoding == Encoding::Ros1 || !self.schema.contains_key(&own) => {
                "std_msgs/Header".into()
            }
            "string" | "time" | "duration" => kind.into(),
            _ if self.schema.contains_key(&own) => own,
            _ if kind.contains('/') => kind.into(),
            // Some writers drop the package of other types too, which is harmless while only one has the name.
            _ => {
                let mut named = self.schema.keys().filter(|name| name.rsplit('/').next() == Some(kind));
                named.next().filter(|_| named.next().is_none()).map_or(kind, String::as_str).into()
            }
        }
    }
}

/// Cut to a length that no real path has, since every field below repeats it.
fn joined(path: &str, name: &str) -> String {
    let dot = (!path.is_empty() && !name.is_empty()).then_some('.');
    path.chars().chain(dot).chain(name.chars()).take(256).collect()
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
