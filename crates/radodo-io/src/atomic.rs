//! Files that appear whole or not at all.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering};

use crate::Error;

/// A buffered file that is written beside its destination and takes its place on [`commit`](Self::commit).
///
/// Dropped without that, it leaves nothing behind and the destination as it was.
#[derive(Debug)]
pub struct AtomicFile {
    writer: BufWriter<File>,
    draft: Draft,
    destination: PathBuf,
}

#[derive(Debug)]
struct Draft(PathBuf);

impl Drop for Draft {
    fn drop(&mut self) {
        // After a commit there is nothing to remove.
        let _ = fs::remove_file(&self.0);
    }
}

impl AtomicFile {
    /// Starts the file that will become `path`, whose folder must exist.
    pub fn create(path: impl AsRef<Path>) -> Result<Self, Error> {
        static DRAFTS: AtomicU64 = AtomicU64::new(0);
        let path = path.as_ref();
        if path.is_dir() {
            return Err(Error::io(path, io::ErrorKind::IsADirectory.into()));
        }
        let number = DRAFTS.fetch_add(1, Ordering::Relaxed);
        let draft = path.with_file_name(format!(".radodo-{}-{number}.part", std::process::id()));
        let file = File::create(&draft).map_err(|cause| Error::io(path, cause))?;
        let writer = BufWriter::with_capacity(64 << 10, file);
        Ok(Self { writer, draft: Draft(draft), destination: path.to_owned() })
    }

    /// Puts the file in place, replacing what was there.
    pub fn commit(self) -> Result<(), Error> {
        let Self { writer, draft, destination } = self;
        let closed = writer.into_inner().map(drop).map_err(io::IntoInnerError::into_error);
        closed
            .and_then(|()| fs::rename(&draft.0, &destination))
            .map_err(|cause| Error::io(&destination, cause))
    }

    /// Runs `write` on the file, and names the file in its error.
    pub(crate) fn put<T>(&mut self, write: impl FnOnce(&mut Self) -> io::Result<T>) -> Result<T, Error> {
        write(self).map_err(|cause| Error::io(&self.destination, cause))
    }

    /// Opens what has been written so far.
    pub(crate) fn reread(&mut self) -> io::Result<File> {
        self.writer.flush()?;
        File::open(&self.draft.0)
    }

    pub(crate) fn destination(&self) -> &Path {
        &self.destination
    }
}

impl Write for AtomicFile {
    #[inline]
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.writer.write(bytes)
    }

    #[inline]
    fn write_all(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.writer.write_all(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.writer.flush()
    }
}
