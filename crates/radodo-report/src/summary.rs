//! `summary.json`.

use std::collections::BTreeMap;
use std::fmt;
use std::path::Path;

use radodo_metrics::Errors;
use radodo_odometry::{Estimate, Health, RadarCalibration};
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::Error;
use crate::error::read_json;
use crate::health::Overhang;
use crate::sources::{Resets, SourceSummary};
use crate::timeline::Counts;
use crate::words::{counted, signed};

pub(crate) const SUMMARY: &str = "summary.json";

/// What a run came to. It is stored as `summary.json`, and prints as a few lines for a reader.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Summary {
    pub(crate) radodo_version: String,
    /// The recording's name.
    pub recording: String,
    /// How many scans the estimator processed.
    pub scans: usize,
    /// The length of the trajectory: scans that share a stamp give one pose.
    pub poses: usize,
    /// From the first pose to the last.
    pub duration_seconds: f64,
    /// The estimated path's length in metres, over chords of 0.5 s so that its noise adds little.
    pub distance: f64,
    /// The time spent in the estimator, without reading and writing.
    pub estimator_seconds: f64,
    /// Present where the estimate was lost and not regained.
    pub lost: Option<Lost>,
    /// Present where there is ground truth with attitudes.
    pub errors: Option<Errors>,
    /// In their place, where it has positions only.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) position_errors: Option<PositionErrors>,
    /// What was wrong with the input, short of stopping the run.
    pub warnings: Vec<String>,
    /// Older summaries lack them, and so have no verdict.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) doubts: Option<Vec<String>>,
    pub(crate) health_seconds: BTreeMap<String, f64>,
    /// Its seconds are among those of `coasting`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) overhang: Option<Overhang>,
    pub(crate) skipped: Value,
    /// Older summaries lack these two.
    #[serde(default)]
    pub(crate) sources: Vec<SourceSummary>,
    #[serde(default)]
    pub(crate) resets: Resets,
    pub(crate) radars: Vec<RadarSummary>,
    pub(crate) tyre_scale: Option<Calibrated>,
    pub(crate) settings: Value,
}

/// The measures that need no true attitude.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct PositionErrors {
    pub(crate) matched_poses: usize,
    pub(crate) ape: f64,
    pub(crate) ape_planar: f64,
}

/// When and why the estimate was lost. It prints as a sentence.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Lost {
    /// In seconds on the recording's clock.
    pub since: f64,
    /// The same instant, counted from the first pose.
    pub after_seconds: f64,
    /// The likely cause.
    pub cause: String,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct RadarSummary {
    pub(crate) name: String,
    #[serde(flatten)]
    pub(crate) counts: Counts,
    pub(crate) rotation_correction_deg: [Calibrated; 3],
    pub(crate) time_offset: Calibrated,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Calibrated {
    pub(crate) value: f64,
    pub(crate) sigma: f64,
    pub(crate) revealed: bool,
}

impl Calibrated {
    pub(crate) fn new(estimate: Estimate, scale: f64) -> Self {
        Self { value: scale * estimate.value, sigma: scale * estimate.sigma, revealed: estimate.revealed }
    }
}

impl RadarSummary {
    pub(crate) fn new(name: &str, counts: Counts, calibration: &RadarCalibration) -> Self {
        Self {
            name: name.to_owned(),
            counts,
            rotation_correction_deg: calibration
                .rotation
                .map(|angle| Calibrated::new(angle, 1_f64.to_degrees())),
            time_offset: Calibrated::new(calibration.time_offset, 1.0),
        }
    }
}

impl Summary {
    /// Reads the summary of the run whose results are in `folder`.
    pub fn read(folder: impl AsRef<Path>) -> Result<Self, Error> {
        read_json(&folder.as_ref().join(SUMMARY))
    }

    /// The time spent in `health`, if any, without the overhang.
    pub(crate) fn seconds_of(&self, health: Health) -> Option<f64> {
        let seconds = *self.health_seconds.get(&health.to_string())?;
        match self.overhang.filter(|_| health == Health::Coasting) {
            Some(overhang) => Some(seconds - overhang.seconds).filter(|rest| *rest > 1e-6),
            None => Some(seconds),
        }
    }

    /// The same for each health that occurred.
    pub(crate) fn healths(&self) -> impl Iterator<Item = (Health, f64)> {
        let healths =
            [Health::Starting, Health::Tracking, Health::Standstill, Health::Coasting, Health::Lost];
        healths.into_iter().filter_map(|health| Some((health, self.seconds_of(health)?)))
    }

    /// The doubts, and then the warnings.
    pub(crate) fn points_to_check(&self) -> impl Iterator<Item = &String> {
        self.doubts.iter().flatten().chain(&self.warnings)
    }

    /// Whether the run can be trusted.
    pub(crate) fn verdict(&self) -> Verdict {
        match (&self.lost, self.points_to_check().count()) {
            (Some(lost), _) => {
                Verdict::Bad(format!("lost: do not trust it after {:.1} s", lost.after_seconds))
            }
            (None, 0) => Verdict::Good("tracked to the end, no fault found".to_owned()),
            (None, points) => Verdict::Doubtful(format!("{} to check", counted(points, "point"))),
        }
    }
}

/// A judgement with its few words.
pub(crate) enum Verdict {
    Good(String),
    Doubtful(String),
    Bad(String),
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (Self::Good(words) | Self::Doubtful(words) | Self::Bad(words)) = self;
        f.write_str(words)
    }
}

