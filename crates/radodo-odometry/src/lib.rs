#![doc = include_str!("../README.md")]

mod belief;
mod calibration;
mod error;
mod estimator;
mod heading;
mod health;
mod inertial;
mod layout;
mod odometer;
mod output;
mod queue;
mod settings;
mod smoothing;
mod standstill;
mod vehicle;
mod watchdog;

pub use calibration::{Calibration, Estimate, RadarCalibration};
pub use error::{SampleError, SettingsError, SetupError, Skipped};
pub use estimator::Estimator;
pub use health::{Health, Loss, LossCause};
pub use output::{Feature, ScanEstimate, State};
pub use settings::{Selection, Settings};
