//! Decides what the pipeline does next: a scan, an idle step, a start, or nothing until more has arrived.
//!
//! Every choice here depends on stamps alone, never on arrival.

use std::ops::Range;

use radodo_features::ScanBuffer;
use radodo_filter::FilterError;
use radodo_geometry::Stamp;
use radodo_sensors::{Rig, Sample};

use crate::error::SampleError;
use crate::imu::ImuCursor;
use crate::input::{DETECTION_ROOM, Queue};
use crate::output::{ScanEstimate, State};
use crate::pipeline::{HEARING, Pipeline, ScanJob};
use crate::settings::Settings;
use crate::status::{Exclusion, Health, Loss, LossCause, Noise, Source, SourceStatus};

/// Without scans the filter still steps this often, in seconds, for the wheels, the standstill and the health.
const IDLE_STEP: f64 = 0.125;
/// A longer silence of the IMU, in seconds, is a loss. If the radars are silent too, the filter then starts afresh.
const MAX_IMU_GAP: f64 = 2.0;
/// The live state is coasting, and then lost, once the other sensors have gone on without the IMU for these seconds.
const STALE_AFTER: [f64; 2] = [0.25, 0.75];
/// At the end of a recording, scans may outlast the IMU by this many seconds, and the IMU the scans by this many.
const MAX_OVERHANG: f64 = 0.1;
const MAX_RADAR_SILENCE: f64 = 5.0;
/// The wheels start the filter once they have waited this many seconds for a scan.
const WHEELS_WAIT: f64 = 1.0;
/// Results follow a clock that is set back by up to this many seconds, and pause until it has caught up.
const MAX_PAUSE: f64 = 2.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Phase {
    Waiting,
    Running,
    /// All sensors have been silent for too long at this instant, or the filter has failed at it.
    Interrupted(Stamp),
}

#[derive(Clone, Debug)]
pub(crate) struct Sequencer {
    pub(crate) queue: Queue,
    pub(crate) pipeline: Pipeline,
    buffer: ScanBuffer,
    /// `None` until the first IMU sample.
    cursor: Option<ImuCursor>,
    phase: Phase,
    /// The first `completed` are those of the present call; the rest are kept for their memory.
    estimates: Vec<ScanEstimate>,
    completed: usize,
    first_stamp: Option<Stamp>,
    first_wheel: Option<Stamp>,
    /// The last estimate's stamp, and the filter's age at it.
    last_estimate: Option<(Stamp, f64)>,
    /// The end of the last gap in the IMU's samples that has been judged.
    judged_until: Option<Stamp>,
}

impl Sequencer {
    pub(crate) fn new(rig: &Rig, settings: &Settings) -> Result<Self, FilterError> {
        let pipeline = Pipeline::new(rig, settings)?;
        Ok(Self {
            queue: Queue::new(rig, settings.max_delay),
            estimates: (0..4 * rig.radars.len()).map(|_| blank_estimate(&pipeline)).collect(),
            pipeline,
            buffer: ScanBuffer::default(),
            cursor: None,
            phase: Phase::Waiting,
            completed: 0,
            first_stamp: None,
            first_wheel: None,
            last_estimate: None,
            judged_until: None,
        })
    }

    pub(crate) fn push(&mut self, sample: &Sample) -> Result<&[ScanEstimate], SampleError> {
        let accepted = match sample {
            Sample::Imu(sample) => self.queue.push_imu(sample),
            Sample::Scan(scan) => self.queue.push_scan(scan),
            Sample::Wheel(sample) if self.pipeline.rig.wheel.is_some() => self.queue.push_wheel(sample),
            _ => Err(SampleError::UnknownSensor),
        };
        accepted.inspect_err(|error| self.queue.skipped.count(*error))?;
        self.first_stamp.get_or_insert(sample.stamp());
        self.completed = 0;
        if let Some(complete) = self.queue.complete_until() {
            self.run(complete, false);
        }
        Ok(&self.estimates[..self.completed])
    }