/// The `skipped` counts that are not zero, as in "3 samples that came too late, 1 repeated stamp".
pub(crate) fn skipped_in_words(skipped: &Value) -> Option<String> {
    let in_words = |(kind, count): (&String, &Value)| match kind.as_str() {
        "too_late" => counted(count, "sample") + " that came too late",
        "unknown_sensor" => counted(count, "sample") + " of an unknown sensor",
        "scans_without_imu" => counted(count, "scan") + " without IMU data",
        plural => counted(count, &plural.trim_end_matches('s').replace('_', " ")),
    };
    let counts = skipped.as_object()?.iter().filter(|(_, count)| count.as_u64() != Some(0));
    counts.map(in_words).reduce(|a, b| format!("{a}, {b}"))
}

impl fmt::Display for Lost {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { since, after_seconds, cause } = self;
        write!(
            f,
            "the estimate was lost at t = {since:.3} s ({after_seconds:.1} s into the run) and not regained: {cause}"
        )
    }
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { recording, scans, duration_seconds, distance, estimator_seconds, .. } = self;
        write!(f, "{recording}: {scans} scans, {duration_seconds:.1} s, {distance:.1} m")?;
        let mut line = |label: &str, text: &str| write!(f, "\n  {label:<18}{text}");
        if let Some(doubts) = &self.doubts {
            line("verdict", &self.verdict().to_string())?;
            doubts.iter().try_for_each(|doubt| line("check", doubt))?;
            if !self.warnings.is_empty() {
                line("check", &format!("The input gave {}.", counted(self.warnings.len(), "warning")))?;
            }
        }
        line(
            "estimator",
            &format!("{estimator_seconds:.3} s, {:.3} ms a scan", 1e3 * estimator_seconds / *scans as f64),
        )?;
        let health: Vec<_> =
            self.healths().map(|(health, seconds)| format!("{health} {seconds:.1} s")).collect();
        line("health", &health.join(", "))?;
        if let Some(skipped) = skipped_in_words(&self.skipped) {
            line("skipped", &skipped)?;
        }
        for source in self.sources.iter().filter(|source| source.is_worth_listing()) {
            line("source", &source.line())?;
        }
        if let Some(resets) = self.resets.line() {
            line("resets", &resets)?;
        }
        for radar in &self.radars {
            let (yaw, offset) = (radar.rotation_correction_deg[2], radar.time_offset);
            let terms = [
                yaw.revealed.then(|| format!("yaw {}° ± {:.2}°", signed(yaw.value, 2), yaw.sigma)),
                offset.revealed.then(|| {
                    format!("time offset {} ± {:.1} ms", signed(1e3 * offset.value, 1), 1e3 * offset.sigma)
                }),
            ];
            let revealed = terms.into_iter().flatten().collect::<Vec<_>>().join(", ");
            if !revealed.is_empty() {
                line("calibration", &format!("{}: {revealed}", radar.name))?;
            }
        }
        if let Some(PositionErrors { matched_poses, ape, ape_planar }) = self.position_errors {
            line("reference", &format!("{matched_poses} of {} positions matched", self.poses))?;
            line("APE", &format!("{ape:.3} m, planar {ape_planar:.3} m"))?;
        }
        let Some(errors) = &self.errors else { return Ok(()) };
        line("reference", &format!("{} of {} poses matched", errors.matched_poses, self.poses))?;
        let split = |horizontal: f64, vertical: f64| {
            format!("{horizontal:.3} m horizontal, {vertical:.3} m vertical")
        };
        line("end error", &split(errors.end_error, errors.end_error_vertical))?;
        line("trajectory error", &split(errors.trajectory_error, errors.trajectory_error_vertical))?;
        line("APE", &format!("{:.3} m, planar {:.3} m", errors.ape, errors.ape_planar))?;
        if let (Some(rpe), Some(planar), Some(rre)) = (errors.rpe, errors.rpe_planar, errors.rre_deg) {
            line("RPE over 0.5 s", &format!("{rpe:.3} m, planar {planar:.3} m, rotation {rre:.3}°"))?;
        }
        if let Some(drift) = errors.drift {
            line(&format!("drift over {} m", errors.drift_length), &format!("{:.2} %", 100.0 * drift))?;
        }
        Ok(())
    }
}
