//! `radodo eval`: the errors of one trajectory against another.

use std::path::{Path, PathBuf};

use anyhow::Context;
use radodo::geometry::StampedPose;
use radodo::io::Content;
use radodo::metrics::{CompareError, Errors, Measure, Scorer};

use crate::{Status, terminal};

#[derive(clap::Args)]
pub(crate) struct Args {
    /// The estimated trajectory: TUM, KITTI, or SNAIL or HeRCULES ground truth
    estimate: PathBuf,
    /// The true trajectory of the same frame, in any of those formats
    reference: PathBuf,
    /// Prints the errors as one JSON object
    #[arg(long)]
    json: bool,
    /// The length of the stretches over which drift is measured
    #[arg(long, value_name = "METRES", default_value_t = 100.0, value_parser = length)]
    drift_length: f64,
}

fn length(text: &str) -> Result<f64, &'static str> {
    let metres = text.parse().ok().filter(|metres: &f64| *metres > 0.0 && metres.is_finite());
    metres.ok_or("it must be a positive number of metres")
}

pub(crate) fn execute(args: &Args) -> anyhow::Result<Status> {
    let ((estimate, own), (reference, theirs)) = (read(&args.estimate)?, read(&args.reference)?);
    let holds = |measure: &Measure| own == Content::Poses && theirs == own || measure.key.starts_with("ape");
    let errors = score(&estimate, &reference, args.drift_length).with_context(|| {
        format!("cannot score {} against {}", args.estimate.display(), args.reference.display())
    })?;
    if errors.unmatched_poses > errors.matched_poses {
        terminal::warn(format_args!(
            "only {} of {} poses have a reference: the estimate spans {}, the reference {}",
            errors.matched_poses,
            estimate.len(),
            span(&estimate),
            span(&reference)
        ));
    }
    terminal::print(if args.json { json(&errors, holds)? } else { table(&errors, holds) })?;
    Ok(Status::Done)
}

fn score(
    estimate: &[StampedPose],
    reference: &[StampedPose],
    drift_length: f64,
) -> Result<Errors, CompareError> {
    let mut scorer = Scorer::new(reference.iter().copied()).with_drift_length(drift_length);
    estimate.iter().try_for_each(|pose| scorer.push(*pose).map(drop))?;
    scorer.finish()
}

fn read(path: &Path) -> anyhow::Result<(Vec<StampedPose>, Content)> {
    let trajectory = radodo::io::read_trajectory(path)?;
    trajectory.warnings.iter().for_each(terminal::warn);
    let content = trajectory.content();
    anyhow::ensure!(
        content != Content::Degrees,
        "{} is not in metres, so it cannot be scored",
        path.display()
    );
    Ok((trajectory.poses, content))
}

fn span(poses: &[StampedPose]) -> String {
    let ends = poses.first().zip(poses.last());
    ends.map(|(first, last)| format!("{} to {} s", first.stamp, last.stamp)).unwrap_or_default()
}

fn json(errors: &Errors, holds: impl Fn(&Measure) -> bool) -> serde_json::Result<String> {
    // Only the struct itself keeps the order of its keys.
    if errors.measures().all(|measure| holds(&measure)) {
        return serde_json::to_string_pretty(errors);
    }
    let mut object = serde_json::to_value(errors)?;
    for measure in errors.measures().filter(|measure| !holds(measure)) {
        object[measure.key] = serde_json::Value::Null;
    }
    serde_json::to_string_pretty(&object)
}

fn table(errors: &Errors, holds: impl Fn(&Measure) -> bool) -> String {
    let Errors { matched_poses, unmatched_poses, path_length, drift_length, .. } = errors;
    let rows = errors.measures().map(|measure| {
        let value =
            measure.value.filter(|_| holds(&measure)).map_or("-".to_owned(), |value| format!("{value:.6}"));
        format!("\n{:26}{value:>11} {:4} {}", measure.key, measure.unit, measure.definition)
    });
    let drift = if errors.drift.is_some() { "Drift is over stretches of" } else { "Drift needs a path of" };
    format!(
        "{matched_poses} of {} poses matched, over {path_length:.1} m. \
         The reference is interpolated at the estimate's times, but not across its gaps. \
         {drift} {drift_length} m.\n{}",
        matched_poses + unmatched_poses,
        rows.collect::<String>()
    )
}
