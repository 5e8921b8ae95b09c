//! Following a run, and writing its files.

use std::fmt::Display;
use std::path::Path;
use std::time::Duration;

use nalgebra::Vector3;
use radodo_geometry::{Stamp, StampedPose};
use radodo_metrics::{CompareError, PosePair, Scorer};
use radodo_odometry::{Estimator, Exclusion, Health, ScanEstimate, Settings, Source, State};
use radodo_sensors::Rig;
use serde_json::json;

use crate::bag::{self, Bag};
use crate::doubts::{doubts, leaves_band};
use crate::health::{HealthLog, Overhang};
use crate::map::Map;
use crate::page::RunPage;
use crate::route::{Route, Waypoint};
use crate::sources::{Resets, SourceSummary};
use crate::staging::Staging;
use crate::states::{StateFiles, sigmas};
use crate::summary::{Calibrated, RadarSummary, SUMMARY, skipped_in_words};
use crate::timeline::{Bin, Counts, Timeline};
use crate::{Error, Lost, Summary};

/// How often the estimator is asked for its features and calibration, in seconds of the recording.
const OBSERVE_EVERY: f64 = 0.25;
/// The distance is summed over chords of this many seconds.
const CHORD: f64 = 0.5;

/// Writes the results of one run into a folder, in memory that does not grow with the run.
///
/// The folder's files are replaced only by [`RunWriter::finish`]. Dropping the writer leaves them as they were.
pub struct RunWriter<'a> {
    name: String,
    rig: Rig,
    settings: Settings,
    // Declared before `staging`, so that the files are closed before their folder is removed.
    files: StateFiles,
    bag: Option<Bag>,
    staging: Staging,
    scorer: Option<Scorer<Box<dyn Iterator<Item = StampedPose> + 'a>>>,
    /// Whether the ground truth's attitudes are placeholders.
    has_positions_only: bool,
    map: Map,
    route: Route,
    timeline: Timeline,
    warnings: Vec<String>,
    /// The newest state and its features, held back because another radar's scan may share its stamp.
    held: Option<(State, usize)>,
    /// Of the scans that led to `held`, by radar.
    held_counts: Vec<Counts>,
    start: Stamp,
    poses: usize,
    /// In seconds since `start`, as are the times below.
    written_until: f64,
    observe_at: f64,
    chord_from: Option<(f64, Vector3<f64>)>,
    distance: f64,
    health: HealthLog,
    /// While the health claimed that the pose could be used.
    seconds_outside_band: f64,
}

