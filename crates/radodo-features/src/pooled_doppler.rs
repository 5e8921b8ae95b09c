//! The Doppler of all untracked static detections, pooled into at most three rows.

use nalgebra::{Matrix3, Vector3};
use radodo_filter::Rows;

use crate::{Echoes, Outlook};

/// Fewer detections than this may all be clutter.
const MIN_POOL: usize = 4;

impl Echoes {
    /// Adds what the static detections that no feature has used say about the radar's velocity.
    ///
    /// `shared_sigma`, in m/s, is the error that they have in common, which no number of them averages out.
    pub fn push_doppler_rows(&self, outlook: &Outlook, shared_sigma: f64, rows: &mut Rows) {
        let velocity = outlook.view.velocity_in_radar();
        let elevation_variance = if self.measures_elevation { self.variances.z } else { 0.0 };
        let shrinkage = 0.5 * (self.variances.y + elevation_variance);
        let (mut information, mut moment, mut count) = (Matrix3::zeros(), Vector3::zeros(), 0);
        for echo in self.items.iter().filter(|echo| echo.is_static() && !echo.used) {
            let along = echo.direction.dot(&velocity);
            information += echo.direction * (echo.direction.transpose() * echo.weight);
            // Regressing on noisy directions is biased. Each term here takes out its expected share of that.
            let [leftward, upward] = echo.across();
            let noise = leftward * (leftward.dot(&velocity) * self.variances.y)
                + upward * (upward.dot(&velocity) * elevation_variance);
            moment += (noise - echo.direction * (echo.value.w + along * (1.0 + shrinkage))) * echo.weight;
            count += 1;
        }
        if count < MIN_POOL {
            return;
        }

        // Along its eigenvectors the fit's errors are independent, and stay so when the shared error is added.
        let Some(eigen) = information.try_symmetric_eigen(1e-12, 100) else { return };
        let jacobian = outlook.wrt_states(outlook.view.velocity_jacobian());
        for (axis, strength) in eigen.eigenvectors.column_iter().zip(&eigen.eigenvalues) {
            // Directions that differ by no more than their own noise say nothing across them.
            let noise_level = axis.y.powi(2) * self.variances.y + axis.z.powi(2) * elevation_variance;
            if *strength > (2.0 * noise_level).max(1e-6) * information.trace() {
                let mut row =
                    rows.push(axis.dot(&moment) / strength, strength.recip() + shared_sigma.powi(2));
                outlook.fill_row(&mut row, &axis.tr_mul(&jacobian));
            }
        }
    }
}
