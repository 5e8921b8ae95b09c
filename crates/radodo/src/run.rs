//! From a recording to a folder of results.

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use crate::check::{Checker, Finding};
use crate::io::{Content, Recording, Samples};
use crate::odometry::{Estimator, ScanEstimate, Settings, SetupError};
use crate::report::{RunWriter, Summary};
use crate::sensors::Sample;

/// A batch ends after this many seconds of the recording, or this many samples and detections.
const BATCH_SECONDS: f64 = 0.25;
const BATCH_SIZE: usize = 8192;

/// Why a run gave no results.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum RunError {
    /// The recording could not be read.
    #[error(transparent)]
    Recording(#[from] crate::io::Error),
    /// The input checks found what would make the estimate wrong.
    #[error("the recording cannot be run as it is:{}", .0.iter().map(|finding| format!("\n  {finding}")).collect::<String>())]
    Faults(Vec<Finding>),
    /// A result would take the place of this file, which the run reads.
    #[error("the results would replace {}, which is an input of this run; write elsewhere, or use a copy of it", .0.display())]
    ReplacesInput(PathBuf),
    /// The rig or the settings cannot be used.
    #[error(transparent)]
    Setup(#[from] SetupError),
    /// The results could not be written, or there are none.
    #[error(transparent)]
    Results(#[from] crate::report::Error),
}

/// Checks and estimates `recording`, scores it where it has ground truth, and writes the results into `folder`.
///
/// `name` heads the report, and `progress` is called with the share read so far. A lost estimate is no error: see
/// [`Summary::lost`]. After an error, `folder` is as it was.
pub fn run(
    recording: &Recording,
    name: &str,
    settings: &Settings,
    folder: impl AsRef<Path>,
    progress: impl FnMut(f64),
) -> Result<Summary, RunError> {
    run_watched(recording, name, settings, folder.as_ref(), Extras::default(), shares_to(progress))
}

/// As [`run`], but a fatal finding of the input checks is only a warning in the summary.
pub fn run_despite_faults(
    recording: &Recording,
    name: &str,
    settings: &Settings,
    folder: impl AsRef<Path>,
    progress: impl FnMut(f64),
) -> Result<Summary, RunError> {
    let extras = Extras { despite_faults: true, bag: false };
    run_watched(recording, name, settings, folder.as_ref(), extras, shares_to(progress))
}

fn shares_to(mut progress: impl FnMut(f64)) -> impl FnMut(Option<f64>, &[ScanEstimate], &Estimator) {
    move |share, _, _| share.into_iter().for_each(&mut progress)
}

/// For the command, and not stable: its flags of the same names.
#[doc(hidden)]
#[derive(Clone, Copy, Debug, Default)]
pub struct Extras {
    pub despite_faults: bool,
    pub bag: bool,
}

/// For the command, and not stable: `watch` sees the share read (`None` at the end), the new scans and the estimator.
#[doc(hidden)]
pub fn run_watched(
    recording: &Recording,
    name: &str,
    settings: &Settings,
    folder: &Path,
    Extras { despite_faults, bag }: Extras,
    mut watch: impl FnMut(Option<f64>, &[ScanEstimate], &Estimator),
) -> Result<Summary, RunError> {
    let mut results =
        RunWriter::FILES.iter().chain(RunWriter::BAG.iter().filter(|_| bag)).map(|name| folder.join(name));
    if let Some(input) = results.find(|result| recording.is_read_from(result)) {
        return Err(RunError::ReplacesInput(input));
    }
    let mut estimator = Estimator::new(recording.rig(), settings)?;
    let mut samples = recording.samples()?;
    let mut writer = RunWriter::new(folder, name, recording.rig(), settings)?;
    if bag {
        writer.start_bag()?;
    }
    if let Some(truth) = recording.ground_truth()? {
        truth.warnings.iter().for_each(|warning| writer.warn(warning));
        match truth.content() {
            Content::Poses => writer.score_against(truth.poses.into_iter()),
            Content::Positions => writer.score_against_positions(truth.poses.into_iter()),
            _ => {}
        }
    }

    // A fault of wheels that are switched off does no harm.
    let mut used = recording.rig().clone();
    used.wheel = used.wheel.filter(|_| settings.wheel);
    let mut checker = Checker::new(&used);

    // In batches, so that the reader, the estimator and the map each keep the caches for a while.
    let (mut spent, mut batch, mut scans) = (Duration::ZERO, Vec::new(), Vec::new());
    while read_batch(&mut samples, &mut batch)? {
        batch.iter().for_each(|sample| checker.push(sample));
        scans.clear();
        for sample in &batch {
            let known = scans.len();
            // A refused sample is not fatal: the estimator counts it, and the summary gives the counts.
            scans.extend_from_slice(timed(&mut spent, || estimator.push(sample)).unwrap_or_default());
            writer.follow(&estimator, &scans[known..])?;
        }
        writer.add(&scans)?;
        writer.observe(&estimator);
        watch(Some(samples.progress()), &scans, &estimator);
    }
    let scans = timed(&mut spent, || estimator.finish()).to_vec();
    writer.follow(&estimator, &scans)?;
    writer.add(&scans)?;
    watch(None, &scans, &estimator);

    let checks = checker.finish();
    if !despite_faults && checks.is_fatal() {
        return Err(RunError::Faults(checks.findings));
    }
    checks.findings.iter().for_each(|finding| writer.warn(finding));
    samples.warnings().iter().for_each(|warning| writer.warn(warning));
    Ok(writer.finish(&estimator, spent, &recording.rig_toml(&estimator.calibrated_rig()))?)
}

/// Replaces `batch` by the next samples, and says whether there were any.
fn read_batch(samples: &mut Samples, batch: &mut Vec<Sample>) -> Result<bool, crate::io::Error> {
    batch.clear();
    let mut size = 0;
    while let Some(sample) = samples.next().transpose()? {
        size += if let Sample::Scan(scan) = &sample { 1 + scan.detections.len() } else { 1 };
        let seconds = batch.first().map_or(0.0, |first| sample.stamp().seconds_since(first.stamp()));
        batch.push(sample);
        if size >= BATCH_SIZE || seconds >= BATCH_SECONDS {
            break;
        }
    }
    Ok(!batch.is_empty())
}

fn timed<T>(spent: &mut Duration, work: impl FnOnce() -> T) -> T {
    let start = Instant::now();
    let result = work();
    *spent += start.elapsed();
    result
}
