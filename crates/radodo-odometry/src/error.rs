//! What the estimator refuses, and how often it has.

use radodo_sensors::RigError;
use serde::{Deserialize, Serialize};

/// Why settings cannot be used.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum SettingsError {
    /// There is no part of that name.
    #[error("there is no `{name}` to switch off; choose from {known}")]
    #[non_exhaustive]
    UnknownSwitch {
        /// What was asked for.
        name: String,
        /// The names that exist, separated by commas.
        known: String,
    },
    /// A number is negative, too large or not finite.
    #[error("{name} is {value}, but must lie between 0 and {max}")]
    #[non_exhaustive]
    OutOfRange {
        /// The setting.
        name: &'static str,
        /// What it holds.
        value: f64,
        /// The most that it may hold.
        max: f64,
    },
}

/// Why an estimator cannot be built.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum SetupError {
    /// The rig is unusable.
    #[error(transparent)]
    Rig(#[from] RigError),
    /// The settings are unusable.
    #[error(transparent)]
    Settings(#[from] SettingsError),
    /// The state would not fit the filter, which holds 16384 numbers.
    #[error("the rig has too many radars for the filter to hold")]
    TooLarge,
    /// What was saved was learnt with another rig, or before this one was edited.
    #[error("the saved calibration belongs to another rig; start without it")]
    OtherRig,
    /// The first pose is not finite, lies over 10⁸ m away, or its quaternion is not of unit length.
    #[error(
        "the first pose must be finite, within 1e8 m of the origin, and have a quaternion of unit length"
    )]
    BadPose,
}

/// Why a text is not a [`Saved`](crate::Saved).
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum SavedError {
    /// It is cut short, damaged, or something else.
    #[error("not a saved calibration: {0}")]
    Malformed(String),
    /// A later release wrote it.
    #[error("the saved calibration has version {0}, which this release does not read")]
    UnknownVersion(u32),
}

/// Why a sample was skipped. The estimator has counted it, and carries on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum SampleError {
    /// A value is NaN, infinite, or beyond what any such sensor measures.
    #[error("a value is not finite, or beyond what such a sensor measures")]
    BadValue,
    /// The same sensor has already delivered this stamp.
    #[error("its stamp repeats an earlier one")]
    RepeatedStamp,
    /// An IMU sample is older than the one before it.
    #[error("its stamp is earlier than the last one")]
    BackwardStamp,
    /// A scan or wheel speed arrived more than [`max_delay`](crate::Settings::max_delay) late.
    #[error("it arrived later than max_delay allows")]
    TooLate,
    /// The rig has no such sensor.
    #[error("the rig has no such sensor")]
    UnknownSensor,
}

/// Counts of what did not reach the filter.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Skipped {
    /// Samples refused with [`SampleError::BadValue`].
    pub bad_values: u64,
    /// Samples refused with [`SampleError::RepeatedStamp`].
    pub repeated_stamps: u64,
    /// Samples refused with [`SampleError::BackwardStamp`].
    pub backward_stamps: u64,
    /// Samples refused with [`SampleError::TooLate`].
    pub too_late: u64,
    /// Samples refused with [`SampleError::UnknownSensor`].
    pub unknown_sensor: u64,
    /// IMU samples stamped far ahead, which the next sample did not bear out.
    pub stray_stamps: u64,
    /// Scans from a time that the IMU does not cover.
    pub scans_without_imu: u64,
    /// Detections that are not finite, nearer than 0.3 m, or far beyond the radar's range.
    pub unusable_detections: u64,
}

impl Skipped {
    pub(crate) fn count(&mut self, error: SampleError) {
        *match error {
            SampleError::BadValue => &mut self.bad_values,
            SampleError::RepeatedStamp => &mut self.repeated_stamps,
            SampleError::BackwardStamp => &mut self.backward_stamps,
            SampleError::TooLate => &mut self.too_late,
            SampleError::UnknownSensor => &mut self.unknown_sensor,
        } += 1;
    }
}
