//! The test of one slow state: what its corrections add up to, and what an error of its kind can do.
//!
//! In a consistent filter the corrections of a state are white, and their sum has the variance that they took away.
//! A sum far beyond that shows that the model held the state back, and that others have been bent in its place.

/// A sum within this many deviations is no evidence at all.
const UNREMARKABLE: f64 = 2.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Kind {
    GyroBias,
    AccelBias,
    GyroScale,
    TyreScale,
    /// The direction of the car's axis about the vertical.
    CarYaw,
    RadarYaw,
    Tilt,
    TimeOffset,
    DopplerBias,
    DopplerScale,
}

impl Kind {
    /// The deviation of a value that is grossly off.
    pub(super) fn gross_sigma(self) -> f64 {
        match self {
            Self::GyroBias | Self::CarYaw | Self::DopplerScale => 0.05,
            Self::AccelBias => 0.5,
            Self::GyroScale | Self::RadarYaw | Self::TimeOffset | Self::DopplerBias => 0.1,
            Self::TyreScale | Self::Tilt => 0.2,
        }
    }

    /// The metres and the radians of heading that a unit error costs in `seconds`, at `speed`.
    pub(super) fn harm(self, seconds: f64, speed: f64) -> (f64, f64) {
        match self {
            Self::GyroBias => (0.0, seconds),
            Self::AccelBias => (0.1 * seconds, 0.0),
            Self::GyroScale => (0.0, 0.2 * seconds),
            Self::DopplerBias => (seconds, 0.0),
            Self::TyreScale | Self::DopplerScale => (speed * seconds, 0.0),
            Self::CarYaw | Self::RadarYaw => (speed * seconds, 1.0),
            Self::Tilt | Self::TimeOffset => (0.0, 0.0),
        }
    }
}

/// A sum of corrections, and the variance that they took away.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Drift {
    pub(super) sum: f64,
    variance: f64,
}

impl Drift {
    pub(super) fn add(&mut self, step: f64, learnt: f64, fading: f64) {
        (self.sum, self.variance) = (self.sum * fading + step, self.variance * fading * fading + learnt);
    }

    /// The logarithm of how much likelier the drift is if the state was off by the variance `gross` than by `assumed`,
    /// and how far off it then was.
    pub(super) fn evidence(&self, assumed: f64, gross: f64, overconfidence: f64) -> Option<(f64, f64)> {
        if self.sum.powi(2) <= UNREMARKABLE.powi(2) * self.variance
            || self.variance <= 0.0
            || gross < 2.0 * assumed
        {
            return None;
        }
        // The filter has followed the error by the share of its variance that it has lost.
        let followed = (self.variance / assumed).min(1.0);
        let ratio = assumed / (assumed + followed * (gross - assumed));
        let squared_deviations = self.sum.powi(2) / (self.variance * overconfidence);
        Some((
            0.5 * (squared_deviations * (1.0 - ratio) + ratio.ln()),
            self.sum.abs() / followed * (1.0 - ratio),
        ))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_evidence_is_the_ratio_of_the_two_likelihoods() {
        // One direct measurement of a constant.
        let (prior, gross, noise, reading): (f64, f64, f64, f64) = (0.01, 4.0, 0.09, 1.5);
        let (gain, mut drift) = (prior / (prior + noise), Drift::default());
        drift.add(gain * reading, gain * prior, 1.0);
        let log_likelihood =
            |variance: f64| -0.5 * (reading * reading / (variance + noise) + (variance + noise).ln());
        let (evidence, size) = drift.evidence(prior, gross, 1.0).unwrap();
        assert!((evidence - (log_likelihood(gross) - log_likelihood(prior))).abs() < 1e-12);
        assert!((size - reading).abs() < 0.05);
    }
}
