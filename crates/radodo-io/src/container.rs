//! What a kind of recording has to provide. Units, signs and the merge are common to all kinds.

use std::fmt::Debug;
use std::path::PathBuf;

use radodo_sensors::Sample;

use crate::rig::RigFile;
use crate::sensor::Sensor;
use crate::{Error, Trajectory, Warning};

/// A stream, and whose it is.
pub(crate) type SensorStream = (Sensor, Box<dyn Stream>);

/// A recording of one kind.
pub(crate) trait Container: Debug + Send + Sync {
    /// A fresh stream for each sensor of `rig`.
    fn streams(&self, rig: &RigFile) -> Result<Vec<SensorStream>, Error>;

    /// The files that it reads under names that the user chose.
    fn named_files(&self, _rig: &RigFile) -> Vec<PathBuf> {
        Vec::new()
    }

    /// The poses of the body, where the recording has them.
    fn ground_truth(&self) -> Result<Option<Trajectory>, Error> {
        Ok(None)
    }
}

/// The samples of one sensor, in the order in which they were recorded.
pub(crate) trait Stream: Send {
    /// Not called again after `None` or an error.
    fn next_sample(&mut self) -> Result<Option<Sample>, Error>;

    /// The share that has been read.
    fn progress(&self) -> f64;

    /// The flaws met so far: a bounded number, however long the stream.
    fn warnings(&self) -> Vec<Warning>;

    /// Whether the reader has already applied the source's `time_unit`, as readers of text must.
    fn applies_time_unit(&self) -> bool {
        false
    }
}

/// What the opener of a kind gives when the path is of its kind.
#[derive(Debug)]
pub(crate) struct Opened {
    /// In words, such as `ROS 1 bag`.
    pub(crate) kind: &'static str,
    pub(crate) container: Box<dyn Container>,
    pub(crate) rig: RigFile,
}
