//! Which detections stand still: those whose Doppler agrees with one velocity of the radar.

use nalgebra::{Matrix3, Vector3, Vector4};

use super::buffer::ScanBuffer;
use super::target::Target;
use crate::chance::scramble;

/// A residual of this many deviations has no weight left (Tukey's biweight).
const CUTOFF: f64 = 4.0;
/// One of up to this many cutoffs is a near miss.
const NEAR_MISS: f64 = 3.0;
/// The squared distance from the expected velocity beyond which a hypothesis is not tried.
const PRIOR_GATE: f64 = 25.0;
/// With a third of the scan static, one of this many pairs is all static 99.9 % of the time.
const HYPOTHESES: u64 = 64;
/// Hypotheses are scored on at most this many detections.
const JURY: usize = 128;

/// The velocity on which a part of a scan agrees.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Consensus {
    /// The radar's velocity along its own axes.
    pub velocity_in_radar: Vector3<f64>,
    /// How many detections agree.
    pub support: usize,
    /// The standard deviation of their azimuths. A wrong velocity finds support only in a narrow sector.
    pub azimuth_spread: f64,
    /// Their mean squared residual, in units of its expected variance.
    pub scatter: f64,
    /// How many of those that agree would do so by chance, judged by how many narrowly miss.
    pub chance_support: f64,
}

/// The normal equations of a velocity fit.
#[derive(Clone, Copy)]
struct Fit {
    information: Matrix3<f64>,
    moment: Vector3<f64>,
}

impl Fit {
    #[inline]
    fn add(&mut self, target: &Target, weight: f64) {
        let weighted = target.direction * weight;
        self.information += weighted * target.direction.transpose();
        self.moment -= weighted * target.value.w;
    }

    fn solve(&self) -> Option<Vector3<f64>> {
        Some(self.information.cholesky()?.solve(&self.moment))
    }
}

impl ScanBuffer {
    /// Marks the static detections, given the radar's expected velocity and its covariance.
    ///
    /// A narrow expectation keeps out even a vehicle that fills the view. A wide one lets the majority decide.
    pub(crate) fn mark_static(&mut self, expected: &Vector3<f64>, covariance: &Matrix3<f64>) -> Consensus {
        if let Some(limit) = self.max_doppler {
            for target in &mut self.targets {
                let excess = target.value.w + target.direction.dot(expected);
                target.value.w -= 2.0 * limit * (excess / (2.0 * limit)).round();
            }
        }
        let velocity = self.fit(expected, covariance);
        let mut tally = Tally::default();
        for target in &mut self.targets {
            target.weight = tally.count(&self.variances, target, &velocity);
        }
        self.in_dead_band = self.reads_alike(tally.support);
        tally.consensus(velocity)
    }

    /// What [`mark_static`](Self::mark_static) would find, without marking anything.
    pub(crate) fn find_consensus(&self, expected: &Vector3<f64>, covariance: &Matrix3<f64>) -> Consensus {
        let velocity = self.fit(expected, covariance);
        let mut tally = Tally::default();
        self.targets.iter().for_each(|target| _ = tally.count(&self.variances, target, &velocity));
        tally.consensus(velocity)
    }

    fn fit(&self, expected: &Vector3<f64>, covariance: &Matrix3<f64>) -> Vector3<f64> {
        // The floor lets the fit follow what all of a scan's detections share, and the filter does not model.
        let floor = Matrix3::identity() * (0.25 * self.variances.w);
        let Some(factor) = (covariance + floor).cholesky() else { return *expected };
        let prior = Fit { information: factor.solve(&Matrix3::identity()), moment: factor.solve(expected) };

        let mut velocity = *expected;
        let doubt = covariance.m11 + covariance.m22 + 0.1 * covariance.m33;
        let searching = doubt > 4.0 * self.variances.w;
        if searching {
            velocity = self.best_hypothesis(expected, &prior);
        }
        for _ in 0..if searching { 3 } else { 1 } {
            let mut fit = prior;
            self.targets
                .iter()
                .for_each(|target| fit.add(target, weigh(&self.variances, target, &velocity).0));
            velocity = fit.solve().unwrap_or(velocity);
        }
        velocity
    }

    /// Random sample consensus. The prior settles what two or three detections leave open.
    fn best_hypothesis(&self, expected: &Vector3<f64>, prior: &Fit) -> Vector3<f64> {
        let count = self.targets.len();
        let score = |velocity: &Vector3<f64>| -> f64 {
            // One variance for all, so that a faster hypothesis does not win by its wider gates alone.
            let scale = 1.0 / (9.0 * (self.variances.w + 0.3 * self.variances.y * velocity.norm_squared()));
            let jury = self.targets.iter().step_by(count.div_ceil(JURY).max(1));
            jury.map(|target| {
                (1.0 - (target.value.w + target.direction.dot(velocity)).powi(2) * scale).max(0.0)
            })
            .sum()
        };
        let mut best = (score(expected), *expected);
        for trial in (0..HYPOTHESES).take_while(|_| count >= 3) {
            let mut fit = *prior;
            for pick in 0..if self.measures_elevation && trial % 3 == 0 { 3 } else { 2 } {
                let index = scramble(3 * trial + pick) % count as u64;
                fit.add(&self.targets[index as usize], self.variances.w.recip());
            }
            let Some(velocity) = fit.solve() else { continue };
            let departure = velocity - expected;
            if departure.dot(&(prior.information * departure)) < PRIOR_GATE {
                let score = score(&velocity);
                if score > best.0 {
                    best = (score, velocity);
                }
            }
        }
        best.1
    }
}

/// An echo's weight in a fit, and its squared residual in units of its variance.
#[inline]
fn weigh(variances: &Vector4<f64>, target: &Target, velocity: &Vector3<f64>) -> (f64, f64) {
    // Doppler is expected along the *measured* direction, which is itself noisy.
    let [along, leftward, upward] = target.resolve(velocity);
    let inverse_variance =
        (variances.w + variances.y * leftward.powi(2) + variances.z * upward.powi(2)).recip();
    let squared = (target.value.w + along).powi(2) * inverse_variance;
    ((1.0 - squared * (CUTOFF * CUTOFF).recip()).max(0.0).powi(2) * inverse_variance, squared)
}

/// Sums over the echoes that support a velocity.
#[derive(Default)]
struct Tally {
    support: usize,
    azimuths: f64,
    squared_azimuths: f64,
    squared_residuals: f64,
    near_misses: usize,
}

impl Tally {
    /// Counts `echo` if it supports `velocity`, and returns its weight.
    #[inline]
    fn count(&mut self, variances: &Vector4<f64>, target: &Target, velocity: &Vector3<f64>) -> f64 {
        let (weight, squared_residual) = weigh(variances, target, velocity);
        if weight > 0.0 {
            self.support += 1;
            self.azimuths += target.value.y;
            self.squared_azimuths += target.value.y.powi(2);
            self.squared_residuals += squared_residual;
        } else {
            self.near_misses += usize::from(squared_residual < (NEAR_MISS * CUTOFF).powi(2));
        }
        weight
    }

    fn consensus(&self, velocity_in_radar: Vector3<f64>) -> Consensus {
        let count = self.support.max(1) as f64;
        let azimuth_spread =
            (self.squared_azimuths / count - (self.azimuths / count).powi(2)).max(0.0).sqrt();
        Consensus {
            velocity_in_radar,
            support: self.support,
            azimuth_spread,
            scatter: self.squared_residuals / count,
            chance_support: self.near_misses as f64 / (NEAR_MISS - 1.0),
        }
    }
}
