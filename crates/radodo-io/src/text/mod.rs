//! Text as people and their programs save it: any common encoding, separator, decimal mark and unit of time.

mod clock;
mod heading;
mod lines;
mod number;
mod table;

pub(crate) use clock::{Cadence, Clock};
pub(crate) use heading::{Column, Field, Headings};
pub(crate) use lines::read_whole;
pub(crate) use table::{Layout, Preview, Table};
