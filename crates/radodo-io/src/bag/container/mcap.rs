//! MCAP, the container of newer ROS 2 bags. It is read front to back, so its summary may be missing.

use std::collections::HashMap;
use std::path::Path;

use radodo_geometry::Stamp;

use super::chunked::{Chunk, Chunked};
use super::{Channels, Container, Fault, MCAP_MAGIC, Message, Topic};
use crate::bag::wire::{Encoding, Wire};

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
                self.describe(op, length)?;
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
    fn describe(&mut self, op: u8, length: u64) -> Result<(), Fault> {
        if op != SCHEMA && op != CHANNEL {
            return self.file.skip(length);
        }
        let mut wire = Wire::packed(self.file.take(length)?);
        let id = wire.u16()?;
        if op == SCHEMA {
            let (name, _language, definition) = (wire.string()?, wire.string()?, wire.string()?);
            if !self.schemas.contains_key(&id) {
                self.channels.charge(length as usize)?;
                self.schemas.insert(id, (name.into_owned(), definition.into_owned()));
            }
            return Ok(());
        }
        let (kind, definition) = self.schemas.get(&wire.u16()?).cloned().unwrap_or_default();
        let (name, encoding) = (wire.string()?, Encoding::named(&wire.string()?));
        self.channels.insert(id.into(), Topic::new(name.into_owned(), &kind, encoding, definition))
    }

    fn chunk(&mut self, length: u64) -> Result<(), Fault> {
        let start = self.file.offset();
        let mut wire = Wire::packed(self.file.take(32)?);
        let (_times, unpacked, crc, name_length) = (wire.bytes(16)?, wire.u64()?, wire.u32()?, wire.u32()?);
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

    fn message(&mut self, length: u64) -> Result<Option<Message>, Fault> {
        let length = length.checked_sub(MESSAGE_HEADER_BYTES).ok_or_else(|| self.file.overrun())?;
        let mut wire = Wire::packed(self.file.take(MESSAGE_HEADER_BYTES)?);
        let (channel, _sequence, logged) = (wire.u16()?, wire.u32()?, wire.u64()?);
        let Some(topic) = self.channels.wanted(channel.into()) else {
            return self.file.skip(length).map(|()| None);
        };
        let recorded = Stamp::from_nanos(logged.try_into().unwrap_or(i64::MAX));
        Ok(Some(Message { topic, recorded, data: self.file.take(length)?.to_vec() }))
    }
}

impl Container for Mcap {
    fn next(&mut self) -> Result<Option<Message>, Fault> {
        while let Some((op, length)) = self.record()? {
            match op {
                CHUNK => self.chunk(length)?,
                MESSAGE => {
                    if let Some(message) = self.message(length)? {
                        return Ok(Some(message));
                    }
                }
                _ => self.describe(op, length)?,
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
