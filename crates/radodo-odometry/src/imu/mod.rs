//! The IMU's readings: how noisy each axis is, whether it still lives, and the walk through its samples.

mod channel;
mod cursor;
mod lookahead;

pub(crate) use channel::Channel;
pub(crate) use cursor::{ImuCursor, Readings, Step};
pub(crate) use lookahead::Lookahead;
