//! A recording of any kind.

use std::path::{Path, PathBuf};

use radodo_sensors::Rig;

use crate::container::Opened;
use crate::{Error, Samples, Trajectory, folder, packed};

/// Takes the path and the rig override, and gives `None` where the path is not of its kind.
type Opener = fn(&Path, Option<&Path>) -> Result<Option<Opened>, Error>;

/// Tried in order. The plain folder comes last, because it takes any folder.
const OPENERS: &[Opener] = &[
    packed::open,
    #[cfg(feature = "datasets")]
    crate::dataset::snail::open,
    #[cfg(feature = "datasets")]
    crate::dataset::hercules::open,
    #[cfg(any(feature = "ros1", feature = "mcap", feature = "sqlite"))]
    open_bag,
    folder::open,
];

#[cfg(any(feature = "ros1", feature = "mcap", feature = "sqlite"))]
fn open_bag(path: &Path, rig_override: Option<&Path>) -> Result<Option<Opened>, Error> {
    let Some(found) = crate::bag::Found::at(path, rig_override)? else { return Ok(None) };
    #[cfg(feature = "datasets")]
    if crate::dataset::snail::is_its_bag(&found.bag, found.rig.as_ref()) {
        return crate::dataset::snail::open_bag(&found.bag, found.rig).map(Some);
    }
    found.open().map(Some)
}

/// A recording and its rig.
#[derive(Debug)]
pub struct Recording {
    path: PathBuf,
    rig_override: Option<PathBuf>,
    opened: Opened,
}

impl Recording {
    /// Opens the recording at `path`, whose kind is detected. `rig_override` supplies or replaces its rig file.
    pub fn open(path: impl AsRef<Path>, rig_override: Option<&Path>) -> Result<Self, Error> {
        let path = path.as_ref();
        path.metadata().map_err(|cause| Error::io(path, cause))?;
        for open in OPENERS {
            if let Some(opened) = open(path, rig_override)? {
                return Ok(Self {
                    path: path.to_owned(),
                    rig_override: rig_override.map(Path::to_owned),
                    opened,
                });
            }
        }
        Err(Error::invalid(
            path,
            "not a recording: expected a folder with a rig.toml, a packed .rdo, a ROS 1 or ROS 2 bag, \
             or a SNAIL or HeRCULES sequence",
        ))
    }

    /// Its kind in words, for people to read.
    pub fn kind(&self) -> &str {
        self.opened.kind
    }

    /// Its sensors.
    pub fn rig(&self) -> &Rig {
        &self.opened.rig.rig
    }

    /// Whether `path` leads to the recording itself, to the rig that was given, or to a file of a recording folder.
    pub fn is_read_from(&self, path: impl AsRef<Path>) -> bool {
        let Ok(path) = path.as_ref().canonicalize() else { return false };
        let named = self.opened.container.named_files(&self.opened.rig);
        let mut inputs = named.iter().chain([&self.path]).chain(&self.rig_override);
        inputs.any(|input| input.canonicalize().is_ok_and(|input| input == path))
    }

    /// Starts reading from the beginning. A sensor without a single sample is an error.
    pub fn samples(&self) -> Result<Samples, Error> {
        let Opened { container, rig, .. } = &self.opened;
        Samples::new(&self.path, rig, container.streams(rig)?)
    }

    /// The true poses of the body, where the recording has them.
    pub fn ground_truth(&self) -> Result<Option<Trajectory>, Error> {
        self.opened.container.ground_truth()
    }

    /// The text of a rig file that holds `rig`, with the files, topics and units of this recording.
    ///
    /// Radars are matched by name.
    pub fn rig_toml(&self, rig: &Rig) -> String {
        self.opened.rig.with_rig(rig).to_toml()
    }
}
