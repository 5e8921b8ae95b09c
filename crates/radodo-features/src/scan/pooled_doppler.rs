//! The Doppler of all untracked static detections, pooled into at most four rows.

use nalgebra::{Matrix3, Vector3};
use radodo_filter::Rows;

use super::buffer::ScanBuffer;
use super::target::Claim;
use crate::prediction::{DOPPLER_LAG, ScanPrediction, VIEW_STATES};

/// Fewer detections than this may all be clutter.
const MIN_POOL: usize = 4;
/// What is left of the bias from noisy directions lasts for many scans, and is weighted by this for it.
const BIAS_PERSISTENCE: f64 = 8.0;
/// In 1/s². With less, as on any straight road, the lag's row would be wasted work.
const MIN_LAG_INFORMATION: f64 = 25.0;
/// The lag's variance is multiplied by this, since far detections, which say most about it, err together.
const LAG_INFLATION: f64 = 4.0;

/// The normal equations for an error in the radar's velocity and one in its Doppler lag.
#[derive(Default)]
struct Pool {
    count: usize,
    information: Matrix3<f64>,
    moment: Vector3<f64>,
    with_lag: Vector3<f64>,
    lag_information: f64,
    lag_moment: f64,
}

impl ScanBuffer {
    /// Adds what the static detections that no feature has used say about the radar's velocity.
    ///
    /// `shared_sigma`, in m/s, is the error that they have in common, which no number of them averages out.
    pub(crate) fn push_pooled_rows(&self, prediction: &ScanPrediction, shared_sigma: f64, rows: &mut Rows) {
        let velocity = prediction.view.velocity_in_radar();
        let elevation_variance = if self.measures_elevation { self.variances.z } else { 0.0 };
        let mut pool = self.pool(&velocity, elevation_variance);
        // Along its eigenvectors the fit's errors are independent, and stay so when the shared error is added.
        let eigen = pool.information.try_symmetric_eigen(1e-12, 100).filter(|_| pool.count >= MIN_POOL);
        let Some(eigen) = eigen else { return };

        let jacobian = prediction.wrt_states(prediction.view.velocity_jacobian());
        let total = pool.information.trace();
        for (axis, &strength) in eigen.eigenvectors.column_iter().zip(&eigen.eigenvalues) {
            if strength < 1e-6 * total {
                continue;
            }
            let (residual, by_lag) = (axis.dot(&pool.moment) / strength, axis.dot(&pool.with_lag) / strength);
            pool.lag_information -= by_lag * by_lag * strength;
            pool.lag_moment -= by_lag * residual * strength;

            // Directions that differ by little more than their own noise say little across them.
            let angle_variance = axis.y.powi(2) * self.variances.y + axis.z.powi(2) * elevation_variance;
            let noise_share = angle_variance * total / strength;
            let bias_variance =
                (BIAS_PERSISTENCE * noise_share).powi(2) * angle_variance * velocity.norm_squared();
            if noise_share < 0.7 {
                let mut coefficients = axis.tr_mul(&jacobian);
                coefficients[DOPPLER_LAG] = by_lag;
                let variance = strength.recip() + shared_sigma.powi(2) + bias_variance;
                prediction.fill_row(&mut rows.push(residual, variance), &coefficients);
            }
        }

        // What no velocity explains, a Doppler that grows with range, speaks of the lag alone.
        if pool.lag_information > MIN_LAG_INFORMATION {
            let mut coefficients = [0.0; VIEW_STATES];
            coefficients[DOPPLER_LAG] = 1.0;
            let mut row =
                rows.push(pool.lag_moment / pool.lag_information, LAG_INFLATION / pool.lag_information);
            prediction.fill_row(&mut row, &coefficients);
        }
    }

    fn pool(&self, velocity: &Vector3<f64>, elevation_variance: f64) -> Pool {
        let shrinkage = 0.5 * (self.variances.y + elevation_variance);
        let mut pool = Pool::default();
        for target in self.targets.iter().filter(|target| target.is_static() && target.claim != Claim::Used) {
            // Regressing on noisy directions is biased. `shrinkage` and `noise` take out the expected amount.
            let ([along, left, up], [leftward, upward]) = (target.resolve(velocity), target.across());
            let (residual, weight) = (target.value.w + along * (1.0 + shrinkage), target.weight);
            let noise = leftward * (left * self.variances.y) + upward * (up * elevation_variance);
            let (weighted, weighted_lag) = (target.direction * weight, target.by_lag * weight);
            pool.count += 1;
            pool.information += weighted * target.direction.transpose();
            pool.moment += noise * weight - weighted * residual;
            pool.with_lag -= weighted * target.by_lag;
            pool.lag_information += weighted_lag * target.by_lag;
            pool.lag_moment += weighted_lag * residual;
        }
        pool
    }
}
