//! One unbroken time from stamps that step, stray or come in bursts.
//!
//! The IMU's stamps lead. Where they jump and the jump is not time that has passed, an offset splices the two ends.
//! Every other stream then takes whichever offset keeps its own rhythm.

use std::collections::VecDeque;

use radodo_geometry::Stamp;
use radodo_sensors::ImuSample;

use crate::error::{SampleError, Skipped};

/// An IMU stamp that leaps by more seconds than this is not believed at once.
const MAX_LEAP: f64 = 0.25;
/// This many stamps in a row that go on from an earlier time show that the clock was set back.
const STEP_BACK_AFTER: usize = 3;
/// Samples closer together than this share of the usual period were stamped on arrival, as one batch.
const BATCH_SPACING: f64 = 0.2;
const MAX_BATCH: usize = 64;
const MAX_SUSPECTS: usize = 1024;
const RECENT: usize = 4096;
/// A stream is in step with the IMU while within this many seconds of it.
const IN_STEP: f64 = 1.0;

/// Nanoseconds that take a stamp to the unbroken clock.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct ClockOffset(i64);

impl ClockOffset {
    pub(crate) fn apply(self, stamp: Stamp) -> Stamp {
        Stamp::from_nanos(stamp.nanos().saturating_add(self.0))
    }

    pub(crate) fn undo(self, time: Stamp) -> Stamp {
        Stamp::from_nanos(time.nanos().saturating_sub(self.0))
    }

    pub(crate) fn seconds_from(self, other: Self) -> f64 {
        self.0.saturating_sub(other.0) as f64 / 1e9
    }
}

/// The rhythm of a radar or of the wheels.
#[derive(Clone, Copy, Debug, Default)]
struct Stream {
    offset: ClockOffset,
    last: Option<Stamp>,
    period: f64,
    /// The seconds that it has run on since the IMU's last sample arrived.
    run_on: f64,
}

/// What has been done to the stamps.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Mending {
    pub(crate) steps: u64,
    /// In seconds; negative where the clock was set back.
    pub(crate) last_step: f64,
    pub(crate) respaced: u64,
}

