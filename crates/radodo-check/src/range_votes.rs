//! Doppler against the change of range between scans.
//!
//! This needs no IMU, mounting or acceleration. It is also the only way to tell a flipped sign from a radar that
//! faces backward, since on level ground both give the same velocity.

use nalgebra::Vector2;
use radodo_sensors::{Radar, Scan};

use crate::ego_velocity::spread;
use crate::excerpt::Velocity;

/// Units of speed as the rig names them, and their size in m/s.
pub(crate) const SPEED_UNITS: [(&str, f64); 5] =
    [("m/s", 1.0), ("km/h", 1.0 / 3.6), ("mph", 0.44704), ("cm/s", 1e-2), ("mm/s", 1e-3)];
/// What a speed may have to be multiplied by: each unit with each sign.
pub(crate) fn speed_scales() -> [f64; 10] {
    std::array::from_fn(|index| SPEED_UNITS[index / 2].1 * if index % 2 == 0 { 1.0 } else { -1.0 })
}

/// The votes are decided long before this many pairs of scans.
const MAX_PAIRS: u32 = 150;
/// Seconds between the scans of a pair, at the least and at the most.
const BASELINE: (f64, f64) = (0.2, 1.2);
/// The travel between them, in the unit of the Doppler times seconds.
const TRAVEL: f64 = 0.8;

#[derive(Clone, Debug, Default)]
pub(crate) struct RangeVotes {
    earlier: Option<Velocity>,
    /// The earlier scan's ranges and azimuths, by range.
    points: Vec<(f64, f64)>,
    pairs: u32,
    votes: [u32; 10],
}

impl RangeVotes {
    pub(crate) fn push(&mut self, scan: &Scan, velocity: Velocity, radar: &Radar) {
        if self.pairs >= MAX_PAIRS {
            return;
        }
        if let Some(earlier) = self.earlier {
            let elapsed = velocity.time - earlier.time;
            let travel = (velocity.in_sensor + earlier.in_sensor).xy() * (elapsed / 2.0);
            if elapsed <= BASELINE.1 {
                if elapsed < BASELINE.0 || travel.norm() < TRAVEL {
                    return;
                }
                self.vote(scan, travel, radar);
            }
        }
        self.earlier = Some(velocity);
        self.points.clear();
        self.points.extend(spread(scan, 512).map(|point| (point.range, point.azimuth)));
        self.points.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
    }

    /// Each detection votes for the scales under which the earlier scan saw something where it then was.
    fn vote(&mut self, scan: &Scan, travel: Vector2<f64>, radar: &Radar) {
        self.pairs += 1;
        // The turn between the scans is not known here, so the gate in azimuth is wide.
        let (range_gate, azimuth_gate) =
            ((1.5 * radar.range_sigma).min(0.2), 0.08 + 2.0 * radar.azimuth_sigma);
        for detection in spread(scan, 20) {
            let point = detection.direction_in_radar() * detection.range;
            // Abeam, range hardly changes, and all scales would agree.
            if point.xy().dot(&travel).abs() < 0.5 * detection.range * travel.norm() {
                continue;
            }
            for (votes, scale) in self.votes.iter_mut().zip(speed_scales()) {
                let before = point + (travel * scale).push(0.0);
                let (range, azimuth) = (before.norm(), before.y.atan2(before.x));
                let nearest = self.points.partition_point(|point| point.0 < range - range_gate);
                let mut ring = self.points[nearest..].iter().take_while(|point| point.0 < range + range_gate);
                *votes += u32::from(ring.any(|point| (point.1 - azimuth).abs() < azimuth_gate));
            }
        }
    }

    /// The factor that takes the Doppler to range rate in m/s, where one clearly beats the others.
    pub(crate) fn winner(&self) -> Option<f64> {
        let scales = speed_scales();
        let best = (0..scales.len()).max_by_key(|&index| self.votes[index])?;
        let beats = |other: usize, margin: f64| {
            let (ours, theirs) = (f64::from(self.votes[best]), f64::from(self.votes[other]));
            other == best || ours - theirs > margin * (ours + theirs).sqrt()
        };
        // Traffic that keeps its distance votes for no travel at all, which the smallest units come close to.
        // Against the opposite sign of the same unit, it cancels.
        let is_clear = self.pairs >= 4
            && beats(0, 4.0)
            && beats(best ^ 1, 4.0)
            && (0..scales.len()).all(|other| beats(other, 1.0));
        is_clear.then_some(scales[best])
    }
}
