//! The rig file: the sensors, where their samples are, and the units that those are in.

mod parse;
mod section;
mod source;
mod units;
mod write;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use radodo_sensors::Rig;

pub(crate) use source::{Boresight, Source, Stamps};
pub(crate) use units::{Quantity, Tick, Unit};

use crate::limits::MAX_RIG_BYTES;
use crate::sensor::Sensor;
use crate::{Error, Warning, text};

/// The name under which a rig is found.
pub(crate) const RIG_FILE: &str = "rig.toml";

/// The rig in a rig file. What the file says of the samples' sources, units and signs is left out.
pub fn read_rig(path: impl AsRef<Path>) -> Result<Rig, Error> {
    Ok(RigFile::read(path.as_ref())?.rig)
}

/// As [`read_rig`], from the file's text.
pub fn parse_rig(text: &str) -> Result<Rig, Error> {
    Ok(RigFile::parse(Path::new(RIG_FILE), text)?.rig)
}

/// A valid [`Rig`], and a [`Source`] for each of its sensors.
#[derive(Clone, Debug)]
pub(crate) struct RigFile {
    pub(crate) rig: Rig,
    pub(crate) warnings: Vec<Warning>,
    /// The radars whose mountings are left to `/tf_static`.
    #[cfg_attr(not(any(feature = "ros1", feature = "mcap", feature = "sqlite")), expect(dead_code))]
    pub(crate) unmounted: Vec<Sensor>,
    sources: BTreeMap<Sensor, Source>,
    /// Where it was read, and the line on which each sensor's table starts.
    path: PathBuf,
    lines: BTreeMap<Sensor, u64>,
}

impl RigFile {
    /// A rig made in code, with nothing said about any source.
    pub(crate) fn new(rig: Rig) -> Self {
        let radars = (0..rig.radars.len()).map(Sensor::Radar);
        let sensors = [Sensor::Imu].into_iter().chain(rig.wheel.map(|_| Sensor::Wheel)).chain(radars);
        let sources = sensors.map(|sensor| (sensor, Source::default())).collect();
        Self {
            rig,
            warnings: Vec::new(),
            unmounted: Vec::new(),
            sources,
            path: RIG_FILE.into(),
            lines: BTreeMap::new(),
        }
    }

    pub(crate) fn read(path: &Path) -> Result<Self, Error> {
        Self::read_with(path, false)
    }

    pub(crate) fn read_with(path: &Path, allows_unmounted: bool) -> Result<Self, Error> {
        let (text, guessed_encoding) = text::read_whole(path, MAX_RIG_BYTES)?;
        let mut file = Self::parse_with(path, &text, allows_unmounted)?;
        // In comments the encoding does not matter.
        if guessed_encoding && !file.to_toml().is_ascii() {
            let flaw = "this is not UTF-8, so its names were read as Windows-1252; save it as UTF-8";
            file.warnings.push(Warning::new(path, flaw));
        }
        Ok(file)
    }

    /// The override, or else the rig in `folder` if there is one.
    pub(crate) fn find(rig_override: Option<&Path>, folder: &Path) -> Result<Option<Self>, Error> {
        let own = folder.join(RIG_FILE);
        rig_override.or(own.exists().then_some(&own)).map(Self::read).transpose()
    }

    /// Another rig with the same sources.
    pub(crate) fn with_rig(&self, rig: &Rig) -> Self {
        let mut other = Self::new(rig.clone());
        for (sensor, source) in &mut other.sources {
            let own = match *sensor {
                Sensor::Radar(index) => self.radar_named(&rig.radars[index].name),
                sensor => Some(sensor),
            };
            *source = own.and_then(|own| self.sources.get(&own)).cloned().unwrap_or_default();
        }
        other
    }

    pub(crate) fn radar_named(&self, name: &str) -> Option<Sensor> {
        self.rig.radars.iter().position(|radar| radar.name == name).map(Sensor::Radar)
    }

    pub(crate) fn sensors(&self) -> impl Iterator<Item = (Sensor, &Source)> {
        self.sources.iter().map(|(sensor, source)| (*sensor, source))
    }

    /// The source of one of this rig's sensors.
    pub(crate) fn source(&self, sensor: Sensor) -> &Source {
        &self.sources[&sensor]
    }

    /// What is added to the sensor's stamps after they are read.
    pub(crate) fn time_offset(&self, sensor: Sensor) -> f64 {
        if let Sensor::Radar(index) = sensor { self.rig.radars[index].time_offset } else { 0.0 }
    }

    pub(crate) fn source_mut(&mut self, sensor: Sensor) -> &mut Source {
        self.sources.entry(sensor).or_default()
    }

    pub(crate) fn file(&self, sensor: Sensor) -> Result<&str, Error> {
        let missing = || self.error(sensor, "needs `file`: the name of its table in the recording folder");
        self.source(sensor).file.as_deref().ok_or_else(missing)
    }

    /// The sensor as messages name it.
    pub(crate) fn label(&self, sensor: Sensor) -> String {
        match sensor {
            Sensor::Imu => "[imu]".to_owned(),
            Sensor::Wheel => "[wheel]".to_owned(),
            Sensor::Radar(index) => format!("radar `{}`", self.rig.radars[index].name),
        }
    }

    /// An error at the sensor's table, with the sensor as the subject of `predicate`.
    pub(crate) fn error(&self, sensor: Sensor, predicate: impl std::fmt::Display) -> Error {
        let error = Error::invalid(&self.path, format!("{} {predicate}", self.label(sensor)));
        match self.lines.get(&sensor) {
            Some(line) => error.at_line(*line),
            None => error,
        }
    }
}
