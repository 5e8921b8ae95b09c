//! Whether errors are as large as their covariance says.

use std::f64::consts::PI;
use std::ops::RangeInclusive;

use nalgebra::{SMatrix, SVector};

/// The quantile's series takes time in proportion to the degrees of freedom.
const MOST_DEGREES: usize = 100_000_000;

/// The normalised estimation error squared, `eᵀ·P⁻¹·e`. Its mean is `N` for an honest estimator.
///
/// It is `None` where the covariance is not positive definite, or a value is not finite.
pub fn nees<const N: usize>(error: &SVector<f64, N>, covariance: &SMatrix<f64, N, N>) -> Option<f64> {
    Some(error.dot(&covariance.cholesky()?.solve(error))).filter(|value| value.is_finite())
}

/// Where the mean [`nees`] of `runs` independent errors of `dimension` components lies with probability
/// `confidence`, the rest being split evenly between both sides.
///
/// It is `None` unless `0 < confidence < 1` and `0 < dimension · runs ≤ 10⁸`.
pub fn mean_nees_bounds(dimension: usize, runs: usize, confidence: f64) -> Option<RangeInclusive<f64>> {
    let degrees = dimension.checked_mul(runs).filter(|degrees| (1..=MOST_DEGREES).contains(degrees))?;
    let bound = |probability| chi_square_quantile(degrees, probability) / runs as f64;
    (confidence > 0.0 && confidence < 1.0)
        .then(|| bound(0.5 - confidence / 2.0)..=bound(0.5 + confidence / 2.0))
}

/// Bisects the distribution function, which is the regularised lower gamma function `P(k/2, x/2)`.
fn chi_square_quantile(degrees: usize, probability: f64) -> f64 {
    let shape = degrees as f64 / 2.0;
    // ln Γ(shape + 1), by stepping down to Γ(1) or Γ(½).
    let log_gamma = (1..=degrees).rev().step_by(2).map(|twice| (twice as f64 / 2.0).ln()).sum::<f64>()
        + if degrees % 2 == 1 { 0.5 * PI.ln() } else { 0.0 };
    let lower_gamma = |x: f64| {
        let (mut sum, mut term, mut divisor) = (0.0, (shape * x.ln() - x - log_gamma).exp(), shape);
        while term > 1e-17 * sum {
            sum += term;
            divisor += 1.0;
            term *= x / divisor;
        }
        sum
    };
    let (mut low, mut high) = (0.0, shape + 10.0 * shape.sqrt() + 40.0);
    for _ in 0..80 {
        let middle = 0.5 * (low + high);
        if lower_gamma(middle) < probability { low = middle } else { high = middle }
    }
    low + high
}
