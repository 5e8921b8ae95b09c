#![doc = include_str!("../README.md")]

mod align;
mod comparison;
mod consistency;
mod errors;
mod percentile;

pub use comparison::{CompareError, Comparison, PosePair};
pub use consistency::{mean_nees_bounds, nees};
pub use errors::{Errors, Measure};
pub use percentile::{Spread, percentile};
