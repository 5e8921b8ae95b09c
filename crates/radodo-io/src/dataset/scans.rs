//! Scans stored one to a file that is named after its stamp, in a folder or in a `.tar.gz`.

use std::ffi::OsStr;
use std::fs::File;
use std::io::{self, BufReader, ErrorKind, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use radodo_geometry::Stamp;
use radodo_ros::Layout;
use radodo_sensors::{Detection, Sample, Scan};
use tempfile::NamedTempFile;

use crate::container::Stream;
use crate::limits::{MAX_MESSAGE_BYTES, MAX_SCAN_FILES, max_unpacked_bytes};
use crate::{Error, Warning};

/// How a data set names and fills its scan files.
#[derive(Debug)]
pub(super) struct Format {
    pub extension: &'static str,
    /// From the name without the extension.
    pub stamp: fn(&str) -> Option<Stamp>,
    pub decode: fn(&[u8], &Layout) -> Result<Content, radodo_ros::Error>,
}

pub(super) struct Content {
    /// `None` if the file ends before its first point.
    pub detections: Option<Vec<Detection>>,
    pub is_cut: bool,
}

#[derive(Debug)]
struct Entry {
    stamp: Stamp,
    name: Box<OsStr>,
    /// The offset and length in the spool.
    spooled: (u64, u64),
}

/// The scans of one radar, in order of time. Only their list is held in memory.
#[derive(Debug)]
pub(super) struct ScanFiles {
    path: PathBuf,
    format: &'static Format,
    entries: Vec<Entry>,
    /// An archive's members, one after another: they are not stored in order, and gzip cannot seek.
    spool: Option<NamedTempFile>,
    warning: Option<Warning>,
}

impl ScanFiles {
    pub(super) fn open(path: &Path, format: &'static Format) -> Result<Arc<Self>, Error> {
        let mut files =
            Self { path: path.to_owned(), format, entries: Vec::new(), spool: None, warning: None };
        let listed = if path.is_dir() { files.list_folder() } else { files.unpack_archive() };
        match listed {
            Err(cause) if cause.kind() == ErrorKind::UnexpectedEof => {
                files.warning =
                    Some(Warning::new(path, "the archive is cut off; every whole scan in it is read"));
            }
            Err(cause) if cause.kind() == ErrorKind::FileTooLarge => return Err(Error::limit(path, cause)),
            listed => listed.map_err(|cause| Error::io(path, cause))?,
        }
        if files.entries.is_empty() {
            return Err(Error::invalid(path, format!("holds no scan, named <stamp>.{}", format.extension)));
        }
        files.entries.sort_by_key(|entry| entry.stamp);
        Ok(Arc::new(files))
    }

    pub(super) fn first_stamp(&self) -> Stamp {
        self.entries[0].stamp
    }

    fn stamp_of(&self, file: &Path) -> Option<Stamp> {
        let is_scan = file.extension()?.eq_ignore_ascii_case(self.format.extension);
        (self.format.stamp)(file.file_stem()?.to_str()?).filter(|_| is_scan)
    }

    fn add(&mut self, stamp: Stamp, file: &Path, spooled: (u64, u64)) -> io::Result<()> {
        if self.entries.len() == MAX_SCAN_FILES {
            return Err(too_large(format!("holds more than the limit of {MAX_SCAN_FILES} scans")));
        }
        self.entries.push(Entry { stamp, name: file.file_name().unwrap_or_default().into(), spooled });
        Ok(())
    }

    fn list_folder(&mut self) -> io::Result<()> {
        for entry in self.path.read_dir()? {
            let file = entry?.path();
            if let Some(stamp) = self.stamp_of(&file) {
                self.add(stamp, &file, (0, 0))?;
            }
        }
        Ok(())
    }

    fn unpack_archive(&mut self) -> io::Result<()> {
        let packed = File::open(&self.path)?;
        let limit = max_unpacked_bytes(packed.metadata()?.len());
        let mut archive = tar::Archive::new(flate2::bufread::MultiGzDecoder::new(BufReader::new(packed)));
        let mut spool = self.spool.insert(NamedTempFile::new()?).reopen()?;
        // Raw, because otherwise a member that holds a long name would be read into memory whatever its size.
        for member in archive.entries()?.raw(true) {
            let mut member = member?;
            if member.raw_file_position().saturating_add(member.size()) > limit {
                return Err(too_large(format!("unpacks to more than the limit of {} MiB", limit >> 20)));
            }
            let file = member.path()?.into_owned();
            let is_objects = file.to_string_lossy().to_lowercase().contains("continentalobject");
            if let Some(stamp) =
                self.stamp_of(&file).filter(|_| !is_objects && member.header().entry_type().is_file())
            {
                let offset = spool.stream_position()?;
                if io::copy(&mut member, &mut spool)? < member.size() {
                    return Err(ErrorKind::UnexpectedEof.into());
                }
                self.add(stamp, &file, (offset, member.size()))?;
            }
        }
        // Only the end of the stream checks its CRC.
        io::copy(&mut archive.into_inner().take(1 << 20), &mut io::sink()).map(drop)
    }

    fn read(&self, entry: &Entry, path: &Path) -> io::Result<Vec<u8>> {
        let mut file = self.spool.as_ref().map_or_else(|| File::open(path), NamedTempFile::reopen)?;
        let (offset, length) = if self.spool.is_some() { entry.spooled } else { (0, file.metadata()?.len()) };
        if length > MAX_MESSAGE_BYTES {
            return Err(too_large(format!("is larger than the limit of {} MiB", MAX_MESSAGE_BYTES >> 20)));
        }
        file.seek(SeekFrom::Start(offset))?;
        let mut bytes = Vec::with_capacity(length as usize);
        file.take(length).read_to_end(&mut bytes)?;
        Ok(bytes)
    }

    pub(super) fn stream(self: &Arc<Self>, radar: usize, layout: Layout) -> Box<dyn Stream> {
        Box::new(ScanStream { files: self.clone(), radar, layout, next: 0, cut: None })
    }
}

fn too_large(message: String) -> io::Error {
    io::Error::new(ErrorKind::FileTooLarge, message)
}

struct ScanStream {
    files: Arc<ScanFiles>,
    radar: usize,
    layout: Layout,
    next: usize,
    /// The first file that is cut off, and how many are.
    cut: Option<(PathBuf, u64)>,
}

impl Stream for ScanStream {
    fn next_sample(&mut self) -> Result<Option<Sample>, Error> {
        while let Some(entry) = self.files.entries.get(self.next) {
            self.next += 1;
            let path = self.files.path.join(&*entry.name);
            let bytes = self.files.read(entry, &path).map_err(|cause| match cause.kind() {
                ErrorKind::FileTooLarge => Error::limit(&path, cause),
                _ => Error::io(&path, cause),
            })?;
            let content = (self.files.format.decode)(&bytes, &self.layout)
                .map_err(|cause| Error::invalid(&path, cause))?;
            if content.is_cut {
                self.cut.get_or_insert((path, 0)).1 += 1;
            }
            if let Some(detections) = content.detections {
                return Ok(Some(Sample::Scan(Scan::new(entry.stamp, self.radar, detections))));
            }
        }
        Ok(None)
    }

    fn progress(&self) -> f64 {
        self.next as f64 / self.files.entries.len() as f64
    }

    fn warnings(&self) -> Vec<Warning> {
        let cut = self.cut.as_ref().map(|(path, count)| {
            let others =
                if *count > 1 { format!(" (the first of {count} such files)") } else { String::new() };
            Warning::new(path, format!("the file is cut off; its whole points are read{others}"))
        });
        self.files.warning.clone().into_iter().chain(cut).collect()
    }
}
