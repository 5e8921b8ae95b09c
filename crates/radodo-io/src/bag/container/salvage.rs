//! The messages of a cut-off SQLite file, read page by page.
//!
//! SQLite reaches rows through inner pages that it writes after them, so it can lose a whole table with the end of
//! the file. A recorder only appends, so the leaves lie in order and can be read without those pages.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::path::Path;

use radodo_geometry::Stamp;

use super::{Channels, Container, Fault, Message};
use crate::limits::MAX_MESSAGE_BYTES;

const TABLE_LEAF: u8 = 0x0d;
const LEAF_HEADER_BYTES: usize = 8;

pub(super) struct Salvage {
    file: File,
    channels: Channels,
    /// The bytes of a page that are not reserved.
    usable: usize,
    whole_pages: u64,
    /// Overflow pages still allowed: a sound file uses each once, and a damaged one may not loop.
    overflows_left: u64,
    page: Vec<u8>,
    page_number: u64,
    cell: usize,
}

impl Salvage {
    /// `None` unless the file is shorter than its header says.
    pub(super) fn open(path: &Path) -> Result<Option<Self>, Fault> {
        let mut file = File::open(path)?;
        let mut header = [0; 32];
        file.read_exact(&mut header).map_err(|_| Fault::Cut)?;
        let page_bytes = match integer(&header[16..18]) {
            1 => 1 << 16,
            bytes => bytes.max(512),
        };
        let whole_pages = file.metadata()?.len() / page_bytes;
        Ok((whole_pages < integer(&header[28..])).then(|| Self {
            file,
            channels: Channels::new(&[]),
            usable: page_bytes as usize - usize::from(header[20]),
            whole_pages,
            overflows_left: whole_pages,
            page: vec![0; page_bytes as usize],
            // The first page holds the schema.
            page_number: 1,
            cell: 0,
        }))
    }

    pub(super) fn with_channels(self, channels: Channels) -> Self {
        Self { channels, ..self }
    }

    fn seek(&mut self, page: u64) -> Result<u64, Fault> {
        if !(1..=self.whole_pages).contains(&page) {
            return Err(Fault::Cut);
        }
        Ok(self.file.seek(SeekFrom::Start((page - 1) * self.page.len() as u64))?)
    }

    /// The current cell if it is a wanted message, with the bytes that it lacks and the page where they begin.
    fn cell(&self) -> Option<(Message, u64, u64)> {
        let pointer = self.page.get(LEAF_HEADER_BYTES + 2 * self.cell..)?.get(..2)?;
        let cell = &mut self.page.get(integer(pointer) as usize..)?;
        let (size, _row) = (varint(cell)?, varint(cell)?);
        let (mut local, rest) = cell.split_at_checked(self.local_bytes(size))?;
        let missing = size - local.len() as u64;

        // A message is the row (id, topic_id, timestamp, data): a null, two integers and a blob.
        let header_bytes = usize::from(*local.first()?);
        let header = &mut local.split_off(..header_bytes)?.get(1..)?;
        let [0, topic, time, blob] = [varint(header)?, varint(header)?, varint(header)?, varint(header)?]
        else {
            return None;
        };
        let topic = self.channels.wanted(column(topic, &mut local)?)?;
        let recorded = Stamp::from_nanos(column(time, &mut local)?);
        let is_message = header.is_empty()
            && blob % 2 == 0
            && (blob / 2).checked_sub(6) == missing.checked_add(local.len() as u64);
        let overflow = rest.get(..4).map_or(0, integer);
        is_message.then(|| (Message { topic, recorded, data: local.to_vec() }, missing, overflow))
    }

    /// How much of a row lies in its leaf, as SQLite's file format defines it.
    fn local_bytes(&self, size: u64) -> usize {
        let usable = self.usable as u64;
        let (most, least) = (usable - 35, (usable - 12) * 32 / 255 - 23);
        if size <= most {
            return size as usize;
        }
        let filling_whole_pages = least + (size - least) % (usable - 4);
        (if filling_whole_pages <= most { filling_whole_pages } else { least }) as usize
    }

    fn complete(&mut self, data: &mut Vec<u8>, mut missing: u64, mut page: u64) -> Result<(), Fault> {
        if missing > MAX_MESSAGE_BYTES {
            return Err(Fault::too_large("a message", MAX_MESSAGE_BYTES));
        }
        while missing > 0 {
            self.overflows_left = self.overflows_left.checked_sub(1).ok_or(Fault::Cut)?;
            self.seek(page)?;
            let (mut next, count) = ([0; 4], missing.min(self.usable as u64 - 4));
            self.file.read_exact(&mut next)?;
            (&self.file).take(count).read_to_end(data)?;
            (page, missing) = (integer(&next), missing - count);
        }
        Ok(())
    }
}

impl Container for Salvage {
    fn next(&mut self) -> Result<Option<Message>, Fault> {
        loop {
            if self.page[0] != TABLE_LEAF || self.cell as u64 >= integer(&self.page[3..5]) {
                (self.page_number, self.cell) = (self.page_number + 1, 0);
                self.seek(self.page_number)?;
                self.file.read_exact(&mut self.page)?;
                continue;
            }
            let found = self.cell();
            self.cell += 1;
            if let Some((mut message, missing, overflow)) = found {
                self.complete(&mut message.data, missing, overflow)?;
                return Ok(Some(message));
            }
        }
    }

    fn channels(&self) -> (&Channels, bool) {
        (&self.channels, true)
    }

    fn progress(&self) -> f64 {
        self.page_number as f64 / self.whole_pages.max(1) as f64
    }

    fn place(&self) -> String {
        format!("page {}", self.page_number)
    }
}

fn integer(big_endian: &[u8]) -> u64 {
    big_endian.iter().fold(0, |value, &byte| value << 8 | u64::from(byte))
}

/// Seven bits a byte, and eight in the ninth.
fn varint(bytes: &mut &[u8]) -> Option<u64> {
    let mut value = 0;
    for _ in 0..8 {
        let byte = *bytes.split_off_first()?;
        value = value << 7 | u64::from(byte & 0x7f);
        if byte < 0x80 {
            return Some(value);
        }
    }
    Some(value << 8 | u64::from(*bytes.split_off_first()?))
}

/// A column of SQLite's type `serial`, if that is an integer. Neither ids nor record times are negative.
fn column(serial: u64, bytes: &mut &[u8]) -> Option<i64> {
    let width = match serial {
        1..=4 => serial as usize,
        5 => 6,
        6 => 8,
        8 | 9 => return Some(serial as i64 - 8),
        _ => return None,
    };
    Some(integer(bytes.split_off(..width)?) as i64)
}
