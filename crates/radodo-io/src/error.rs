//! What stops a read or a write, and what does not but should be known.

use std::path::{Path, PathBuf};
use std::{fmt, io};

/// Why a file could not be read or written. It prints as `path:line: cause`.
#[derive(Debug)]
pub struct Error(Box<Details>);

#[derive(Debug)]
struct Details {
    kind: ErrorKind,
    remark: Warning,
    suggested_rig: Option<String>,
}

/// The class of an [`Error`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The operating system refused.
    Io(io::ErrorKind),
    /// The content is malformed, ambiguous, or not what the rig describes.
    Invalid,
    /// The content exceeds a stated limit.
    Limit,
    /// The recording has no rig, and none was supplied.
    NoRig,
}

impl Error {
    fn new(kind: ErrorKind, path: &Path, message: impl fmt::Display) -> Self {
        Self(Box::new(Details { kind, remark: Warning::new(path, message), suggested_rig: None }))
    }

    pub(crate) fn io(path: &Path, cause: io::Error) -> Self {
        Self::new(ErrorKind::Io(cause.kind()), path, cause)
    }

    pub(crate) fn invalid(path: &Path, message: impl fmt::Display) -> Self {
        Self::new(ErrorKind::Invalid, path, message)
    }

    pub(crate) fn limit(path: &Path, message: impl fmt::Display) -> Self {
        Self::new(ErrorKind::Limit, path, message)
    }

    pub(crate) fn no_rig(path: &Path, suggested_rig: Option<String>) -> Self {
        let message = "no rig.toml describes this recording: put one with it, or name one with --rig";
        let mut error = Self::new(ErrorKind::NoRig, path, message);
        error.0.suggested_rig = suggested_rig;
        error
    }

    #[cfg(any(feature = "ros1", feature = "mcap", feature = "sqlite"))]
    pub(crate) fn preceded_by(mut self, graver: &str) -> Self {
        self.0.remark.message = format!("{graver}; and {}", self.0.remark.message);
        self
    }

    pub(crate) fn followed_by(mut self, remedy: &str) -> Self {
        self.0.remark.message += &format!(", {remedy}");
        self
    }

    pub(crate) fn at_line(mut self, line: u64) -> Self {
        self.0.remark.line = Some(line);
        self
    }

    /// Its class.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// The file or folder at fault.
    pub fn path(&self) -> &Path {
        self.0.remark.path()
    }

    /// The line at fault, counted from 1, where the file is text.
    pub fn line(&self) -> Option<u64> {
        self.0.remark.line
    }

    /// With [`ErrorKind::NoRig`], the text of a rig to start from, made of the streams that were found.
    pub fn suggested_rig(&self) -> Option<&str> {
        self.0.suggested_rig.as_deref()
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.remark.fmt(f)
    }
}

impl std::error::Error for Error {}

/// A flaw that reading got past, or a choice that it made. It prints as `path:line: cause`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Warning {
    path: PathBuf,
    line: Option<u64>,
    message: String,
}

impl Warning {
    pub(crate) fn new(path: &Path, message: impl fmt::Display) -> Self {
        Self { path: path.to_owned(), line: None, message: message.to_string() }
    }

    pub(crate) fn at_line(self, line: u64) -> Self {
        Self { line: Some(line), ..self }
    }

    /// The file or folder that it concerns.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The first line that it concerns, counted from 1, where the file is text.
    pub fn line(&self) -> Option<u64> {
        self.line
    }
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.line {
            Some(line) => write!(f, "{}:{line}: {}", self.path.display(), self.message),
            None => write!(f, "{}: {}", self.path.display(), self.message),
        }
    }
}

/// A flaw that may recur on any number of lines, and is worth one warning.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Tally {
    first_line: u64,
    count: u64,
}

impl Tally {
    pub(crate) fn add(&mut self, line: u64) {
        if self.count == 0 {
            self.first_line = line;
        }
        self.count += 1;
    }

    pub(crate) fn warning(&self, path: &Path, flaw: &str) -> Option<Warning> {
        let message = match self.count {
            0 => return None,
            1 => flaw.to_owned(),
            count => format!("{flaw} (the first of {count} such rows)"),
        };
        Some(Warning::new(path, message).at_line(self.first_line))
    }
}

/// Text from a file, made fit for a message: short, and without control characters.
pub(crate) fn excerpt(text: &str) -> String {
    const LENGTH: usize = 60;
    let printable = text.chars().map(|c| if c.is_control() { char::REPLACEMENT_CHARACTER } else { c });
    printable.take(LENGTH).chain(text.chars().nth(LENGTH).map(|_| '…')).collect()
}
