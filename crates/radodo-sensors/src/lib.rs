#![doc = include_str!("../README.md")]

pub mod model;
mod rig;
mod sample;

pub use rig::{Imu, Radar, Rig, RigError, Vehicle, Wheel};
pub use sample::{Detection, ImuSample, Sample, Scan, WheelSample};
