//! What is known of the motion without radar: rest, the rear axle and the wheels.

mod axle;
mod axle_row;
mod car;
mod standstill;
mod wheel;

pub(crate) use car::{Car, Circumstances};
pub(crate) use standstill::{Lookout, Standstill};
