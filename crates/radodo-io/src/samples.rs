//! The streams of all sensors, brought to the common conventions and merged in order of arrival.

use std::collections::VecDeque;
use std::fmt;
use std::path::{Path, PathBuf};

use radodo_geometry::Stamp;
use radodo_sensors::Sample;

use crate::arrival::{Clock, Nanos, Peers, SECOND, Timeline};
use crate::container::Stream;
use crate::rig::{RigFile, Source};
use crate::sensor::Sensor;
use crate::unsigned::Direction;
use crate::{Error, Warning};

/// A stamp more than this far ahead of the samples on both sides of it is a glitch.
const GLITCH: Nanos = SECOND;
/// The most samples and detections, together, that a stream is read ahead by.
const MAX_AHEAD: usize = 250_000;

/// The samples of a [`Recording`](crate::Recording), in SI units and in order of IMU time.
///
/// Each sensor's samples keep the order in which they were recorded: one with a repeated or backward stamp, or a
/// value that is not finite, is passed on for the consumer to judge. Where a clock jumps, the stamps stay as they
/// are and the streams stay interleaved as they would have arrived. The iterator ends after its first error.
pub struct Samples {
    path: PathBuf,
    lanes: Vec<Lane>,
    /// Room for the clocks of the lanes beside the one that moves on.
    clocks: Vec<Clock>,
    rig_warnings: Vec<Warning>,
    /// Where wheel speed is unsigned.
    direction: Option<Direction>,
    failed: bool,
}

/// One sensor's stream.
struct Lane {
    label: String,
    reader: Reader,
    timeline: Timeline,
    /// The next sample, and when it is due.
    head: Option<(Nanos, Sample)>,
    glitches: Option<(Stamp, u64)>,
}

/// A stream in SI units that can be read ahead.
struct Reader {
    stream: Box<dyn Stream>,
    source: Source,
    time_offset: f64,
    /// Samples with their IMU time.
    ahead: VecDeque<(Stamp, Sample)>,
    has_ended: bool,
    /// What ended the stream. It is held back until the samples before it are out.
    error: Option<Error>,
}

impl Reader {
    fn peek(&mut self, index: usize) -> Option<&(Stamp, Sample)> {
        while self.ahead.len() <= index && !self.has_ended {
            match self.stream.next_sample() {
                Ok(Some(mut sample)) => {
                    self.source.convert(&mut sample);
                    self.ahead.push_back((sample.stamp().plus_seconds(self.time_offset), sample));
                }
                end => (self.has_ended, self.error) = (true, end.err()),
            }
        }
        self.ahead.get(index)
    }

    fn next(&mut self) -> Result<Option<(Stamp, Sample)>, Error> {
        self.peek(0);
        match self.ahead.pop_front() {
            None => self.error.take().map_or(Ok(None), Err),
            next => Ok(next),
        }
    }

    /// The stamps to come, as far as [`MAX_AHEAD`] allows.
    fn stamps_ahead(&mut self) -> impl Iterator<Item = Nanos> {
        let mut held = 0;
        (0..).map_while(move |index| {
            let (stamp, sample) = self.peek(index)?;
            held += 1 + if let Sample::Scan(scan) = sample { scan.detections.len() } else { 0 };
            (index == 0 || held <= MAX_AHEAD).then(|| stamp.nanos().into())
        })
    }
}

impl Lane {
    /// Finds the next sample, and when it is due.
    fn refill(&mut self, peers: Peers) -> Result<(), Error> {
        while let Some((stamp, sample)) = self.reader.next()? {
            let time = stamp.nanos().into();
            // Stray stamps in the future would hold up all behind them.
            if self.timeline.is_leap(time, peers) {
                match self.timeline.find_return(time, self.reader.stamps_ahead()) {
                    Some((1, after)) if time - after > GLITCH => {
                        self.glitches.get_or_insert((stamp, 0)).1 += 1;
                        continue;
                    }
                    Some((count, after)) => self.timeline.expect_strays(count, after),
                    None => {}
                }
            }
            self.head = Some((self.timeline.place(time, peers), sample));
            break;
        }
        Ok(())
    }
}

