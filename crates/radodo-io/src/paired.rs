//! One IMU from an accelerometer and a gyro that were recorded apart.

use std::collections::VecDeque;
use std::path::{Path, PathBuf};

use nalgebra::Vector3;
use radodo_geometry::Stamp;
use radodo_sensors::{ImuSample, Sample};

use crate::container::Stream;
use crate::{Error, Warning};

/// The accelerometer is interpolated over no more seconds than this, and held for no more than a tenth of them.
const MAX_GAP: f64 = 0.25;
/// How many of its readings are searched for the nearest, so that a stray stamp or a step of the clock is got past.
const WINDOW: usize = 16;

/// The gyro's readings at their own stamps, since heading rests on them, with the accelerometer interpolated.
pub(crate) struct Paired {
    path: PathBuf,
    accelerometer: Half,
    gyro: Half,
    /// The first gyro reading that was left out, and how many were.
    unpaired: Option<(Stamp, u64)>,
}

/// A stream that can be read ahead.
struct Half {
    stream: Box<dyn Stream>,
    ahead: VecDeque<ImuSample>,
    has_ended: bool,
}

impl Half {
    fn fill(&mut self, count: usize) -> Result<(), Error> {
        while self.ahead.len() < count && !self.has_ended {
            match self.stream.next_sample()? {
                Some(Sample::Imu(sample)) => self.ahead.push_back(sample),
                _ => self.has_ended = true,
            }
        }
        Ok(())
    }

    fn force_at(&mut self, stamp: Stamp) -> Result<Option<Vector3<f64>>, Error> {
        let nearest = loop {
            self.fill(WINDOW)?;
            match nearest(&self.ahead, stamp) {
                None => return Ok(None),
                Some(at @ 0..=1) => break at,
                Some(at) => drop(self.ahead.drain(..at - 1)),
            }
        };
        Ok(force_near(&self.ahead, nearest, stamp))
    }
}

/// Of equal stamps the last, so that a burst of them is got past too.
pub(crate) fn nearest(readings: &VecDeque<ImuSample>, stamp: Stamp) -> Option<usize> {
    let distance = |at: &usize| readings[*at].stamp.seconds_since(stamp).abs();
    (0..readings.len()).rev().min_by(|a, b| distance(a).total_cmp(&distance(b)))
}

/// The accelerometer at `stamp`, from the reading that is [`nearest`] and its neighbour.
pub(crate) fn force_near(
    readings: &VecDeque<ImuSample>,
    nearest: usize,
    stamp: Stamp,
) -> Option<Vector3<f64>> {
    let near = &readings[nearest];
    let other = if near.stamp < stamp { Some(nearest + 1) } else { nearest.checked_sub(1) };
    let between = other.and_then(|at| readings.get(at)).and_then(|far| {
        let span = far.stamp.seconds_since(near.stamp);
        let share = stamp.seconds_since(near.stamp) / span;
        (span.abs() <= MAX_GAP && share > 0.0 && share <= 1.0)
            .then(|| near.specific_force.lerp(&far.specific_force, share))
    });
    between.or((near.stamp.seconds_since(stamp).abs() <= MAX_GAP / 10.0).then_some(near.specific_force))
}

impl Paired {
    /// `path` is for messages.
    pub(crate) fn new(path: &Path, accelerometer: Box<dyn Stream>, gyro: Box<dyn Stream>) -> Self {
        let [accelerometer, gyro] =
            [accelerometer, gyro].map(|stream| Half { stream, ahead: VecDeque::new(), has_ended: false });
        Self { path: path.to_owned(), accelerometer, gyro, unpaired: None }
    }
}

impl Stream for Paired {
    fn next_sample(&mut self) -> Result<Option<Sample>, Error> {
        loop {
            self.gyro.fill(2)?;
            let Some(ImuSample { stamp, angular_rate, .. }) = self.gyro.ahead.pop_front() else {
                return Ok(None);
            };
            // Following a stray stamp into the future would use up the accelerometer.
            let is_stray =
                self.gyro.ahead.front().is_some_and(|next| stamp.seconds_since(next.stamp) > MAX_GAP);
            match if is_stray { None } else { self.accelerometer.force_at(stamp)? } {
                Some(force) => return Ok(Some(Sample::Imu(ImuSample::new(stamp, force, angular_rate)))),
                None => self.unpaired.get_or_insert((stamp, 0)).1 += 1,
            }
        }
    }

    fn progress(&self) -> f64 {
        self.gyro.stream.progress()
    }

    fn warnings(&self) -> Vec<Warning> {
        let unpaired = self.unpaired.map(|(first, count)| {
            let flaw = format!("left out {count} of the gyro's readings, first {first}: the accelerometer has none at that time");
            Warning::new(&self.path, flaw)
        });
        [self.accelerometer.stream.warnings(), self.gyro.stream.warnings(), Vec::from_iter(unpaired)].concat()
    }

    fn applies_time_unit(&self) -> bool {
        self.gyro.stream.applies_time_unit()
    }
}
