#![doc = include_str!("../README.md")]

mod bag;
mod definitions;
mod snapshot;
mod status;
mod topic;
mod wire;

pub use bag::BagWriter;
pub use snapshot::{Frames, Snapshot};
pub use status::{Level, Status, diagnostics};
pub use topic::{Message, Topic};
