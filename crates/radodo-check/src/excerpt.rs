//! The motion that is kept for judging: the liveliest few stretches of a recording of any length.

use nalgebra::{Vector2, Vector3};
use radodo_sensors::ImuSample;

use crate::median;

/// IMU samples are averaged over at least this many seconds.
const STEP: f64 = 0.018;
/// A longer interval breaks the integration.
pub(crate) const MAX_STEP: f64 = 0.25;
/// A stretch ends when any of its lists is this long: after about 30 s.
const STRETCH_LENGTH: usize = 1500;
const STRETCHES: usize = 3;

/// A sensor's velocity in its own frame.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Velocity {
    pub(crate) time: f64,
    pub(crate) in_sensor: Vector3<f64>,
    /// Where a radar reads rest: the share of its still detections that had kept their place for a second,
    /// beyond chance.
    pub(crate) keeps_pace: Option<f64>,
}

impl Velocity {
    pub(crate) fn new(time: f64, in_sensor: Vector3<f64>) -> Self {
        Self { time, in_sensor, keeps_pace: None }
    }
}

/// The IMU's mean readings over the time that ends at `time`.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Step {
    pub(crate) time: f64,
    pub(crate) force: Vector3<f64>,
    pub(crate) rate: Vector3<f64>,
    /// Whether the readings before it are missing.
    pub(crate) follows_gap: bool,
}

/// Lists in order of time, which may have gaps.
#[derive(Clone, Debug, Default)]
pub(crate) struct Excerpt {
    pub(crate) imu: Vec<Step>,
    pub(crate) wheel: Vec<Velocity>,
    pub(crate) radars: Vec<Vec<Velocity>>,
}

impl Excerpt {
    fn new(radars: usize) -> Self {
        Self { radars: vec![Vec::new(); radars], ..Self::default() }
    }

    /// The direction of the mean specific force.
    pub(crate) fn up(&self) -> Vector3<f64> {
        self.imu
            .iter()
            .map(|step| step.force)
            .sum::<Vector3<f64>>()
            .try_normalize(1e-9)
            .unwrap_or(Vector3::z())
    }

    /// Grows with the time spent moving, and with how much the IMU's readings change from second to second.
    fn liveliness(&self) -> f64 {
        let moving =
            |track: &Vec<Velocity>| track.iter().filter(|velocity| velocity.in_sensor.norm() > 0.3).count();
        let forces: Vec<Vector3<f64>> =
            self.imu.chunks_exact(50).map(|second| second.iter().map(|step| step.force).sum()).collect();
        let change: f64 =
            forces.windows(2).map(|pair| (pair[1] - pair[0]).norm() / (pair[0].norm() + 1e-9)).sum();
        change + 1e-3 * self.radars.iter().map(moving).max().unwrap_or(0) as f64
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Excerpts {
    kept: Vec<Excerpt>,
    current: Excerpt,
    /// The last IMU sample, and the integrals since the last step with the time at which they began.
    last: Option<Step>,
    sum: Step,
    /// The longest of the IMU's recent intervals, fading.
    reach: f64,
}

impl Excerpts {
    pub(crate) fn new(radars: usize) -> Self {
        Self {
            kept: Vec::new(),
            current: Excerpt::new(radars),
            last: None,
            sum: Step::default(),
            reach: MAX_STEP,
        }
    }

    pub(crate) fn push_imu(&mut self, time: f64, sample: &ImuSample) {
        let now = Step { time, force: sample.specific_force, rate: sample.angular_rate, follows_gap: true };
        // A short step of the clock looks like a gap in which nothing happened.
        let longest = (3.0 * self.reach).clamp(0.06, MAX_STEP);
        let interval = self.last.map_or(0.0, |last| time - last.time);
        self.reach = (0.98 * self.reach).max(interval.min(MAX_STEP));
        let step = match self.last.replace(now).filter(|_| interval <= longest) {
            Some(last) => {
                self.sum.force += (last.force + now.force) * ((time - last.time) / 2.0);
                self.sum.rate += (last.rate + now.rate) * ((time - last.time) / 2.0);
                let elapsed = time - self.sum.time;
                if elapsed < STEP {
                    return;
                }
                Step {
                    time,
                    force: self.sum.force / elapsed,
                    rate: self.sum.rate / elapsed,
                    follows_gap: false,
                }
            }
            None => now,
        };
        self.sum = Step { time, ..Step::default() };
        self.current.imu.push(step);
        self.close_at(self.current.imu.len());
    }

    pub(crate) fn push_wheel(&mut self, velocity: Velocity) {
        self.current.wheel.push(velocity);
        self.close_at(self.current.wheel.len());
    }

    pub(crate) fn push_radar(&mut self, radar: usize, velocity: Velocity) {
        self.current.radars[radar].push(velocity);
        self.close_at(self.current.radars[radar].len());
    }

    fn close_at(&mut self, length: usize) {
        if length < STRETCH_LENGTH {
            return;
        }
        let fresh = Excerpt::new(self.current.radars.len());
        self.kept.push(std::mem::replace(&mut self.current, fresh));
        if self.kept.len() > STRETCHES {
            // One with IMU readings is worth more than any without.
            let worth =
                |index: &usize| self.kept[*index].liveliness() + self.kept[*index].imu.len().min(100) as f64;
            let dullest = (0..self.kept.len()).min_by(|a, b| worth(a).total_cmp(&worth(b)));
            self.kept.remove(dullest.unwrap_or(0));
        }
    }

    pub(crate) fn join(self) -> Excerpt {
        let mut whole = Excerpt::new(self.current.radars.len());
        for part in self.kept.into_iter().chain([self.current]) {
            whole.imu.extend(part.imu);
            whole.wheel.extend(part.wheel);
            whole.radars.iter_mut().zip(part.radars).for_each(|(track, part)| track.extend(part));
        }
        whole.radars.iter_mut().for_each(|track| *track = without_outliers(track));
        whole
    }
}

/// Leaves out the scans whose velocity is far from their neighbours': a passing vehicle won their vote.
fn without_outliers(track: &[Velocity]) -> Vec<Velocity> {
    let is_usual = |(index, velocity): &(usize, &Velocity)| {
        let around = &track[index.saturating_sub(8)..track.len().min(index + 9)];
        let usual = |axis: usize| {
            let near = around.iter().filter(|other| (other.time - velocity.time).abs() < 1.0);
            median(near.map(|other| other.in_sensor[axis])).unwrap_or(0.0)
        };
        let usual = Vector2::new(usual(0), usual(1));
        (velocity.in_sensor.xy() - usual).norm() < 0.4 + 0.15 * usual.norm()
    };
    track.iter().enumerate().filter(is_usual).map(|(_, velocity)| *velocity).collect()
}
