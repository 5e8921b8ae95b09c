//! The radars' mounting rotations and time offsets, and the tyres' scale.

use nalgebra::{UnitQuaternion, Vector3};
use radodo_geometry::{Pose, so3};
use radodo_sensors::{Radar, Rig};

use crate::belief::Belief;
use crate::vehicle::TYRE_SCALE_SIGMA;

/// How far a mounting may be off where the rig does not say, in radians: what a bracket and a drawing give.
const MOUNT_YAW_SIGMA: f64 = 0.02;
const MOUNT_TILT_SIGMA: f64 = 0.03;
/// How far a radar's stamps may be off where the rig does not say, in seconds.
const TIME_OFFSET_SIGMA: f64 = 0.01;
/// The estimate is confined to this many seconds around the rig's, which bounds how long samples are held back.
const MAX_TIME_CORRECTION: f64 = 0.3;
/// A value counts as revealed once its deviation has fallen below this share of the prior's.
const REVEALED_BELOW: f64 = 0.7;

/// One calibrated number.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Estimate {
    /// The best estimate.
    pub value: f64,
    /// Its standard deviation.
    pub sigma: f64,
    /// Whether the motion so far has revealed it. If not, `value` and `sigma` are the prior's.
    pub revealed: bool,
}

impl Estimate {
    fn new(belief: &Belief, state: Option<usize>, value: f64, (prior, prior_sigma): (f64, f64)) -> Self {
        match state.map(|state| belief.covariance.get(state, state).max(0.0).sqrt()) {
            Some(sigma) if sigma < REVEALED_BELOW * prior_sigma => Self { value, sigma, revealed: true },
            _ => Self { value: prior, sigma: prior_sigma, revealed: false },
        }
    }
}

/// What is known of one radar.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct RadarCalibration {
    /// The correction to the rig's mounting, as a rotation vector about the radar's own x, y and z axes, in radians.
    pub rotation: [Estimate; 3],
    /// The seconds to add to the radar's stamps, the rig's own offset included.
    pub time_offset: Estimate,
}

/// What the estimator has learnt of the rig.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Calibration {
    /// In the rig's order.
    pub radars: Vec<RadarCalibration>,
    /// What the wheels report for each m/s of true speed, where they are used.
    pub tyre_scale: Option<Estimate>,
}

impl Calibration {
    pub(crate) fn of(belief: &Belief, rig: &Rig) -> Self {
        let radars =
            rig.radars.iter().zip(&belief.mountings).enumerate().map(|(index, (radar, mounting))| {
                let turn =
                    so3::log(&(radar.body_from_radar.rotation.inverse() * mounting.body_from_radar.rotation));
                let estimate = |offset: usize, prior: f64, correction: f64| {
                    let state = belief.layout.mounting(index).map(|first| first + offset);
                    Estimate::new(belief, state, prior + correction, (prior, mounting.prior_sigmas[offset]))
                };
                RadarCalibration {
                    rotation: [0, 1, 2].map(|axis| estimate(axis, 0.0, turn[axis])),
                    time_offset: estimate(3, radar.time_offset, mounting.time_correction),
                }
            });
        let scale = belief.tyre_scale.abs();
        let tyres = |state| Estimate::new(belief, Some(state), scale, (1.0, TYRE_SCALE_SIGMA));
        Self { radars: radars.collect(), tyre_scale: belief.layout.tyre_scale.map(tyres) }
    }

    pub(crate) fn applied_to(&self, rig: &Rig) -> Rig {
        let mut rig = rig.clone();
        for (radar, found) in rig.radars.iter_mut().zip(&self.radars) {
            radar.body_from_radar.rotation *= so3::exp(&Vector3::from(found.rotation.map(|axis| axis.value)));
            radar.rotation_sigma = Some(Vector3::from(found.rotation.map(|axis| axis.sigma)));
            radar.time_offset = found.time_offset.value;
            radar.time_offset_sigma = Some(found.time_offset.sigma);
        }
        rig
    }
}

/// The mean of one radar's calibration states.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Mounting {
    pub(crate) body_from_radar: Pose,
    /// Seconds, on top of the rig's offset.
    pub(crate) time_correction: f64,
    /// Seconds by which the velocities are older than the positions.
    pub(crate) doppler_lag: f64,
    /// Of the three angles, then of the time.
    pub(crate) prior_sigmas: [f64; 4],
}

impl Mounting {
    pub(crate) fn new(radar: &Radar) -> Self {
        let angles =
            radar.rotation_sigma.unwrap_or(Vector3::new(MOUNT_TILT_SIGMA, MOUNT_TILT_SIGMA, MOUNT_YAW_SIGMA));
        let prior_sigmas = angles.push(radar.time_offset_sigma.unwrap_or(TIME_OFFSET_SIGMA)).into();
        Self { body_from_radar: radar.body_from_radar, time_correction: 0.0, doppler_lag: 0.0, prior_sigmas }
    }

    pub(crate) fn correct(&mut self, turn: &UnitQuaternion<f64>, seconds: f64) {
        self.body_from_radar.rotation *= turn;
        self.body_from_radar.rotation.renormalize_fast();
        self.time_correction =
            (self.time_correction + seconds).clamp(-MAX_TIME_CORRECTION, MAX_TIME_CORRECTION);
    }
}
