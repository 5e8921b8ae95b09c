//! What a sighting is worth: the fall in the entropy of the vehicle's *motion*.
//!
//! The entropy of the whole state would favour fresh features, which say much about themselves and nothing about the
//! vehicle. That of the global pose cannot fall at all, since no feature is surveyed.

use nalgebra::{Matrix3, Matrix6, Matrix6x3, Vector3, Vector6};

use crate::prediction::ScanPrediction;
use crate::scan::Target;

/// How well shift (m) and turn (rad) over a second or so are known without features.
const SHIFT_SIGMA: f64 = 0.04;
const TURN_SIGMA: f64 = 0.005;
const TILT_SIGMA: f64 = 0.004;
/// The share of the information lately received that counts against a further sighting of the same kind.
const REDUNDANCY: f64 = 0.3;

/// What the features have lately said about the body's shift and turn.
#[derive(Clone, Debug, Default)]
pub(crate) struct MotionInformation {
    information: Matrix6<f64>,
    /// What is left unknown, and the radar's axes and origin in the body, as of the last [`settle`](Self::settle).
    covariance: Matrix6<f64>,
    axes: Matrix3<f64>,
    origin: Vector3<f64>,
}

impl MotionInformation {
    pub(crate) fn fade(&mut self, factor: f64) {
        self.information *= factor;
    }

    /// Brings the remaining uncertainty up to date for a scan.
    pub(crate) fn settle(&mut self, prediction: &ScanPrediction) {
        let prior = Vector6::new(SHIFT_SIGMA, SHIFT_SIGMA, SHIFT_SIGMA, TILT_SIGMA, TILT_SIGMA, TURN_SIGMA)
            .map(|sigma| sigma.powi(-2));
        let total = self.information * REDUNDANCY + Matrix6::from_diagonal(&prior);
        self.covariance = total.cholesky().map_or(self.covariance, |factor| factor.inverse());
        (self.axes, self.origin) =
            (prediction.view.body_from_radar_axes(), prediction.view.point_in_body(&Vector3::zeros()));
    }

    /// `½·ln(det S / det R)` in nats, with the three axes taken as independent.
    pub(crate) fn gain(&self, target: &Target, variances: &Vector3<f64>) -> f64 {
        self.gain_of(&self.sensitivities(target, variances))
    }

    /// Books a match, and returns its gain.
    pub(crate) fn credit(&mut self, target: &Target, variances: &Vector3<f64>) -> f64 {
        let rows = self.sensitivities(target, variances);
        self.information += rows * rows.transpose();
        self.gain_of(&rows)
    }

    #[inline(always)]
    fn gain_of(&self, rows: &Matrix6x3<f64>) -> f64 {
        let spread = self.covariance * rows;
        0.5 * (0..3).map(|axis| 1.0 + rows.column(axis).dot(&spread.column(axis))).product::<f64>().ln()
    }

    /// By how many deviations a shift and a turn of the body move an echo's range, azimuth and elevation, up to sign.
    #[inline(always)]
    fn sensitivities(&self, target: &Target, variances: &Vector3<f64>) -> Matrix6x3<f64> {
        let axes = self.axes * target.whitening(variances);
        let levers = (self.axes * target.position() + self.origin).cross_matrix() * axes;
        Matrix6x3::from_fn(|row, axis| if row < 3 { axes[(row, axis)] } else { levers[(row - 3, axis)] })
    }
}
