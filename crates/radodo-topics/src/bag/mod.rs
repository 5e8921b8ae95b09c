//! Following an estimator, and writing its messages as a bag.

mod store;
mod trail;

use std::io::{self, Seek, Write};

use radodo_geometry::Stamp;
use radodo_odometry::{Estimator, Health, ScanEstimate};
use radodo_sensors::Rig;

use crate::snapshot::{Frames, Snapshot};
use crate::status::{Status, diagnostics};
use crate::topic::{Message, Topic};
use crate::wire;
use store::Store;
use trail::Trail;

const SECOND: u64 = 1_000_000_000;

/// Writes a ROS 2 bag in MCAP, in memory that hardly grows with the run.
pub struct BagWriter<W: Write + Seek> {
    store: Store<W>,
    rig: Rig,
    frames: Frames,
    trail: Trail,
    /// That of the newest pose.
    stamp: Option<Stamp>,
    /// In nanoseconds, as are the times below: the stamp, unless that is negative or the clock was set back.
    record_time: u64,
    start: u64,
    features_due: u64,
    diagnostics_due: u64,
    path_due: u64,
    has_settled: bool,
}

impl<W: Write + Seek> BagWriter<W> {
    /// Starts the MCAP `file`, for an estimator of `rig`.
    pub fn new(file: W, rig: &Rig) -> io::Result<Self> {
        Ok(Self {
            store: Store::new(file)?,
            rig: rig.clone(),
            frames: Frames::default(),
            trail: Trail::new(),
            stamp: None,
            record_time: 0,
            start: 0,
            features_due: 0,
            diagnostics_due: 0,
            path_due: 0,
            has_settled: false,
        })
    }

    /// Call it after each sample, with the scans that the sample completed.
    pub fn follow(&mut self, estimator: &Estimator, scans: &[ScanEstimate]) -> io::Result<()> {
        let frames = self.frames.clone();
        let Some(now) = Snapshot::of(estimator, &frames) else { return Ok(()) };
        let mut messages = Vec::new();
        if self.stamp != Some(now.stamp()) {
            self.advance(&now, estimator, &mut messages);
        }
        messages.extend(scans.iter().map(|scan| now.static_points(scan)));
        self.write(&messages)
    }

    /// Ends the file, and returns the text of the `metadata.yaml` that lists it as `file_name`.
    pub fn finish(mut self, estimator: &Estimator, file_name: &str) -> io::Result<String> {
        if let Some(stamp) = self.stamp {
            self.write(&self.trail.messages(stamp, &self.frames.odom))?;
            self.write(&[self.diagnostics(estimator, stamp)])?;
        }
        self.store.finish(file_name)
    }

    fn advance(&mut self, now: &Snapshot, estimator: &Estimator, messages: &mut Vec<Message>) {
        let (stamp, before) = (now.stamp(), self.stamp.replace(now.stamp()));
        let elapsed = stamp.nanos().saturating_sub(before.unwrap_or_default().nanos());
        self.record_time = self.record_time.saturating_add(elapsed.max(1).unsigned_abs());
        let time = self.record_time;
        if before.is_none() {
            self.start = time;
        }
        // The base frame's roll is final only once the estimate is good.
        let settles = !self.has_settled && matches!(now.state.health, Health::Tracking | Health::Standstill);
        self.has_settled |= settles;
        if before.is_none() || settles {
            messages.push(self.mountings(now));
        }
        messages.extend([now.transform(), now.odometry(), now.pose()]);
        self.trail.add(stamp, now.state.odom_from_frame);

        let is_due = |due: &mut u64, interval: u64| {
            let is_due = time >= *due;
            *due = if is_due { time.saturating_add(interval) } else { *due };
            is_due
        };
        if is_due(&mut self.features_due, SECOND / 4) {
            messages.push(now.features(estimator));
        }
        if is_due(&mut self.diagnostics_due, SECOND) {
            messages.push(self.diagnostics(estimator, stamp));
        }
        // Ever more rarely, since each repeats all before it.
        if is_due(&mut self.path_due, (SECOND / 2).max((time - self.start) / 50)) {
            messages.extend(self.trail.messages(stamp, &self.frames.odom));
        }
    }

    fn mountings(&self, now: &Snapshot) -> Message {
        let names: Vec<_> = self.rig.radars.iter().map(|radar| format!("radar_{}", radar.name)).collect();
        let mut links = vec![(self.frames.base.as_str(), "imu", now.body_from_base.inverse())];
        let radars = names.iter().zip(&self.rig.radars);
        links.extend(radars.map(|(name, radar)| ("imu", name.as_str(), radar.body_from_radar)));
        wire::transforms(Topic::TfStatic, now.stamp(), &links)
    }

    fn diagnostics(&self, estimator: &Estimator, stamp: Stamp) -> Message {
        diagnostics("radodo", stamp, &Status::all(estimator, &self.rig))
    }

    fn write(&mut self, messages: &[Message]) -> io::Result<()> {
        messages.iter().try_for_each(|message| self.store.write(self.record_time, message))
    }
}
