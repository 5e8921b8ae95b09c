#![doc = include_str!("../README.md")]

mod aiding;
mod arbiter;
mod calibration;
mod error;
mod estimator;
mod imu;
mod input;
mod monitor;
mod output;
mod pipeline;
mod radar;
mod sequencer;
mod settings;
mod smoothing;
mod state;
mod status;
#[cfg(test)]
mod tests;

pub use calibration::{Calibration, Estimate, RadarCalibration};
pub use error::{SampleError, SettingsError, SetupError, Skipped};
pub use estimator::Estimator;
pub use output::{Feature, ScanEstimate, State};
pub use settings::{Selection, Settings};
pub use status::{Exclusion, Health, Loss, LossCause, Noise, Reset, ResetCause, Source, SourceStatus};
