//! Walks through the IMU's samples up to any instant, using none from after it.
//!
//! Where six axes stand together, the gyro's three come first.

use nalgebra::{Vector3, Vector6};
use radodo_geometry::Stamp;
use radodo_sensors::{Imu, ImuSample};

use super::channel::Channel;

/// The time constants, in seconds, of the smoothed readings and of the mean force.
const SMOOTHING: f64 = 0.05;
const AVERAGING: f64 = 0.4;
/// A silence of this many usual periods is a gap.
const GAP_PERIODS: f64 = 4.0;
/// In a gap of more seconds than this, a model of the motion has to stand in.
const OUTAGE_AFTER: f64 = 0.1;
/// An axis that has never changed counts as out for this many seconds.
const NEVER_KNOWN: f64 = 2.0;
/// How fast the readings may change unseen, in rad/s² and m/s³.
const ANGULAR_ACCELERATION_SIGMA: f64 = 0.5;
const JERK_SIGMA: f64 = 3.0;
/// How fast the true angular rate walks, in rad/s/√s, on a car and on anything else.
const CAR_RATE_WALK: f64 = 0.08;
const FREE_RATE_WALK: f64 = 2.0;

/// Constant raw readings over a short time.
pub(crate) struct Step {
    pub(crate) readings: Vector6<f64>,
    pub(crate) seconds: f64,
    /// The squares of the noise densities.
    pub(crate) noise_powers: Vector6<f64>,
}

/// What the IMU says of the present instant, biases included.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Readings {
    pub(crate) angular_rate: Vector3<f64>,
    pub(crate) rate_variances: Vector3<f64>,
    pub(crate) angular_acceleration: Vector3<f64>,
    pub(crate) smooth: Vector6<f64>,
    pub(crate) smooth_variances: Vector6<f64>,
}

impl Readings {
    pub(crate) fn smooth_rate(&self) -> Vector3<f64> {
        self.smooth.fixed_rows::<3>(0).into()
    }

    pub(crate) fn smooth_force(&self) -> Vector3<f64> {
        self.smooth.fixed_rows::<3>(3).into()
    }

    /// The largest deviations among the axes of the smoothed rate, and of the smoothed force.
    pub(crate) fn smooth_sigmas(&self) -> [f64; 2] {
        [0, 3].map(|first| self.smooth_variances.fixed_rows::<3>(first).max().sqrt())
    }

    pub(crate) fn angular_acceleration_sigma(&self) -> f64 {
        self.smooth_sigmas()[0] / SMOOTHING
    }
}

#[derive(Clone, Debug)]
pub(crate) struct ImuCursor {
    now: Stamp,
    /// The newest sample not later than `now`.
    last_stamp: Stamp,
    last: Vector6<f64>,
    period: f64,
    samples: u64,
    channels: [Channel; 6],
    stated_powers: Vector6<f64>,
    /// As stated or as measured, whichever is larger.
    noise_powers: Vector6<f64>,
    measures_noise: bool,
    smooth: Vector6<f64>,
    twice_smooth_rate: Vector3<f64>,
    mean_force: Vector3<f64>,
    /// The angular rate with as much of its noise filtered out as its own changes allow.
    rate: Vector3<f64>,
    rate_variances: Vector3<f64>,
    rate_walk: f64,
}

fn six(rate: f64, force: f64) -> Vector6<f64> {
    Vector6::new(rate, rate, rate, force, force, force)
}

/// For readings that are these `seconds` old. One that drifts at a unit rate leaves an integral whose variance grows
/// as seconds³.
fn unseen_powers(seconds: &Vector6<f64>) -> Vector6<f64> {
    six(ANGULAR_ACCELERATION_SIGMA.powi(2), JERK_SIGMA.powi(2))
        .component_mul(&seconds.map(|seconds| seconds.powi(3)))
}

fn readings_of(sample: &ImuSample) -> Vector6<f64> {
    Vector6::from_iterator(sample.angular_rate.iter().chain(&sample.specific_force).copied())
}

impl ImuCursor {
    pub(crate) fn new(first: &ImuSample, imu: &Imu, on_car: bool, measures_noise: bool) -> Self {
        let (last, stated_powers) =
            (readings_of(first), six(imu.gyro_noise_density.powi(2), imu.accel_noise_density.powi(2)));
        Self {
            now: first.stamp,
            last_stamp: first.stamp,
            last,
            period: SMOOTHING,
            samples: 1,
            channels: last.data.0[0].map(Channel::new),
            stated_powers,
            noise_powers: stated_powers,
            measures_noise,
            smooth: last,
            twice_smooth_rate: first.angular_rate,
            mean_force: first.specific_force,
            rate: first.angular_rate,
            rate_variances: Vector3::zeros(),
            rate_walk: if on_car { CAR_RATE_WALK } else { FREE_RATE_WALK },
        }
    }

    pub(crate) fn now(&self) -> Stamp {
        self.now
    }

    pub(crate) fn last_stamp(&self) -> Stamp {
        self.last_stamp
    }

    pub(crate) fn period(&self) -> f64 {
        self.period
    }

    pub(crate) fn silence(&self) -> f64 {
        self.now.seconds_since(self.last_stamp)
    }

    pub(crate) fn is_gap(&self, seconds: f64) -> bool {
        seconds > GAP_PERIODS * self.period
    }

    pub(crate) fn in_gap(&self) -> bool {
        self.is_gap(self.silence())
    }

    /// Whether any reading has ever changed.
    pub(crate) fn has_lived(&self) -> bool {
        self.channels.iter().any(Channel::has_lived)
    }

    /// Whether an axis that once lived is stuck.
    pub(crate) fn is_stuck(&self) -> bool {
        self.channels.iter().any(|channel| channel.has_lived() && channel.stuck_for().is_some())
    }

