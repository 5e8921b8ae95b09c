//! Doppler against the change of range between scans.
//!
//! This needs no acceleration and no mounting. It is also the only way to tell a flipped sign from a radar that
//! faces backward, since on level ground both give the same velocity.

use nalgebra::Vector3;
use radodo_sensors::{Radar, Scan};

use crate::ego_velocity::spread;
use crate::excerpt::Velocity;
use crate::scene::Scene;
use crate::speed_scale::{MPH, SIZES};

const SCALES: usize = 2 * SIZES.len();

/// What a speed may have to be multiplied by: each size with each sign.
fn speed_scales() -> [f64; SCALES] {
    std::array::from_fn(|index| SIZES[index / 2] * if index % 2 == 0 { 1.0 } else { -1.0 })
}

/// Factors between the units' own, against which a scale of 1 is tried as well.
const PROBES: [f64; 4] = [0.55, 0.67, 1.5, 1.8];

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
    /// The earlier scan's velocity and heading, and what it saw.
    earlier: Option<(Velocity, f64)>,
    scene: Scene,
    pairs: u32,
    /// For the units, and then for the probes.
    votes: [u32; SCALES + PROBES.len()],
    /// Of the pairs that read rest: their number, the detections that asked, those that were there before, and
    /// those that would have been found by chance.
    resting_pairs: u32,
    asked: u32,
    stayed: u32,
    by_chance: u32,
}

impl RangeVotes {
    /// `heading` is the gyro's integral about the radar's z axis, and `step` the width of the Doppler's bins.
    /// Gives [`Velocity::keeps_pace`].
    pub(crate) fn push(
        &mut self,
        scan: &Scan,
        velocity: Velocity,
        heading: f64,
        step: f64,
        radar: &Radar,
    ) -> Option<f64> {
        if self.pairs >= MAX_PAIRS {
            return None;
        }
        let mut keeps_pace = None;
        if let Some((earlier, earlier_heading)) = self.earlier {
            let (elapsed, turn) = (velocity.time - earlier.time, heading - earlier_heading);
            let travel = ((velocity.in_sensor + earlier.in_sensor).xy() * (elapsed / 2.0)).push(0.0);
            if elapsed < BASELINE.0 || elapsed < BASELINE.1 && travel.norm() < TRAVEL {
                return None;
            }
            if elapsed < 1.5 * BASELINE.1 && travel.norm() >= TRAVEL {
                // Otherwise a passing vehicle won one of the two scans, and the travel is nobody's.
                if (velocity.in_sensor - earlier.in_sensor).xy().norm() * elapsed < travel.norm() {
                    self.vote(scan, velocity.in_sensor, travel, turn, radar);
                }
            } else if elapsed < 1.5 * BASELINE.1 {
                let is_still = travel.norm() + step * elapsed / 2.0 < NO_TRAVEL && turn.abs() < 0.1;
                keeps_pace = self.compare_at_rest(scan, elapsed, turn, is_still, radar);
            }
        }
        self.earlier = Some((velocity, heading));
        self.scene.replace(scan);
        keeps_pace
    }

    /// Each detection votes for the scales under which the earlier scan saw something where it then was.
    fn vote(&mut self, scan: &Scan, velocity: Vector3<f64>, travel: Vector3<f64>, turn: f64, radar: &Radar) {
        self.pairs += 1;
        for detection in spread(scan, VOTERS) {
            let point = detection.direction_in_radar() * detection.range;
            // Abeam, range hardly changes, and all scales would agree.
            if point.dot(&travel).abs() < 0.5 * detection.range * travel.norm() {
                continue;
            }
            // What has a motion of its own would vote for the ratio of the two.
            let closing = detection.direction_in_radar().dot(&velocity);
            if (closing + detection.doppler).abs() > 0.3 * closing.abs() {
                continue;
            }
            for (index, scale) in speed_scales().into_iter().chain(PROBES).enumerate() {
                let before = point + travel * scale;
                self.votes[index] +=
                    self.scene.count_at(before.norm(), before.y.atan2(before.x) + turn, radar);
            }
        }
    }

    /// The share of the slow detections that were where their own Doppler has them come from, beyond chance.
    fn compare_at_rest(
        &mut self,
        scan: &Scan,
        elapsed: f64,
        turn: f64,
        is_still: bool,
        radar: &Radar,
    ) -> Option<f64> {
        let (mut asked, mut stayed, mut by_chance) = (0, 0, 0);
        for detection in spread(scan, VOTERS).filter(|detection| detection.doppler.abs() < NO_TRAVEL) {
            // What travels with the vehicle turns with it, and the gyro may have an offset.
            let was_at = |range| {
                self.scene.count_at(range, detection.azimuth + turn, radar)
                    | self.scene.count_at(range, detection.azimuth, radar)
            };
            asked += 1;
            stayed += was_at(detection.range) | was_at(detection.range - detection.doppler * elapsed);
            by_chance +=
                was_at(detection.range + 0.9) | was_at(detection.range + 0.9 - detection.doppler * elapsed);
        }
        if is_still {
            self.resting_pairs += 1;
            (self.asked, self.stayed) = (self.asked + asked, self.stayed + stayed);
            self.by_chance += by_chance;
        }
        (asked > 0).then(|| (f64::from(stayed) - f64::from(by_chance)) / f64::from(asked))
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

    /// Whether the ranges fit the Doppler as it is clearly better than times about `scale`.
    pub(crate) fn refute(&self, scale: f64) -> bool {
        let tried = speed_scales().into_iter().chain(PROBES).enumerate().filter(|(_, tried)| *tried > 0.0);
        let distance = |tried: f64| (tried / scale).ln().abs();
        let nearest = tried.min_by(|a, b| distance(a.1).total_cmp(&distance(b.1)));
        scale > 0.0 && nearest.is_some_and(|(index, _)| self.beats(0, index, 2.5))
    }

    /// The scales besides 1 that the votes leave possible, but for those that traffic can feign: what comes the other
    /// way doubles speed, as miles do, and what goes along lessens it.
    pub(crate) fn open_scales(&self) -> Vec<f64> {
        let is_open =
            |index: &usize| SIZES[index / 2] <= 1.0 && SIZES[index / 2] != MPH && !self.beats(0, *index, 2.5);
        let open = (1..SCALES).filter(|index| self.winner().is_none() && is_open(index));
        open.map(|index| speed_scales()[index]).collect()
    }
}
