//! What a sighting is worth: the fall in the entropy of the vehicle's *motion*.
//!
//! The entropy of the whole state would favour fresh features, which say much about themselves and nothing about the
//! vehicle. That of the global pose cannot fall at all, since no feature is surveyed.

use nalgebra::{Matrix6, Vector3, Vector6};

use crate::Outlook;
use crate::echoes::Echo;

/// How well shift (m) and turn (rad) over a second or so are known without features.
const SHIFT_SIGMA: f64 = 0.04;
const TURN_SIGMA: f64 = 0.005;
const TILT_SIGMA: f64 = 0.004;
/// The share of the information lately received that counts against a further sighting of the same kind.
const REDUNDANCY: f64 = 0.3;

/// What the features have lately said about the body's shift and turn.
#[derive(Clone, Debug, Default)]
pub(crate) struct Ledger {
    information: Matrix6<f64>,
    /// What is left unknown, as of the last [`settle`](Self::settle).
    covariance: Matrix6<f64>,
}

/// How far a shift and a turn of the body move an echo along its range, azimuth and elevation, up to sign.
#[inline]
fn sensitivities(outlook: &Outlook, echo: &Echo, point_in_body: &Vector3<f64>) -> [Vector6<f64>; 3] {
    let origin = outlook.view.point_in_body(&Vector3::zeros());
    let [leftward, upward] = echo.across();
    let inverse_range = echo.value.x.recip();
    [echo.direction, leftward * inverse_range, upward * inverse_range].map(|axis| {
        let axis = outlook.view.point_in_body(&axis) - origin;
        let lever = point_in_body.cross(&axis);
        Vector6::new(axis.x, axis.y, axis.z, lever.x, lever.y, lever.z)
    })
}

impl Ledger {
    pub(crate) fn fade(&mut self, factor: f64) {
        self.information *= factor;
    }

    /// Brings the remaining uncertainty up to date.
    pub(crate) fn settle(&mut self) {
        let prior = Vector6::new(SHIFT_SIGMA, SHIFT_SIGMA, SHIFT_SIGMA, TILT_SIGMA, TILT_SIGMA, TURN_SIGMA)
            .map(|sigma| sigma.powi(-2));
        if let Some(factor) = (self.information * REDUNDANCY + Matrix6::from_diagonal(&prior)).cholesky() {
            self.covariance = factor.solve(&Matrix6::identity());
        }
    }

    /// `½·ln(det S / det R)` in nats, with the three axes taken as independent.
    #[inline]
    pub(crate) fn gain(
        &self,
        outlook: &Outlook,
        echo: &Echo,
        point_in_body: &Vector3<f64>,
        variances: &Vector3<f64>,
    ) -> f64 {
        let rows = sensitivities(outlook, echo, point_in_body);
        let ratios = rows
            .iter()
            .zip(variances)
            .map(|(row, variance)| 1.0 + row.dot(&(self.covariance * row)) / variance);
        0.5 * ratios.product::<f64>().ln()
    }

    /// Books a match, and returns its gain.
    pub(crate) fn credit(
        &mut self,
        outlook: &Outlook,
        echo: &Echo,
        point_in_body: &Vector3<f64>,
        variances: &Vector3<f64>,
    ) -> f64 {
        for (row, variance) in sensitivities(outlook, echo, point_in_body).iter().zip(variances) {
            self.information += row * (row.transpose() / *variance);
        }
        self.gain(outlook, echo, point_in_body, variances)
    }
}
