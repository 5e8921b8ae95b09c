//! What the node does, whatever carries its messages: bytes go in, and bytes come out.

mod checks;
mod loops;
mod report;
mod watch;

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use anyhow::Context;
use radodo_geometry::Stamp;
use radodo_io::Live;
use radodo_odometry::{Estimator, Saved, Settings};
use radodo_sensors::{Rig, Sample};
use radodo_topics::{Level, Message, Snapshot};

use crate::ros_args::RosArgs;
use crate::{definitions, log};
use checks::Checks;
use loops::{Loops, Verdict};
use watch::Watch;

/// A scan that has waited longer than this is dropped, so that the node catches up.
const MAX_WAIT: Duration = Duration::from_millis(500);
/// How many samples are kept while a mounting is awaited.
const MAX_EARLY: usize = 512;

pub(crate) struct Logic<'a> {
    ros: &'a RosArgs,
    live: Live,
    settings: Settings,
    saved: Option<Saved>,
    /// `None` while a mounting is awaited.
    drive: Option<Drive>,
    /// The newest samples until then, each with its input.
    early: VecDeque<(usize, Sample)>,
    /// That of `live`, as last seen.
    revision: u64,
    watches: Vec<Watch>,
    loops: Loops,
    /// When the newest IMU sample came, on the node's clock.
    imu_arrival: Stamp,
    published: Option<Stamp>,
    logged_level: Level,
    /// Whether anyone listens to the static points.
    pub wants_points: bool,
}

struct Drive {
    rig: Rig,
    estimator: Estimator,
    checks: Checks,
}

/// A message as it came.
pub(crate) struct Arrival<'a> {
    pub input: usize,
    pub bytes: &'a [u8],
    /// On the node's clock.
    pub time: Stamp,
    pub waited: Duration,
    /// How many messages before it never came.
    pub missed: u64,
}

impl<'a> Logic<'a> {
    pub(crate) fn new(
        live: Live,
        settings: Settings,
        saved: Option<Saved>,
        ros: &'a RosArgs,
    ) -> anyhow::Result<Self> {
        let watches = live.inputs().iter().map(|input| Watch::new(ros.resolve(input.topic()))).collect();
        let mut logic = Self {
            ros,
            live,
            settings,
            saved,
            drive: None,
            early: VecDeque::new(),
            revision: 0,
            watches,
            loops: Loops::default(),
            imu_arrival: Stamp::default(),
            published: None,
            logged_level: Level::Ok,
            wants_points: false,
        };
        logic.follow_rig()?;
        Ok(logic)
    }

    /// Each input's topic, and whether it is a radar's.
    pub(crate) fn topics(&self) -> impl Iterator<Item = (&str, bool)> {
        self.watches
            .iter()
            .zip(self.live.inputs())
            .map(|(watch, input)| (watch.topic.as_str(), input.is_radar()))
    }

    pub(crate) fn awaits_mountings(&self) -> bool {
        self.drive.is_none()
    }

    /// Says whether an input can be read as `package/Type`, which a publisher offers.
    pub(crate) fn accept_type(&mut self, input: usize, kind: &str) -> bool {
        let definition = definitions::find(kind);
        let outcome = self.live.set_type(input, kind, definition.as_deref().unwrap_or_default());
        let hint = match definition.is_none() && self.live.inputs()[input].is_radar() {
            true => " (live, the definition is the .msg file under AMENT_PREFIX_PATH)",
            false => "",
        };
        let watch = &mut self.watches[input];
        (watch.has_publisher, watch.refusal) = (true, outcome.err().map(|error| format!("{error}{hint}")));
        watch.refusal.is_none()
    }

    pub(crate) fn take_transforms(&mut self, bytes: &[u8]) {
        self.live.push_transforms(bytes).unwrap_or_else(|error| log("warning", error));
    }

    /// Adds what is to be published to `out`. An error means that the rig, as it has turned out, cannot be used.
    pub(crate) fn take(&mut self, arrival: &Arrival, out: &mut Vec<Message>) -> anyhow::Result<()> {
        let watch = &mut self.watches[arrival.input];
        watch.heard = Some(Instant::now());
        watch.received += 1;
        watch.missed += arrival.missed;
        if arrival.waited > MAX_WAIT && self.live.inputs()[arrival.input].is_radar() {
            watch.dropped.add("the node is overloaded, and leaves old scans out");
            return Ok(());
        }
        let samples = self.live.push(arrival.input, arrival.bytes, arrival.time);
        let samples = samples.map_err(|error| watch.malformed.add(error)).unwrap_or_default();
        if std::mem::replace(&mut self.revision, self.live.revision()) != self.revision {
            self.early.clear();
            self.reset("a radar's points have shown how they are to be read");
        }
        self.follow_rig()?;
        self.early.extend(samples.into_iter().map(|sample| (arrival.input, sample)));
        if self.drive.is_none() {
            self.early.drain(..self.early.len().saturating_sub(MAX_EARLY));
        } else {
            while let Some((input, sample)) = self.early.pop_front() {
                self.estimate(&sample, input, arrival.time, out);
            }
        }
        Ok(())
    }

    /// Forgets the drive. The published pose goes on from where it is.
    pub(crate) fn reset(&mut self, why: &str) {
        if let Some(Drive { rig, estimator, checks }) = &mut self.drive {
            log("info", format_args!("reset: {why}"));
            estimator.reset();
            *checks = Checks::new(rig, &self.settings);
            self.published = None;
        }
    }

    /// `None` if there was no estimate to learn from.
    pub(crate) fn save(&self) -> Option<Saved> {
        let estimator = &self.drive.as_ref()?.estimator;
        estimator.state().map(|_| estimator.save())
    }

    fn follow_rig(&mut self) -> anyhow::Result<()> {
        let Some(rig) = self.live.rig() else { return Ok(()) };
        if self.drive.as_ref().is_some_and(|drive| drive.rig == *rig) {
            return Ok(());
        }
        if self.drive.is_some() {
            log("warning", "a mounting has changed, so the pose starts again from zero");
        }
        let estimator = match &self.saved {
            Some(saved) => Estimator::from_saved(rig, &self.settings, saved),
            None => Estimator::new(rig, &self.settings),
        };
        let estimator = estimator.context("cannot start")?;
        self.drive = Some(Drive { rig: rig.clone(), estimator, checks: Checks::new(rig, &self.settings) });
        Ok(())
    }

    fn estimate(&mut self, sample: &Sample, input: usize, arrival: Stamp, out: &mut Vec<Message>) {
        if let Sample::Imu(imu) = sample {
            self.imu_arrival = arrival;
            match self.loops.judge(imu.stamp) {
                Verdict::GoesOn => {}
                Verdict::InDoubt => return,
                Verdict::Looped => self.reset("time has jumped back, as when a bag loops"),
            }
        }
        let Some(Drive { estimator, checks, .. }) = &mut self.drive else { return };
        checks.push(sample);
        let scans = match estimator.push(sample) {
            Ok(scans) if self.wants_points => scans.to_vec(),
            Ok(_) => Vec::new(),
            Err(error) => return self.watches[input].refused.add(error),
        };
        if scans.is_empty() && !matches!(sample, Sample::Imu(_)) {
            return;
        }
        let Some(now) = Snapshot::of(estimator, &self.ros.frames) else { return };
        // tf complains of a stamp that repeats.
        if self.published.replace(now.stamp()) != Some(now.stamp()) {
            out.extend([now.odometry(), now.twist()]);
            out.extend(self.ros.publish_tf.then(|| now.transform()));
        }
        out.extend(scans.iter().map(|scan| now.static_points(scan)));
    }
}
