//! The streams of all sensors, brought to the common conventions and merged in order of time.

use std::fmt;
use std::path::{Path, PathBuf};

use radodo_geometry::Stamp;
use radodo_sensors::Sample;

use crate::container::{Sensor, Stream};
use crate::rig::{RigFile, Source};
use crate::{Error, Warning};

/// A stamp more than this many seconds ahead of the samples on both sides of it is a glitch.
const GLITCH: f64 = 1.0;

/// The samples of a [`Recording`](crate::Recording), in SI units and in order of IMU time.
///
/// Each sensor's samples keep the order in which they were recorded: one with a repeated or backward stamp, or a
/// value that is not finite, is passed on for the consumer to judge. The iterator ends after its first error.
pub struct Samples {
    path: PathBuf,
    lanes: Vec<Lane>,
    rig_warnings: Vec<Warning>,
    failed: bool,
}

/// One sensor's stream, read two samples ahead.
struct Lane {
    label: String,
    stream: Box<dyn Stream>,
    source: Source,
    time_offset: f64,
    /// The next sample, and its IMU time.
    head: Option<(Stamp, Sample)>,
    following: Option<(Stamp, Sample)>,
    glitches: Option<(Stamp, u64)>,
}

impl Lane {
    fn read(&mut self) -> Result<Option<(Stamp, Sample)>, Error> {
        Ok(self.stream.next_sample()?.map(|mut sample| {
            self.source.convert(&mut sample);
            (sample.stamp().plus_seconds(self.time_offset), sample)
        }))
    }

    /// Moves on by one sample, leaving out a lone stamp far in the future: it would hold up all behind it.
    fn advance(&mut self) -> Result<Option<Sample>, Error> {
        let taken = self.head.take();
        self.head = self.following.take();
        let Some((head, _)) = self.head else { return Ok(taken.map(|(_, sample)| sample)) };
        self.following = self.read()?;
        if let (Some((before, _)), Some((after, _))) = (&taken, &self.following)
            && after >= before
            && head.seconds_since(*after) > GLITCH
        {
            self.glitches.get_or_insert((head, 0)).1 += 1;
            self.head = self.following.take();
            self.following = self.read()?;
        }
        Ok(taken.map(|(_, sample)| sample))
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
            let time_offset = match sensor {
                Sensor::Radar(index) => rig.rig.radars[index].time_offset,
                Sensor::Imu | Sensor::Wheel => 0.0,
            };
            let label = rig.label(sensor);
            let mut lane =
                Lane { label, stream, source, time_offset, head: None, following: None, glitches: None };
            lane.following = lane.read()?;
            lane.advance()?;
            if lane.head.is_none() {
                let place = lane.source.topic.as_ref().or(lane.source.file.as_ref());
                let place = place.map(|place| format!(" in `{place}`")).unwrap_or_default();
                let flaws: String = lane.stream.warnings().iter().map(|flaw| format!("; {flaw}")).collect();
                return Err(Error::invalid(path, format!("{} has no samples{place}{flaws}", lane.label)));
            }
            lanes.push(lane);
        }
        Ok(Self { path: path.to_owned(), lanes, rig_warnings: rig.warnings.clone(), failed: false })
    }

    /// The share of the recording that has been read, from 0 to 1.
    pub fn progress(&self) -> f64 {
        let share =
            |lane: &Lane| if lane.head.is_some() { lane.stream.progress().clamp(0.0, 1.0) } else { 1.0 };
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
            for warning in lane.stream.warnings().into_iter().chain(glitches) {
                // Sensors that share a file share its flaws.
                if !warnings.contains(&warning) {
                    warnings.push(warning);
                }
            }
        }
        warnings
    }
}

impl Iterator for Samples {
    type Item = Result<Sample, Error>;

    fn next(&mut self) -> Option<Self::Item> {
        if self.failed {
            return None;
        }
        let waiting = self.lanes.iter_mut().filter_map(|lane| Some((lane.head.as_ref()?.0, lane)));
        let sample = waiting.min_by_key(|(stamp, _)| *stamp)?.1.advance();
        self.failed = sample.is_err();
        sample.transpose()
    }
}

impl fmt::Debug for Samples {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Samples").field("path", &self.path).finish_non_exhaustive()
    }
}
