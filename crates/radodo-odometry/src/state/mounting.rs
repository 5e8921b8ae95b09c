//! One radar's calibration states.

use nalgebra::{Vector2, Vector3};
use radodo_geometry::{Pose, so3};
use radodo_sensors::Radar;

use super::layout::RadarStates;

/// The estimate is confined to this many seconds around the rig's, which bounds how long samples are held back.
const MAX_TIME_CORRECTION: f64 = 0.3;

/// The mean of one radar's calibration states.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Mounting {
    pub(crate) body_from_radar: Pose,
    /// Seconds, on top of the rig's offset: the radar's own part and the shared one.
    pub(crate) time_correction: f64,
    /// Seconds by which the velocities are older than the positions.
    pub(crate) doppler_lag: f64,
    /// In metres for each m/s of Doppler.
    pub(crate) range_coupling: f64,
    /// In m/s.
    pub(crate) doppler_bias: f64,
    /// The two states of the [pooled Doppler's lasting error](super::pool_error).
    pub(crate) pool_error: Vector2<f64>,
}

impl Mounting {
    pub(crate) fn new(radar: &Radar) -> Self {
        Self {
            body_from_radar: radar.body_from_radar,
            time_correction: 0.0,
            doppler_lag: radar.doppler_lag,
            range_coupling: radar.range_coupling,
            doppler_bias: 0.0,
            pool_error: Vector2::zeros(),
        }
    }

    /// Applies this radar's part of a correction of the core.
    pub(crate) fn correct(&mut self, states: &RadarStates, step: &[f64]) {
        let one = |state: Option<usize>| state.map_or(0.0, |state| step[state]);
        let three = |first: usize| Vector3::from_column_slice(&step[first..first + 3]);
        if let Some(first) = states.rotation {
            self.body_from_radar.rotation *= so3::exp(&three(first));
            self.body_from_radar.rotation.renormalize_fast();
        }
        self.body_from_radar.translation.vector += states.position.map(three).unwrap_or_default();
        let seconds = one(states.time_offset) + one(states.shared_time_offset);
        self.time_correction =
            (self.time_correction + seconds).clamp(-MAX_TIME_CORRECTION, MAX_TIME_CORRECTION);
        self.doppler_lag += one(states.doppler_lag);
        self.range_coupling += one(states.range_coupling);
        self.doppler_bias += one(states.doppler_bias);
        if let Some(first) = states.pool_error {
            self.pool_error += Vector2::new(step[first], step[first + 1]);
        }
    }
}
