//! Replacing a set of files as a whole.

use std::fs::{self, File, TryLockError};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use crate::Error;

/// A hidden folder in which files are written, to be moved into its parent once all are whole.
///
/// Dropping it discards them. What a killed process leaves is taken over by the next one.
pub(crate) struct Staging {
    target: PathBuf,
    hidden: PathBuf,
    made_target: bool,
    _lock: File,
}

/// A file in a [`Staging`] folder.
pub(crate) struct StagedFile {
    /// Where it will be: errors name the file that the user knows.
    target: PathBuf,
    hidden: PathBuf,
    writer: BufWriter<File>,
}

impl Staging {
    /// Writers with different `tag`s may share `target`.
    pub(crate) fn new(target: &Path, tag: &str) -> Result<Self, Error> {
        let made_target = !target.exists();
        let hidden = target.join(format!(".partial{tag}"));
        let lock = fs::create_dir_all(&hidden).and_then(|()| File::create(hidden.join("lock")));
        let lock = lock.map_err(Error::writing(target))?;
        // Some network file systems have no locks, which is no reason to refuse the work.
        if let Err(TryLockError::WouldBlock) = lock.try_lock() {
            return Err(Error::Busy(target.to_owned()));
        }
        Ok(Self { target: target.to_owned(), hidden, made_target, _lock: lock })
    }

    pub(crate) fn target(&self) -> &Path {
        &self.target
    }

    pub(crate) fn file(&self, name: &str, text: &str) -> Result<StagedFile, Error> {
        let (target, hidden) = (self.target.join(name), self.hidden.join(name));
        if target.is_dir() {
            return Err(Error::writing(&target)(io::ErrorKind::IsADirectory.into()));
        }
        let created = make_parent(&hidden).and_then(|()| File::create(&hidden));
        let writer = BufWriter::with_capacity(1 << 16, created.map_err(Error::writing(&target))?);
        let mut file = StagedFile { target, hidden, writer };
        file.append(text)?;
        Ok(file)
    }

    pub(crate) fn json(&self, name: &str, value: &impl serde::Serialize) -> Result<StagedFile, Error> {
        let text = serde_json::to_string_pretty(value)
            .map_err(|error| Error::writing(&self.target)(error.into()))?;
        self.file(name, &(text + "\n"))
    }

    /// Moves the files into place. The last is away meanwhile, so where it exists the others belong to it.
    pub(crate) fn commit(self, files: impl IntoIterator<Item = StagedFile>) -> Result<(), Error> {
        let mut moves = Vec::new();
        for StagedFile { target, hidden, mut writer } in files {
            writer.flush().and_then(|()| make_parent(&target)).map_err(Error::writing(&target))?;
            moves.push((hidden, target));
        }
        if let Some((_, last)) = moves.last().filter(|(_, last)| last.exists()) {
            fs::remove_file(last).map_err(Error::writing(last))?;
        }
        moves
            .iter()
            .try_for_each(|(hidden, target)| fs::rename(hidden, target).map_err(Error::writing(target)))
    }
}

fn make_parent(file: &Path) -> io::Result<()> {
    file.parent().map_or(Ok(()), fs::create_dir_all)
}

impl Drop for Staging {
    fn drop(&mut self) {
        let _ = fs::remove_dir_all(&self.hidden);
        if self.made_target {
            // This fails, as it should, once results are in it.
            let _ = fs::remove_dir(&self.target);
        }
    }
}

impl StagedFile {
    /// For a writer that has to seek.
    pub(crate) fn handle(&self) -> io::Result<File> {
        self.writer.get_ref().try_clone()
    }

    pub(crate) fn append(&mut self, text: &str) -> Result<(), Error> {
        self.writer.write_all(text.as_bytes()).map_err(Error::writing(&self.target))
    }
}
