//! The radars' mounting rotations and time offsets, and the tyres' scale.

use nalgebra::Vector3;
use radodo_geometry::so3;
use radodo_sensors::Rig;
use serde::{Deserialize, Serialize};

use crate::state::{Belief, TYRE_SCALE_SIGMA};

/// A value counts as revealed once its deviation has fallen below this share of the prior's.
const REVEALED_BELOW: f64 = 0.7;

/// One calibrated number.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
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
        // A value that has left its prior behind is news however wide its deviation.
        let is_revealed =
            |sigma: f64| sigma < REVEALED_BELOW * prior_sigma || (value - prior).abs() > 3.0 * sigma;
        match state.map(|state| belief.variance(state).sqrt()) {
            Some(sigma) if is_revealed(sigma) => Self { value, sigma, revealed: true },
            _ => Self { value: prior, sigma: prior_sigma, revealed: false },
        }
    }
}

/// What is known of one radar.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct RadarCalibration {
    /// The correction to the rig's mounting, as a rotation vector about the radar's own x, y and z axes, in radians.
    pub rotation: [Estimate; 3],
    /// The seconds to add to the radar's stamps, the rig's own offset included.
    pub time_offset: Estimate,
}

/// What the estimator has learnt of the rig.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Calibration {
    /// In the rig's order.
    pub radars: Vec<RadarCalibration>,
    /// What the wheels report for each m/s of true speed, where they are used.
    pub tyre_scale: Option<Estimate>,
}

impl Calibration {
    /// Nothing counts as learnt until the velocity `is_decided`.
    pub(crate) fn of(belief: &Belief, rig: &Rig, is_decided: bool) -> Self {
        let radars =
            rig.radars.iter().zip(&belief.mountings).enumerate().map(|(index, (radar, mounting))| {
                let turn =
                    so3::log(&(radar.body_from_radar.rotation.inverse() * mounting.body_from_radar.rotation));
                let estimate = |offset: usize, prior: f64, correction: f64| {
                    let state =
                        belief.layout.mounting(index).map(|first| first + offset).filter(|_| is_decided);
                    Estimate::new(belief, state, prior + correction, (prior, mounting.prior_sigmas[offset]))
                };
                RadarCalibration {
                    rotation: [0, 1, 2].map(|axis| estimate(axis, 0.0, turn[axis])),
                    time_offset: estimate(3, radar.time_offset, mounting.time_correction),
                }
            });
        let tyres = |state| {
            Estimate::new(belief, is_decided.then_some(state), belief.tyre_scale, (1.0, TYRE_SCALE_SIGMA))
        };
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
