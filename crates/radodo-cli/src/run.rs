//! `radodo run`: one recording.

use std::path::PathBuf;

use radodo::io::Recording;

use crate::options::{Options, name_parts};
use crate::{Status, terminal};

#[derive(clap::Args)]
pub(crate) struct Args {
    /// A recording folder, a packed .rdo, a ROS 1 or ROS 2 bag, or a SNAIL or HeRCULES sequence
    recording: PathBuf,
    /// The folder for the results
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// Also writes DIR/bag, a ROS 2 bag of the results for Foxglove, Rerun or rviz
    #[arg(long)]
    bag: bool,
    #[command(flatten)]
    options: Options,
}

pub(crate) fn execute(args: &Args) -> anyhow::Result<Status> {
    let settings = args.options.settings()?;
    let recording = Recording::open(&args.recording, args.options.rig.as_deref())?;
    let name = name_parts(&args.recording).pop().unwrap_or_default();
    let summary =
        args.options.run(&recording, &name, &settings, &args.out, args.bag, terminal::progress())?;

    summary.warnings.iter().for_each(terminal::warn);
    terminal::print(format_args!(
        "{summary}\nWrote {} and the files beside it",
        args.out.join("report.html").display()
    ))?;
    Ok(summary.lost.map_or(Status::Done, |lost| {
        terminal::error(lost);
        Status::Lost
    }))
}
