#![doc = include_str!("../README.md")]

mod align;
mod comparison;
mod consistency;
mod drift;
mod errors;
mod input;
mod percentile;
mod scorer;
mod steps;

pub use comparison::Comparison;
pub use consistency::{mean_nees_bounds, nees};
pub use errors::{Errors, Measure};
pub use input::CompareError;
pub use percentile::{Spread, percentile};
pub use radodo_geometry as geometry;
pub use scorer::{PosePair, Scorer};
