//! Radar-inertial odometry as a ROS 2 node. `dds` is the transport, and `logic` knows nothing of it.

mod dds;
mod definitions;
mod logic;
mod ros_args;

use std::io::Write;
use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use anyhow::Context;
use clap::Parser;
use radodo_io::{AtomicFile, Live, read_text};
use radodo_odometry::{Saved, Settings};
use signal_hook::consts::{SIGINT, SIGTERM};

use logic::Logic;
use ros_args::RosArgs;

/// Radar-inertial odometry as a ROS 2 node
#[derive(Parser)]
#[command(version, after_help = ros_args::HELP)]
struct Args {
    /// The rig, with a `topic` for each sensor
    #[arg(long, value_name = "FILE")]
    rig: PathBuf,
    /// A TOML file of settings that replace the defaults
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
    /// Starts from this saved calibration if the file exists, and saves to it on SIGINT or SIGTERM
    #[arg(long, value_name = "FILE")]
    calibration: Option<PathBuf>,
}

fn main() -> ExitCode {
    match run() {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            log("error", format_args!("{error:#}"));
            ExitCode::from(2)
        }
    }
}

fn run() -> anyhow::Result<()> {
    let (own, ros) = ros_args::split(std::env::args_os());
    let (args, ros) = (Args::parse_from(own), RosArgs::parse(&ros)?);
    let settings: Settings = match &args.config {
        Some(path) => toml::from_str(&read_text(path)?).with_context(|| path.display().to_string())?,
        None => Settings::default(),
    };
    settings.validate()?;
    let mut saved = None;
    if let Some(path) = &args.calibration {
        if path.exists() {
            saved = Some(Saved::from_json(&read_text(path)?).with_context(|| path.display().to_string())?);
        }
        // Now, rather than after the drive, is the time to learn that it cannot be written.
        AtomicFile::create(path)?;
    }
    let mut logic = Logic::new(Live::open(&args.rig)?, settings, saved, &ros)?;

    let stop = Arc::new(AtomicBool::new(false));
    for signal in [SIGINT, SIGTERM] {
        signal_hook::flag::register(signal, stop.clone())?;
    }
    dds::serve(&mut logic, &ros, &stop)?;

    if let Some((path, saved)) = args.calibration.zip(logic.save()) {
        let mut file = AtomicFile::create(&path)?;
        file.write_all(saved.to_json().as_bytes()).with_context(|| path.display().to_string())?;
        file.commit()?;
        log("info", format_args!("saved the calibration in {}", path.display()));
    }
    Ok(())
}

/// A log that nobody reads any more is no reason to stop.
fn log(level: &str, text: impl std::fmt::Display) {
    let _ = writeln!(std::io::stderr(), "{level}: {text}");
}