    pub(crate) fn finish(&mut self) -> &[ScanEstimate] {
        self.completed = 0;
        let end = self.queue.newest_imu();
        if let Some(end) = end {
            self.run(end, true);
            while let Some((time, radar)) =
                self.next_scan().filter(|(time, _)| time.seconds_since(end) < MAX_OVERHANG)
            {
                self.process(time, radar);
            }
        }
        while let Some((_, radar)) = self.next_scan() {
            self.drop_scan(radar);
        }
        let imu_ended = end.is_none() || self.queue.clock.imu_silence() > MAX_IMU_GAP;
        let pipeline = &mut self.pipeline;
        match (self.last_estimate, self.first_stamp) {
            (Some(_), _) if imu_ended => pipeline.health.lose(pipeline.now.stamp, LossCause::NoImu),
            // The wheels may have carried the state on, but the results end here.
            (Some((stamp, age)), _)
                if pipeline.now.age - age > MAX_RADAR_SILENCE
                    && pipeline.state().health != Health::Standstill =>
            {
                pipeline.health.lose(stamp, LossCause::NoScans);
            }
            (None, Some(first)) => {
                pipeline.health.lose(first, if imu_ended { LossCause::NoImu } else { LossCause::NoScans })
            }
            _ => {}
        }
        &self.estimates[..self.completed]
    }

    pub(crate) fn state(&self) -> Option<State> {
        let cursor = self.cursor.as_ref().filter(|_| self.phase != Phase::Waiting)?;
        let time = self.queue.newest_imu()?.max(cursor.now());
        let mut state = self.pipeline.forecast(cursor, &self.queue, time);
        state.stamp = self.queue.clock.imu_offset().undo(time);
        // The filter waits where a gap has yet to be judged, and the IMU's last readings are no guide through a long one.
        let waiting = time.seconds_since(cursor.now()) - self.pipeline.settings.max_delay - IDLE_STEP;
        match self.queue.clock.imu_silence().max(waiting - 2.0 * HEARING) {
            stale if stale > STALE_AFTER[1] => state.health = Health::Lost,
            stale
                if stale > STALE_AFTER[0]
                    && matches!(state.health, Health::Tracking | Health::Standstill) =>
            {
                state.health = Health::Coasting;
            }
            _ => {}
        }
        Some(state)
    }

    pub(crate) fn loss(&self) -> Option<Loss> {
        let imu_died = self.phase != Phase::Waiting && self.queue.clock.imu_silence() > STALE_AFTER[1];
        let since =
            self.queue.newest_imu().filter(|_| imu_died).map(|last| self.queue.clock.imu_offset().undo(last));
        self.pipeline.health.loss().or(since.map(|since| Loss { since, cause: LossCause::NoImu }))
    }

    pub(crate) fn sources(&self) -> impl Iterator<Item = SourceStatus> {
        let (mending, silence) = (self.queue.clock.mending, self.queue.clock.imu_silence());
        let clock = SourceStatus {
            source: Source::Clock,
            normalized_innovation: None,
            mean_normalized_innovation: None,
            weight: 1.0,
            noise: Noise::Clock {
                steps: mending.steps,
                last_step: mending.last_step,
                respaced_samples: mending.respaced,
            },
            last_used: (self.phase != Phase::Waiting).then_some(self.pipeline.now.stamp),
            left_out: None,
            seconds_left_out: 0.0,
            mostly_for: None,
        };
        // The filter stands still without the IMU, and so cannot know.
        let note_silence = move |mut status: SourceStatus| {
            if status.source == Source::Imu && silence > STALE_AFTER[0] {
                (status.left_out, status.mostly_for, status.weight) =
                    (Some(Exclusion::Silent), Some(Exclusion::Silent), 0.0);
                status.seconds_left_out += silence;
            }
            status
        };
        self.pipeline.sources(self.cursor.as_ref()).map(note_silence).chain([clock])
    }

