//! What the estimator says of itself: its health, each source's standing, and its resets.

use std::fmt;

use nalgebra::Vector3;
use radodo_geometry::Stamp;
use serde::{Deserialize, Serialize};

/// How far a state can be trusted.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Health {
    /// The velocity is not decided yet, or the tilt is still settling. The pose is not to be trusted.
    Starting,
    /// Radar and IMU agree.
    Tracking,
    /// The vehicle is at rest, or too slow to be told from it. The heading is held, and the position unless it may creep.
    Standstill,
    /// The radars or the IMU have lapsed. The covariance grows, and still holds. With wheels this can last.
    Coasting,
    /// Neither the pose nor its covariance is to be trusted.
    Lost,
}

impl fmt::Display for Health {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Starting => "starting",
            Self::Tracking => "tracking",
            Self::Standstill => "standstill",
            Self::Coasting => "coasting",
            Self::Lost => "lost",
        })
    }
}

/// When the estimate was lost, and the likely cause.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Loss {
    /// The last instant at which it was sound.
    pub since: Stamp,
    /// The likely cause.
    pub cause: LossCause,
}

/// The likely cause of a [`Loss`]. It prints as a sentence that says what to check.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum LossCause {
    /// No radar delivers scans.
    NoScans,
    /// The scans are empty, or nearly.
    EmptyScans,
    /// The detections do not fit the motion that the IMU measures.
    Disagreement,
    /// The IMU delivers no samples.
    NoImu,
}

impl fmt::Display for LossCause {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::NoScans => "no radar delivered scans; check the radars, and that their clock is the IMU's",
            Self::EmptyScans => "the scans held next to no detections; check for blocked radars and their thresholds",
            Self::Disagreement => {
                "the detections did not fit the IMU's motion; check the Doppler sign, the units, the mountings \
                 and the time offsets"
            }
            Self::NoImu => "the IMU delivered no samples; check the IMU, and that its clock is the radars'",
        })
    }
}

/// Something that the estimate rests on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Source {
    /// The gyro and the accelerometer.
    Imu,
    /// The radar with this index in the rig.
    Radar(usize),
    /// The wheel speed.
    Wheel,
    /// That the rear axle does not slip sideways.
    Axle,
    /// The stamps.
    Clock,
}

/// Why a source is left out. It prints as a few words.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Exclusion {
    /// It delivers nothing.
    Silent,
    /// Its scans are empty.
    Empty,
    /// It repeats one reading: it is frozen, or clips. For the IMU, this may be one axis alone.
    Stuck,
    /// No more of its detections fit a static world than would by chance.
    NoStaticWorld,
    /// It contradicts the other sources.
    Misfit,
    /// It cannot be used until the velocity, or the car's direction of travel, is known.
    Waiting,
}

impl fmt::Display for Exclusion {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Silent => "silent",
            Self::Empty => "empty scans",
            Self::Stuck => "stuck",
            Self::NoStaticWorld => "no static world in view",
            Self::Misfit => "contradicts the others",
            Self::Waiting => "waiting for the motion to be known",
        })
    }
}

/// The noise with which a source is used: as the rig states it, or as measured where that is more.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(untagged)]
#[non_exhaustive]
pub enum Noise {
    /// The noisiest axis of each sensor.
    #[non_exhaustive]
    Imu {
        /// In rad/s/√Hz.
        gyro_noise_density: f64,
        /// In m/s²/√Hz.
        accel_noise_density: f64,
    },
    /// Of one detection.
    #[non_exhaustive]
    Radar {
        /// In metres.
        range_sigma: f64,
        /// In radians.
        azimuth_sigma: f64,
        /// In radians.
        elevation_sigma: f64,
        /// In m/s, before any rounding.
        doppler_sigma: f64,
        /// The m/s to which Doppler is rounded, or zero.
        doppler_step: f64,
    },
    /// Of one wheel speed, or of the axle's sideways speed.
    #[non_exhaustive]
    Speed {
        /// In m/s.
        speed_sigma: f64,
    },
    /// What had to be mended in the stamps.
    #[non_exhaustive]
    Clock {
        /// How often the clock has stepped.
        steps: u64,
        /// The last step in seconds, negative if the clock was set back.
        last_step: f64,
        /// IMU samples that came in a burst, and were spaced evenly.
        respaced_samples: u64,
    },
}

/// How one source stands.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct SourceStatus {
    /// Which one.
    pub source: Source,
    /// Its squared innovation over the expected variance, averaged over the last half second. Up to about 2 it fits.
    /// The IMU's is what the other sources have in common. The clock has none, nor has a source that was never compared.
    pub normalized_innovation: Option<f64>,
    /// The same over the whole run.
    pub mean_normalized_innovation: Option<f64>,
    /// The weight that it is given for that: 1 in full, 0 while it is left out.
    pub weight: f64,
    /// Its noise.
    pub noise: Noise,
    /// When it last reached the filter.
    pub last_used: Option<Stamp>,
    /// Why it is left out now, if it is.
    pub left_out: Option<Exclusion>,
    /// For how long it has been left out in all, waiting aside.
    pub seconds_left_out: f64,
    /// The reason for most of that time.
    pub mostly_for: Option<Exclusion>,
}

/// A jump of the estimate that no measurement's weight explains.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Reset {
    /// When it was made.
    pub stamp: Stamp,
    /// Why.
    pub cause: ResetCause,
    /// Along the world's axes, in metres.
    pub position_jump: Vector3<f64>,
    /// Along the body's axes, in m/s.
    pub velocity_jump: Vector3<f64>,
    /// About the world's z axis, in radians.
    pub heading_jump: f64,
}

/// The cause of a [`Reset`]. It prints as a few words.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum ResetCause {
    /// While starting, another velocity or tilt proved likelier than the first.
    Start,
    /// The witnesses overruled the filter's velocity.
    Overruled,
    /// The filter started afresh, after a silence of all sensors or a numerical failure.
    Restart,
    /// The first scan came after the wheels had carried the estimate, and fixed the world frame anew.
    FirstScan,
    /// A bias, a scale or a mounting proved far outside its prior, and what that had done was undone.
    Recalibrated,
    /// The caller asked for it.
    Requested,
}

impl fmt::Display for ResetCause {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Start => "a likelier start",
            Self::Overruled => "the velocity was overruled",
            Self::Restart => "a fresh start",
            Self::FirstScan => "the first scan fixed the world frame",
            Self::Recalibrated => "a bias or a mounting was far off",
            Self::Requested => "asked for by the caller",
        })
    }
}
