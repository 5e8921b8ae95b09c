#![doc = include_str!("../README.md")]

mod run;

pub use radodo_check as check;
pub use radodo_geometry as geometry;
pub use radodo_io as io;
pub use radodo_metrics as metrics;
pub use radodo_odometry as odometry;
pub use radodo_report as report;
pub use radodo_sensors as sensors;
pub use radodo_sim as sim;
pub use run::{RunError, run, run_despite_faults};