    fn next_scan(&self) -> Option<(Stamp, usize)> {
        self.queue.next_scan(|radar| self.pipeline.belief.mountings[radar].time_correction)
    }

    /// Does all that is due, given that everything stamped before `complete` has arrived.
    fn run(&mut self, complete: Stamp, is_final: bool) {
        if self.cursor.is_none() {
            let Pipeline { rig, settings, .. } = &self.pipeline;
            let begin =
                |first| ImuCursor::new(&first, &rig.imu, rig.vehicle.is_some(), settings.noise_tracking);
            self.cursor = self.queue.imu.pop_front().map(begin);
        }
        while let Some(now) = self.cursor.as_ref().map(ImuCursor::now) {
            // A scan that is yet to come may be corrected to an earlier time than its stamp.
            let corrections = self.pipeline.belief.mountings.iter().map(|mounting| mounting.time_correction);
            let horizon =
                if is_final { complete } else { complete.plus_seconds(corrections.fold(0.0, f64::min)) };
            let idle = if self.phase == Phase::Running {
                Some(now.plus_seconds(IDLE_STEP))
            } else {
                self.start_by_wheels(now)
            };
            let scan = self.next_scan().filter(|(time, _)| idle.is_none_or(|idle| *time <= idle));
            let Some(time) = scan.map(|(time, _)| time).or(idle).filter(|time| *time < horizon) else {
                return if self.phase != Phase::Running {
                    self.skip_to(horizon)
                };
            };
            match (self.silence_before(time), scan) {
                (Some(gap), _) if is_final || complete.seconds_since(gap.end) > HEARING => {
                    self.judge_silence(&gap)
                }
                (Some(_), _) => return,
                (None, Some((_, radar))) => self.process(time, radar),
                (None, None) if self.phase == Phase::Running || self.resume(time) => self.step(time, None),
                (None, None) => self.queue.wheel.retain(|sample| sample.stamp > time),
            }
        }
    }

    /// When the wheels start a filter that is not running, if no scan does so before.
    fn start_by_wheels(&mut self, now: Stamp) -> Option<Stamp> {
        let wheel =
            self.queue.wheel.front().filter(|_| self.pipeline.belief.layout.tyre_scale.is_some())?.stamp;
        let earliest = self.first_wheel.unwrap_or(wheel).plus_seconds(WHEELS_WAIT);
        Some(wheel.max(earliest).max(now))
    }

    /// The first gap of all sensors that a step to `time` would enter, unless it has been judged.
    fn silence_before(&self, time: Stamp) -> Option<Range<Stamp>> {
        let cursor = self.cursor.as_ref().filter(|_| self.phase == Phase::Running)?;
        let stamps = || self.queue.imu.iter().map(|sample| sample.stamp);
        let spans =
            [cursor.last_stamp()].into_iter().chain(stamps()).zip(stamps()).map(|(start, end)| start..end);
        spans.take_while(|span| span.start.plus_seconds(cursor.period()) < time).find(|span| {
            let inside =
                span.start.plus_seconds(1.5 * cursor.period())..span.end.plus_seconds(-1.5 * cursor.period());
            cursor.is_gap(span.end.seconds_since(span.start))
                && Some(span.end) > self.judged_until
                && cursor.now() <= inside.start
                && !self.queue.is_heard_during(&inside)
        })
    }

    fn judge_silence(&mut self, gap: &Range<Stamp>) {
        self.judged_until = Some(gap.end);
        self.step(gap.start, None);
        let Some(cursor) = self.cursor.as_mut().filter(|_| self.phase == Phase::Running) else { return };
        if let Some(seconds) = self.pipeline.judge_silence(cursor, &self.queue, gap) {
            self.queue.clock.mending.note_step(seconds);
        }
    }

