//! What the IMU's readings show by themselves: spikes, freezes and axes that never change.

use nalgebra::Vector6;
use radodo_sensors::ImuSample;

use crate::report::{Fault, Notes};

/// A reading this many usual changes away from the median around it is a spike.
const SPIKE: f64 = 40.0;
/// Seconds for which an IMU that is otherwise noisy may repeat a reading.
const FROZEN: f64 = 0.2;
/// With fewer readings, nothing is usual yet.
const ENOUGH: u64 = 20;

#[derive(Clone, Debug, Default)]
pub(crate) struct Readings {
    count: u64,
    /// The last five with their times, the latest last. Their median is not moved by two spikes in a row.
    recent: [(f64, Vector6<f64>); 5],
    usual_change: Vector6<f64>,
    /// How many readings differ from the one before: in each axis, and in any.
    changes: [u64; 6],
    fresh: u64,
    /// Whether most readings were fresh, up to the last that was.
    is_noisy: bool,
    start: f64,
    changed_at: f64,
    /// When the longest freeze began, and its length.
    freeze: Option<(f64, f64)>,
}

impl Readings {
    /// Gives the reading two before this one, with its time and without spikes, unless the IMU was frozen.
    pub(crate) fn push(&mut self, time: f64, sample: &ImuSample) -> Option<(f64, ImuSample)> {
        let now = Vector6::from_iterator(sample.specific_force.iter().chain(&sample.angular_rate).copied());
        self.count += 1;
        if self.count == 1 {
            (self.start, self.changed_at, self.recent) = (time, time, [(time, now); 5]);
        }
        self.recent.rotate_left(1);
        self.recent[4] = (time, now);
        let (last, (middle_time, mut mended)) = (self.recent[3].1, self.recent[2]);
        for axis in 0..6 {
            self.changes[axis] += u64::from(now[axis] != last[axis]);
            let mut around = self.recent.map(|(_, reading)| reading[axis]);
            around.sort_unstable_by(f64::total_cmp);
            let usual = &mut self.usual_change[axis];
            if self.count > ENOUGH && (mended[axis] - around[2]).abs() > SPIKE * *usual {
                mended[axis] = around[2];
            }
            *usual += ((around[3] - around[2]).min(around[2] - around[1]) - *usual) / ENOUGH as f64;
        }

        if now != last {
            (self.fresh, self.changed_at) = (self.fresh + 1, time);
            self.is_noisy = self.fresh > ENOUGH && 2 * self.fresh > self.count;
        } else if self.is_noisy && time - self.changed_at > FROZEN {
            let freeze = (self.changed_at, time - self.changed_at);
            self.freeze = self.freeze.filter(|longest| longest.1 > freeze.1).or(Some(freeze));
            return None;
        }
        let (force, rate) = (mended.fixed_rows::<3>(0).into(), mended.fixed_rows::<3>(3).into());
        (self.count > 2).then(|| (middle_time, ImuSample::new(sample.stamp, force, rate)))
    }

    pub(crate) fn judge(&self, notes: &mut Notes) {
        if let Some((from, seconds)) = self.freeze {
            let message = format!(
                "it repeats one reading for {seconds:.1} s, {:.1} s after its start",
                from - self.start
            );
            notes.warn(
                Fault::ImuReadings,
                message,
                "see whether its driver sends old readings when it loses the sensor",
            );
        }
        // Without noise, a simulated gyro is zero at rest, but then the accelerometer does not change either.
        if self.changes[3..] == [0; 3]
            && self.recent[4].1.fixed_rows::<3>(3).norm() == 0.0
            && self.fresh > ENOUGH
        {
            let remedy = "name a topic or columns that hold the gyro; if it was recorded apart, set `gyro_topic` or \
                          `gyro_file` in [imu]";
            return notes.fatal(
                Fault::ImuReadings,
                "its gyro is always exactly zero, so no turn is measured",
                remedy,
            );
        }
        let axes = ["ax", "ay", "az", "gx", "gy", "gz"].into_iter().zip(self.changes);
        let constant: Vec<_> = axes.filter(|(_, changes)| *changes == 0).map(|(name, _)| name).collect();
        // A simulation without noise has constant axes too, and then the others often repeat.
        if !constant.is_empty() && self.is_noisy {
            let message =
                format!("it reads a constant in {}, so that motion is not measured", constant.join(", "));
            notes.warn(Fault::ImuReadings, message, "record all six axes, if the IMU has them");
        }
    }
}
