//! What writing a recording into a folder could destroy.

use std::path::{Path, PathBuf};

/// The real mountings and time offsets. It also marks a folder as simulated, and so as safe to replace.
pub(crate) const TRUE_RIG: &str = "true_rig.toml";

/// The files in `folder` that are named as a written recording's are, in order. Some file systems ignore case.
pub(crate) fn recording_files(folder: &Path) -> Vec<PathBuf> {
    let is_taken = |name: &str| {
        ["rig.toml", "imu.csv", "wheel.csv", "ground_truth.tum"].contains(&name)
            || name.starts_with("radar_") && name.ends_with(".csv")
    };
    let entries = folder.read_dir().into_iter().flatten().flatten();
    let mut files: Vec<_> = entries
        .filter(|entry| is_taken(&entry.file_name().to_string_lossy().to_lowercase()))
        .map(|entry| entry.path())
        .collect();
    files.sort();
    files
}