    /// Passes over the samples before `time` while the filter is not running.
    fn skip_to(&mut self, time: Stamp) {
        if let Some(cursor) = &mut self.cursor {
            let taken = cursor.advance(&self.queue.imu, time, |_| {});
            self.queue.imu.drain(..taken);
        }
        self.first_wheel = self.first_wheel.or(self
            .queue
            .wheel
            .front()
            .map(|first| first.stamp)
            .filter(|first| *first < time));
        self.queue.wheel.retain(|sample| sample.stamp >= time.plus_seconds(-IDLE_STEP));
    }

    fn process(&mut self, time: Stamp, radar: usize) {
        let is_first = self.last_estimate.is_none();
        if (self.phase != Phase::Running || is_first) && !self.resume(time) {
            return self.drop_scan(radar);
        }
        self.step(time, Some(radar));
    }

    /// Starts the filter at `time`, if the IMU covers it.
    fn resume(&mut self, time: Stamp) -> bool {
        self.skip_to(time);
        let Some(cursor) = self.cursor.as_ref().filter(|cursor| cursor.now() == time && !cursor.in_gap())
        else {
            return false;
        };
        let started = match self.phase {
            Phase::Interrupted(since) if self.last_estimate.is_some() => {
                self.pipeline.restart(cursor, time.seconds_since(since))
            }
            phase => self.pipeline.start(cursor, phase != Phase::Waiting),
        };
        if started.is_ok() {
            self.phase = Phase::Running;
        }
        started.is_ok()
    }

    fn step(&mut self, time: Stamp, radar: Option<usize>) {
        if self.completed == self.estimates.len() {
            self.estimates.push(blank_estimate(&self.pipeline));
        }
        let Some(cursor) = &mut self.cursor else { return };
        let held = radar.and_then(|radar| self.queue.take_scan(radar));
        if let Some(offset) = held.as_ref().map(|held| held.clock_offset)
            && (self.last_estimate.is_none()
                || offset.seconds_from(self.pipeline.reported_clock) <= MAX_PAUSE)
        {
            self.pipeline.reported_clock = offset;
        }
        let (buffer, result) = (&mut self.buffer, &mut self.estimates[self.completed]);
        let job = held.as_ref().map(|held| ScanJob { scan: &held.scan, buffer, result });
        match self.pipeline.step(cursor, &mut self.queue, time, job) {
            Ok(()) => {
                let now = self.pipeline.now;
                if held.is_some() && self.last_estimate.is_none_or(|(last, _)| now.stamp >= last) {
                    (self.completed, self.last_estimate) = (self.completed + 1, Some((now.stamp, now.age)));
                }
                if cursor.silence() > MAX_IMU_GAP {
                    self.pipeline
                        .health
                        .lose(self.pipeline.reported_clock.undo(cursor.last_stamp()), LossCause::NoImu);
                    if self.pipeline.arbiter.is_vacant() {
                        self.phase = Phase::Interrupted(cursor.now());
                    }
                }
            }
            Err(error) => self.fail(&error),
        }
        if let Some(held) = held {
            self.queue.recycle(held);
        }
    }

    fn fail(&mut self, error: &FilterError) {
        tracing::warn!(now = %self.pipeline.now.stamp, %error, "the filter starts afresh");
        self.pipeline.health.lose(self.pipeline.now.stamp, LossCause::Disagreement);
        self.phase = Phase::Interrupted(self.cursor.as_ref().map_or(Stamp::default(), ImuCursor::now));
        // A wheel speed that has failed the filter must not start it again at the same instant.
        self.queue.wheel.clear();
    }

    fn drop_scan(&mut self, radar: usize) {
        if let Some(scan) = self.queue.take_scan(radar) {
            self.queue.skipped.scans_without_imu += 1;
            self.queue.recycle(scan);
        }
    }
}

fn blank_estimate(pipeline: &Pipeline) -> ScanEstimate {
    ScanEstimate {
        state: pipeline.state(),
        radar: 0,
        detections: 0,
        static_detections: 0,
        matches: 0,
        cross_matches: 0,
        features: 0,
        static_points_in_body: Vec::with_capacity(DETECTION_ROOM),
    }
}
