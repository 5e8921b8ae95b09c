//! The files that make up a bag: finding the parts of a split one, and unpacking those that cannot be read in place.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

use tempfile::TempDir;

use super::container::{self, Fault, Readable};
use crate::error::{Error, Warning};
use crate::limits::MAX_DESCRIPTION_BYTES;
use crate::text::read_whole;

pub(super) const METADATA: &str = "metadata.yaml";
const EXTENSIONS: [&str; 3] = [".bag", ".mcap", ".db3"];
/// What may follow an extension: whole-file compression, or ROS 1's mark on a bag that it has not closed.
const SUFFIXES: [&str; 3] = [".zstd", ".zst", ".active"];
/// How ROS 2 writes the time into a name.
const DATE: &str = "0000_00_00-00_00_00";

/// One file of a bag.
#[derive(Debug)]
pub(super) struct Part {
    /// The user's file, for messages.
    pub path: PathBuf,
    /// The file to read: that one, or a copy in `_scratch`.
    pub readable: Readable,
    _scratch: Option<TempDir>,
}

impl Part {
    pub(super) fn prepare(path: PathBuf) -> Result<Self, Error> {
        let copy = || -> Result<_, Fault> {
            #[cfg(any(feature = "mcap", feature = "sqlite"))]
            if container::magic(&path)?.starts_with(container::ZSTD_MAGIC) {
                return super::unpack::file(&path).map(Some);
            }
            #[cfg(feature = "sqlite")]
            if container::magic(&path)?.starts_with(container::SQLITE_MAGIC) {
                return container::with_log_replayed(&path);
            }
            Ok(None)
        };
        Ok(match copy().map_err(|fault| fault.into_error(&path, None))? {
            Some((scratch, readable)) => {
                Self { path, readable: Readable::new(readable), _scratch: Some(scratch) }
            }
            None => Self { readable: Readable::new(path.clone()), path, _scratch: None },
        })
    }
}

/// The files of the bag at `path`, in order; none if it is not a bag.
pub(super) fn find(path: &Path, warnings: &mut Vec<Warning>) -> Result<Vec<PathBuf>, Error> {
    if path.is_dir() {
        return in_folder(path, warnings);
    }
    let name = file_name(path);
    if name == METADATA {
        return in_folder(&folder_of(path), warnings);
    }
    let is_bag =
        stem(&name).is_some() || container::magic(path).is_ok_and(|magic| container::is_known(&magic));
    Ok(Vec::from_iter((is_bag && path.is_file()).then(|| path.to_owned())))
}

/// The folder that `path` is, or lies in.
pub(super) fn folder_of(path: &Path) -> PathBuf {
    let folder = if path.is_dir() { Some(path) } else { path.parent() };
    folder.filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new(".")).to_owned()
}

fn in_folder(folder: &Path, warnings: &mut Vec<Warning>) -> Result<Vec<PathBuf>, Error> {
    let entries = fs::read_dir(folder).map_err(|error| Error::io(folder, error))?;
    let mut names: Vec<_> =
        entries.flatten().map(|entry| entry.path()).filter(|path| path.is_file()).collect();
    // Hidden files include the `._` twins that macOS leaves in archives.
    names.retain(|path| stem(&file_name(path)).is_some_and(|stem| !stem.starts_with('.')));
    names.sort();
    // Playing a compressed bag leaves the unpacked file beside it.
    names.dedup_by_key(|path| without_suffix(&file_name(path)).to_owned());

    // The files can be read without it.
    let (metadata, _) =
        read_whole(&folder.join(METADATA), MAX_DESCRIPTION_BYTES as usize).unwrap_or_default();
    for listed in listed_files(&metadata) {
        if !names.iter().any(|path| without_suffix(&file_name(path)) == without_suffix(listed))
            && !names.is_empty()
        {
            let message = format!("lists {listed}, which is missing; the files that are here are read");
            warnings.push(Warning::new(&folder.join(METADATA), message));
        }
    }
    if !put_in_order(&mut names, &metadata) {
        let names: Vec<_> = names.iter().map(|path| file_name(path)).collect();
        return Err(Error::invalid(folder, format!("holds several bags; name one of {}", names.join(", "))));
    }
    if names.is_empty() && metadata.contains("rosbag2_bagfile_information") {
        return Err(Error::invalid(
            folder,
            format!("has the {METADATA} of a ROS 2 bag, but no .mcap or .db3 file"),
        ));
    }
    Ok(names)
}

/// The entries of `relative_file_paths`, less the folder that early versions put before them.
fn listed_files(metadata: &str) -> impl Iterator<Item = &str> {
    let lines = metadata.lines().map(str::trim).filter(|line| !line.is_empty() && !line.starts_with('#'));
    let lines = lines.skip_while(|line| *line != "relative_file_paths:").skip(1);
    lines.map_while(|line| line.strip_prefix("- ")?.trim_matches(['"', '\'']).rsplit(['/', '\\']).next())
}

fn file_name(path: &Path) -> String {
    path.file_name().unwrap_or_default().to_string_lossy().into_owned()
}

fn without_suffix(name: &str) -> &str {
    SUFFIXES.iter().find_map(|suffix| name.strip_suffix(suffix)).unwrap_or(name)
}

fn stem(name: &str) -> Option<&str> {
    EXTENSIONS.iter().find_map(|extension| without_suffix(name).strip_suffix(extension))
}

/// Sorts the files, if they are the parts of one bag.
fn put_in_order(files: &mut [PathBuf], metadata: &str) -> bool {
    let listed =
        |name: &str| listed_files(metadata).position(|listed| without_suffix(listed) == without_suffix(name));
    // Separate drives can begin with a number too, but then it is not all that they differ in, or it is a date.
    let first = files.first().map(|path| file_name(path)).unwrap_or_default();
    let leading = |name: &str| {
        let (counter, shape) = leading_counter(name)?;
        leading_counter(&first)
            .filter(|first| first.1 == shape && (first.0 == 0 || shape.ends_with(DATE)))
            .map(|_| counter)
    };
    type Place<'a> = &'a dyn Fn(&str) -> Option<usize>;
    let places: [Place; 3] = [&listed, &leading, &trailing_counter];
    let orders = |place: &Place| {
        let distinct: BTreeSet<_> = files.iter().filter_map(|path| place(&file_name(path))).collect();
        distinct.len() == files.len()
    };
    let Some(place) = places.into_iter().find(orders) else { return files.len() == 1 };
    files.sort_by_cached_key(|path| place(&file_name(path)));
    true
}

/// Newer ROS 2 names a part `0_name_2026_06_01-10_00_45`. Gives the counter, and the rest with its digits as zeros.
fn leading_counter(name: &str) -> Option<(usize, String)> {
    let (counter, rest) = stem(name)?.split_once('_')?;
    Some((counter.parse().ok()?, rest.replace(|c: char| c.is_ascii_digit(), "0")))
}

/// ROS 1 and older ROS 2 end the parts' names in `_0`, `_1`, and so on. The second of a date is no such counter.
fn trailing_counter(name: &str) -> Option<usize> {
    let is_dated = leading_counter(name).is_some_and(|(_, shape)| shape.ends_with(DATE));
    stem(name)?.rsplit_once('_')?.1.parse().ok().filter(|_| !is_dated)
}
