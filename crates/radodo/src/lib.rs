#![doc = include_str!("../README.md")]

#[cfg(feature = "run")]
mod run;

#[cfg(feature = "check")]
pub use radodo_check as check;
pub use radodo_features as features;
pub use radodo_filter as filter;
pub use radodo_geometry as geometry;
#[cfg(feature = "io")]
pub use radodo_io as io;
#[cfg(feature = "metrics")]
pub use radodo_metrics as metrics;
pub use radodo_odometry as odometry;
#[cfg(feature = "report")]
pub use radodo_report as report;
pub use radodo_sensors as sensors;
#[cfg(feature = "sim")]
pub use radodo_sim as sim;
#[cfg(feature = "run")]
pub use run::{Extras, RunError, run, run_despite_faults, run_watched};
