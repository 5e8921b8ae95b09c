//! `radodo batch`: many recordings in parallel.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};
use std::num::NonZeroUsize;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};

use anyhow::{Context, anyhow};
use radodo::io::Recording;
use radodo::odometry::Settings;
use radodo::report::{Batch, BatchRun, Outcome, Shard, Summary};
use rayon::iter::{ParallelBridge, ParallelIterator};

use crate::options::{Options, name_parts};
use crate::resume::Inputs;
use crate::{Status, terminal};

#[derive(clap::Args)]
pub(crate) struct Args {
    /// Recordings of any kind that `run` takes
    #[arg(value_name = "RECORDING", required = true)]
    recordings: Vec<PathBuf>,
    /// The folder for the tables, and for a folder of results for each recording
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    #[command(flatten)]
    options: Options,
    /// How many recordings run at once [default: one for each core]
    #[arg(long, short, value_name = "N")]
    jobs: Option<NonZeroUsize>,
    /// Runs only part I of N, counted from 0 or from 1; `radodo merge` joins the parts
    #[arg(long, value_name = "I/N")]
    shard: Option<Shard>,
    /// Runs every recording again, even one whose results are up to date
    #[arg(long)]
    force: bool,
}

struct Job<'a> {
    name: String,
    recording: &'a Path,
    inputs: Inputs,
}

pub(crate) fn execute(args: &Args) -> anyhow::Result<Status> {
    let settings = args.options.settings()?;
    std::fs::create_dir_all(&args.out).with_context(|| format!("cannot write {}", args.out.display()))?;
    spare_inputs(args)?;
    let recordings = named(&args.recordings);
    let total = recordings.len();
    let mut jobs: Vec<_> = recordings
        .into_iter()
        .enumerate()
        .filter(|(index, _)| args.shard.is_none_or(|shard| shard.holds(*index)))
        .map(|(_, (name, recording))| Job {
            name,
            recording,
            inputs: Inputs::new(recording, &args.options, &settings, &args.out),
        })
        .collect();
    // The largest first, so that no core is left with a long one at the end.
    jobs.sort_by_key(|job| Reverse(job.inputs.bytes()));

    let bar = terminal::progress_bar(jobs.len() as u64);
    let row = |job: &Job| {
        let folder = args.out.join(&job.name);
        let earlier = if args.force { None } else { job.inputs.finished_run(&folder) };
        let kept = earlier.is_some();
        let result = earlier
            .map_or_else(|| run(job, &folder, args, &settings), Ok)
            .map_err(|error| terminal::explain(&error));
        bar.suspend(|| tell(&job.name, &result));
        bar.inc(1);
        (BatchRun::new(&job.name, result.as_ref().map_err(String::as_str)), kept)
    };
    let threads = args.jobs.map_or(0, |threads| threads.get().min(jobs.len().max(1)));
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).stack_size(8 << 20).build()?;
    let (runs, kept): (Vec<_>, Vec<bool>) = pool.install(|| jobs.iter().par_bridge().map(row).unzip());
    drop(bar);

    let kept = kept.into_iter().filter(|&kept| kept).count();
    if kept > 0 {
        terminal::note(format_args!(
            "resumed: {kept} of {} were already done (--force runs them again)",
            runs.len()
        ));
    }
    let batch = Batch::new(&settings, runs);
    match args.shard {
        Some(shard) => conclude(&batch.into_shard(shard, total), &args.out),
        None => conclude(&batch, &args.out),
    }
}

/// Each run looks after its own folder. The batch's tables can meet a recording's only where `--out` is its folder.
fn spare_inputs(args: &Args) -> anyhow::Result<()> {
    let out = args.out.canonicalize().ok();
    let at_out = args.recordings.iter().filter(|path| path.canonicalize().ok() == out);
    for recording in at_out.filter_map(|path| Recording::open(path, args.options.rig.as_deref()).ok()) {
        let mut tables = ["batch.csv", "runs.csv"].into_iter().map(|name| args.out.join(name));
        if let Some(input) = tables.find(|table| recording.is_read_from(table)) {
            return Err(radodo::RunError::ReplacesInput(input).into());
        }
    }
    Ok(())
}

