//! From samples as they arrive to samples in order of time.

pub(crate) mod cursor;
pub(crate) mod queue;
