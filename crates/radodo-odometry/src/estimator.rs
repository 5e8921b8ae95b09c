//! The streaming face: samples go in as they arrive, estimates come out in order of time.

use nalgebra::Vector3;
use radodo_geometry::Stamp;
use radodo_sensors::{Rig, Sample};

use crate::input::cursor::ImuCursor;
use crate::input::queue::{DETECTION_ROOM, Queue};
use crate::monitor::health::Monitor;
use crate::pipeline::Pipeline;
use crate::{
    Calibration, Feature, Loss, LossCause, SampleError, ScanEstimate, Settings, SetupError, Skipped, State,
};

/// Without scans the filter still steps this often, in seconds, for the wheels, the standstill and the health.
const IDLE_STEP: f64 = 0.125;
/// The last IMU readings are held for at most this many seconds. After that the filter starts afresh.
const MAX_IMU_GAP: f64 = 2.0;
/// At the end of a recording, scans may outlast the IMU by this many seconds.
const MAX_OVERHANG: f64 = 0.1;

/// Radar-inertial odometry for one rig.
///
/// The same samples give the same results, bit for bit, in whatever order they arrive within
/// [`max_delay`](Settings::max_delay). Once warm it does not allocate, for scans of up to 1024 detections.
#[derive(Debug)]
pub struct Estimator {
    queue: Queue,
    pipeline: Pipeline,
    /// `None` until the first IMU sample.
    cursor: Option<ImuCursor>,
    phase: Phase,
    /// The first `completed` are those of the present call; the rest are kept for their memory.
    estimates: Vec<ScanEstimate>,
    completed: usize,
    first_stamp: Option<Stamp>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Phase {
    /// The first scan has yet to fix the world frame.
    Waiting,
    Running,
    /// The IMU has been silent for too long since this instant, or the filter has failed at it.
    Interrupted(Stamp),
}

impl Estimator {
    /// An estimator that waits for its first samples. The vehicle may be at rest or on the move.
    pub fn new(rig: &Rig, settings: &Settings) -> Result<Self, SetupError> {
        rig.validate()?;
        settings.validate()?;
        let pipeline = Pipeline::new(rig, settings).map_err(|_| SetupError::TooLarge)?;
        let mut estimator = Self {
            queue: Queue::new(rig, settings.max_delay),
            pipeline,
            cursor: None,
            phase: Phase::Waiting,
            estimates: Vec::new(),
            completed: 0,
            first_stamp: None,
        };
        estimator.estimates = (0..4 * rig.radars.len()).map(|_| estimator.blank_estimate()).collect();
        Ok(estimator)
    }

    /// Takes in a sample, and returns the estimates of the scans that are now complete, in order of time.
    ///
    /// A scan is complete once the IMU is `max_delay` past it. An error means only that this sample was skipped.
    pub fn push(&mut self, sample: &Sample) -> Result<&[ScanEstimate], SampleError> {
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
            self.run(|pipeline| {
                // A scan that is yet to come may be corrected to an earlier time than its stamp.
                let corrections = pipeline.belief.mountings.iter().map(|mounting| mounting.time_correction);
                complete.plus_seconds(corrections.fold(0.0, f64::min))
            });
        }
        Ok(&self.estimates[..self.completed])
    }

    /// Ends a recording: takes in all that is held back, and returns those estimates.
    pub fn finish(&mut self) -> &[ScanEstimate] {
        self.completed = 0;
        let end = self.queue.newest_imu();
        if let Some(end) = end {
            self.run(|_| end);
            while let Some((time, radar)) =
                self.next_scan().filter(|(time, _)| time.seconds_since(end) < MAX_OVERHANG)
            {
                self.process(time, radar);
            }
        }
        let mut overhang = 0;
        while let Some((time, radar)) = self.next_scan() {
            self.drop_scan(radar);
            overhang += usize::from(end.is_none_or(|end| time.seconds_since(end) > MAX_IMU_GAP));
        }
        // A few are stray stamps; many are a radar that outlived the IMU.
        let imu_ended = overhang > 3 || end.is_none();
        if let Some(since) = end.filter(|_| self.phase != Phase::Waiting).or(self.first_stamp) {
            if imu_ended {
                self.pipeline.monitor.lose(since, LossCause::NoImu);
            } else if self.phase == Phase::Waiting {
                self.pipeline.monitor.lose(since, LossCause::NoScans);
            }
        }
        &self.estimates[..self.completed]
    }

    /// The state at the newest IMU sample: the last complete scan's, carried on by the IMU. `None` before the first.
    pub fn state(&self) -> Option<State> {
        let cursor = self.cursor.as_ref().filter(|_| self.phase != Phase::Waiting)?;
        Some(self.pipeline.forecast(cursor, &self.queue, self.queue.newest_imu()?.max(cursor.now())))
    }

    /// The features in the filter.
    pub fn features(&self) -> impl Iterator<Item = Feature> {
        let pose =
            self.pipeline.output_offset.applied_to_pose(&self.pipeline.belief.navigation.world_from_body);
        let to_world = move |point: Vector3<f64>| pose.transform_point(&point.into()).coords;
        self.pipeline
            .tracker
            .features()
            .map(move |(id, point)| Feature { id, position_in_world: to_world(point) })
    }