    /// For how many seconds an axis has said nothing, if it has been too long to go on with its last reading.
    pub(crate) fn outage(&self, axis: usize) -> Option<f64> {
        let silence = Some(self.silence()).filter(|silence| self.is_gap(*silence) && *silence > OUTAGE_AFTER);
        let channel = &self.channels[axis];
        silence.or(channel.stuck_for().map(|seconds| if channel.has_lived() { seconds } else { NEVER_KNOWN }))
    }

    /// The largest noise densities among the gyro's axes, and among the accelerometer's.
    pub(crate) fn noise_densities(&self) -> [f64; 2] {
        [0, 3].map(|first| self.noise_powers.fixed_rows::<3>(first).max().sqrt())
    }

    /// The specific force over the last moments, and the deviation that noise leaves in it.
    pub(crate) fn mean_force(&self) -> (Vector3<f64>, f64) {
        let seconds = (self.samples as f64 * self.period).min(2.0 * AVERAGING);
        (self.mean_force, self.noise_densities()[1] / seconds.sqrt())
    }

    pub(crate) fn readings(&self) -> Readings {
        let smooth_rate = Vector3::from(self.smooth.fixed_rows::<3>(0));
        let angular_acceleration = (smooth_rate - self.twice_smooth_rate) / SMOOTHING;
        let guess = if self.in_gap() { ANGULAR_ACCELERATION_SIGMA * self.silence() } else { 0.0 };
        Readings {
            angular_rate: self.rate + angular_acceleration * self.silence().min(self.period),
            rate_variances: self.rate_variances.add_scalar(guess * guess),
            angular_acceleration,
            smooth: self.smooth,
            smooth_variances: self.noise_powers / (2.0 * SMOOTHING),
        }
    }

    /// Passes over `seconds` that the clock shows, but that never were.
    pub(crate) fn skip(&mut self, seconds: f64) {
        (self.now, self.last_stamp) = (self.now.plus_seconds(seconds), self.last_stamp.plus_seconds(seconds));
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
            let interval = sample.stamp.seconds_since(self.last_stamp);
            let remaining = sample.stamp.seconds_since(self.now);
            let is_gap = self.is_gap(interval);
            if is_gap {
                self.hold(sample.stamp, &mut step);
            }
            let (readings, excess_variances) = self.clean(sample, interval, is_gap);
            if !is_gap && remaining > 0.0 {
                // A scan may have cut this interval short with the last readings held. The rest makes up the trapezoid.
                let stuck = Vector6::from_fn(|axis, _| self.channels[axis].stuck_for().unwrap_or(0.0));
                step(Step {
                    readings: self.last.lerp(&readings, 0.5 * interval / remaining),
                    seconds: remaining,
                    noise_powers: self.noise_powers
                        + unseen_powers(&stuck)
                        + excess_variances * (interval * interval / remaining),
                });
            }
            self.take(sample.stamp, readings, &excess_variances, interval);
            taken += 1;
        }
        self.hold(until, &mut step);
        taken
    }

    fn hold(&mut self, until: Stamp, step: &mut impl FnMut(Step)) {
        let seconds = until.seconds_since(self.now);
        if seconds > 0.0 {
            self.now = until;
            let (mut readings, mut noise_powers) = (self.last, self.noise_powers);
            if self.in_gap() {
                noise_powers += unseen_powers(&Vector6::repeat(self.silence()));
                readings = self.smooth;
            }
            step(Step { readings, seconds, noise_powers });
        }
    }

    /// The readings without lone spikes, and the variances that other surprises add to them.
    fn clean(&mut self, sample: &ImuSample, interval: f64, after_gap: bool) -> (Vector6<f64>, Vector6<f64>) {
        let (mut readings, mut excess_variances) = (readings_of(sample), Vector6::zeros());
        let interval = interval.clamp(1e-6, 2.0 * GAP_PERIODS * self.period);
        self.period += (interval - self.period) * (1.0 / self.samples as f64).clamp(0.05, 0.5);
        for (axis, channel) in self.channels.iter_mut().enumerate() {
            if after_gap {
                channel.resume_at(readings[axis]);
            }
            let cleaned = channel.take(readings[axis], interval, self.stated_powers[axis] / self.period);
            if self.measures_noise {
                (readings[axis], excess_variances[axis]) = (cleaned.value, cleaned.excess_variance);
                self.noise_powers[axis] = self.stated_powers[axis].max(channel.variance() * self.period);
            }
        }
        (readings, excess_variances)
    }

    fn take(&mut self, stamp: Stamp, readings: Vector6<f64>, excess_variances: &Vector6<f64>, interval: f64) {
        self.samples += 1;
        // A plain mean at first, so that the first sample does not outweigh the rest.
        let weight = |memory: f64| (interval / (memory + interval)).max(1.0 / self.samples as f64);
        self.smooth = self.smooth.lerp(&readings, weight(SMOOTHING));
        self.twice_smooth_rate =
            self.twice_smooth_rate.lerp(&self.smooth.fixed_rows::<3>(0), weight(SMOOTHING));
        self.mean_force = self.mean_force.lerp(&readings.fixed_rows::<3>(3), weight(AVERAGING));
        for axis in 0..3 {
            let noise = self.noise_powers[axis] / self.period;
            let predicted =
                self.rate_variances[axis] + self.rate_walk.powi(2) * interval.abs() + excess_variances[axis];
            let gain = (predicted / (predicted + noise)).max(1.0 / self.samples as f64);
            self.rate[axis] += gain * (readings[axis] - self.rate[axis]);
            self.rate_variances[axis] = gain * noise + excess_variances[axis];
        }
        (self.last, self.last_stamp, self.now) = (readings, stamp, self.now.max(stamp));
    }
}
