//! The files that bags are stored in, behind one trait. Nothing here looks inside a message.

#[cfg(any(feature = "ros1", feature = "mcap"))]
mod chunked;
#[cfg(feature = "mcap")]
mod mcap;
#[cfg(feature = "ros1")]
mod ros1;
#[cfg(feature = "sqlite")]
mod salvage;
#[cfg(feature = "sqlite")]
mod sqlite;

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use radodo_geometry::Stamp;
use radodo_ros::Encoding;
#[cfg(feature = "sqlite")]
pub(super) use sqlite::with_log_replayed;

use crate::error::Error;
use crate::limits::MAX_DESCRIPTION_BYTES;

const ROS1_MAGIC: &[u8] = b"#ROSBAG V2.0\n";
const MCAP_MAGIC: &[u8] = b"\x89MCAP0\r\n";
pub(super) const SQLITE_MAGIC: &[u8] = b"SQLite format 3\0";
#[cfg(any(feature = "mcap", feature = "sqlite"))]
pub(super) const ZSTD_MAGIC: &[u8] = b"\x28\xb5\x2f\xfd";
const FEATURES: [(&[u8], &str); 3] = [(ROS1_MAGIC, "ros1"), (MCAP_MAGIC, "mcap"), (SQLITE_MAGIC, "sqlite")];

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Topic {
    pub name: String,
    /// The message type, spelt as in ROS 1: `sensor_msgs/Imu`.
    pub kind: String,
    /// `None` for what is not a ROS message, such as Protobuf in an MCAP file.
    pub encoding: Option<Encoding>,
    /// The text of the type's `.msg` or IDL files, or empty.
    pub definition: String,
}

impl Topic {
    pub(super) fn new(name: String, kind: &str, encoding: Option<Encoding>, definition: String) -> Self {
        Self { name, kind: kind.replace("/msg/", "/"), encoding, definition }
    }

    /// ROS 1 records a topic with or without its leading slash, as it was typed.
    pub(crate) fn is_named(&self, name: &str) -> bool {
        self.name.trim_start_matches('/') == name.trim_start_matches('/')
    }
}

#[cfg(any(feature = "mcap", feature = "sqlite"))]
fn encoding_named(name: &str) -> Option<Encoding> {
    match name {
        "ros1" => Some(Encoding::Ros1),
        "cdr" => Some(Encoding::Cdr),
        _ => None,
    }
}

pub(crate) struct Message {
    /// The index among the wanted topics.
    pub topic: usize,
    /// When the recorder received it, on the recorder's clock.
    pub recorded: Stamp,
    pub data: Vec<u8>,
}

/// Why a file gives no more messages.
#[derive(Debug)]
pub(super) enum Fault {
    /// It ends early. What came before is sound.
    Cut,
    Damaged(String),
    TooLarge(String),
    Io(io::Error),
}

impl Fault {
    pub(super) fn damaged(cause: &str) -> Self {
        Self::Damaged(cause.to_owned())
    }

    pub(super) fn too_large(what: &str, limit: u64) -> Self {
        Self::TooLarge(format!("{what} is larger than the limit of {} MiB", limit >> 20))
    }

    pub(super) fn into_error(self, path: &Path, place: Option<String>) -> Error {
        let place = place.map(|place| place + ": ").unwrap_or_default();
        match self {
            Self::Cut => Error::invalid(path, "is cut off before its first message"),
            Self::Damaged(cause) => Error::invalid(path, place + &cause),
            Self::TooLarge(cause) => Error::limit(path, place + &cause),
            Self::Io(error) => Error::io(path, error),
        }
    }
}

impl From<io::Error> for Fault {
    fn from(error: io::Error) -> Self {
        Self::Io(error)
    }
}

/// One open file, which gives the messages of each wanted topic in the order in which they were recorded.
pub(super) trait Container: Send {
    fn next(&mut self) -> Result<Option<Message>, Fault>;
    /// The topics met so far, and whether an index says that they are all.
    fn channels(&self) -> (&Channels, bool);
    fn progress(&self) -> f64;
    /// Where in the file the reader stands, in words.
    fn place(&self) -> String;
}