impl Samples {
    pub(crate) fn new(
        path: &Path,
        rig: &RigFile,
        mut streams: Vec<(Sensor, Box<dyn Stream>)>,
    ) -> Result<Self, Error> {
        // Of equal stamps the IMU's comes first, so that a scan finds the motion up to its own time.
        streams.sort_by_key(|(sensor, _)| *sensor);
        let mut lanes = Vec::new();
        for (sensor, stream) in streams {
            let mut source = rig.source(sensor).clone();
            source.time_unit = source.time_unit.filter(|_| !stream.applies_time_unit());
            let time_offset = rig.time_offset(sensor);
            let label = rig.label(sensor);
            let mut reader =
                Reader { stream, source, time_offset, ahead: VecDeque::new(), has_ended: false, error: None };
            if reader.peek(0).is_none() {
                reader.next()?;
                let place = reader.source.topic.as_ref().or(reader.source.file.as_ref());
                let place = place.map(|place| format!(" in `{place}`")).unwrap_or_default();
                let gyro = reader.source.gyro_topic.as_ref().or(reader.source.gyro_file.as_ref());
                let place = place + &gyro.map(|gyro| format!(" and `{gyro}` together")).unwrap_or_default();
                let flaws: String = reader.stream.warnings().iter().map(|flaw| format!("; {flaw}")).collect();
                return Err(Error::invalid(path, format!("{label} has no samples{place}{flaws}")));
            }
            lanes.push(Lane { label, reader, timeline: Timeline::default(), head: None, glitches: None });
        }
        let start =
            lanes.iter().filter_map(|lane| Some(lane.reader.ahead.front()?.0)).min().unwrap_or_default();
        for lane in &mut lanes {
            lane.timeline = Timeline::new(start.nanos().into());
            lane.refill(Peers::default())?;
        }
        let rig_warnings = rig.warnings.clone();
        let direction = Direction::if_needed(rig);
        Ok(Self { path: path.to_owned(), lanes, clocks: Vec::new(), rig_warnings, direction, failed: false })
    }

    /// The share of the recording that has been read, from 0 to 1.
    pub fn progress(&self) -> f64 {
        let share = |lane: &Lane| {
            if lane.head.is_some() { lane.reader.stream.progress().clamp(0.0, 1.0) } else { 1.0 }
        };
        self.lanes.iter().map(share).fold(1.0, f64::min)
    }

    /// The flaws met so far, each kind once a file. They are complete once the iterator has ended.
    pub fn warnings(&self) -> Vec<Warning> {
        let mut warnings = self.rig_warnings.clone();
        for lane in &self.lanes {
            let glitches = lane.glitches.map(|(first, count)| {
                let label = &lane.label;
                let flaw =
                    format!("{label}: left out {count} stamped far ahead of both neighbours, first {first}");
                Warning::new(&self.path, flaw)
            });
            for warning in lane.reader.stream.warnings().into_iter().chain(glitches) {
                // Sensors that share a file share its flaws.
                if !warnings.contains(&warning) {
                    warnings.push(warning);
                }
            }
        }
        warnings
    }

    fn next_due(&mut self) -> Option<Result<Sample, Error>> {
        if self.failed {
            return None;
        }
        let waiting =
            self.lanes.iter().enumerate().filter_map(|(index, lane)| Some((lane.head.as_ref()?.0, index)));
        let (_, index) = waiting.min()?;
        let (_, sample) = self.lanes[index].head.take()?;
        self.clocks.clear();
        self.clocks
            .extend(self.lanes.iter().filter(|lane| lane.head.is_some()).map(|lane| lane.timeline.clock()));
        let imu = self.lanes[0].head.as_ref().map(|_| self.lanes[0].timeline.clock());
        let refilled = self.lanes[index].refill(Peers { imu, all: &self.clocks });
        self.failed = refilled.is_err();
        Some(refilled.map(|()| sample))
    }
}

impl Iterator for Samples {
    type Item = Result<Sample, Error>;

    fn next(&mut self) -> Option<Self::Item> {
        loop {
            let mut next = self.next_due()?;
            if next
                .as_mut()
                .ok()
                .zip(self.direction.as_mut())
                .is_none_or(|(sample, direction)| direction.admit(sample))
            {
                return Some(next);
            }
        }
    }
}

impl fmt::Debug for Samples {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Samples").field("path", &self.path).finish_non_exhaustive()
    }
}
