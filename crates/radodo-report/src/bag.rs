//! A run's ROS 2 bag, staged with its other files.

use std::fs::File;
use std::io::{self, BufWriter};
use std::path::{Path, PathBuf};

use radodo_odometry::{Estimator, ScanEstimate};
use radodo_sensors::Rig;
use radodo_topics::BagWriter;

use crate::Error;
use crate::staging::{StagedFile, Staging};

pub(crate) const FOLDER: &str = "bag";
pub(crate) const MESSAGES: &str = "bag/radodo.mcap";
pub(crate) const METADATA: &str = "bag/metadata.yaml";

pub(crate) struct Bag {
    writer: BagWriter<BufWriter<File>>,
    file: StagedFile,
    path: PathBuf,
}

impl Bag {
    pub(crate) fn new(staging: &Staging, rig: &Rig) -> Result<Self, Error> {
        let (folder, path) = (staging.target().join(FOLDER), staging.target().join(MESSAGES));
        // Another bag's metadata is not ours to replace.
        if folder.is_file() || (staging.target().join(METADATA).exists() && !path.exists()) {
            let cause = io::Error::new(io::ErrorKind::AlreadyExists, "it holds something that no run wrote");
            return Err(Error::writing(&folder)(cause));
        }
        let file = staging.file(MESSAGES, "")?;
        let writer = file.handle().and_then(|handle| BagWriter::new(BufWriter::new(handle), rig));
        Ok(Self { writer: writer.map_err(Error::writing(&path))?, file, path })
    }

    pub(crate) fn follow(&mut self, estimator: &Estimator, scans: &[ScanEstimate]) -> Result<(), Error> {
        self.writer.follow(estimator, scans).map_err(Error::writing(&self.path))
    }

    pub(crate) fn finish(self, estimator: &Estimator, staging: &Staging) -> Result<[StagedFile; 2], Error> {
        let name = Path::new(MESSAGES).file_name().unwrap_or_default().to_string_lossy();
        let metadata = self.writer.finish(estimator, &name).map_err(Error::writing(&self.path))?;
        Ok([self.file, staging.file(METADATA, &metadata)?])
    }
}
