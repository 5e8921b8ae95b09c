//! Text as people and their programs save it: any common encoding, separator, decimal mark and unit of time.

mod clock;
mod heading;
mod layout;
mod lines;
mod number;
mod table;

pub(crate) use clock::{Cadence, Clock};
pub(crate) use heading::{Column, Field, Headings};
pub(crate) use layout::{Layout, Preview};
pub(crate) use lines::read_whole;
pub(crate) use table::Table;

/// Reads a small text file such as settings, of up to 1 MiB, in UTF-8, UTF-16 or Windows-1252.
///
/// The byte-order mark is dropped, and lines end in LF.
pub fn read_text(path: impl AsRef<std::path::Path>) -> Result<String, crate::Error> {
    Ok(read_whole(path.as_ref(), crate::limits::MAX_RIG_BYTES)?.0)
}
