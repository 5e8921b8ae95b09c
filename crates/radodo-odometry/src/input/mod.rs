//! From samples as they arrive to samples in order, on one unbroken clock.

mod clock;
mod queue;

pub(crate) use clock::ClockOffset;
pub(crate) use queue::{DETECTION_ROOM, MAX_SPEED, Queue};
