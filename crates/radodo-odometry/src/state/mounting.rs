//! One radar's calibration states.

use nalgebra::{UnitQuaternion, Vector3};
use radodo_geometry::Pose;
use radodo_sensors::Radar;

/// How far a mounting may be off where the rig does not say, in radians: what a bracket and a drawing give.
const MOUNT_YAW_SIGMA: f64 = 0.02;
const MOUNT_TILT_SIGMA: f64 = 0.03;
/// How far a radar's stamps may be off where the rig does not say, in seconds.
const TIME_OFFSET_SIGMA: f64 = 0.01;
/// The estimate is confined to this many seconds around the rig's, which bounds how long samples are held back.
const MAX_TIME_CORRECTION: f64 = 0.3;

/// The mean of one radar's calibration states.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Mounting {
    pub(crate) body_from_radar: Pose,
    /// Seconds, on top of the rig's offset.
    pub(crate) time_correction: f64,
    /// Seconds by which the velocities are older than the positions.
    pub(crate) doppler_lag: f64,
    /// In m/s.
    pub(crate) doppler_bias: f64,
    /// Of the three angles, then of the time.
    pub(crate) prior_sigmas: [f64; 4],
}

impl Mounting {
    pub(crate) fn new(radar: &Radar) -> Self {
        let angles =
            radar.rotation_sigma.unwrap_or(Vector3::new(MOUNT_TILT_SIGMA, MOUNT_TILT_SIGMA, MOUNT_YAW_SIGMA));
        let prior_sigmas = angles.push(radar.time_offset_sigma.unwrap_or(TIME_OFFSET_SIGMA)).into();
        Self {
            body_from_radar: radar.body_from_radar,
            time_correction: 0.0,
            doppler_lag: 0.0,
            doppler_bias: 0.0,
            prior_sigmas,
        }
    }

    pub(crate) fn correct(&mut self, turn: &UnitQuaternion<f64>, seconds: f64) {
        self.body_from_radar.rotation *= turn;
        self.body_from_radar.rotation.renormalize_fast();
        self.time_correction =
            (self.time_correction + seconds).clamp(-MAX_TIME_CORRECTION, MAX_TIME_CORRECTION);
    }
}
