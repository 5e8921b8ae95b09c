#![doc = include_str!("../README.md")]

mod bearing;
mod manifold;
pub mod plain;
mod pose;
pub mod so3;
mod stamp;

pub use bearing::Bearing;
pub use manifold::{Manifold, numeric_jacobian};
pub use nalgebra;
pub use pose::{Pose, StampedPose};
pub use stamp::{ParseStampError, Stamp};