fn run(job: &Job, folder: &Path, args: &Args, settings: &Settings) -> anyhow::Result<Summary> {
    let recording = || Recording::open(job.recording, args.options.rig.as_deref());
    let work = || anyhow::Ok(args.options.run(&recording()?, &job.name, settings, folder, false, |_| {})?);
    // Not even a bug that one recording trips may cost the rest.
    let summary =
        catch_unwind(AssertUnwindSafe(work)).map_err(|_| anyhow!("radodo panicked, which is a bug"))??;
    job.inputs.mark_finished(folder).with_context(|| format!("cannot write into {}", folder.display()))?;
    Ok(summary)
}

fn tell(name: &str, result: &Result<Summary, String>) {
    match result {
        Ok(summary) => {
            summary.warnings.iter().for_each(|warning| terminal::warn(format_args!("{name}: {warning}")));
            summary.lost.iter().for_each(|lost| terminal::error(format_args!("{name}: {lost}")));
        }
        Err(cause) => terminal::error(format_args!("{name}: {cause}")),
    }
}

/// Writes and prints the tables. A failed recording decides the status before a lost one.
pub(crate) fn conclude(batch: &Batch, out: &Path) -> anyhow::Result<Status> {
    batch.write(out)?;
    terminal::print(format_args!("{batch}\n\nWrote the tables and the report into {}", out.display()))?;
    Ok(match (batch.count(Outcome::Failed), batch.count(Outcome::Lost)) {
        (0, 0) => Status::Done,
        (0, _) => Status::Lost,
        _ => Status::BadInput,
    })
}

/// Gives each recording a name of its own that does not depend on the order of `recordings`.
///
/// Namesakes take on their parent folders' names, and where that does not part them, a number.
fn named(recordings: &[PathBuf]) -> BTreeMap<String, &Path> {
    let distinct: BTreeMap<_, _> = recordings
        .iter()
        .map(|path| (std::path::absolute(path).unwrap_or_else(|_| path.clone()), path))
        .collect();
    let mut namesakes: BTreeMap<String, Vec<(Vec<String>, &Path)>> = BTreeMap::new();
    for path in distinct.into_values() {
        let parts = name_parts(path);
        namesakes.entry(tail(&parts, 1).to_lowercase()).or_default().push((parts, path));
    }
    let (mut named, mut taken) = (BTreeMap::new(), BTreeSet::new());
    for group in namesakes.values() {
        let kinds = |depth| {
            group.iter().map(|(parts, _)| tail(parts, depth).to_lowercase()).collect::<BTreeSet<_>>().len()
        };
        let most = kinds(usize::MAX);
        let depth = (1..).find(|&depth| kinds(depth) == most).unwrap_or(1);
        for (parts, path) in group {
            let (base, mut number) = (tail(parts, depth), 1);
            let mut name = base.clone();
            // Some file systems ignore case.
            while name.is_empty() || !taken.insert(name.to_lowercase()) {
                number += 1;
                name = format!("{base}_{number}");
            }
            named.insert(name, *path);
        }
    }
    named
}

fn tail(parts: &[String], depth: usize) -> String {
    parts[parts.len().saturating_sub(depth)..].join("_")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn namesakes_get_folders_of_their_own_in_any_order() {
        let mut paths = ["/x/mon/a", "/x/tue/a", "/x/tue/a/", "/x/b", "/y/mon_a", "/x/B"].map(PathBuf::from);
        let names = |paths: &[PathBuf]| -> Vec<_> {
            named(paths).into_iter().map(|(name, path)| (name, path.to_owned())).collect()
        };
        let expected = [
            ("B", "/x/B"),
            ("b_2", "/x/b"),
            ("mon_a", "/x/mon/a"),
            ("mon_a_2", "/y/mon_a"),
            ("tue_a", "/x/tue/a"),
        ]
        .map(|(name, path)| (name.to_owned(), PathBuf::from(path)));
        assert_eq!(names(&paths), expected);
        paths.reverse();
        assert_eq!(names(&paths), expected);
    }
}
