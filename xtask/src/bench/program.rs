//! The `radodo` program as a whole: its time, its memory, and its use of two cores.

use std::path::Path;
use std::process::Command;

use anyhow::{Context, Result, ensure};
use radodo::io::Recording;
use radodo::odometry::Settings;

use super::fastest;
use crate::table::Table;

fn output(command: &mut Command) -> Result<String> {
    let output = command.output().with_context(|| format!("cannot run {command:?}"))?;
    ensure!(output.status.success(), "{command:?} failed: {}", String::from_utf8_lossy(&output.stderr));
    Ok(String::from_utf8(output.stdout)?)
}

fn radodo(subcommand: &str) -> Result<Command> {
    let mut command = Command::new(std::env::current_exe()?.with_file_name("radodo"));
    command.arg(subcommand);
    Ok(command)
}

pub(super) fn add_run_time(table: &mut Table, recording: &Path, scratch: &Path) -> Result<()> {
    let (out, mut estimator) = (scratch.join("run"), f64::INFINITY);
    let whole = fastest(5, || {
        output(radodo("run")?.arg(recording).arg("--out").arg(&out))?;
        let summary: serde_json::Value = serde_json::from_slice(&std::fs::read(out.join("summary.json"))?)?;
        estimator = estimator.min(summary["estimator_seconds"].as_f64().context("no estimator_seconds")?);
        Ok(())
    })?;
    table
        .row("A whole `radodo run`, in estimator times", [format!("{:.2}", whole / estimator), "≤ 3".into()]);
    Ok(())
}

/// Linux alone keeps the figure, and for a whole process, so each run gets its own.
pub(super) fn print_peak_memory(recording: &Path) -> Result<()> {
    radodo::run(&Recording::open(recording, None)?, "", &Settings::default(), tempfile::tempdir()?, |_| {})?;
    let status = std::fs::read_to_string("/proc/self/status")?;
    let peak = status.lines().find_map(|line| line.strip_prefix("VmHWM:")?.split_whitespace().next());
    println!("{}", peak.context("the system does not give the peak memory")?);
    Ok(())
}

pub(super) fn add_memory(table: &mut Table, short: &Path, long: &Path) -> Result<()> {
    if !cfg!(target_os = "linux") {
        return Ok(());
    }
    let peak = |recording: &Path| -> Result<f64> {
        let kilobytes =
            output(Command::new(std::env::current_exe()?).args(["bench", "--peak-of"]).arg(recording))?;
        Ok(kilobytes.trim().parse::<f64>()? / 1024.0)
    };
    let (short, long) = (peak(short)?, peak(long)?);
    table.row("Peak memory over 2 simulated laps", [format!("{short:.1} MB"), "< 64 MB".into()]);
    table
        .row("Its growth over 20 laps", [format!("{:+.0} %", 100.0 * (long / short - 1.0)), "≤ 20 %".into()]);
    Ok(())
}

pub(super) fn add_batch_scaling(table: &mut Table, recording: &Path, scratch: &Path) -> Result<()> {
    let mut copies = Vec::new();
    for index in 0..4 {
        copies.push(scratch.join(format!("copy-{index}")));
        output(radodo("convert")?.arg(recording).arg("--out").arg(&copies[index]))?;
    }
    // A new folder each time, or the batch would resume and have nothing to do.
    let batch = |jobs: &str| {
        fastest(3, || {
            let out = tempfile::tempdir_in(scratch)?;
            output(radodo("batch")?.args(&copies).args(["--jobs", jobs, "--out"]).arg(out.path())).map(drop)
        })
    };
    table.row(
        "`batch` on two cores against one",
        [format!("{:.2}", batch("1")? / batch("2")?), "≥ 1.7".into()],
    );
    Ok(())
}