impl Mending {
    pub(crate) fn note_step(&mut self, seconds: f64) {
        tracing::warn!(seconds, "the clock steps");
        (self.steps, self.last_step) = (self.steps + 1, seconds);
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Clock {
    offset: ClockOffset,
    former_offset: ClockOffset,
    spliced_at: Option<Stamp>,
    newest: Option<ImuSample>,
    period: f64,
    intervals: u64,
    /// The time before the present batch, and the batch's length.
    batch: (Option<Stamp>, usize),
    /// IMU samples that follow one another but not the newest, with their own stamps.
    suspects: Vec<ImuSample>,
    /// The last that were taken, with their own stamps, so that one sent again is not taken for a step.
    recent: VecDeque<ImuSample>,
    streams: Vec<Stream>,
    /// Seconds after which the other streams have shown whether they leapt too.
    patience: f64,
    pub(crate) mending: Mending,
}

fn follows(earlier: Stamp, later: Stamp) -> bool {
    (0.0..=MAX_LEAP).contains(&later.seconds_since(earlier))
}

impl Clock {
    pub(super) fn new(streams: usize, max_delay: f64) -> Self {
        Self {
            offset: ClockOffset::default(),
            former_offset: ClockOffset::default(),
            spliced_at: None,
            newest: None,
            period: 0.0,
            intervals: 0,
            batch: (None, 0),
            suspects: Vec::with_capacity(MAX_SUSPECTS),
            recent: VecDeque::with_capacity(RECENT),
            streams: vec![Stream::default(); streams],
            patience: max_delay + MAX_LEAP,
            mending: Mending::default(),
        }
    }

    pub(crate) fn newest_imu(&self) -> Option<Stamp> {
        self.newest.map(|sample| sample.stamp)
    }

    /// IMU samples up to this time keep their stamps. Later ones may yet prove to be a batch.
    pub(crate) fn settled_until(&self) -> Option<Stamp> {
        self.batch.0
    }

    pub(crate) fn imu_offset(&self) -> ClockOffset {
        self.offset
    }

    /// The seconds for which other sensors have gone on without the IMU.
    pub(crate) fn imu_silence(&self) -> f64 {
        let ahead = |stream: &Stream| Some(stream.last?.seconds_since(self.newest_imu()?).min(stream.run_on));
        self.streams.iter().filter_map(ahead).fold(0.0, f64::max)
    }

    /// Appends to `held` what this sample makes believable.
    pub(super) fn push_imu(
        &mut self,
        sample: &ImuSample,
        held: &mut VecDeque<ImuSample>,
        skipped: &mut Skipped,
    ) -> Result<(), SampleError> {
        let timed =
            ImuSample::new(self.offset.apply(sample.stamp), sample.specific_force, sample.angular_rate);
        if self.newest == Some(timed) || self.suspects.last() == Some(sample) {
            return Err(SampleError::RepeatedStamp);
        }
        let Some(newest) = self.newest_imu() else {
            self.suspect(sample, skipped);
            if self.suspects.len() > 1 {
                self.accept_suspects(held);
            }
            return Ok(());
        };
        if follows(newest, timed.stamp) {
            self.dismiss_suspects(skipped);
            return self.accept(sample, held);
        }
        if self.former_offset.apply(sample.stamp).seconds_since(newest).abs()
            < MAX_LEAP.min(10.0 * self.period)
            && self.former_offset.apply(sample.stamp) > newest
            && self.former_offset != self.offset
        {
            self.dismiss_suspects(skipped);
            self.switch_to(self.former_offset);
            return self.accept(sample, held);
        }
        if self.recent.contains(sample) {
            return Err(SampleError::BackwardStamp);
        }
        self.suspect(sample, skipped);
        if timed.stamp > newest {
            self.judge_leap(newest, held);
        } else if self.suspects.len() < STEP_BACK_AFTER {
            return Err(SampleError::BackwardStamp);
        } else {
            // The first ones were refused, and are taken after all.
            skipped.backward_stamps = skipped.backward_stamps.saturating_sub(STEP_BACK_AFTER as u64 - 1);
            self.splice(newest, held);
        }
        Ok(())
    }

    fn suspect(&mut self, sample: &ImuSample, skipped: &mut Skipped) {
        if self.suspects.last().is_some_and(|last| !follows(last.stamp, sample.stamp)) {
            self.dismiss_suspects(skipped);
        }
        self.suspects.push(*sample);
    }

    fn dismiss_suspects(&mut self, skipped: &mut Skipped) {
        let is_ahead = |sample: &&ImuSample| Some(self.offset.apply(sample.stamp)) > self.newest_imu();
        skipped.stray_stamps += self.suspects.iter().filter(is_ahead).count() as u64;
        self.suspects.clear();
    }

    /// A leap is believed once another stream has got there too. If they carry on where they were, it is spliced.
    fn judge_leap(&mut self, newest: Stamp, held: &mut VecDeque<ImuSample>) {
        let [first, .., last] = self.suspects[..] else { return };
        let (first, last) = (self.offset.apply(first.stamp), self.offset.apply(last.stamp));
        let is_there =
            |time: Stamp| time.seconds_since(first) > -MAX_LEAP && time.seconds_since(last) < IN_STEP;
        if self.streams.iter().filter_map(|stream| stream.last).any(is_there) {
            self.accept_suspects(held);
        } else if last.seconds_since(first) > self.patience || self.suspects.len() == MAX_SUSPECTS {
            match self.imu_silence() > 0.5 * MAX_LEAP {
                true => self.splice(newest, held),
                false => self.accept_suspects(held),
            }
        }
    }

    /// Lets the suspects go on one period after `newest`.
    fn splice(&mut self, newest: Stamp, held: &mut VecDeque<ImuSample>) {
        let first = self.suspects[0].stamp;
        // After a batch, the next stamp is a whole batch later.
        let due = newest.plus_seconds(self.period.max(1e-6) * self.batch.1 as f64);
        self.switch_to(ClockOffset(due.nanos().saturating_sub(first.nanos())));
        self.accept_suspects(held);
    }

    fn switch_to(&mut self, offset: ClockOffset) {
        self.mending.note_step(self.offset.seconds_from(offset));
        self.former_offset = std::mem::replace(&mut self.offset, offset);
        self.spliced_at = self.newest_imu();
    }

    fn accept_suspects(&mut self, held: &mut VecDeque<ImuSample>) {
        for index in 0..self.suspects.len() {
            // One that shares its stamp and has no room before it is lost.
            let _ = self.accept(&{ self.suspects[index] }, held);
        }
        self.suspects.clear();
    }

    fn accept(&mut self, sample: &ImuSample, held: &mut VecDeque<ImuSample>) -> Result<(), SampleError> {
        if self.recent.len() == RECENT {
            self.recent.pop_front();
        }
        self.recent.push_back(*sample);
        let mut sample = *sample;
        sample.stamp = self.offset.apply(sample.stamp);
        let interval = self.newest_imu().map(|newest| sample.stamp.seconds_since(newest));
        let (before, length) = self.batch;
        let is_batched = interval.is_some_and(|interval| interval <= BATCH_SPACING * self.period);
        let spread_from = before.filter(|_| is_batched && length < MAX_BATCH && length <= held.len());
        if interval == Some(0.0) && spread_from.is_none() {
            return Err(SampleError::RepeatedStamp);
        }
        if let Some(interval) = interval.filter(|interval| *interval <= MAX_LEAP) {
            self.intervals += 1;
            self.period += (interval - self.period) / self.intervals.min(1000) as f64;
        }
        held.push_back(sample);
        self.batch = (self.newest_imu(), 1);
        if let Some(before) = spread_from {
            self.batch = (Some(before), length + 1);
            self.mending.respaced += 1;
            let spacing = (sample.stamp.seconds_since(before) / (length + 1) as f64).min(MAX_LEAP / 4.0);
            for (place, earlier) in held.iter_mut().rev().take(length + 1).enumerate() {
                earlier.stamp = sample.stamp.plus_seconds(-spacing * place as f64);
            }
        }
        self.newest = Some(sample);
        self.streams.iter_mut().for_each(|stream| stream.run_on = 0.0);
        Ok(())
    }

    /// The time of a sample of another stream, and the offset that gave it.
    pub(super) fn time_of(&mut self, stream: usize, stamp: Stamp) -> (Stamp, ClockOffset) {
        let (newest, stream) = (self.newest_imu(), &mut self.streams[stream]);
        if let Some((newest, spliced_at)) = newest.zip(self.spliced_at) {
            let is_in_step = |time: &Stamp| time.seconds_since(newest).abs() < IN_STEP;
            if newest.seconds_since(spliced_at) < IN_STEP || !is_in_step(&stream.offset.apply(stamp)) {
                let due =
                    stream.last.filter(is_in_step).map_or(newest, |last| last.plus_seconds(stream.period));
                let miss = |offset: &ClockOffset| offset.apply(stamp).nanos().abs_diff(due.nanos());
                let offsets = [stream.offset, self.offset, self.former_offset];
                stream.offset = offsets.into_iter().min_by_key(miss).unwrap_or_default();
            }
        }
        let time = stream.offset.apply(stamp);
        match stream.last.map(|last| time.seconds_since(last)) {
            // Overtaken on its way, or stamped by a clock whose step the IMU has yet to show.
            Some(interval) if interval <= 0.0 && !stream.is_astray(newest) => return (time, stream.offset),
            Some(interval) if interval > 0.0 && interval < IN_STEP => {
                stream.run_on += interval;
                stream.period += (interval - stream.period) * if stream.period == 0.0 { 1.0 } else { 0.1 };
            }
            _ => {}
        }
        stream.last = Some(time);
        (time, stream.offset)
    }
}

impl Stream {
    /// Whether its last stamp leapt far ahead of the IMU's.
    fn is_astray(&self, newest_imu: Option<Stamp>) -> bool {
        self.last
            .zip(newest_imu)
            .is_some_and(|(last, newest)| last.seconds_since(newest) > self.run_on + IN_STEP)
    }
}
