//! The IMU's samples between the filter and the present, as running sums.
//!
//! Any stretch of them is then a few steps of mean readings, whatever the IMU's rate. The sums are of raw readings, so
//! they stay true when the filter revises a bias.

use std::collections::VecDeque;

use nalgebra::Vector6;
use radodo_geometry::Stamp;
use radodo_sensors::ImuSample;

use super::cursor::{ImuCursor, Step};

/// In seconds. Averaging over this long misplaces a car by a few tenths of a millimetre.
const LONGEST_STEP: f64 = 0.07;
/// Only a gap needs more.
const MOST_STEPS: f64 = 40.0;
/// The sums start from zero again once those of the readings, or of the noise, reach these and so cost digits.
const LARGE_SUMS: [f64; 2] = [1e3, 1.0];

/// The integrals of the readings and of their noise powers, up to `time`.
#[derive(Clone, Copy, Debug, Default)]
struct Sums {
    time: Stamp,
    readings: Vector6<f64>,
    noise: Vector6<f64>,
}

impl Sums {
    fn plus(&self, step: &Step) -> Self {
        Self {
            time: self.time.plus_seconds(step.seconds),
            readings: self.readings + step.readings * step.seconds,
            noise: self.noise + step.noise_powers * step.seconds,
        }
    }

    fn since(&self, earlier: &Self) -> Option<Step> {
        let seconds = self.time.seconds_since(earlier.time);
        (seconds > 0.0).then(|| Step {
            readings: (self.readings - earlier.readings) * seconds.recip(),
            seconds,
            noise_powers: ((self.noise - earlier.noise) * seconds.recip()).map(|power| power.max(0.0)),
        })
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Lookahead {
    /// At the last sample whose stamp is final. Those of a burst are spaced anew as it comes in.
    settled: ImuCursor,
    newest: ImuCursor,
    /// At each sample, from the last that the filter has passed.
    sums: VecDeque<Sums>,
    /// As far as [`take_news`](Self::take_news) has got.
    told: Sums,
}

impl Lookahead {
    pub(crate) fn new(filter: &ImuCursor) -> Self {
        let (told, mut sums) =
            (Sums { time: filter.now(), ..Sums::default() }, VecDeque::with_capacity(1024));
        sums.push_back(told);
        Self { settled: filter.clone(), newest: filter.clone(), sums, told }
    }

    /// The cursor at the newest sample.
    pub(crate) fn newest(&self) -> &ImuCursor {
        &self.newest
    }

    /// Takes in what is new among the `samples` ahead of the filter, whose stamps are final up to `settled`.
    pub(crate) fn extend(&mut self, filter: &ImuCursor, samples: &VecDeque<ImuSample>, settled: Stamp) {
        if filter.last_stamp() > self.settled.last_stamp() {
            return self.restart(filter, samples, settled);
        }
        let sums = &mut self.sums;
        while sums.len() > 1 && sums.back().is_some_and(|last| last.time > self.settled.now()) {
            sums.pop_back();
        }
        let mut advance = |cursor: &mut ImuCursor, until: Stamp| {
            let unseen = samples.iter().rev().take_while(|sample| sample.stamp > cursor.last_stamp()).count();
            cursor.advance(samples.range(samples.len() - unseen..), until, |step| {
                sums.push_back(sums[sums.len() - 1].plus(&step));
            });
        };
        advance(&mut self.settled, settled);
        self.newest.clone_from(&self.settled);
        advance(&mut self.newest, samples.back().map_or(settled, |last| last.stamp));
        self.forget_before(filter.now().min(self.settled.now()));
    }

    /// Sums the samples anew, for a filter that has skipped time.
    pub(crate) fn restart(&mut self, filter: &ImuCursor, samples: &VecDeque<ImuSample>, settled: Stamp) {
        self.settled.clone_from(filter);
        self.sums.clear();
        self.sums.push_back(Sums { time: filter.now(), ..Sums::default() });
        self.extend(filter, samples, settled);
        self.told = self.sums_at(self.told.time);
    }

    fn forget_before(&mut self, time: Stamp) {
        while self.sums.get(1).is_some_and(|second| second.time <= time) {
            self.sums.pop_front();
        }
        let first = self.sums[0];
        if first.readings.amax() > LARGE_SUMS[0] || first.noise.amax() > LARGE_SUMS[1] {
            for sums in self.sums.iter_mut().chain([&mut self.told]) {
                sums.readings -= first.readings;
                sums.noise -= first.noise;
            }
        }
    }

    /// Beyond either end, the nearest readings go on.
    fn sums_at(&self, time: Stamp) -> Sums {
        let next = self.sums.partition_point(|sums| sums.time < time).max(1).min(self.sums.len() - 1);
        let (before, after) = (&self.sums[next.saturating_sub(1)], &self.sums[next]);
        let share = time.seconds_since(before.time) / after.time.seconds_since(before.time);
        let share = if share.is_finite() { share } else { 0.0 };
        Sums {
            time,
            readings: before.readings + (after.readings - before.readings) * share,
            noise: before.noise + (after.noise - before.noise) * share,
        }
    }

    /// Equal steps from `start` to the newest sample.
    pub(crate) fn steps_from(&self, start: Stamp) -> impl Iterator<Item = Step> {
        let (mut last, end) = (self.sums_at(start), self.sums[self.sums.len() - 1]);
        let seconds = end.time.seconds_since(start);
        let count = (seconds / LONGEST_STEP).ceil().min(MOST_STEPS) as u32;
        (1..=count).filter_map(move |index| {
            let next = match index == count {
                true => end,
                false => self.sums_at(start.plus_seconds(seconds * f64::from(index) / f64::from(count))),
            };
            next.since(&std::mem::replace(&mut last, next))
        })
    }

    /// One step over all that has come since the last one. It also makes up for a burst that was spaced anew.
    pub(crate) fn take_news(&mut self) -> Option<Step> {
        let end = self.sums[self.sums.len() - 1];
        end.since(&self.told).inspect(|_| self.told = end)
    }
}
