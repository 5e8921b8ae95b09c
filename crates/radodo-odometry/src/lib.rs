#![doc = include_str!("../README.md")]

mod aiding;
mod calibration;
mod error;
mod estimator;
mod input;
mod monitor;
mod output;
mod pipeline;
mod settings;
mod smoothing;
mod state;

pub use calibration::{Calibration, Estimate, RadarCalibration};
pub use error::{SampleError, SettingsError, SetupError, Skipped};
pub use estimator::Estimator;
pub use monitor::health::{Health, Loss, LossCause};
pub use output::{Feature, ScanEstimate, State};
pub use settings::{Selection, Settings};
