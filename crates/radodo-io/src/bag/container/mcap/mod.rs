//! MCAP, the container of newer ROS 2 bags. It is read front to back, so its summary may be missing.

mod runs;
mod shuffled;

use std::collections::HashMap;
use std::path::Path;

use radodo_geometry::Stamp;
pub(super) use shuffled::Schedule;

use super::chunked::{Chunk, Chunked};
use super::{Channels, Container, Fault, MCAP_MAGIC, Message, Topic, encoding_named};

const FOOTER: u8 = 0x02;
const SCHEMA: u8 = 0x03;
const CHANNEL: u8 = 0x04;
const MESSAGE: u8 = 0x05;
const CHUNK: u8 = 0x06;
const DATA_END: u8 = 0x0f;

/// The footer's content and the closing magic.
const TAIL_BYTES: u64 = 20 + MCAP_MAGIC.len() as u64;
/// Channel, sequence number and two times.
const MESSAGE_HEADER_BYTES: u64 = 22;

pub(super) struct Mcap {
    file: Chunked,
    /// The name and definition of each message type.
    schemas: HashMap<u16, (String, String)>,
    channels: Channels,
    summarised: bool,
}

impl Mcap {
    pub(super) fn open(path: &Path, wanted: &[String]) -> Result<Self, Fault> {
        let file = Chunked::open(path)?;
        let mut mcap =
            Self { file, schemas: HashMap::new(), channels: Channels::new(wanted), summarised: false };
        // The summary only saves a pass over the file, so a bad one is no error.
        mcap.summarised = mcap.read_summary().is_ok() && mcap.channels.topics().next().is_some();
        mcap.file.seek(MCAP_MAGIC.len() as u64)?;
        Ok(mcap)
    }

    fn read_summary(&mut self) -> Result<(), Fault> {
        self.file.seek(self.file.length().saturating_sub(TAIL_BYTES))?;
        let summary_offset = u64::from_le_bytes(self.file.array()?);
        self.file.closed = self.file.take(TAIL_BYTES - 8)?.ends_with(MCAP_MAGIC);
        if self.file.closed && summary_offset > 0 {
            self.file.seek(summary_offset)?;
            while let Some((op, length)) = self.record()? {
                self.describe(op, length, true)?;
            }
        }
        Ok(())
    }

    /// The kind and length of the next record, up to the end of the section.
    fn record(&mut self) -> Result<Option<(u8, u64)>, Fault> {
        if !self.file.begin_record()? {
            return Err(self.file.overrun());
        }
        let [op, length @ ..] = self.file.array::<9>()?;
        match op {
            0 => Err(self.file.overrun()),
            DATA_END | FOOTER if !self.file.is_in_chunk() => Ok(None),
            _ => Ok(Some((op, u64::from_le_bytes(length)))),
        }
    }

    /// Learns from a schema or a channel, and passes over anything else.
    fn describe(&mut self, op: u8, length: u64, in_summary: bool) -> Result<(), Fault> {
        if op != SCHEMA && op != CHANNEL {
            return self.file.skip(length);
        }
        let mut fields = Fields(self.file.take(length)?);
        let id = u16::from_le_bytes(fields.array()?);
        if op == SCHEMA {
            let (name, _language, definition) = (fields.string()?, fields.string()?, fields.string()?);
            if !self.schemas.contains_key(&id) {
                self.channels.charge(length as usize)?;
                self.schemas.insert(id, (name, definition));
            }
            return Ok(());
        }
        let schema = u16::from_le_bytes(fields.array()?);
        let (kind, definition) = match self.schemas.get(&schema) {
            None if in_summary && schema != 0 => return Err(Fault::damaged("the summary lacks a schema")),
            known => known.cloned().unwrap_or_default(),
        };
        let (name, encoding) = (fields.string()?, encoding_named(&fields.string()?));
        self.channels.insert(id.into(), Topic::new(name, &kind, encoding, definition))
    }