/// The first bytes of a file: enough to tell its kind.
pub(super) fn magic(path: &Path) -> io::Result<Vec<u8>> {
    let mut magic = Vec::new();
    File::open(path)?.take(SQLITE_MAGIC.len() as u64).read_to_end(&mut magic)?;
    Ok(magic)
}

pub(super) fn is_known(magic: &[u8]) -> bool {
    FEATURES.iter().any(|(known, _)| magic.starts_with(known))
}

/// A file, and what one look at it has shown for all passes over it.
#[derive(Debug)]
pub(super) struct Readable {
    path: PathBuf,
    #[cfg(feature = "mcap")]
    schedule: Option<mcap::Schedule>,
}

impl Readable {
    pub(super) fn new(path: PathBuf) -> Self {
        Self {
            #[cfg(feature = "mcap")]
            schedule: mcap::Schedule::if_shuffled(&path),
            path,
        }
    }

    pub(super) fn open(&self, wanted: &[String]) -> Result<Box<dyn Container>, Fault> {
        #[cfg(feature = "mcap")]
        if let Some(schedule) = &self.schedule {
            return Ok(Box::new(schedule.open(&self.path, wanted)?));
        }
        open(&self.path, wanted)
    }
}

fn open(path: &Path, wanted: &[String]) -> Result<Box<dyn Container>, Fault> {
    let magic = magic(path)?;
    match FEATURES.iter().find(|(known, _)| magic.starts_with(known)).map(|(_, feature)| *feature) {
        #[cfg(feature = "ros1")]
        Some("ros1") => Ok(Box::new(ros1::Ros1::open(path, wanted)?)),
        #[cfg(feature = "mcap")]
        Some("mcap") => Ok(Box::new(mcap::Mcap::open(path, wanted)?)),
        #[cfg(feature = "sqlite")]
        Some("sqlite") => sqlite::open(path, wanted),
        Some(feature) => Err(Fault::Damaged(format!("radodo-io was built without the `{feature}` feature"))),
        None if FEATURES.iter().any(|(known, _)| known.starts_with(&magic)) => Err(Fault::Cut),
        None if magic.starts_with(b"version https:") => {
            Err(Fault::damaged("this is a Git LFS pointer, not the bag; run `git lfs pull`"))
        }
        None => Err(Fault::damaged("this is not a ROS 1 bag of version 2.0, an MCAP file or an SQLite file")),
    }
}

/// A file's own numbers for its topics. Several numbers can stand for one topic.
pub(super) struct Channels {
    wanted: Vec<String>,
    by_id: BTreeMap<i64, (Topic, Option<usize>)>,
    bytes: usize,
}

impl Channels {
    fn new(wanted: &[String]) -> Self {
        Self { wanted: wanted.to_vec(), by_id: BTreeMap::new(), bytes: 0 }
    }

    fn insert(&mut self, id: i64, topic: Topic) -> Result<(), Fault> {
        if !self.by_id.contains_key(&id) {
            self.charge(size_of::<Topic>() + topic.name.len() + topic.kind.len() + topic.definition.len())?;
            let wanted = self.wanted.iter().position(|name| topic.is_named(name));
            self.by_id.insert(id, (topic, wanted));
        }
        Ok(())
    }

    /// Counts memory held for descriptions against its limit.
    fn charge(&mut self, bytes: usize) -> Result<(), Fault> {
        self.bytes += bytes;
        if self.bytes as u64 > MAX_DESCRIPTION_BYTES {
            return Err(Fault::too_large("the description of the topics", MAX_DESCRIPTION_BYTES));
        }
        Ok(())
    }

    fn wanted(&self, id: i64) -> Option<usize> {
        self.by_id.get(&id)?.1
    }

    pub(super) fn topics(&self) -> impl Iterator<Item = &Topic> {
        self.by_id.values().map(|(topic, _)| topic)
    }
}
