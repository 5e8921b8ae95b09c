//! The zstd compression that ROS 2 applies to whole files or to single messages.

use std::fs::File;
use std::io::{self, ErrorKind, Read};
use std::path::{Path, PathBuf};

use tempfile::TempDir;

use super::container::{Fault, Message, ZSTD_MAGIC};
use crate::limits::{MAX_MESSAGE_BYTES, max_unpacked_bytes};

/// Unpacks a file to disk, because SQLite must seek. A cut-off file unpacks to a cut-off bag.
pub(super) fn file(path: &Path) -> Result<(TempDir, PathBuf), Fault> {
    let packed = File::open(path)?;
    let limit = max_unpacked_bytes(packed.metadata()?.len());
    let scratch = tempfile::tempdir()?;
    let copy = scratch.path().join("bag");
    match io::copy(&mut zstd::Decoder::new(packed)?.take(limit + 1), &mut File::create(&copy)?) {
        Ok(bytes) if bytes > limit => Err(Fault::too_large("its unpacked content", limit)),
        Err(error) if error.kind() != ErrorKind::UnexpectedEof => {
            Err(Fault::Damaged(format!("cannot be unpacked to {}: {error}", scratch.path().display())))
        }
        _ => Ok((scratch, copy)),
    }
}

/// Unpacks a message if it is compressed. CDR begins with a zero byte, and ROS 1 with a count that never gets so high.
pub(super) fn message(mut message: Message) -> Result<Message, Fault> {
    if message.data.starts_with(ZSTD_MAGIC) {
        let mut unpacked = Vec::new();
        let outcome = zstd::Decoder::with_buffer(&message.data[..])?
            .take(MAX_MESSAGE_BYTES + 1)
            .read_to_end(&mut unpacked);
        let bytes =
            outcome.map_err(|error| Fault::Damaged(format!("a message cannot be unpacked: {error}")))?;
        if bytes as u64 > MAX_MESSAGE_BYTES {
            return Err(Fault::too_large("an unpacked message", MAX_MESSAGE_BYTES));
        }
        message.data = unpacked;
    }
    Ok(message)
}