    fn chunk(&mut self, length: u64) -> Result<(), Fault> {
        let start = self.file.offset();
        let _times = self.file.take(16)?;
        let unpacked = u64::from_le_bytes(self.file.array()?);
        let (crc, name_length) =
            (u32::from_le_bytes(self.file.array()?), u32::from_le_bytes(self.file.array()?));
        let compression = String::from_utf8_lossy(self.file.take(name_length.into())?).into_owned();
        let stored = u64::from_le_bytes(self.file.array()?);
        // A writer that streams its chunks leaves all zeros or all ones here until it has finished one.
        let unfinished = !self.file.closed && [0, u64::MAX].contains(&length);
        if !unfinished && stored.checked_add(self.file.offset() - start) != Some(length) {
            return Err(if stored == 0 {
                self.file.overrun()
            } else {
                Fault::damaged("a chunk's lengths disagree")
            });
        }
        if compression.is_empty() && (unfinished || crc == 0) {
            return Ok(());
        }
        let sizes = (!unfinished).then_some((stored, unpacked));
        self.file.enter(&Chunk { compression: &compression, sizes, crc: (crc != 0).then_some(crc) })
    }

    /// The channel, the log time and the length of the data that follows.
    fn message_header(&mut self, length: u64) -> Result<(u16, Stamp, u64), Fault> {
        let length = length.checked_sub(MESSAGE_HEADER_BYTES).ok_or_else(|| self.file.overrun())?;
        let mut fields = Fields(self.file.take(MESSAGE_HEADER_BYTES)?);
        let (channel, _sequence, logged) = (fields.array()?, fields.array::<4>()?, fields.array()?);
        Ok((u16::from_le_bytes(channel), log_time(logged), length))
    }

    /// Acts on a record of the data section, and gives it if it is a wanted message.
    fn take_record(&mut self, op: u8, length: u64) -> Result<Option<Message>, Fault> {
        match op {
            CHUNK => self.chunk(length)?,
            MESSAGE => {
                let (channel, recorded, length) = self.message_header(length)?;
                match self.channels.wanted(channel.into()) {
                    Some(topic) => {
                        return Ok(Some(Message { topic, recorded, data: self.file.take(length)?.to_vec() }));
                    }
                    None => self.file.skip(length)?,
                }
            }
            _ => self.describe(op, length, false)?,
        }
        Ok(None)
    }
}

fn log_time(bytes: [u8; 8]) -> Stamp {
    Stamp::from_nanos(u64::from_le_bytes(bytes).try_into().unwrap_or(i64::MAX))
}

/// What is left of a record's content.
struct Fields<'a>(&'a [u8]);

impl<'a> Fields<'a> {
    fn bytes(&mut self, count: usize) -> Result<&'a [u8], Fault> {
        self.0
            .split_off(..count)
            .ok_or_else(|| Fault::damaged("a record is damaged: it ends before its fields do"))
    }

    fn array<const N: usize>(&mut self) -> Result<[u8; N], Fault> {
        let mut array = [0; N];
        array.copy_from_slice(self.bytes(N)?);
        Ok(array)
    }

    fn string(&mut self) -> Result<String, Fault> {
        let length = u32::from_le_bytes(self.array()?);
        let bytes = self.bytes(length as usize)?;
        Ok(String::from_utf8_lossy(bytes.strip_suffix(&[0]).unwrap_or(bytes)).into_owned())
    }
}

impl Container for Mcap {
    fn next(&mut self) -> Result<Option<Message>, Fault> {
        while let Some((op, length)) = self.record()? {
            if let Some(message) = self.take_record(op, length)? {
                return Ok(Some(message));
            }
        }
        if self.file.closed { Ok(None) } else { Err(Fault::Cut) }
    }

    fn channels(&self) -> (&Channels, bool) {
        (&self.channels, self.summarised)
    }

    fn progress(&self) -> f64 {
        self.file.offset() as f64 / self.file.length() as f64
    }

    fn place(&self) -> String {
        format!("byte {}", self.file.record_offset())
    }
}