impl<'a> RunWriter<'a> {
    /// The files that it writes, and so replaces.
    pub const FILES: [&'static str; 6] =
        ["trajectory.tum", "states.csv", "map.ply", "calibrated_rig.toml", "report.html", SUMMARY];

    /// The folder that [`RunWriter::start_bag`] adds, and the files in it.
    pub const BAG: [&'static str; 3] = [bag::FOLDER, bag::MESSAGES, bag::METADATA];

    /// Starts the results of the recording `name` in `folder`, which is made if need be.
    pub fn new(folder: impl AsRef<Path>, name: &str, rig: &Rig, settings: &Settings) -> Result<Self, Error> {
        let staging = Staging::new(folder.as_ref(), "")?;
        Ok(Self {
            name: name.to_owned(),
            rig: rig.clone(),
            settings: settings.clone(),
            files: StateFiles::new(&staging)?,
            bag: None,
            staging,
            scorer: None,
            has_positions_only: false,
            map: Map::new(),
            route: Route::default(),
            timeline: Timeline::new(),
            warnings: Vec::new(),
            held: None,
            held_counts: vec![Counts::default(); rig.radars.len()],
            start: Stamp::default(),
            poses: 0,
            written_until: 0.0,
            observe_at: 0.0,
            chord_from: None,
            distance: 0.0,
            health: HealthLog::default(),
            seconds_outside_band: 0.0,
        })
    }

    /// Adds a ROS 2 bag to the results. It holds what [`RunWriter::follow`] is shown.
    pub fn start_bag(&mut self) -> Result<(), Error> {
        if self.bag.is_none() {
            self.bag = Some(Bag::new(&self.staging, &self.rig)?);
        }
        Ok(())
    }

    /// Call it after each sample, with the scans that the sample completed. Without a bag it does nothing.
    pub fn follow(&mut self, estimator: &Estimator, scans: &[ScanEstimate]) -> Result<(), Error> {
        self.bag.as_mut().map_or(Ok(()), |bag| bag.follow(estimator, scans))
    }

    /// Scores the scans still to come against `ground_truth`: the body's poses in order of time.
    pub fn score_against(&mut self, ground_truth: impl Iterator<Item = StampedPose> + 'a) {
        let ground_truth: Box<dyn Iterator<Item = StampedPose>> = Box::new(ground_truth);
        self.scorer = Some(Scorer::new(ground_truth));
        self.has_positions_only = false;
    }

    /// The same for a ground truth without attitudes. Only the errors after a best fit are given.
    pub fn score_against_positions(&mut self, ground_truth: impl Iterator<Item = StampedPose> + 'a) {
        self.score_against(ground_truth);
        self.has_positions_only = true;
    }

    /// Adds a warning to the summary and the page, unless it is there already.
    pub fn warn(&mut self, warning: impl Display) {
        let warning = warning.to_string();
        if !self.warnings.contains(&warning) {
            self.warnings.push(warning);
        }
    }

    /// Takes the scans that the estimator has completed, in its order.
    pub fn add(&mut self, scans: &[ScanEstimate]) -> Result<(), Error> {
        for scan in scans {
            match &self.held {
                None => self.start = scan.state.stamp,
                Some((held, _)) if scan.state.stamp > held.stamp => self.write_held()?,
                Some((held, _)) if scan.state.stamp < held.stamp => continue,
                Some(_) => {}
            }
            self.held = Some((scan.state, scan.features));
            if let Some(counts) = self.held_counts.get_mut(scan.radar) {
                let &ScanEstimate { detections, static_detections, matches, cross_matches, .. } = scan;
                *counts += Counts { scans: 1, detections, static_detections, matches, cross_matches };
            }
            scan.static_points_in_world().for_each(|point| self.map.detections.add(point));
        }
        Ok(())
    }

    /// Notes the features and the calibration. Call it after every [`RunWriter::add`]: it mostly does nothing.
    pub fn observe(&mut self, estimator: &Estimator) {
        if self.held.is_some() && self.written_until >= self.observe_at {
            self.observe_at = self.written_until + OBSERVE_EVERY;
            self.map.track(estimator.features().collect());
            self.timeline.add_calibration(self.written_until, || estimator.calibration());
        }
    }

    fn write_held(&mut self) -> Result<(), Error> {
        let Some((state, features)) = self.held.take() else { return Ok(()) };
        self.files.add(&state, features)?;
        self.poses += 1;

        let State { stamp, world_from_body, health, .. } = state;
        let (time, position) = (stamp.seconds_since(self.start), world_from_body.translation.vector);
        let interval = self.health.add(time, health);
        self.written_until = time;
        let (since, from) = *self.chord_from.get_or_insert((time, position));
        if time - since >= CHORD {
            self.distance += (position - from).norm();
            self.chord_from = Some((time, position));
        }

        let velocity = state.velocity_in_body;
        let forward = self.rig.vehicle.and_then(|vehicle| vehicle.forward_in_body.try_normalize(0.0));
        // A pair is aligned by the first attitude.
        let pair = self.score(StampedPose { stamp, world_from_body }).filter(|_| !self.has_positions_only);
        let sigmas = sigmas(&state);
        if !matches!(health, Health::Starting | Health::Lost)
            && pair.is_some_and(|pair| leaves_band(&pair, &sigmas))
        {
            self.seconds_outside_band += interval;
        }
        let reference = pair.map(|pair| pair.reference.translation.vector);
        self.route.add(Waypoint { time, estimate: position, reference });
        self.timeline.add(Bin {
            time,
            world_from_body,
            speed: forward.map_or(velocity.norm(), |forward| velocity.dot(&forward)),
            sigmas,
            features,
            pair,
            radars: std::mem::replace(&mut self.held_counts, vec![Counts::default(); self.rig.radars.len()]),
        });
        Ok(())
    }

    fn score(&mut self, pose: StampedPose) -> Option<PosePair> {
        self.scorer.as_mut()?.push(pose).map_err(|error| self.stop_scoring(&error)).ok()?
    }

    /// Ground truth of no use is no reason to withhold the estimate.
    fn stop_scoring(&mut self, cause: &CompareError) {
        self.scorer = None;
        self.warn(format_args!("the run is not scored: {cause}"));
    }

    /// Writes the remaining files, and moves all into place.
    ///
    /// `estimator_time` is the time spent in the estimator, and `calibrated_rig` the text of `calibrated_rig.toml`.
    pub fn finish(
        mut self,
        estimator: &Estimator,
        estimator_time: Duration,
        calibrated_rig: &str,
    ) -> Result<Summary, Error> {
        self.write_held()?;
        let summary = self.summarise(estimator, estimator_time)?;
        self.map.track(estimator.features().collect());
        self.map.track(Vec::new());
        self.timeline.calibrations.push((self.written_until, estimator.calibration()));

        let page = RunPage {
            summary: &summary,
            rig: &self.rig,
            settings: &self.settings,
            timeline: &self.timeline,
            stretches: &self.health.stretches,
            route: &self.route,
            map: &self.map,
        };
        let rest = [
            self.map.write_ply(&self.staging)?,
            self.staging.file("calibrated_rig.toml", calibrated_rig)?,
            self.staging.file("report.html", &page.render())?,
            self.staging.json(SUMMARY, &summary)?,
        ];
        let bag = self.bag.map(|bag| bag.finish(estimator, &self.staging)).transpose()?.into_iter().flatten();
        self.staging.commit(self.files.into_files().into_iter().chain(bag).chain(rest))?;
        Ok(summary)
    }

    fn take_overhang(&mut self, estimator: &Estimator) -> Option<Overhang> {
        let imu = estimator.sources().find(|status| status.source == Source::Imu)?;
        let has_ended = imu.left_out == Some(Exclusion::Silent) && estimator.loss().is_none();
        self.health.take_overhang(imu.last_used.filter(|_| has_ended)?.seconds_since(self.start))
    }

    fn summarise(&mut self, estimator: &Estimator, estimator_time: Duration) -> Result<Summary, Error> {
        let skipped = json!(estimator.skipped());
        let (Some(last), Some((_, chord_from))) = (self.timeline.bins.last(), self.chord_from) else {
            return Err(Error::NoScans {
                skipped: skipped_in_words(&skipped).unwrap_or_else(|| "nothing".to_owned()),
            });
        };
        let distance = self.distance + (last.world_from_body.translation.vector - chord_from).norm();
        let errors = self
            .scorer
            .take()
            .and_then(|scorer| scorer.finish().map_err(|error| self.stop_scoring(&error)).ok());
        let calibration = estimator.calibration();
        let radars = self.rig.radars.iter().zip(&calibration.radars).enumerate().map(
            |(index, (radar, calibration))| {
                let mut counts = Counts::default();
                self.timeline.bins.iter().for_each(|bin| counts += bin.radars[index]);
                RadarSummary::new(&radar.name, counts, calibration)
            },
        );
        let radars: Vec<_> = radars.collect();
        let mut summary = Summary {
            radodo_version: env!("CARGO_PKG_VERSION").to_owned(),
            recording: self.name.clone(),
            scans: radars.iter().map(|radar| radar.counts.scans).sum(),
            poses: self.poses,
            duration_seconds: self.written_until,
            distance,
            estimator_seconds: estimator_time.as_secs_f64(),
            lost: estimator.loss().map(|loss| Lost {
                since: loss.since.seconds_since(Stamp::default()),
                after_seconds: loss.since.seconds_since(self.start),
                cause: loss.cause.to_string(),
            }),
            errors: errors.filter(|_| !self.has_positions_only),
            position_errors: errors.filter(|_| self.has_positions_only).map(|errors| {
                crate::summary::PositionErrors {
                    matched_poses: errors.matched_poses,
                    ape: errors.ape,
                    ape_planar: errors.ape_planar,
                }
            }),
            warnings: std::mem::take(&mut self.warnings),
            doubts: None,
            health_seconds: std::mem::take(&mut self.health.seconds),
            overhang: self.take_overhang(estimator),
            skipped,
            sources: estimator
                .sources()
                .map(|status| SourceSummary::new(&status, &self.rig, self.start))
                .collect(),
            resets: Resets::new(estimator, self.start),
            radars,
            tyre_scale: calibration.tyre_scale.map(|scale| Calibrated::new(scale, 1.0)),
            settings: json!(self.settings),
        };
        summary.doubts = Some(doubts(&summary, &self.rig, self.seconds_outside_band));
        Ok(summary)
    }
}
