//! What can go wrong with results.

use std::io;
use std::path::{Path, PathBuf};

/// Why results could not be written or read back.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A file or folder could not be written.
    #[error("cannot write {}: {source}", path.display())]
    #[non_exhaustive]
    Write {
        /// The file or folder.
        path: PathBuf,
        /// The cause.
        source: io::Error,
    },
    /// A file of earlier results is missing or malformed.
    #[error("cannot read {}: {source}", path.display())]
    #[non_exhaustive]
    Read {
        /// The file.
        path: PathBuf,
        /// The cause.
        source: io::Error,
    },
    /// Another run is writing into this folder.
    #[error("another run is writing into {}", .0.display())]
    Busy(PathBuf),
    /// The estimator completed no scan.
    #[error("no radar scan could be used, so there is no trajectory (skipped: {skipped})")]
    #[non_exhaustive]
    NoScans {
        /// What was skipped, in words.
        skipped: String,
    },
    /// The parts are not the shards of one batch, each once.
    #[error("the shards cannot be merged: {0}")]
    Shards(String),
}

impl Error {
    pub(crate) fn writing(path: &Path) -> impl FnOnce(io::Error) -> Self {
        move |source| Self::Write { path: path.to_owned(), source }
    }
}

pub(crate) fn read_json<T: serde::de::DeserializeOwned>(path: &Path) -> Result<T, Error> {
    let read = || Ok(serde_json::from_slice(&std::fs::read(path)?)?);
    read().map_err(|source| Error::Read { path: path.to_owned(), source })
}
