//! Points with named fields at any offset and of any type, as ROS clouds and PCD files hold them.

mod layout;

use std::borrow::Cow;

pub(crate) use layout::Layout;

/// The type of a field.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Scalar {
    I8,
    U8,
    I16,
    U16,
    I32,
    U32,
    I64,
    U64,
    F32,
    F64,
}

impl Scalar {
    pub(crate) fn width(self) -> usize {
        match self {
            Self::I8 | Self::U8 => 1,
            Self::I16 | Self::U16 => 2,
            Self::I32 | Self::U32 | Self::F32 => 4,
            Self::I64 | Self::U64 | Self::F64 => 8,
        }
    }

    /// The value at the front of `bytes`, or NaN if they are too few.
    pub(crate) fn read(self, bytes: &[u8], big_endian: bool) -> f64 {
        macro_rules! read {
            ($kind:ty) => {
                bytes.first_chunk().map_or(f64::NAN, |&bytes| {
                    (if big_endian { <$kind>::from_be_bytes(bytes) } else { <$kind>::from_le_bytes(bytes) })
                        as f64
                })
            };
        }
        match self {
            Self::I8 => read!(i8),
            Self::U8 => read!(u8),
            Self::I16 => read!(i16),
            Self::U16 => read!(u16),
            Self::I32 => read!(i32),
            Self::U32 => read!(u32),
            Self::I64 => read!(i64),
            Self::U64 => read!(u64),
            Self::F32 => read!(f32),
            Self::F64 => read!(f64),
        }
    }
}

/// One field of every point.
struct Column<'a> {
    name: Cow<'a, str>,
    scalar: Scalar,
    /// From the first point's value on.
    bytes: &'a [u8],
    step: usize,
}

/// A view of the points in a message or a file.
pub(crate) struct Cloud<'a> {
    columns: Vec<Column<'a>>,
    points: usize,
    /// The points in a row and the spare bytes after it, where rows are padded.
    padded_rows: Option<(usize, usize)>,
    big_endian: bool,
}

/// Far more than any driver writes; it bounds the work of looking fields up by name.
const MAX_FIELDS: usize = 1024;

impl<'a> Cloud<'a> {
    pub(crate) fn new(points: usize, big_endian: bool) -> Self {
        Self { columns: Vec::new(), points, padded_rows: None, big_endian }
    }

    /// Records of `fields`, one after another with no padding.
    pub(crate) fn packed(
        bytes: &'a [u8],
        fields: impl IntoIterator<Item = (&'a str, Scalar), IntoIter: Clone>,
        big_endian: bool,
    ) -> Result<Self, String> {
        let fields = fields.into_iter();
        let step: usize = fields.clone().map(|(_, scalar)| scalar.width()).sum();
        let mut cloud = Self::new(bytes.len() / step.max(1), big_endian);
        let mut offset = 0;
        for (name, scalar) in fields {
            cloud.add(name.into(), scalar, bytes, offset, step)?;
            offset += scalar.width();
        }
        Ok(cloud)
    }

    /// Says that `spare_bytes` follow each `width` points. It must come before the fields are added.
    pub(crate) fn pad_rows(&mut self, width: usize, spare_bytes: usize) {
        self.padded_rows = (width > 0 && spare_bytes > 0).then_some((width, spare_bytes));
    }

    /// Adds the field that lies `offset` bytes into each `step` of `bytes`, once it is sure that all of it does.
    pub(crate) fn add(
        &mut self,
        name: Cow<'a, str>,
        scalar: Scalar,
        bytes: &'a [u8],
        offset: usize,
        step: usize,
    ) -> Result<(), String> {
        if self.columns.len() == MAX_FIELDS {
            return Err(format!("its points have more than the limit of {MAX_FIELDS} fields"));
        }
        if let Some(last) = self.points.checked_sub(1) {
            let end = offset.saturating_add(scalar.width());
            if end > step {
                return Err(format!("its field `{name:.40}` does not fit in a point of {step} bytes"));
            }
            if self.offset_of(last, step).saturating_add(end) > bytes.len() {
                return Err(format!(
                    "{} points of {step} bytes do not fit in its {} bytes",
                    self.points,
                    bytes.len()
                ));
            }
        }
        self.columns.push(Column { name, scalar, bytes: bytes.get(offset..).unwrap_or_default(), step });
        Ok(())
    }

    pub(crate) fn len(&self) -> usize {
        self.points
    }

    fn names(&self) -> impl Iterator<Item = &str> {
        self.columns.iter().map(|column| &*column.name)
    }

    /// The names, fit to print.
    pub(crate) fn field_list(&self) -> String {
        self.names()
            .map(|name| format!("{:.40}", name.escape_debug().to_string()))
            .collect::<Vec<_>>()
            .join(", ")
    }

    /// The field of exactly this name, or else of this name in any letter case.
    pub(crate) fn find(&self, name: &str) -> Option<usize> {
        let exact = self.names().position(|field| field == name);
        exact.or_else(|| self.names().position(|field| field.eq_ignore_ascii_case(name)))
    }

    fn offset_of(&self, point: usize, step: usize) -> usize {
        let padding =
            self.padded_rows.map_or(0, |(width, spare_bytes)| (point / width).saturating_mul(spare_bytes));
        point.saturating_mul(step).saturating_add(padding)
    }

    pub(crate) fn value(&self, column: usize, point: usize) -> f64 {
        let column = &self.columns[column];
        let bytes = column.bytes.get(self.offset_of(point, column.step)..).unwrap_or_default();
        column.scalar.read(bytes, self.big_endian)
    }
}

/// Points that had to be parsed one value at a time, held so that they can be viewed as a [`Cloud`].
#[derive(Default)]
pub(crate) struct Table {
    pub names: Vec<String>,
    bytes: Vec<u8>,
}

impl Table {
    /// Appends the next value, point by point.
    pub(crate) fn push(&mut self, value: f64) {
        self.bytes.extend(value.to_le_bytes());
    }

    pub(crate) fn cloud(&self) -> Result<Cloud<'_>, String> {
        Cloud::packed(&self.bytes, self.names.iter().map(|name| (name.as_str(), Scalar::F64)), false)
    }
}
