//! Decides what the pipeline does next: a scan, an idle step, a start, or nothing until more has arrived.
//!
//! Every choice here depends on stamps alone, never on arrival.

use std::ops::Range;

use radodo_features::ScanBuffer;
use radodo_filter::FilterError;
use radodo_geometry::{Pose, Stamp};
use radodo_sensors::model::Navigation;
use radodo_sensors::{Rig, Sample};

use crate::error::SampleError;
use crate::imu::{ImuCursor, Lookahead};
use crate::input::{DETECTION_ROOM, Queue};
use crate::odometer::Odometer;
use crate::output::ScanEstimate;
use crate::pipeline::{HEARING, Pipeline, ScanJob};
use crate::settings::Settings;
use crate::status::{Health, LossCause, ResetCause};

/// Without scans the filter still steps this often, in seconds, for the wheels, the standstill and the health.
pub(crate) const IDLE_STEP: f64 = 0.125;
/// A longer silence of the IMU, in seconds, is a loss. If the radars are silent too, the filter then starts afresh.
const MAX_IMU_GAP: f64 = 2.0;
/// At the end of a recording, scans may outlast the IMU by this many seconds, and the motion the scans by this many.
const MAX_OVERHANG: f64 = 0.1;
const MAX_RADAR_SILENCE: f64 = 5.0;
/// The wheels start the filter once they have waited this many seconds for a scan.
const WHEELS_WAIT: f64 = 1.0;
/// Results follow a clock that is set back by up to this many seconds, and pause until it has caught up.
const MAX_PAUSE: f64 = 2.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Phase {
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
    pub(crate) cursor: Option<ImuCursor>,
    pub(crate) lookahead: Option<Lookahead>,
    pub(crate) odometer: Odometer,
    pub(crate) phase: Phase,
    /// The first `completed` are those of the present call; the rest are kept for their memory.
    estimates: Vec<ScanEstimate>,
    completed: usize,
    first_stamp: Option<Stamp>,
    first_wheel: Option<Stamp>,
    /// The last estimate's stamp, and the filter's age at it.
    last_estimate: Option<(Stamp, f64)>,
    /// The filter's age when the vehicle was last not at rest.
    last_moving: f64,
    /// The end of the last gap in the IMU's samples that has been judged.
    pub(crate) judged_until: Option<Stamp>,
    /// The time on the IMU's clock, if the caller has told it since the last IMU sample.
    pub(crate) told_time: Option<Stamp>,
    /// Fixed once the tilt has settled, so that it never moves under the caller.
    pub(crate) settled_rear_axle: Option<Pose>,
    /// Where the caller says that the drive starts.
    first_pose: Option<Pose>,
    /// The estimate that the caller's reset ended, until the next one starts.
    given_up: Option<Navigation>,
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
            lookahead: None,
            odometer: Odometer::new(),
            phase: Phase::Waiting,
            completed: 0,
            first_stamp: None,
            first_wheel: None,
            last_estimate: None,
            last_moving: 0.0,
            judged_until: None,
            told_time: None,
            settled_rear_axle: None,
            first_pose: None,
            given_up: None,
        })
    }

    pub(crate) fn push(&mut self, sample: &Sample) -> Result<&[ScanEstimate], SampleError> {
        let clock_offset = self.queue.clock.imu_offset();
        let newest = self.queue.newest_imu();
        let accepted = match sample {
            Sample::Imu(sample) => self.queue.push_imu(sample),
            Sample::Scan(scan) => self.queue.push_scan(scan),
            Sample::Wheel(sample) if self.pipeline.rig.wheel.is_some() => self.queue.push_wheel(sample),
            _ => Err(SampleError::UnknownSensor),
        };
        accepted.inspect_err(|error| self.queue.skipped.count(*error))?;
        self.first_stamp.get_or_insert(sample.stamp());
        self.completed = 0;
        if clock_offset != self.queue.clock.imu_offset() {
            self.odometer.forget_trail();
        }
        match (self.queue.complete_until(), sample) {
            (Some(complete), Sample::Imu(_)) => self.follow_imu(|sequencer| sequencer.run(complete, false)),
            (Some(complete), _) => self.run(complete, false),
            (None, _) => {}
        }
        if newest != self.queue.newest_imu() {
            self.told_time = None;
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
            (Some((stamp, age)), _) if self.last_moving - age > MAX_RADAR_SILENCE => {
                pipeline.health.lose(stamp, LossCause::NoScans);
            }
            (None, Some(first)) => {
                pipeline.health.lose(first, if imu_ended { LossCause::NoImu } else { LossCause::NoScans })
            }
            _ => {}
        }
        &self.estimates[..self.completed]
    }

    /// Starts again as new, but for the record of resets and the odometry pose.
    pub(crate) fn reset(&mut self, first_pose: Option<Pose>) {
        // It was built from the same rig and settings before.
        let Ok(fresh) = Self::new(&self.pipeline.rig, &self.pipeline.settings) else { return };
        let old = std::mem::replace(self, fresh);
        self.given_up =
            (old.phase != Phase::Waiting).then_some(old.pipeline.belief.navigation).or(old.given_up);
        (self.first_pose, self.pipeline.resets) = (first_pose, old.pipeline.resets);
        self.odometer.odom_from_body = old.odometer.odom_from_body;
        self.settled_rear_axle = old.settled_rear_axle;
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
        if (self.phase != Phase::Running || !self.has_world()) && !self.resume(time) {
            return self.drop_scan(radar);
        }
        self.step(time, Some(radar));
    }

    /// Whether the world frame is fixed for good. If the caller has not done so, the first scan does.
    fn has_world(&self) -> bool {
        self.last_estimate.is_some() || self.first_pose.is_some()
    }

    /// Starts the filter at `time`, if the IMU covers it.
    fn resume(&mut self, time: Stamp) -> bool {
        self.skip_to(time);
        let Some(cursor) = self.cursor.as_ref().filter(|cursor| cursor.now() == time && !cursor.in_gap())
        else {
            return false;
        };
        let started = match self.phase {
            Phase::Interrupted(since) if self.has_world() => {
                self.pipeline.restart(cursor, time.seconds_since(since))
            }
            phase => {
                self.pipeline.start(cursor, phase != Phase::Waiting, self.first_pose.unwrap_or_default())
            }
        };
        if started.is_ok() {
            self.phase = Phase::Running;
            if let Some(before) = self.given_up.take() {
                let Pipeline { resets, now, belief, .. } = &mut self.pipeline;
                resets.note(now.stamp, ResetCause::Requested, &before, &belief.navigation);
            }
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
                if self.pipeline.health.health() != Health::Standstill {
                    self.last_moving = now.age;
                }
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
