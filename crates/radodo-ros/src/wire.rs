//! The serialisations of ROS messages. They differ in a preamble, in alignment and in how a string ends.

use std::borrow::Cow;

use nalgebra::Vector3;
use radodo_geometry::Stamp;

use crate::error::Error;

/// How messages are serialised.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Encoding {
    /// That of ROS 1.
    Ros1,
    /// That of ROS 2: plain CDR or plain XCDR2, in either byte order.
    Cdr,
}

/// A cursor on one message. It borrows all it returns, so no length in the message causes an allocation.
#[derive(Clone)]
pub(crate) struct Wire<'a> {
    bytes: &'a [u8],
    at: usize,
    encoding: Encoding,
    max_alignment: usize,
    /// Whether a list of anything but numbers is preceded by its size in bytes, as XCDR2 asks.
    has_list_sizes: bool,
    pub big_endian: bool,
}

macro_rules! numbers {
    ($($kind:ident),*) => {$(
        pub(crate) fn $kind(&mut self) -> Result<$kind, Error> {
            let mut bytes = [0; size_of::<$kind>()];
            bytes.copy_from_slice(self.aligned(size_of::<$kind>(), size_of::<$kind>())?);
            Ok(if self.big_endian { $kind::from_be_bytes(bytes) } else { $kind::from_le_bytes(bytes) })
        }
    )*};
}

impl<'a> Wire<'a> {
    pub(crate) fn new(bytes: &'a [u8], encoding: Encoding) -> Result<Self, Error> {
        let unsupported = |form: &str| {
            Err(Error::Unsupported(format!("it is {form}; only plain CDR and plain XCDR2 are read")))
        };
        let (bytes, max_alignment, big_endian) = match (encoding, bytes) {
            (Encoding::Ros1, _) => (bytes, 1, false),
            (Encoding::Cdr, [0, form @ (0 | 1), _, _, bytes @ ..]) => (bytes, 8, form % 2 == 0),
            // Two editions of the standard number it differently.
            (Encoding::Cdr, [0, form @ (6 | 7 | 0x10 | 0x11), _, _, bytes @ ..]) => (bytes, 4, form % 2 == 0),
            (Encoding::Cdr, [0, 2 | 3, ..]) => return unsupported("CDR with parameter lists"),
            (Encoding::Cdr, [0, 8..=0x0b | 0x12..=0x15, ..]) => {
                return unsupported("XCDR2 of an appendable or mutable type");
            }
            (Encoding::Cdr, _) => return Err(Error::Malformed("it is not plain CDR".into())),
        };
        Ok(Self { bytes, at: 0, encoding, max_alignment, has_list_sizes: max_alignment == 4, big_endian })
    }

    /// The other way to read XCDR2: not every writer gives the sizes of lists.
    pub(crate) fn without_list_sizes(&self) -> Option<Self> {
        self.has_list_sizes.then_some(Self { has_list_sizes: false, ..*self })
    }

    fn bytes(&mut self, count: usize) -> Result<&'a [u8], Error> {
        let bytes = self.bytes.get(self.at..).and_then(|rest| rest.get(..count));
        let short = || Error::Malformed(format!("its {} bytes end before its fields do", self.bytes.len()));
        let bytes = bytes.ok_or_else(short)?;
        self.at += count;
        Ok(bytes)
    }

    /// `count` bytes that begin with a number of `width` bytes.
    pub(crate) fn aligned(&mut self, count: usize, width: usize) -> Result<&'a [u8], Error> {
        if count > 0 {
            self.at = self.at.next_multiple_of(width.min(self.max_alignment));
        }
        self.bytes(count)
    }

    numbers!(u8, u32, f32, f64);

    /// Has `read` read a list of records or strings.
    pub(crate) fn list<T>(&mut self, read: impl FnOnce(&mut Self) -> Result<T, Error>) -> Result<T, Error> {
        if !self.has_list_sizes {
            return read(self);
        }
        let (size, start) = (self.u32()? as usize, self.at);
        let value = read(self)?;
        match self.at - start == size {
            true => Ok(value),
            false => {
                Err(Error::Malformed(format!("a list in it does not have the {size} bytes that it claims")))
            }
        }
    }

    /// An array that is preceded by its length, whose elements need no alignment beyond that length's.
    pub(crate) fn sequence(&mut self, element_bytes: usize) -> Result<&'a [u8], Error> {
        let count = self.u32()? as usize;
        self.bytes(count.saturating_mul(element_bytes))
    }

    pub(crate) fn string(&mut self) -> Result<Cow<'a, str>, Error> {
        let bytes = self.sequence(1)?;
        Ok(String::from_utf8_lossy(bytes.strip_suffix(&[0]).unwrap_or(bytes)))
    }

    pub(crate) fn vector(&mut self) -> Result<Vector3<f64>, Error> {
        Ok(Vector3::new(self.f64()?, self.f64()?, self.f64()?))
    }

    pub(crate) fn skip_f64s(&mut self, count: usize) -> Result<(), Error> {
        self.aligned(8 * count, 8).map(drop)
    }

    /// A `std_msgs/Header`: its stamp and its frame.
    pub(crate) fn header(&mut self) -> Result<(Stamp, Cow<'a, str>), Error> {
        let seconds = match self.encoding {
            Encoding::Ros1 => self.u32().and_then(|_sequence| self.u32())?.into(),
            Encoding::Cdr => i64::from(self.u32()?.cast_signed()),
        };
        Ok((Stamp::from_nanos(seconds * 1_000_000_000 + i64::from(self.u32()?)), self.string()?))
    }
}
