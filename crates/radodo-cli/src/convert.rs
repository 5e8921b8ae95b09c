//! `radodo convert`: any recording as a folder or a packed file.

use std::path::{Path, PathBuf};

use anyhow::Context;
use radodo::io::{Recording, write_folder, write_packed};

use crate::check::with_progress;
use crate::occupied::{TRUE_RIG, recording_files};
use crate::{Status, terminal};

#[derive(clap::Args)]
pub(crate) struct Args {
    /// A recording folder, a packed .rdo, a ROS 1 or ROS 2 bag, or a SNAIL or HeRCULES sequence
    recording: PathBuf,
    /// The folder to write, or a packed file if it ends in .rdo
    #[arg(long, value_name = "PATH")]
    out: PathBuf,
    /// Supplies or replaces the rig
    #[arg(long, value_name = "FILE")]
    rig: Option<PathBuf>,
    /// Replaces a recording that is at PATH already
    #[arg(long)]
    force: bool,
}

pub(crate) fn execute(args: &Args) -> anyhow::Result<Status> {
    let Args { recording: source, out, rig, force } = args;
    let recording = Recording::open(source, rig.as_deref())?;
    let is_packed = out.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("rdo"));
    let in_the_way = match is_packed {
        true => Vec::from_iter(out.is_file().then(|| out.clone())),
        false => recording_files(out),
    };
    if replaces_input(args, is_packed) || in_the_way.iter().any(|file| recording.is_read_from(file)) {
        anyhow::bail!("writing {} would replace the input or its rig; write elsewhere", out.display());
    }
    if let Some(file) = in_the_way.first().filter(|_| !force) {
        anyhow::bail!(
            "{} exists already; write elsewhere, or replace that recording with --force",
            file.display()
        );
    }
    let truth = recording.ground_truth()?;
    let poses = truth.as_ref().map(|truth| truth.poses.as_slice());
    let mut samples = recording.samples()?;
    let mut count = 0_u64;
    let counted = with_progress(&mut samples).inspect(|_| count += 1);
    if is_packed {
        write_packed(out, recording.rig(), counted, poses)?;
    } else {
        write_folder(out, recording.rig(), counted, poses)?;
        // Left there, it would let `simulate` replace this recording.
        let mark = out.join(TRUE_RIG);
        if !in_the_way.is_empty() && mark.exists() && !recording.is_read_from(&mark) {
            std::fs::remove_file(&mark).with_context(|| format!("cannot remove {}", mark.display()))?;
        }
    }
    samples.warnings().iter().chain(truth.iter().flat_map(|truth| &truth.warnings)).for_each(terminal::warn);
    let truth = poses.map(|poses| format!(" and {} true poses", poses.len())).unwrap_or_default();
    terminal::print(format_args!("Wrote {}: {count} samples{truth}", out.display()))?;
    Ok(Status::Done)
}

fn replaces_input(args: &Args, is_packed: bool) -> bool {
    let same = |a: &Path, b: &Path| a.canonicalize().is_ok_and(|a| b.canonicalize().is_ok_and(|b| a == b));
    let new_rig = args.out.join("rig.toml");
    // A bag's rig lies beside it, whereas a packed file holds its own.
    let has_rig_beside =
        args.recording.is_file() && args.recording.extension().is_none_or(|kind| kind != "rdo");
    let old_rig = args.rig.clone().or(has_rig_beside.then(|| args.recording.with_file_name("rig.toml")));
    same(&args.out, &args.recording) || !is_packed && old_rig.is_some_and(|old_rig| same(&new_rig, &old_rig))
}
