//! The framing. A block is four little-endian `u32` and a payload: its channel, the payload's length, the payload's
//! CRC-32, and the CRC-32 of those twelve bytes.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use crate::limits::MAX_BLOCK_BYTES;
use crate::sensor::Sensor;
use crate::{Error, Warning};

/// As in PNG, a transfer in text mode cannot leave it intact.
pub(super) const MAGIC: [u8; 8] = *b"\x89RDO\r\n\x1a\n";
const VERSION: u32 = 1;
const PREAMBLE_BYTES: u64 = 12;
const HEADER_BYTES: u64 = 16;

/// What a block holds. Readers step over channels that they do not know.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Channel(u32);

impl Channel {
    pub(super) const RIG: Self = Self(1);
    pub(super) const GROUND_TRUTH: Self = Self(2);
    pub(super) const END: Self = Self(3);

    pub(super) fn of(sensor: Sensor) -> Self {
        Self(match sensor {
            Sensor::Imu => 16,
            Sensor::Wheel => 17,
            Sensor::Radar(index) => 256 + index as u32,
        })
    }
}

pub(super) fn write_preamble(out: &mut impl Write) -> io::Result<()> {
    out.write_all(&MAGIC)?;
    out.write_all(&VERSION.to_le_bytes())
}

pub(super) fn write(out: &mut impl Write, channel: Channel, payload: &[u8]) -> io::Result<()> {
    let header = [channel.0, payload.len() as u32, crc32fast::hash(payload)].map(u32::to_le_bytes);
    out.write_all(header.as_flattened())?;
    out.write_all(&crc32fast::hash(header.as_flattened()).to_le_bytes())?;
    out.write_all(payload)
}

/// Reads the records of one channel.
pub(super) struct ChannelReader {
    path: PathBuf,
    file: File,
    size: u64,
    channel: Channel,
    /// Where the current block starts, and the next.
    block_at: u64,
    next_at: u64,
    payload: Vec<u8>,
    consumed: usize,
    is_cut: bool,
}

impl ChannelReader {
    pub(super) fn open(path: &Path, channel: Channel) -> Result<Self, Error> {
        let io_error = |cause| Error::io(path, cause);
        let file = File::open(path).map_err(io_error)?;
        let size = file.metadata().map_err(io_error)?.len();
        let mut preamble = Vec::new();
        (&file).take(PREAMBLE_BYTES).read_to_end(&mut preamble).map_err(io_error)?;
        match preamble
            .strip_prefix(&MAGIC)
            .and_then(|version| version.try_into().ok())
            .map(u32::from_le_bytes)
        {
            Some(VERSION) => {}
            Some(version) => {
                let cause =
                    format!("its format version is {version}, and this release reads version {VERSION}");
                return Err(Error::invalid(path, cause));
            }
            None => {
                return Err(Error::invalid(
                    path,
                    "not a packed recording: it does not start with the magic number",
                ));
            }
        }
        let (path, payload) = (path.to_owned(), Vec::new());
        Ok(Self {
            path,
            file,
            size,
            channel,
            block_at: 0,
            next_at: PREAMBLE_BYTES,
            payload,
            consumed: 0,
            is_cut: false,
        })
    }

    /// `decode` gives the record at the start of the bytes, and its length.
    pub(super) fn next_record<T>(
        &mut self,
        decode: impl FnOnce(&[u8]) -> Option<(T, usize)>,
    ) -> Result<Option<T>, Error> {
        while self.consumed == self.payload.len() {
            if !self.next_block()? {
                return Ok(None);
            }
        }
        let (record, length) =
            decode(&self.payload[self.consumed..]).ok_or_else(|| self.damaged("holds a malformed record"))?;
        self.consumed += length;
        Ok(Some(record))
    }

    /// Moves past one block, and loads it if it is of this channel. `false` at the end.
    fn next_block(&mut self) -> Result<bool, Error> {
        self.block_at = self.next_at;
        self.is_cut = self.block_at + HEADER_BYTES > self.size;
        if self.is_cut {
            return Ok(false);
        }
        let mut header = [[0; 4]; 4];
        let read = self
            .file
            .seek(SeekFrom::Start(self.block_at))
            .and_then(|_| self.file.read_exact(header.as_flattened_mut()));
        read.map_err(|cause| Error::io(&self.path, cause))?;
        let [channel, length, payload_crc, header_crc] = header.map(u32::from_le_bytes);
        if crc32fast::hash(header[..3].as_flattened()) != header_crc {
            return self.fail_checksum(self.block_at + HEADER_BYTES);
        }
        if length as usize > MAX_BLOCK_BYTES {
            let excess =
                format!("the block at byte {} exceeds the limit of {MAX_BLOCK_BYTES} bytes", self.block_at);
            return Err(Error::limit(&self.path, excess));
        }
        self.next_at = self.block_at + HEADER_BYTES + u64::from(length);
        self.is_cut = self.next_at > self.size;
        if self.is_cut || Channel(channel) == Channel::END {
            return Ok(false);
        }
        if Channel(channel) == self.channel {
            self.payload.resize(length as usize, 0);
            self.consumed = 0;
            self.file.read_exact(&mut self.payload).map_err(|cause| Error::io(&self.path, cause))?;
            if crc32fast::hash(&self.payload) != payload_crc {
                return self.fail_checksum(self.next_at);
            }
        }
        Ok(true)
    }

    /// A checksum over bytes that end at `end` has failed. If zeros run from there on, a power loss left them.
    fn fail_checksum(&mut self, end: u64) -> Result<bool, Error> {
        self.file.seek(SeekFrom::Start(end - 1)).map_err(|cause| Error::io(&self.path, cause))?;
        self.is_cut =
            end < self.size && io::BufReader::new(&self.file).bytes().all(|byte| matches!(byte, Ok(0)));
        if self.is_cut { Ok(false) } else { Err(self.damaged("fails its checksum")) }
    }

    fn damaged(&self, predicate: &str) -> Error {
        Error::invalid(
            &self.path,
            format!("the file is damaged: the block at byte {} {predicate}", self.block_at),
        )
    }

    pub(super) fn progress(&self) -> f64 {
        self.block_at as f64 / self.size as f64
    }

    pub(super) fn warning(&self) -> Option<Warning> {
        self.is_cut.then(|| Warning::new(&self.path, "the file is cut off; all whole blocks were read"))
    }
}