    /// What has been learnt of the mountings, the time offsets and the tyres. This allocates.
    pub fn calibration(&self) -> Calibration {
        Calibration::of(&self.pipeline.belief, &self.pipeline.rig)
    }

    /// The rig with [`calibration`](Self::calibration) applied, and its deviations as the priors for the next drive.
    pub fn calibrated_rig(&self) -> Rig {
        self.calibration().applied_to(&self.pipeline.rig)
    }

    /// What has not reached the filter so far.
    pub fn skipped(&self) -> Skipped {
        self.queue.skipped
    }

    /// When and why the estimate was lost, unless it is sound or has been regained.
    pub fn loss(&self) -> Option<Loss> {
        self.pipeline.monitor.loss()
    }

    fn next_scan(&self) -> Option<(Stamp, usize)> {
        self.queue.next_scan(|radar| self.pipeline.belief.mountings[radar].time_correction)
    }

    /// Does all that is due before the horizon. Every choice here depends on stamps alone, never on arrival.
    fn run(&mut self, horizon: impl Fn(&Pipeline) -> Stamp) {
        if self.cursor.is_none() {
            self.cursor = self.queue.imu.pop_front().as_ref().map(ImuCursor::new);
        }
        while let Some(now) = self.cursor.as_ref().map(ImuCursor::now) {
            let horizon = horizon(&self.pipeline);
            let idle = (self.phase == Phase::Running).then(|| now.plus_seconds(IDLE_STEP));
            match (self.next_scan(), idle) {
                (Some((time, radar)), _) if time < horizon && idle.is_none_or(|idle| time <= idle) => {
                    self.process(time, radar)
                }
                (_, Some(idle)) if idle < horizon => self.step(idle, None),
                (_, Some(_)) => return,
                (_, None) => return self.skip_to(horizon),
            }
        }
    }

    /// Passes over the samples before `time` while the filter is not running.
    fn skip_to(&mut self, time: Stamp) {
        if let Some(cursor) = &mut self.cursor {
            let taken = cursor.advance(&self.queue.imu, time, |_| {});
            self.queue.imu.drain(..taken);
        }
        self.queue.wheel.retain(|sample| sample.stamp >= time);
    }

    fn process(&mut self, time: Stamp, radar: usize) {
        if self.phase != Phase::Running && !self.resume(time) {
            return self.drop_scan(radar);
        }
        self.step(time, Some(radar));
    }

    /// Starts the filter at a scan's `time`, if the IMU covers it.
    fn resume(&mut self, time: Stamp) -> bool {
        self.skip_to(time);
        let Some(cursor) = self.cursor.as_ref().filter(|cursor| cursor.now() == time && !cursor.in_gap())
        else {
            return false;
        };
        let unseen = match self.phase {
            Phase::Interrupted(since) => time.seconds_since(since),
            _ => {
                self.pipeline.monitor = Monitor::new(time);
                0.0
            }
        };
        if self.pipeline.restart(cursor, unseen).is_ok() {
            self.phase = Phase::Running;
        }
        self.phase == Phase::Running
    }

    fn step(&mut self, time: Stamp, radar: Option<usize>) {
        if self.completed == self.estimates.len() {
            self.estimates.push(self.blank_estimate());
        }
        let Some(cursor) = &mut self.cursor else { return };
        let scan = radar.and_then(|radar| self.queue.take_scan(radar));
        let input = scan.as_ref().map(|scan| (scan, &mut self.estimates[self.completed]));
        let failure = match self.pipeline.step(cursor, &mut self.queue, time, input) {
            Ok(()) => {
                self.completed += usize::from(scan.is_some());
                let silent = cursor.now().seconds_since(cursor.last_stamp()) > MAX_IMU_GAP;
                silent.then_some((cursor.last_stamp(), LossCause::NoImu))
            }
            Err(error) => {
                tracing::warn!(%time, %error, "the filter starts afresh");
                Some((cursor.now(), LossCause::Disagreement))
            }
        };
        if let Some((since, cause)) = failure {
            self.pipeline.monitor.lose(since, cause);
            self.phase = Phase::Interrupted(cursor.now());
        }
        if let Some(scan) = scan {
            self.queue.recycle(scan);
        }
    }

    fn drop_scan(&mut self, radar: usize) {
        if let Some(scan) = self.queue.take_scan(radar) {
            self.queue.skipped.scans_without_imu += 1;
            self.queue.recycle(scan);
        }
    }

    fn blank_estimate(&self) -> ScanEstimate {
        let no_reading = radodo_sensors::ImuSample::new(Stamp::default(), Vector3::zeros(), Vector3::zeros());
        ScanEstimate {
            state: self.pipeline.state(&ImuCursor::new(&no_reading)),
            radar: 0,
            detections: 0,
            static_detections: 0,
            matches: 0,
            cross_matches: 0,
            features: 0,
            static_points_in_body: Vec::with_capacity(DETECTION_ROOM),
        }
    }
}
