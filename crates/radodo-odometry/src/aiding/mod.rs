//! What is known of the motion without radar: rest, the rear axle and the wheels.

pub(crate) mod standstill;
pub(crate) mod vehicle;
