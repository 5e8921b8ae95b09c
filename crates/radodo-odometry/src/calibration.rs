//! The radars' mounting rotations and time offsets, and the tyres' scale, as they are reported.

use radodo_geometry::so3;
use radodo_sensors::Rig;
use serde::{Deserialize, Serialize};

use crate::state::{Belief, priors};

/// A value counts as revealed once its deviation has fallen below this share of the prior's.
const REVEALED_BELOW: f64 = 0.7;
/// A time offset shows as an error of the speed while that changes, and so do a radar's lasting errors, which grow with
/// the speed. They leave it off by this many seconds for each m/s, beyond what the filter knows.
const TIME_ERROR_A_SPEED: f64 = 8e-4;
/// A bumper bends each part of the view by another angle, so the yaw that is found depends on where the echoes were.
/// This is by how much, in deviations of one azimuth.
const YAW_ERROR_SHARE: f64 = 0.1;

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
    /// A `value` with this `variance`, or with none if it is not estimated, against the prior's value and deviation.
    pub(crate) fn new(value: f64, variance: Option<f64>, (prior, prior_sigma): (f64, f64)) -> Self {
        // A value that has left its prior behind is news however wide its deviation.
        let is_revealed =
            |sigma: f64| sigma < REVEALED_BELOW * prior_sigma || (value - prior).abs() > 3.0 * sigma;
        match variance.map(f64::sqrt) {
            Some(sigma) if prior_sigma > 0.0 && is_revealed(sigma) => Self { value, sigma, revealed: true },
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
        let variance =
            |state: Option<usize>| state.filter(|_| is_decided).map(|state| belief.variance(state));
        let radars = rig.radars.iter().zip(&belief.mountings).zip(&belief.layout.radars);
        let radars = radars.map(|((radar, mounting), states)| {
            let turn =
                so3::log(&(radar.body_from_radar.rotation.inverse() * mounting.body_from_radar.rotation));
            let angle = |axis: usize| {
                let variance = variance(states.rotation.map(|first| first + axis));
                let bent = if axis == 2 { YAW_ERROR_SHARE * radar.azimuth_sigma } else { 0.0 };
                let variance = variance.map(|own| own + bent * bent);
                Estimate::new(turn[axis], variance, (0.0, priors::rotation_sigmas(radar)[axis]))
            };
            let mut time_variance = variance(states.time_offset);
            let mut prior_sigma = priors::TIME_OFFSET.unless(radar.time_offset_sigma);
            if let Some((own, shared)) = states.time_offset.zip(states.shared_time_offset) {
                let added = belief.variance(shared) + 2.0 * belief.covariance.get(own, shared);
                time_variance = time_variance.map(|own| (own + added).max(0.0));
                prior_sigma = prior_sigma.hypot(priors::SHARED_TIME_OFFSET.sigma);
            }
            let time_variance =
                time_variance.map(|own| own + (TIME_ERROR_A_SPEED * belief.usual_speed()).powi(2));
            let time_offset = radar.time_offset + mounting.time_correction;
            RadarCalibration {
                rotation: [0, 1, 2].map(angle),
                time_offset: Estimate::new(time_offset, time_variance, (radar.time_offset, prior_sigma)),
            }
        });
        let tyres = rig.wheel.filter(|_| belief.layout.tyre_scale.is_some()).map(|wheel| {
            let prior = (wheel.tyre_scale, priors::TYRE_SCALE.unless(wheel.tyre_scale_sigma));
            Estimate::new(belief.tyre_scale, variance(belief.layout.tyre_scale), prior)
        });
        Self { radars: radars.collect(), tyre_scale: tyres }
    }
}
