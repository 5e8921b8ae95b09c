//! ROS 1 and ROS 2 bags, read without ROS.
//!
//! `container` knows the files, `message` makes samples of what they hold, `survey` settles how each sensor is read, and
//! `streams` reads them. `live` does the same for messages as they arrive.

mod clock;
mod container;
mod files;
mod frames;
mod live;
mod message;
mod messages;
mod points;
mod sight;
mod starter;
mod streams;
mod survey;
#[cfg(any(feature = "mcap", feature = "sqlite"))]
mod unpack;

#[cfg(test)]
mod samples;

use std::path::{Path, PathBuf};
use std::sync::Arc;

pub use live::{Live, LiveInput};
pub(crate) use messages::Bag;

use crate::container::{Container, Opened, Stream};
use crate::folder::GROUND_TRUTH_FILE;
use crate::rig::{RIG_FILE, RigFile};
use crate::sensor::Sensor;
use crate::{Error, Trajectory, read_trajectory};

/// A bag and how each sensor is read from it.
#[derive(Debug)]
pub(crate) struct Reader {
    bag: Arc<Bag>,
    plans: Vec<streams::Plan>,
    ground_truth: Option<PathBuf>,
}

/// A bag, and its rig if it has one.
pub(crate) struct Found {
    pub(crate) bag: Arc<Bag>,
    pub(crate) rig: Option<RigFile>,
}

impl Found {
    /// `None` if `path` is not a bag.
    pub(crate) fn at(path: &Path, rig_override: Option<&Path>) -> Result<Option<Self>, Error> {
        if path.is_dir() {
            // A recording folder may hold the bag that it was made from.
            let rig = RigFile::find(rig_override, path)?;
            if rig.is_some_and(|rig| rig.file(Sensor::Imu).is_ok_and(|file| path.join(file).exists())) {
                return Ok(None);
            }
        }
        let Some(bag) = Bag::open(path)? else { return Ok(None) };
        let rig = rig_override.map(Path::to_owned).or_else(|| bag.beside(RIG_FILE));
        Ok(Some(Self { bag, rig: rig.as_deref().map(RigFile::read).transpose()? }))
    }

    pub(crate) fn open(self) -> Result<Opened, Error> {
        let Self { bag, rig } = self;
        let Some(mut rig) = rig else {
            let error = Error::no_rig(&bag.path, Some(starter::rig(&bag)));
            return Err(if message::has_imu(&bag.topics) {
                error
            } else {
                error.preceded_by(message::NO_IMU)
            });
        };
        let reader = Reader { ground_truth: bag.beside(GROUND_TRUTH_FILE), ..Reader::new(&bag, &mut rig)? };
        Ok(Opened { kind: bag.kind(), container: Box::new(reader), rig })
    }
}

impl Reader {
    /// Checks that the bag has what `rig` names, and adds to `rig` what the data shows of the radars' axes.
    pub(crate) fn new(bag: &Arc<Bag>, rig: &mut RigFile) -> Result<Self, Error> {
        Ok(Self { bag: bag.clone(), plans: survey::plan(bag, rig)?, ground_truth: None })
    }
}

impl Container for Reader {
    fn streams(&self, _: &RigFile) -> Result<Vec<(Sensor, Box<dyn Stream>)>, Error> {
        Ok(streams::streams(&self.bag, &self.plans))
    }

    fn ground_truth(&self) -> Result<Option<Trajectory>, Error> {
        self.ground_truth.as_ref().map(read_trajectory).transpose()
    }
}
