//! The Doppler of all untracked static detections, pooled into at most four rows.

use nalgebra::{Matrix3, Matrix3x2, Vector2, Vector3};
use radodo_filter::Rows;

use super::buffer::ScanBuffer;
use super::target::Claim;
use crate::prediction::{
    DOPPLER_BIAS, DOPPLER_LAG, DOPPLER_SCALE, POOL_ERROR, ScanPrediction, USUAL_PERSISTENCE, VIEW_STATES,
};

/// Fewer detections than this may all be clutter.
const MIN_POOL: usize = 4;
/// What is left of the bias from noisy directions lasts for many scans, and is weighted by this for it.
const BIAS_PERSISTENCE: f64 = 8.0;
/// In 1/s². With less, as on any straight road, the lag's row would be wasted work.
const MIN_LAG_INFORMATION: f64 = 25.0;

/// In deviations of an unrounded reading.
const INTERVAL_REACH: f64 = 2.0;
/// In a creep, about this many scans in a row have the same rounding error.
const ROUNDING_PERSISTENCE: f64 = 10.0;

/// The normal equations for an error in the radar's velocity and in its Doppler's offsets: the lag, then the bias.
#[derive(Default)]
struct Pool {
    count: usize,
    information: Matrix3<f64>,
    moment: Vector3<f64>,
    with_offsets: Matrix3x2<f64>,
    /// The lag's row alone: the bias gets none of its own.
    lag_information: Vector2<f64>,
    lag_moment: f64,
}

impl ScanBuffer {
    /// Adds what the static detections that no feature has used say about the radar's velocity.
    ///
    /// `shared_sigma`, in m/s, is the error that they have in common, which no number of them averages out.
    /// The result is the mean squared innovation of the rows, in units of its expected variance.
    pub(crate) fn push_pooled_rows(
        &self,
        prediction: &ScanPrediction,
        shared_sigma: f64,
        rows: &mut Rows,
    ) -> Option<f64> {
        let velocity = prediction.view.velocity_in_radar();
        let elevation_variance = if self.measures_elevation { self.variances.z } else { 0.0 };
        // Intervals can be linearised only about a velocity that is known to within their blurred edges.
        let doubt = prediction.velocity_covariance();
        let by_intervals =
            self.is_rounded() && doubt.m11 + doubt.m22 < INTERVAL_REACH.powi(2) * self.unrounded_variance();
        // Otherwise rounding counts as noise, which readings share unless they spread over several steps.
        let step = if by_intervals { 0.0 } else { self.doppler_step };
        let shared_rounding =
            step * step / 12.0 * (step / velocity.norm().max(f64::MIN_POSITIVE)).min(ROUNDING_PERSISTENCE);
        let mut pool = self.pool(&velocity, elevation_variance, by_intervals);
        // Along its eigenvectors the fit's errors are independent, and stay so when the shared error is added.
        let eigen = pool.information.try_symmetric_eigen(1e-12, 100).filter(|_| pool.count >= MIN_POOL);
        let eigen = eigen?;
        let (mut innovations, mut count) = (0.0, 0);

        let jacobian = prediction.wrt_states(prediction.view.velocity_jacobian());
        let total = pool.information.trace();
        for (axis, &strength) in eigen.eigenvectors.column_iter().zip(&eigen.eigenvalues) {
            if strength <= 1e-6 * total.max(1.0) {
                continue;
            }
            let (residual, by_offsets) =
                (axis.dot(&pool.moment) / strength, pool.with_offsets.tr_mul(&axis) / strength);
            pool.lag_information -= by_offsets * by_offsets.x * strength;
            pool.lag_moment -= by_offsets.x * (residual * strength);

            // Directions that differ by little more than their own noise say little across them.
            let angle_variance = axis.y.powi(2) * self.variances.y + axis.z.powi(2) * elevation_variance;
            let noise_share = angle_variance * total / strength;
            let bias_variance =
                (BIAS_PERSISTENCE * noise_share).powi(2) * angle_variance * velocity.norm_squared();
            if noise_share < 0.7 {
                let mut coefficients = axis.tr_mul(&jacobian);
                (coefficients[DOPPLER_LAG], coefficients[DOPPLER_BIAS]) = (by_offsets.x, by_offsets.y);
                coefficients[DOPPLER_SCALE] = axis.dot(&velocity);
                let by_lasting = axis.tr_mul(&prediction.pool_error.0);
                coefficients.fixed_columns_mut::<2>(POOL_ERROR).copy_from(&by_lasting);
                let residual = residual - by_lasting.tr_dot(&prediction.pool_error.1);
                let variance = strength.recip() + shared_sigma.powi(2) + shared_rounding + bias_variance;
                let lasting = by_lasting.norm_squared();
                let innovation = residual * residual / (variance + lasting + axis.dot(&(doubt * axis)));
                let variance = variance + if prediction.holds(POOL_ERROR) { 0.0 } else { lasting };
                (innovations, count) = (innovations + innovation, count + 1);
                // The shared and the lasting error allow for the usual persistence.
                let variance =
                    variance * prediction.inflation * (prediction.persistence / USUAL_PERSISTENCE).max(1.0)
                        + axis.dot(&(prediction.velocity_noise * axis));
                prediction.fill_row(&mut rows.push(residual, variance), &coefficients);
            }
        }

        // What no velocity explains, a Doppler that grows with range, speaks of the lag.
        let (information, moment) = (pool.lag_information, pool.lag_moment);
        if information.x > MIN_LAG_INFORMATION {
            let mut coefficients = [0.0; VIEW_STATES];
            (coefficients[DOPPLER_LAG], coefficients[DOPPLER_BIAS]) = (1.0, information.y / information.x);
            let variance = prediction.inflation / information.x;
            prediction.fill_row(&mut rows.push(moment / information.x, variance), &coefficients);
        }
        (count > 0).then(|| innovations / f64::from(count))
    }

    fn pool(&self, velocity: &Vector3<f64>, elevation_variance: f64, by_intervals: bool) -> Pool {
        let shrinkage = 0.5 * (self.variances.y + elevation_variance);
        let mut pool = Pool::default();
        for target in self.targets.iter().filter(|target| target.is_static() && target.claim != Claim::Used) {
            // Regressing on noisy directions is biased. `shrinkage` and `noise` take out the expected amount.
            let ([along, left, up], [leftward, upward]) = (target.resolve(velocity), target.across());
            let (residual, weight) = match by_intervals {
                true => self.as_interval(target, &(velocity * (1.0 + shrinkage))),
                false => (target.value.w + along * (1.0 + shrinkage), target.weight),
            };
            let noise = leftward * (left * self.variances.y) + upward * (up * elevation_variance);
            let (weighted, by_offsets) = (target.direction * weight, Vector2::new(target.by_lag, 1.0));
            pool.count += 1;
            pool.information += weighted * target.direction.transpose();
            pool.moment += noise * weight - weighted * residual;
            pool.with_offsets -= weighted * by_offsets.transpose();
            pool.lag_information += by_offsets * target.by_lag * weight;
            pool.lag_moment += target.by_lag * (weight * residual);
        }
        pool
    }
}
