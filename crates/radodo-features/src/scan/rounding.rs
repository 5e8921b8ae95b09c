//! Doppler that comes in steps. A rounded reading says in which interval the truth lies, and nothing more.

use nalgebra::Vector3;

use super::buffer::ScanBuffer;
use super::target::Target;

/// Readings within this share of a deviation are the same reading.
const TIE: f64 = 0.05;
/// Steps of fewer deviations than this are dithered by the noise, and act as white noise.
const DITHERED_BELOW: f64 = 2.5;
/// A logistic curve of this steepness, in deviations, stands in for the normal distribution function.
const STEEPNESS: f64 = 1.7;
/// The likelihood of a reading that is not static, against one in the middle of its interval.
const STRAY_LIKELIHOOD: f64 = 0.02;

impl ScanBuffer {
    /// The variance of Doppler before it is rounded.
    pub(super) fn unrounded_variance(&self) -> f64 {
        self.variances.w - self.doppler_step.powi(2) / 12.0
    }

    /// Whether the steps are so wide that their errors depend on the velocity, and are not noise.
    pub(crate) fn is_rounded(&self) -> bool {
        self.doppler_step.powi(2) > DITHERED_BELOW.powi(2) * self.unrounded_variance()
    }

    /// Whether most of the `support` static targets have one reading, which noise would not allow.
    pub(super) fn reads_alike(&self, support: usize) -> bool {
        let readings =
            || self.targets.iter().filter(|target| target.is_static()).map(|target| target.reported_doppler);
        let least = readings().map(f64::abs).fold(f64::INFINITY, f64::min);
        let limit = least + TIE * self.unrounded_variance().sqrt();
        let ties = readings().filter(|reading| reading.abs() <= limit).count();
        ties >= 3 && 2 * ties > support
    }

    /// The residual and the weight that stand for a rounded reading, given the radar's `velocity`.
    ///
    /// A target that is expected well inside its interval says nothing. One near an edge is as good as an unrounded one.
    pub(super) fn as_interval(&self, target: &Target, velocity: &Vector3<f64>) -> (f64, f64) {
        let [along, leftward, upward] = target.resolve(velocity);
        let variance = self.unrounded_variance()
            + self.variances.y * leftward.powi(2)
            + self.variances.z * upward.powi(2);
        let (slope, information) =
            interval_score(target.value.w + along, 0.5 * self.doppler_step, variance.sqrt());
        (slope / information.max(f64::MIN_POSITIVE), information)
    }
}

/// The derivative of a reading's log-likelihood by the expected Doppler, and the information in it.
fn interval_score(residual: f64, half_step: f64, sigma: f64) -> (f64, f64) {
    let steepness = STEEPNESS / sigma;
    let [lower, upper] =
        [-half_step, half_step].map(|edge| 1.0 / (1.0 + (-steepness * (residual + edge)).exp()));
    let likelihood = upper - lower;
    let is_static = likelihood / (likelihood + STRAY_LIKELIHOOD);
    let slope = lower - (1.0 - upper);
    // Beyond an edge the curvature fades while the slope stays, and a step by the two would have no end.
    let curvature = (lower * (1.0 - lower) + upper * (1.0 - upper)).max(slope * slope);
    (is_static * steepness * slope, is_static * steepness * steepness * curvature)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_score_is_the_derivative_of_the_log_likelihood() {
        let (half_step, sigma) = (0.25, 0.04);
        let log_likelihood = |residual: f64| {
            let below = |edge: f64| 1.0 / (1.0 + (-STEEPNESS * (residual + edge) / sigma).exp());
            (below(half_step) - below(-half_step) + STRAY_LIKELIHOOD).ln()
        };
        for residual in [-0.4, -0.26, -0.1, 0.0, 0.2, 0.25, 0.31] {
            let numeric = (log_likelihood(residual - 1e-6) - log_likelihood(residual + 1e-6)) / 2e-6;
            assert!((interval_score(residual, half_step, sigma).0 - numeric).abs() < 1e-5, "{residual}");
        }
        let information = |residual| interval_score(residual, half_step, sigma).1;
        assert!(information(0.0) < 1e-3 * information(half_step));
    }
}
