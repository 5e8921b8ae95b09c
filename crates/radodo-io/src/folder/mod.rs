//! The recording folder: a rig, and a table for each sensor.

mod columns;
mod read;
mod write;

use std::path::{Path, PathBuf};

pub(crate) use write::with_file_names;
pub use write::write_folder;

use crate::container::{Container, Opened, Sensor, Stream};
use crate::rig::{RIG_FILE, RigFile};
use crate::{Error, Trajectory, read_trajectory};

pub(crate) const GROUND_TRUTH_FILE: &str = "ground_truth.tum";

#[derive(Debug)]
struct Folder(PathBuf);

pub(crate) fn open(path: &Path, rig_override: Option<&Path>) -> Result<Option<Opened>, Error> {
    if !path.is_dir() {
        return Ok(None);
    }
    let rig = RigFile::find(rig_override, path)?.ok_or_else(|| Error::no_rig(&path.join(RIG_FILE), None))?;
    Ok(Some(Opened { kind: "recording folder", container: Box::new(Folder(path.to_owned())), rig }))
}

impl Folder {
    /// Finds a file as Windows would, where the rig may have been written: `\` separates, and case is ignored.
    fn locate(&self, name: &str) -> Option<PathBuf> {
        let paths = [self.0.join(name), self.0.join(name.replace('\\', "/"))];
        if let Some(found) = paths.iter().find(|path| path.exists()) {
            return Some(found.clone());
        }
        let [_, path] = paths;
        let wanted = path.file_name()?;
        let mut alike =
            path.parent()?.read_dir().ok()?.flatten().filter(|e| e.file_name().eq_ignore_ascii_case(wanted));
        alike.next().filter(|_| alike.next().is_none()).map(|entry| entry.path())
    }
}

impl Container for Folder {
    fn streams(&self, rig: &RigFile) -> Result<Vec<(Sensor, Box<dyn Stream>)>, Error> {
        let stream = |(sensor, source)| {
            let name = rig.file(sensor)?;
            let missing = || {
                rig.error(
                    sensor,
                    format!("names the file {}, which does not exist", self.0.join(name).display()),
                )
            };
            let path = self.locate(name).ok_or_else(missing)?;
            Ok((sensor, Box::new(read::TableStream::open(&path, sensor, source)?) as Box<dyn Stream>))
        };
        rig.sensors().map(stream).collect()
    }

    fn named_files(&self, rig: &RigFile) -> Vec<PathBuf> {
        let tables = rig.sensors().filter_map(|(_, source)| source.file.as_deref());
        tables.chain([RIG_FILE, GROUND_TRUTH_FILE]).filter_map(|name| self.locate(name)).collect()
    }

    fn ground_truth(&self) -> Result<Option<Trajectory>, Error> {
        self.locate(GROUND_TRUTH_FILE).map(read_trajectory).transpose()
    }
}
