//! Why a message gives no value.

use std::fmt;

/// Why a type or a message cannot be read. It prints as a clause about "it", for the caller to say which.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Error {
    /// The type or the serialisation is not one that is read.
    Unsupported(String),
    /// The bytes, or the definition, contradict themselves.
    Malformed(String),
    /// The points lack a field that a detection needs.
    MissingField(String),
    /// There are more points or fields than any radar gives.
    Limit(String),
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (Self::Unsupported(cause)
        | Self::Malformed(cause)
        | Self::MissingField(cause)
        | Self::Limit(cause)) = self;
        f.write_str(cause)
    }
}

impl std::error::Error for Error {}

/// A name from a message, fit to print.
pub(crate) fn printable(name: &str) -> String {
    name.escape_debug().take(60).collect()
}
