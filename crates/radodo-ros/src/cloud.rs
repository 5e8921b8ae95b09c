//! Points with named fields at any offset and of any type, as ROS clouds and PCD files hold them.

use std::borrow::Cow;

use crate::error::{Error, printable};

/// Far more than any driver writes; it bounds the work of looking fields up by name.
pub(crate) const MAX_FIELDS: usize = 1024;
/// How many elements of an array within a point get a name, such as `velocity[0]`.
pub(crate) const MAX_COMPONENTS: usize = 4;

/// The type of a field.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[expect(missing_docs, reason = "they are Rust's types of the same names")]
pub enum Scalar {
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
    /// In bytes.
    pub fn width(self) -> usize {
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
#[derive(Debug)]
struct Column<'a> {
    name: Cow<'a, str>,
    /// `None` where the values are among the cloud's parsed ones.
    stored: Option<(Scalar, &'a [u8])>,
    step: usize,
}

/// A view of the points in a message or a file.
///
/// A nested field is named by its path, `position.x`, and an array's element by its index, `velocity[0]`.
#[derive(Debug)]
pub struct Cloud<'a> {
    columns: Vec<Column<'a>>,
    parsed: Vec<f64>,
    points: usize,
    /// The points in a row and the spare bytes after it, where rows are padded.
    padded_rows: Option<(usize, usize)>,
    pub(crate) big_endian: bool,
}

impl<'a> Cloud<'a> {
    /// The most points that are read as one scan. The densest automotive radar gives about 10,000.
    pub const MAX_POINTS: usize = 200_000;

    pub(crate) fn new(points: usize) -> Self {
        Self { columns: Vec::new(), parsed: Vec::new(), points, padded_rows: None, big_endian: false }
    }

    /// The whole records in `bytes`, which hold `fields` little-endian and without padding.
    pub fn packed(
        bytes: &'a [u8],
        fields: impl IntoIterator<Item = (&'a str, Scalar), IntoIter: Clone>,
    ) -> Result<Self, Error> {
        let fields = fields.into_iter();
        let step: usize = fields.clone().map(|(_, scalar)| scalar.width()).sum();
        let mut cloud = Self::new(bytes.len().checked_div(step).unwrap_or(0));
        let mut offset = 0;
        for (name, scalar) in fields {
            cloud.add(name.into(), scalar, bytes, offset, step)?;
            offset += scalar.width();
        }
        Ok(cloud)
    }

    /// The whole points in `values`, which has a value for each of `names`, point after point.
    pub fn from_values(names: impl IntoIterator<Item = &'a str>, values: Vec<f64>) -> Result<Self, Error> {
        let columns: Vec<_> =
            names.into_iter().map(|name| Column { name: name.into(), stored: None, step: 0 }).collect();
        check_field_count(columns.len())?;
        let points = values.len().checked_div(columns.len()).unwrap_or(0);
        Ok(Self { columns, parsed: values, ..Self::new(points) })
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
    ) -> Result<(), Error> {
        check_field_count(self.columns.len() + 1)?;
        if let Some(last) = self.points.checked_sub(1) {
            let end = offset.saturating_add(scalar.width());
            if end > step {
                let name = printable(&name);
                return Err(Error::Malformed(format!(
                    "its field `{name}` does not fit in a point of {step} bytes"
                )));
            }
            if self.offset_of(last, step).saturating_add(end) > bytes.len() {
                let (points, length) = (self.points, bytes.len());
                return Err(Error::Malformed(format!(
                    "{points} points of {step} bytes do not fit in its {length} bytes"
                )));
            }
        }
        self.columns.push(Column {
            name,
            stored: Some((scalar, bytes.get(offset..).unwrap_or_default())),
            step,
        });
        Ok(())
    }

    /// The number of points.
    pub fn len(&self) -> usize {
        self.points
    }

    /// Whether it has no point.
    pub fn is_empty(&self) -> bool {
        self.points == 0
    }

    pub(crate) fn names(&self) -> impl Iterator<Item = &str> {
        self.columns.iter().map(|column| &*column.name)
    }

    /// The names of the fields, fit to print.
    pub fn field_list(&self) -> String {
        self.names().map(printable).collect::<Vec<_>>().join(", ")
    }

    /// The field of exactly this name; or else in any letter case; or else the first whose path ends so and begins
    /// with something that `allows`.
    pub(crate) fn find_where(&self, name: &str, allows: impl Fn(&str) -> bool) -> Option<usize> {
        let ends_so = |field: &str| {
            let halves = field.len().checked_sub(name.len()).and_then(|at| field.split_at_checked(at));
            halves.is_some_and(|(path, end)| {
                path.ends_with('.') && end.eq_ignore_ascii_case(name) && allows(path)
            })
        };
        let exact = self.names().position(|field| field == name);
        exact
            .or_else(|| self.names().position(|field| field.eq_ignore_ascii_case(name)))
            .or_else(|| self.names().position(ends_so))
    }

    fn offset_of(&self, point: usize, step: usize) -> usize {
        let padding =
            self.padded_rows.map_or(0, |(width, spare_bytes)| (point / width).saturating_mul(spare_bytes));
        point.saturating_mul(step).saturating_add(padding)
    }

    pub(crate) fn value(&self, column: usize, point: usize) -> f64 {
        let Column { stored, step, .. } = self.columns[column];
        match stored {
            Some((scalar, bytes)) => {
                scalar.read(bytes.get(self.offset_of(point, step)..).unwrap_or_default(), self.big_endian)
            }
            None => self.parsed[point * self.columns.len() + column],
        }
    }
}

pub(crate) fn check_field_count(count: usize) -> Result<(), Error> {
    if count > MAX_FIELDS {
        return Err(Error::Limit(format!("its points have more than the limit of {MAX_FIELDS} fields")));
    }
    Ok(())
}

pub(crate) fn check_point_count(count: usize) -> Result<(), Error> {
    if count > Cloud::MAX_POINTS {
        return Err(Error::Limit(format!(
            "it has {count} detections, more than the limit of {}",
            Cloud::MAX_POINTS
        )));
    }
    Ok(())
}
