//! `cargo xtask bench`: the estimator, the program and the baselines, measured in one run.

mod estimator;
mod live;
mod program;

use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};
use radodo::io::write_folder;
use radodo::sim::{Drive, Manoeuvre, Scenario};

use crate::table::Table;

#[derive(clap::Args)]
pub(crate) struct Options {
    /// A recording folder to time in place of two simulated laps of a car park
    #[arg(long, value_name = "DIR")]
    recording: Option<PathBuf>,
    /// Runs this recording, prints the peak memory in kB, and does nothing else
    #[arg(long, hide = true)]
    peak_of: Option<PathBuf>,
}

pub(crate) fn run(options: &Options) -> Result<()> {
    if cfg!(debug_assertions) {
        return rerun_optimised();
    }
    if let Some(recording) = &options.peak_of {
        return program::print_peak_memory(recording);
    }
    let scratch = tempfile::tempdir()?;
    let (short, long) = (simulate_laps(scratch.path(), 2)?, simulate_laps(scratch.path(), 20)?);
    let recording = options.recording.as_ref().unwrap_or(&short);

    let mut table = Table::new(["Measure", "Result", "Aim"]);
    estimator::add_scan_times(&mut table, recording)?;
    program::add_run_time(&mut table, recording, scratch.path())?;
    program::add_memory(&mut table, &short, &long)?;
    program::add_batch_scaling(&mut table, recording, scratch.path())?;
    let name = recording.file_name().unwrap_or_default().to_string_lossy();
    table.publish("speed", &format!("Default preset on `{name}`, on {}.", processor()))?;
    live::publish(recording)?;
    estimator::publish_curves()
}

fn rerun_optimised() -> Result<()> {
    let cargo = std::env::var_os("CARGO").unwrap_or_else(|| "cargo".into());
    let mut build = Command::new(cargo);
    build.args(["build", "--release", "--bins"]).current_dir(crate::in_checkout("."));
    ensure!(build.status()?.success(), "the release build failed");
    let own = std::env::current_exe()?;
    let target = own.ancestors().nth(2).context("xtask is not in a target directory")?;
    let status = Command::new(target.join("release/xtask")).args(std::env::args_os().skip(1)).status()?;
    ensure!(status.success(), "the optimised run failed");
    Ok(())
}

fn simulate_laps(scratch: &Path, laps: u32) -> Result<PathBuf> {
    let mut scenario = Scenario::default();
    scenario.manoeuvre = Manoeuvre::Laps(laps);
    let (drive, folder) = (Drive::new(&scenario, 1)?, scratch.join(format!("simulated-{laps}-laps")));
    write_folder(
        &folder,
        drive.rig(),
        drive.samples().map(Ok),
        Some(&drive.ground_truth().collect::<Vec<_>>()),
    )?;
    Ok(folder)
}

fn processor() -> String {
    let info = std::fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
    let model = info.lines().find_map(|line| line.strip_prefix("model name")?.split_once(": "));
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    // Virtual machines hide the generation, which the widest vectors hint at.
    let vectors = [(" avx512f", " and AVX-512"), (" avx2", " and AVX2")]
        .into_iter()
        .find_map(|(flag, name)| info.contains(flag).then_some(name));
    let model = model.map_or(std::env::consts::ARCH, |(_, model)| model);
    format!("{model} with {cores} cores{}", vectors.unwrap_or_default())
}

/// The shortest of some runs of `work`, in seconds. Other load on a machine only ever adds time.
fn fastest(runs: usize, mut work: impl FnMut() -> Result<()>) -> Result<f64> {
    (0..runs).try_fold(f64::INFINITY, |best, _| {
        let start = std::time::Instant::now();
        work()?;
        Ok(best.min(start.elapsed().as_secs_f64()))
    })
}
