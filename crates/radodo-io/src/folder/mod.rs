//! The recording folder: a rig, and a table for each sensor.

mod bursts;
mod columns;
mod gear;
mod headings;
mod read;
mod write;

use std::path::{Path, PathBuf};

use columns::Holds;
use read::TableStream;
pub(crate) use write::with_file_names;
pub use write::write_folder;

use crate::container::{Container, Opened, Stream};
use crate::paired::Paired;
use crate::rig::{RIG_FILE, RigFile, Source};
use crate::sensor::Sensor;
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
        let stream = |(sensor, source): (Sensor, &Source)| {
            let open = |name: &str, holds, source: &Source| -> Result<Box<dyn Stream>, Error> {
                let missing = || {
                    rig.error(
                        sensor,
                        format!("names the file {}, which does not exist", self.0.join(name).display()),
                    )
                };
                Ok(Box::new(TableStream::open(&self.locate(name).ok_or_else(missing)?, holds, source)?))
            };
            let Some(gyro_file) = &source.gyro_file else {
                return Ok((sensor, open(rig.file(sensor)?, Holds::Sensor(sensor), source)?));
            };
            let mut gyro = source.clone();
            gyro.fields.extend(source.field("gyro_t").map(|heading| ("t".to_owned(), heading.to_owned())));
            let (accelerometer, gyro) = (
                open(rig.file(sensor)?, Holds::Accelerometer, source)?,
                open(gyro_file, Holds::Gyro, &gyro)?,
            );
            Ok((
                sensor,
                Box::new(Paired::new(&self.0.join(gyro_file), accelerometer, gyro)) as Box<dyn Stream>,
            ))
        };
        rig.sensors().map(stream).collect()
    }

    fn named_files(&self, rig: &RigFile) -> Vec<PathBuf> {
        let tables = rig
            .sensors()
            .flat_map(|(_, source)| [&source.file, &source.gyro_file])
            .filter_map(Option::as_deref);
        tables.chain([RIG_FILE, GROUND_TRUTH_FILE]).filter_map(|name| self.locate(name)).collect()
    }

    fn ground_truth(&self) -> Result<Option<Trajectory>, Error> {
        self.locate(GROUND_TRUTH_FILE).map(read_trajectory).transpose()
    }
}
