//! The health over a run, as a bounded number of stretches.

use std::collections::BTreeMap;

use radodo_odometry::Health;
use serde::{Deserialize, Serialize};

const MOST_STRETCHES: usize = 400;
/// Poses more than this many seconds apart were bridged without radar, whatever the later one's health.
const PAUSE_SECONDS: f64 = 1.0;
/// A radar vouches for the estimate for this long. Longer coasting is not owed to the IMU's end alone.
const LONGEST_OVERHANG_SECONDS: f64 = 0.3;

/// Instants are in seconds from the first pose.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Stretch {
    pub(crate) health: Health,
    pub(crate) from: f64,
    pub(crate) until: f64,
}

/// The last poses, where their scans came just after the IMU's last sample.
///
/// The estimator rightly calls them `coasting`. But no recorder stops all sensors at one instant, so it is no fault.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Overhang {
    pub(crate) poses: usize,
    pub(crate) seconds: f64,
}

#[derive(Default)]
pub(crate) struct HealthLog {
    pub(crate) stretches: Vec<Stretch>,
    /// By the health's name. These are exact, however the stretches were merged.
    pub(crate) seconds: BTreeMap<String, f64>,
    /// The time of the last stretch's first pose, and how many it has.
    last_began: f64,
    last_poses: usize,
}

impl HealthLog {
    /// Gives the time since the pose before to `health`, and returns its length in seconds.
    pub(crate) fn add(&mut self, time: f64, health: Health) -> f64 {
        let from = self.stretches.last().map_or(0.0, |last| last.until);
        let is_bridged = time - from > PAUSE_SECONDS && health == Health::Tracking;
        let health = if is_bridged { Health::Coasting } else { health };
        *self.seconds.entry(health.to_string()).or_default() += time - from;
        match self.stretches.last_mut() {
            Some(last) if last.health == health => last.until = time,
            _ => {
                self.make_room();
                self.stretches.push(Stretch { health, from, until: time });
                (self.last_began, self.last_poses) = (time, 0);
            }
        }
        self.last_poses += 1;
        time - from
    }

    /// Merges brief neighbours under the worse health, so that no lapse vanishes.
    fn make_room(&mut self) {
        if self.stretches.len() < MOST_STRETCHES {
            return;
        }
        let mut brief_seconds = 0.05;
        while self.stretches.len() > MOST_STRETCHES / 2 {
            brief_seconds *= 2.0;
            let is_brief = |stretch: &Stretch| stretch.until - stretch.from < brief_seconds;
            self.stretches.dedup_by(|later, earlier| {
                let merges = earlier.health == later.health || is_brief(earlier) && is_brief(later);
                if merges {
                    earlier.health = std::cmp::max_by_key(earlier.health, later.health, severity);
                    earlier.until = later.until;
                }
                merges
            });
        }
    }

    /// Takes the last stretch off, if it coasts only because the IMU ended at `imu_until`.
    pub(crate) fn take_overhang(&mut self, imu_until: f64) -> Option<Overhang> {
        let [.., before, last] = self.stretches[..] else { return None };
        let seconds = last.until - last.from;
        let is_overhang = matches!(before.health, Health::Tracking | Health::Standstill)
            && last.health == Health::Coasting
            && self.last_began > imu_until
            && seconds <= LONGEST_OVERHANG_SECONDS;
        self.stretches.pop_if(|_| is_overhang).map(|_| Overhang { poses: self.last_poses, seconds })
    }
}

fn severity(health: &Health) -> u8 {
    match health {
        Health::Standstill => 0,
        Health::Tracking => 1,
        Health::Starting => 2,
        Health::Coasting => 3,
        _ => 4,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Of poses at 20 Hz.
    fn log(poses: u32, health: impl Fn(u32) -> Health) -> HealthLog {
        let mut log = HealthLog::default();
        for pose in 0..poses {
            log.add(f64::from(pose) / 20.0, health(pose));
        }
        log
    }

    #[test]
    fn a_restless_hour_keeps_its_sums_and_a_brief_loss() {
        let log = log(72_001, |pose| match pose {
            777 => Health::Lost,
            _ if pose % 2 == 0 => Health::Tracking,
            _ if pose % 1000 == 1 => Health::Coasting,
            _ => Health::Standstill,
        });
        assert!(log.stretches.len() <= MOST_STRETCHES);
        assert!(log.stretches.windows(2).all(|pair| pair[0].until == pair[1].from));
        let lost: Vec<_> = log.stretches.iter().filter(|stretch| stretch.health == Health::Lost).collect();
        assert!(lost.len() == 1 && (lost[0].from..=lost[0].until).contains(&38.85), "{lost:?}");
        assert!((log.seconds["tracking"] - 1800.0).abs() < 1e-6 && log.seconds["lost"] < 0.051);
    }

    #[test]
    fn only_brief_coasting_that_follows_the_imu_is_an_overhang() {
        let overhang = |before: Health, coasts_from: u32, imu_until: f64| {
            let mut log = log(101, |pose| if pose < coasts_from { before } else { Health::Coasting });
            let poses = log.take_overhang(imu_until).map(|overhang| overhang.poses);
            assert_eq!(log.stretches.len(), if poses.is_some() { 1 } else { 2 });
            poses
        };
        assert_eq!(overhang(Health::Tracking, 99, 4.9), Some(2));
        assert_eq!(overhang(Health::Tracking, 97, 4.9), None, "it coasted while the IMU ran");
        assert_eq!(overhang(Health::Tracking, 80, 3.9), None, "the IMU ended long before");
        assert_eq!(overhang(Health::Lost, 99, 4.9), None);
    }
}
