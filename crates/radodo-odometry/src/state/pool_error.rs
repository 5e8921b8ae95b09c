//! The error of a radar's pooled Doppler that lasts, as a Gauss–Markov process of two states with unit variance.
//!
//! The detections of a scan share errors: the bumper bends their angles, and a radar without elevation takes high and
//! low scatterers for level ones. These change only as the scene does, so no number of scans averages them out sooner.

use nalgebra::{Matrix3, Matrix3x2, Vector3};

/// Its deviation as a share of the speed: in any direction, and along the motion for a radar without elevation.
const SHARE_OF_SPEED: f64 = 0.002;
const SHARE_WITHOUT_ELEVATION: f64 = 0.004;
/// What is left of that at rest, in deviations of one reading.
const SHARE_OF_NOISE: f64 = 0.15;
/// The error keeps 1/e of itself over this many seconds, or metres of driving.
const LIFETIME: f64 = 5.0;
const REACH: f64 = 50.0;

/// The share of the error that outlasts a step.
pub(super) fn kept(seconds: f64, metres: f64) -> f64 {
    (-seconds / LIFETIME - metres / REACH).exp()
}

/// The deviation in m/s of an error of that kind at this `speed`. As much again is new with every scan.
pub(crate) fn sigma(speed: f64, doppler_sigma: f64) -> f64 {
    (SHARE_OF_SPEED * speed).hypot(SHARE_OF_NOISE * doppler_sigma)
}

/// The error in the radar's `velocity` by the two states.
pub(crate) fn wrt_states(
    velocity: &Vector3<f64>,
    doppler_sigma: f64,
    measures_elevation: bool,
) -> Matrix3x2<f64> {
    let (speed, ahead) = (velocity.norm(), velocity.try_normalize(1e-9).unwrap_or_default());
    let stretch = if measures_elevation { 1.0 } else { SHARE_WITHOUT_ELEVATION / SHARE_OF_SPEED };
    let (across, along) = (sigma(speed, doppler_sigma), sigma(stretch * speed, doppler_sigma));
    (Matrix3::identity() * across + ahead * ahead.transpose() * (along - across)).fixed_columns::<2>(0).into()
}
