#![doc = include_str!("../README.md")]

mod aiding;
mod arbiter;
mod calibrated_rig;
mod calibration;
mod error;
mod estimator;
mod frame;
mod imu;
mod input;
mod live;
mod monitor;
mod odometer;
mod output;
mod pipeline;
mod radar;
mod saved;
mod sequencer;
mod settings;
mod smoothing;
mod state;
mod status;
#[cfg(test)]
mod tests;

pub use calibration::{Calibration, Estimate, RadarCalibration};
pub use error::{SampleError, SavedError, SettingsError, SetupError, Skipped};
pub use estimator::Estimator;
pub use frame::FrameState;
pub use odometer::Motion;
pub use output::{Feature, ScanEstimate, State};
pub use saved::Saved;
pub use settings::{Selection, Settings};
pub use status::{Exclusion, Health, Loss, LossCause, Noise, Reset, ResetCause, Source, SourceStatus};
