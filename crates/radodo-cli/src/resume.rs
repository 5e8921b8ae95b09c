//! Whether a folder already holds the results that a run would give.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::Path;
use std::{fs, io};

use radodo::odometry::Settings;
use radodo::report::{RunWriter, Summary};

use crate::hosted;
use crate::options::Options;

/// The file beside a run's results that says what they were made from.
const MARK: &str = ".inputs";
/// Deeper than any recording's layout, and an end to links that lead in circles.
const DEEPEST: usize = 5;

/// A digest of all that a run depends on: the settings, and the size and date of each file and of this program.
pub(crate) struct Inputs {
    digest: DefaultHasher,
    bytes: u64,
}

impl Inputs {
    /// Whatever lies in `out` is left out, since results may be kept inside a recording's folder.
    pub(crate) fn new(recording: &Path, options: &Options, settings: &Settings, out: &Path) -> Self {
        let mut inputs = Self { digest: DefaultHasher::new(), bytes: 0 };
        (format!("{settings:?}"), options.despite_faults).hash(&mut inputs.digest);
        let mut paths = vec![recording.to_owned()];
        if recording.is_file() {
            paths.extend(["rig.toml", "ground_truth.tum"].map(|name| recording.with_file_name(name)));
        }
        paths.extend(options.rig.iter().cloned().chain(hosted::program()));
        let out = out.canonicalize().ok();
        paths.iter().for_each(|path| inputs.add(path, out.as_deref(), 0));
        inputs
    }

    fn add(&mut self, path: &Path, out: Option<&Path>, depth: usize) {
        let Ok(metadata) = fs::metadata(path) else { return };
        if !metadata.is_dir() {
            (path.file_name(), metadata.len(), metadata.modified().ok()).hash(&mut self.digest);
            self.bytes += metadata.len();
        } else if depth == 0 || (depth < DEEPEST && path.canonicalize().ok().as_deref() != out) {
            let mut entries: Vec<_> =
                fs::read_dir(path).into_iter().flatten().flatten().map(|entry| entry.path()).collect();
            entries.sort();
            entries.iter().for_each(|entry| self.add(entry, out, depth + 1));
        }
    }

    /// The size of the files, as a guess at how long the run takes.
    pub(crate) fn bytes(&self) -> u64 {
        self.bytes
    }

    /// It covers the summary too, so that it does not vouch for results that another command has put there since.
    fn mark(&self, folder: &Path) -> io::Result<String> {
        let mut digest = self.digest.clone();
        fs::read(folder.join("summary.json"))?.hash(&mut digest);
        Ok(format!("{:016x}\n", digest.finish()))
    }

    pub(crate) fn mark_finished(&self, folder: &Path) -> io::Result<()> {
        fs::write(folder.join(MARK), self.mark(folder)?)
    }

    /// The summary in `folder`, if all its results are there and were made from these inputs.
    pub(crate) fn finished_run(&self, folder: &Path) -> Option<Summary> {
        let current = fs::read_to_string(folder.join(MARK)).ok()? == self.mark(folder).ok()?;
        let whole = RunWriter::FILES.iter().all(|name| folder.join(name).is_file());
        (current && whole).then(|| Summary::read(folder).ok())?
    }
}
