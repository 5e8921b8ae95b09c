//! What can go wrong with a sensor, done to a drive's samples. None of it shares code with the estimator.

mod clock;
mod imu;
mod radar;
mod wheel;

use std::ops::Range;

use radodo::sensors::{Rig, Sample};
use radodo::sim::Drive;

use super::dice::Dice;

/// A drive's samples in order of arrival, each with the true seconds since the start.
pub(super) struct Tape {
    pub(super) rig: Rig,
    pub(super) samples: Vec<(f64, Sample)>,
    seconds: f64,
}

/// A kind's name, and what inflicts it and gives its size and time in words.
type Kind = (&'static str, fn(&mut Tape, &mut Dice) -> String);

impl Tape {
    pub(super) fn new(drive: &Drive) -> Self {
        let timed = |sample: Sample| (sample.stamp().seconds_since(drive.start()), sample);
        Self {
            rig: drive.rig().clone(),
            samples: drive.samples().map(timed).collect(),
            seconds: drive.duration(),
        }
    }

    /// An instant well inside the drive.
    fn instant(&self, dice: &mut Dice) -> f64 {
        dice.between(0.1, 0.8) * self.seconds
    }

    /// A stretch of up to `longest` seconds.
    fn episode(&self, dice: &mut Dice, longest: f64) -> Range<f64> {
        let start = self.instant(dice);
        start..start + dice.size(0.1 * longest, longest)
    }

    /// The whole drive, its rest from some instant on, or an episode.
    fn stretch(&self, dice: &mut Dice) -> Range<f64> {
        match dice.index(3) {
            0 => 0.0..f64::INFINITY,
            1 => self.instant(dice)..f64::INFINITY,
            _ => self.episode(dice, 8.0),
        }
    }

    fn during(&mut self, seconds: &Range<f64>) -> impl Iterator<Item = (f64, &mut Sample)> {
        self.samples
            .iter_mut()
            .filter(|(time, _)| seconds.contains(time))
            .map(|(time, sample)| (*time, sample))
    }
}

/// Inflicts `count` faults of different kinds.
pub(super) fn inflict(count: usize, tape: &mut Tape, dice: &mut Dice) -> Vec<(&'static str, String)> {
    let wheel = if tape.rig.wheel.is_some() { wheel::KINDS } else { &[] };
    let mut kinds = [imu::KINDS, radar::KINDS, wheel, clock::KINDS].concat();
    let mut next = |_| {
        let (name, inflict) = kinds.swap_remove(dice.index(kinds.len()));
        (name, inflict(tape, dice))
    };
    (0..count).map(&mut next).collect()
}
