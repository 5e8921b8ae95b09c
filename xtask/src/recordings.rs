//! Recordings on disk.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use radodo::io::Recording;
use radodo::sensors::Sample;

use crate::replay::{Outcome, Variant, replay};

pub(crate) struct Stored {
    /// Its folder's name.
    pub(crate) name: String,
    pub(crate) path: PathBuf,
    pub(crate) rig: Option<PathBuf>,
}

impl Stored {
    /// Every folder in or below `top` that has a `rig.toml`. Where a ROS 1 bag lies beside that, it is the recording.
    pub(crate) fn all_in(top: &Path) -> Result<Vec<Self>> {
        let mut found: Vec<Self> = Vec::new();
        for folder in walk(top)?.into_iter().filter(|folder| folder.join("rig.toml").is_file()) {
            let name = folder.file_name().unwrap_or_default().to_string_lossy().into_owned();
            ensure!(
                found.iter().all(|other| other.name != name),
                "two recordings in {} are named {name}",
                top.display()
            );
            let bag =
                entries(&folder)?.into_iter().find(|file| file.extension().is_some_and(|end| end == "bag"));
            found.push(Self { name, rig: Some(folder.join("rig.toml")), path: bag.unwrap_or(folder) });
        }
        ensure!(!found.is_empty(), "no folder in {} has a rig.toml", top.display());
        Ok(found)
    }

    /// Only a simulator knows the true calibration.
    pub(crate) fn is_simulated(&self) -> bool {
        ["true_calibration.json", "true_rig.toml"].iter().any(|file| self.path.join(file).exists())
    }

    /// Replays it with each sample passed through `alter`.
    pub(crate) fn replay(
        &self,
        variants: &[Variant],
        mut alter: impl FnMut(Sample) -> Sample,
    ) -> Result<Vec<Outcome>> {
        let mut attempt = || {
            let recording = Recording::open(&self.path, self.rig.as_deref())?;
            let truth = recording.ground_truth()?.map(|truth| truth.poses);
            replay(
                recording.rig(),
                recording.samples()?.map(|sample| sample.map(&mut alter)),
                truth.as_deref(),
                variants,
            )
        };
        attempt().with_context(|| format!("cannot replay {}", self.path.display()))
    }
}

/// `top` and what lies up to four levels below it, in order of name.
pub(crate) fn walk(top: &Path) -> Result<Vec<PathBuf>> {
    let mut level = vec![top.canonicalize().with_context(|| format!("cannot open {}", top.display()))?];
    let mut found = level.clone();
    for _ in 0..4 {
        level = level
            .iter()
            .filter(|path| path.is_dir())
            .map(|folder| entries(folder))
            .collect::<Result<Vec<_>>>()?
            .concat();
        found.extend_from_slice(&level);
    }
    found.sort();
    Ok(found)
}

pub(crate) fn entries(folder: &Path) -> Result<Vec<PathBuf>> {
    let listed: std::io::Result<Vec<_>> =
        folder.read_dir().and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect());
    let mut paths = listed.with_context(|| format!("cannot list {}", folder.display()))?;
    paths.sort();
    Ok(paths)
}
