#![doc = include_str!("../README.md")]

mod arrival;
mod atomic;
#[cfg(any(feature = "ros1", feature = "mcap", feature = "sqlite"))]
mod bag;
mod container;
mod content;
#[cfg(feature = "datasets")]
mod dataset;
mod error;
mod folder;
mod geodetic;
mod limits;
mod packed;
mod paired;
mod recording;
mod reference;
mod rig;
mod samples;
mod sensor;
mod text;
mod trajectory;
mod unsigned;

pub use atomic::AtomicFile;
#[cfg(any(feature = "ros1", feature = "mcap", feature = "sqlite"))]
pub use bag::{Live, LiveInput};
pub use content::Content;
pub use error::{Error, ErrorKind, Warning};
pub use folder::write_folder;
pub use packed::write_packed;
pub use recording::Recording;
pub use rig::{parse_rig, read_rig};
pub use samples::Samples;
pub use text::read_text;
pub use trajectory::{Trajectory, read_trajectory, write_tum_pose};
