//! Doppler against the change of range between scans.
//!
//! This needs no acceleration and no mounting. It is also the only way to tell a flipped sign from a radar that
//! faces backward, since on level ground both give the same velocity.

use nalgebra::Vector3;
use radodo_sensors::{Radar, Scan};

use crate::ego_velocity::spread;
use crate::excerpt::Velocity;
use crate::speed_scale::{MPH, SIZES};

const SCALES: usize = 2 * SIZES.len();

/// What a speed may have to be multiplied by: each size with each sign.
fn speed_scales() -> [f64; SCALES] {
    std::array::from_fn(|index| SIZES[index / 2] * if index % 2 == 0 { 1.0 } else { -1.0 })
}

/// The votes are decided long before this many pairs of scans.
const MAX_PAIRS: u32 = 60;
const VOTERS: usize = 48;
/// Seconds between the scans of a pair, at the least and at the most.
const BASELINE: (f64, f64) = (0.2, 1.0);
/// The travel between them, in the unit of the Doppler times seconds, above which they vote, and below which they
/// should show the same scene.
const TRAVEL: f64 = 0.7;
const NO_TRAVEL: f64 = 0.4;

#[derive(Clone, Debug, Default)]
pub(crate) struct RangeVotes {
    /// The earlier scan's velocity and heading, and its ranges and azimuths in order of range.
    earlier: Option<(Velocity, f64)>,
    points: Vec<(f64, f64)>,
    pairs: u32,
    votes: [u32; SCALES],
    /// Of the pairs that read rest: their number, the detections that asked, those that were there before, and
    /// those that would have been found by chance.
    resting_pairs: u32,
    asked: u32,
    stayed: u32,
    by_chance: u32,
}

impl RangeVotes {
    /// `heading` is the gyro's integral about the radar's z axis.
    pub(crate) fn push(&mut self, scan: &Scan, velocity: Velocity, heading: f64, radar: &Radar) {
        if self.pairs >= MAX_PAIRS {
            return;
        }
        if let Some((earlier, earlier_heading)) = self.earlier {
            let (elapsed, turn) = (velocity.time - earlier.time, heading - earlier_heading);
            let travel = ((velocity.in_sensor + earlier.in_sensor).xy() * (elapsed / 2.0)).push(0.0);
            if elapsed < BASELINE.0 || elapsed < BASELINE.1 && travel.norm() < TRAVEL {
                return;
            }
            if elapsed < 1.5 * BASELINE.1 && travel.norm() >= TRAVEL {
                self.vote(scan, travel, turn, radar);
            } else if elapsed < 1.5 * BASELINE.1 && travel.norm() < NO_TRAVEL && turn.abs() < 0.1 {
                self.compare_at_rest(scan, turn, radar);
            }
        }
        self.earlier = Some((velocity, heading));
        self.points.clear();
        self.points.extend(spread(scan, 512).map(|point| (point.range, point.azimuth)));
        self.points.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
    }

    fn was_seen(&self, range: f64, azimuth: f64, radar: &Radar) -> u32 {
        let (range_gate, azimuth_gate) =
            ((1.5 * radar.range_sigma).min(0.2), 0.01 + 2.0 * radar.azimuth_sigma);
        let nearest = self.points.partition_point(|point| point.0 < range - range_gate);
        let mut ring = self.points[nearest..].iter().take_while(|point| point.0 < range + range_gate);
        u32::from(ring.any(|point| (point.1 - azimuth).abs() < azimuth_gate))
    }

    /// Each detection votes for the scales under which the earlier scan saw something where it then was.
    fn vote(&mut self, scan: &Scan, travel: Vector3<f64>, turn: f64, radar: &Radar) {
        self.pairs += 1;
        for detection in spread(scan, VOTERS) {
            let point = detection.direction_in_radar() * detection.range;
            // Abeam, range hardly changes, and all scales would agree.
            if point.dot(&travel).abs() < 0.5 * detection.range * travel.norm() {
                continue;
            }
            for (index, scale) in speed_scales().into_iter().enumerate() {
                let before = point + travel * scale;
                self.votes[index] += self.was_seen(before.norm(), before.y.atan2(before.x) + turn, radar);
            }
        }
    }

    fn compare_at_rest(&mut self, scan: &Scan, turn: f64, radar: &Radar) {
        self.resting_pairs += 1;
        for detection in spread(scan, VOTERS).filter(|detection| detection.doppler.abs() < NO_TRAVEL) {
            self.asked += 1;
            self.stayed += self.was_seen(detection.range, detection.azimuth + turn, radar);
            self.by_chance += self.was_seen(detection.range + 0.9, detection.azimuth + turn, radar);
        }
    }

    /// Whether the Doppler all but always reads rest, and yet the scene is never the same a second later.
    pub(crate) fn scene_moves_at_rest(&self) -> bool {
        let Self { pairs, resting_pairs, asked, stayed, by_chance, .. } = *self;
        resting_pairs >= 8
            && 4 * pairs <= resting_pairs
            && asked >= 100
            && 3 * stayed < asked
            && stayed < by_chance + asked / 16
    }

    /// Whether the first scale has more votes than the second, by `margin` standard deviations.
    fn beats(&self, ours: usize, theirs: usize, margin: f64) -> bool {
        let (ours, theirs) = (f64::from(self.votes[ours]), f64::from(self.votes[theirs]));
        ours - theirs > margin * (ours + theirs).sqrt()
    }

    /// The factor that takes the Doppler to range rate in m/s, where one clearly beats the others.
    pub(crate) fn winner(&self) -> Option<f64> {
        let scales = speed_scales();
        let best = (0..scales.len()).max_by_key(|&index| self.votes[index])?;
        // Traffic that keeps its distance votes for no travel at all, which the smallest units come close to.
        // Against the opposite sign of the same unit, that cancels.
        let margin = |other: usize| if other == 0 || other == best ^ 1 { 4.0 } else { 1.0 };
        let is_clear = (0..scales.len()).all(|other| other == best || self.beats(best, other, margin(other)));
        (self.pairs >= 3 && is_clear).then_some(scales[best])
    }

    /// The scales besides 1 that the votes leave possible, but for those that traffic can feign: what comes the other
    /// way doubles speed, as miles do, and what goes along lessens it.
    pub(crate) fn open_scales(&self) -> Vec<f64> {
        let is_open =
            |index: &usize| SIZES[index / 2] <= 1.0 && SIZES[index / 2] != MPH && !self.beats(0, *index, 2.5);
        let open = (1..self.votes.len()).filter(|index| self.winner().is_none() && is_open(index));
        open.map(|index| speed_scales()[index]).collect()
    }
}
