//! Walks through the IMU's samples up to any instant, using none from after it.

use nalgebra::Vector3;
use radodo_geometry::Stamp;
use radodo_sensors::ImuSample;

/// The time constant, in seconds, of the smoothed readings.
pub(crate) const SMOOTHING: f64 = 0.05;
/// A silence of this many usual periods is a gap.
const GAP_PERIODS: f64 = 4.0;
/// How fast the readings may change unseen during a gap, in rad/s² and m/s³.
const ANGULAR_ACCELERATION_SIGMA: f64 = 0.5;
const JERK_SIGMA: f64 = 3.0;

/// Constant raw readings over a short time.
pub(crate) struct Step {
    pub(crate) angular_rate: Vector3<f64>,
    pub(crate) specific_force: Vector3<f64>,
    pub(crate) seconds: f64,
    /// The gyro's and the accelerometer's further noise density, where the readings are a guess.
    pub(crate) guess_densities: [f64; 2],
}

#[derive(Clone, Debug)]
pub(crate) struct ImuCursor {
    now: Stamp,
    /// The newest sample not later than `now`.
    last: ImuSample,
    period: f64,
    samples: u64,
    pub(crate) smooth_force: Vector3<f64>,
    pub(crate) smooth_rate: Vector3<f64>,
    twice_smooth_rate: Vector3<f64>,
}

impl ImuCursor {
    pub(crate) fn new(first: &ImuSample) -> Self {
        Self {
            now: first.stamp,
            last: *first,
            period: SMOOTHING,
            samples: 1,
            smooth_force: first.specific_force,
            smooth_rate: first.angular_rate,
            twice_smooth_rate: first.angular_rate,
        }
    }

    pub(crate) fn now(&self) -> Stamp {
        self.now
    }

    pub(crate) fn last_stamp(&self) -> Stamp {
        self.last.stamp
    }

    fn silence(&self) -> f64 {
        self.now.seconds_since(self.last.stamp)
    }

    pub(crate) fn in_gap(&self) -> bool {
        self.silence() > GAP_PERIODS * self.period
    }

    /// How far the held angular rate may be off, in rad/s.
    pub(crate) fn rate_guess_sigma(&self) -> f64 {
        if self.in_gap() { ANGULAR_ACCELERATION_SIGMA * self.silence() } else { 0.0 }
    }

    pub(crate) fn angular_acceleration(&self) -> Vector3<f64> {
        (self.smooth_rate - self.twice_smooth_rate) / SMOOTHING
    }

    pub(crate) fn angular_rate(&self) -> Vector3<f64> {
        self.last.angular_rate + self.angular_acceleration() * self.silence().min(self.period)
    }

    /// Steps to `until`, and returns how many of `samples` that took.
    pub(crate) fn advance<'a>(
        &mut self,
        samples: impl IntoIterator<Item = &'a ImuSample>,
        until: Stamp,
        mut step: impl FnMut(Step),
    ) -> usize {
        let mut taken = 0;
        for sample in samples.into_iter().take_while(|sample| sample.stamp <= until) {
            let interval = sample.stamp.seconds_since(self.last.stamp);
            let remaining = sample.stamp.seconds_since(self.now);
            if interval > GAP_PERIODS * self.period {
                self.hold(sample.stamp, &mut step);
            } else if remaining > 0.0 {
                // A scan may have cut this interval short with the last readings held. The rest makes up the trapezoid.
                let share = 0.5 * interval / remaining;
                step(Step {
                    angular_rate: self.last.angular_rate.lerp(&sample.angular_rate, share),
                    specific_force: self.last.specific_force.lerp(&sample.specific_force, share),
                    seconds: remaining,
                    guess_densities: [0.0; 2],
                });
            }
            self.take(sample, interval);
            taken += 1;
        }
        self.hold(until, &mut step);
        taken
    }

    fn hold(&mut self, until: Stamp, step: &mut impl FnMut(Step)) {
        let seconds = until.seconds_since(self.now);
        if seconds > 0.0 {
            self.now = until;
            // A reading that drifts at a unit rate leaves an integral whose variance grows as silence³.
            let (growth, rate, force) = match self.in_gap() {
                true => (self.silence().powf(1.5), self.smooth_rate, self.smooth_force),
                false => (0.0, self.last.angular_rate, self.last.specific_force),
            };
            let guess_densities = [ANGULAR_ACCELERATION_SIGMA * growth, JERK_SIGMA * growth];
            step(Step { angular_rate: rate, specific_force: force, seconds, guess_densities });
        }
    }

    fn take(&mut self, sample: &ImuSample, interval: f64) {
        self.samples += 1;
        // A plain mean at first, so that the first sample does not outweigh the rest.
        let weight = (interval / (SMOOTHING + interval)).max(1.0 / self.samples as f64);
        self.smooth_force = self.smooth_force.lerp(&sample.specific_force, weight);
        self.smooth_rate = self.smooth_rate.lerp(&sample.angular_rate, weight);
        self.twice_smooth_rate = self.twice_smooth_rate.lerp(&self.smooth_rate, weight);
        self.period += (interval.min(2.0 * GAP_PERIODS * self.period) - self.period) * 0.05;
        self.last = *sample;
        self.now = self.now.max(sample.stamp);
    }
}
