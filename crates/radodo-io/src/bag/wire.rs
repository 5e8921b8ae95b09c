//! The two serialisations of ROS messages. They differ in a preamble, in alignment and in how a string ends.

use std::borrow::Cow;

use nalgebra::Vector3;
use radodo_geometry::Stamp;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Encoding {
    Ros1,
    Cdr,
}

impl Encoding {
    #[cfg(any(feature = "mcap", feature = "sqlite"))]
    pub(crate) fn named(name: &str) -> Option<Self> {
        match name {
            "ros1" => Some(Self::Ros1),
            "cdr" => Some(Self::Cdr),
            _ => None,
        }
    }
}

/// A cursor on one message. It borrows all it returns, so no length in the message causes an allocation.
#[derive(Clone)]
pub(crate) struct Wire<'a> {
    bytes: &'a [u8],
    at: usize,
    encoding: Encoding,
    pub big_endian: bool,
}

macro_rules! numbers {
    ($($kind:ident),*) => {$(
        pub(crate) fn $kind(&mut self) -> Result<$kind, String> {
            let mut bytes = [0; size_of::<$kind>()];
            bytes.copy_from_slice(self.aligned(size_of::<$kind>(), size_of::<$kind>())?);
            Ok(if self.big_endian { $kind::from_be_bytes(bytes) } else { $kind::from_le_bytes(bytes) })
        }
    )*};
}

impl<'a> Wire<'a> {
    /// Little-endian and unaligned, as in ROS 1 and in MCAP's own records.
    pub(crate) fn packed(bytes: &'a [u8]) -> Self {
        Self { bytes, at: 0, encoding: Encoding::Ros1, big_endian: false }
    }

    pub(crate) fn new(bytes: &'a [u8], encoding: Encoding) -> Result<Self, String> {
        match (encoding, bytes) {
            (Encoding::Ros1, _) => Ok(Self::packed(bytes)),
            (Encoding::Cdr, [0, order @ (0 | 1), _, _, bytes @ ..]) => {
                Ok(Self { bytes, at: 0, encoding, big_endian: *order == 0 })
            }
            (Encoding::Cdr, _) => Err("it is not plain CDR".to_owned()),
        }
    }

    pub(crate) fn bytes(&mut self, count: usize) -> Result<&'a [u8], String> {
        let bytes = self.bytes.get(self.at..).and_then(|rest| rest.get(..count));
        let bytes =
            bytes.ok_or_else(|| format!("its {} bytes end before its fields do", self.bytes.len()))?;
        self.at += count;
        Ok(bytes)
    }

    /// `count` bytes that begin with a number of `width` bytes.
    pub(crate) fn aligned(&mut self, count: usize, width: usize) -> Result<&'a [u8], String> {
        if self.encoding == Encoding::Cdr && count > 0 {
            self.at = self.at.next_multiple_of(width);
        }
        self.bytes(count)
    }

    numbers!(u8, u32, f32, f64);
    #[cfg(feature = "mcap")]
    numbers!(u16, u64);

    /// An array that is preceded by its length, whose elements need no alignment beyond that length's.
    pub(crate) fn sequence(&mut self, element_bytes: usize) -> Result<&'a [u8], String> {
        let count = self.u32()? as usize;
        self.bytes(count.saturating_mul(element_bytes))
    }

    pub(crate) fn string(&mut self) -> Result<Cow<'a, str>, String> {
        let bytes = self.sequence(1)?;
        Ok(String::from_utf8_lossy(bytes.strip_suffix(&[0]).unwrap_or(bytes)))
    }

    pub(crate) fn vector(&mut self) -> Result<Vector3<f64>, String> {
        Ok(Vector3::new(self.f64()?, self.f64()?, self.f64()?))
    }

    pub(crate) fn skip_f64s(&mut self, count: usize) -> Result<(), String> {
        self.aligned(8 * count, 8).map(drop)
    }

    /// A `std_msgs/Header`: its stamp and its frame.
    pub(crate) fn header(&mut self) -> Result<(Stamp, Cow<'a, str>), String> {
        let seconds = match self.encoding {
            Encoding::Ros1 => self.u32().and_then(|_sequence| self.u32())?.into(),
            Encoding::Cdr => i64::from(self.u32()?.cast_signed()),
        };
        Ok((Stamp::from_nanos(seconds * 1_000_000_000 + i64::from(self.u32()?)), self.string()?))
    }
}
