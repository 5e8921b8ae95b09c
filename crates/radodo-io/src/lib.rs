#![doc = include_str!("../README.md")]

mod atomic;
mod container;
mod error;
mod folder;
mod limits;
mod recording;
mod rig;
mod samples;
mod text;
mod trajectory;

pub use atomic::AtomicFile;
pub use error::{Error, ErrorKind, Warning};
pub use folder::write_folder;
pub use recording::Recording;
pub use samples::Samples;
pub use trajectory::{Trajectory, read_trajectory, write_tum_pose};
