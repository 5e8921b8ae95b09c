#![doc = include_str!("../README.md")]

mod covariance;
mod dense;
mod error;
mod predict;
mod product;
mod revise;
mod rows;
mod update;

pub use covariance::Covariance;
pub use dense::DenseCovariance;
pub use error::FilterError;
pub use nalgebra;
pub use predict::SlotMotion;
pub use rows::{Row, Rows};
pub use update::Correction;

/// The dimension of a slot.
const SLOT: usize = 3;
/// How many quantities the motion of all slots may share: enough for a rigid motion.
const SHARED: usize = 6;
