//! An MCAP file whose chunks are out of order, read in order of log time. It needs no index.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;

use radodo_geometry::Stamp;

use super::runs::Runs;
use super::{CHUNK, MESSAGE, Mcap, log_time};
use crate::bag::container::{Channels, Container, Fault, MCAP_MAGIC, Message, Topic, magic};
use crate::limits::{MAX_CHUNK_BYTES, MAX_SORTED_CHUNKS};

#[derive(Clone, Copy, Debug)]
struct Span {
    first: Stamp,
    last: Stamp,
    offset: u64,
}

/// The chunks in order of their first message, and the channels, which any of them may declare.
#[derive(Debug)]
pub(in crate::bag) struct Schedule {
    chunks: Arc<[Span]>,
    channels: Vec<(i64, Topic)>,
}

impl Schedule {
    /// `None` for a file that is read front to back. That pass also reports any damage.
    pub(in crate::bag) fn if_shuffled(path: &Path) -> Option<Self> {
        magic(path).ok().filter(|magic| magic.starts_with(MCAP_MAGIC))?;
        let mut mcap = Mcap::open(path, &[]).ok()?;
        let mut chunks = Vec::new();
        matches!(list_chunks(&mut mcap, &mut chunks), Ok(true) | Err(Fault::Cut)).then_some(())?;
        // Neighbours overlap a little in any file, since topics overtake each other.
        let is_disordered = |pair: &[Span]| {
            let overlap = pair[0].last.seconds_since(pair[1].first);
            2.0 * overlap > pair[0].last.seconds_since(pair[0].first)
        };
        chunks.windows(2).any(is_disordered).then_some(())?;

        let mut channels = BTreeMap::new();
        matches!(list_times(&mut mcap, &mut channels), Ok(()) | Err(Fault::Cut)).then_some(())?;
        let busiest = channels.values().filter(|runs| !runs.is_in_order()).max_by_key(|runs| runs.count)?;
        chunks.sort_by_key(|chunk| chunk.first);
        let channels = mcap.channels.by_id.into_iter().map(|(id, (topic, _))| (id, topic));
        busiest.is_shuffled().then(|| Self { chunks: chunks.into(), channels: channels.collect() })
    }

    pub(in crate::bag) fn open(
        &self,
        path: &Path,
        wanted: &[String],
    ) -> Result<impl Container + use<>, Fault> {
        let mut mcap = Mcap::open(path, wanted)?;
        for (id, topic) in &self.channels {
            mcap.channels.insert(*id, topic.clone())?;
        }
        Ok(Shuffled {
            mcap,
            chunks: self.chunks.clone(),
            next: 0,
            waiting: BTreeMap::new(),
            arrivals: 0,
            bytes: 0,
        })
    }
}

/// Reads only their headers. `false` if the file has messages outside chunks, or too many chunks.
fn list_chunks(mcap: &mut Mcap, chunks: &mut Vec<Span>) -> Result<bool, Fault> {
    while let Some((op, mut length)) = mcap.record()? {
        if op == MESSAGE || chunks.len() == MAX_SORTED_CHUNKS {
            return Ok(false);
        } else if op == CHUNK {
            let offset = mcap.file.record_offset();
            let (first, last) = (log_time(mcap.file.array()?), log_time(mcap.file.array()?));
            // A chunk that its writer never finished has no times, and comes last.
            if !mcap.file.closed && [0, u64::MAX].contains(&length) {
                let never = Stamp::from_nanos(i64::MAX);
                chunks.push(Span { first: never, last: never, offset });
                break;
            }
            chunks.push(Span { first, last, offset });
            length = length.checked_sub(16).ok_or_else(|| mcap.file.overrun())?;
        }
        mcap.file.skip(length)?;
    }
    Ok(true)
}

fn list_times(mcap: &mut Mcap, channels: &mut BTreeMap<u16, Runs>) -> Result<(), Fault> {
    mcap.file.seek(MCAP_MAGIC.len() as u64)?;
    while let Some((op, length)) = mcap.record()? {
        if op == MESSAGE {
            let (channel, time, length) = mcap.message_header(length)?;
            channels.entry(channel).or_default().push(time);
            mcap.file.skip(length)?;
        } else {
            mcap.take_record(op, length)?;
        }
    }
    Ok(())
}

struct Shuffled {
    mcap: Mcap,
    chunks: Arc<[Span]>,
    next: usize,
    /// By log time, and then in the order in which they were read.
    waiting: BTreeMap<(Stamp, u64), Message>,
    arrivals: u64,
    bytes: u64,
}

fn size(message: &Message) -> u64 {
    (message.data.len() + size_of::<Message>()) as u64
}

impl Shuffled {
    fn load(&mut self, chunk: Span) -> Result<(), Fault> {
        let mcap = &mut self.mcap;
        mcap.file.seek(chunk.offset)?;
        let Some((_, length)) = mcap.record()? else { return Ok(()) };
        let end = if length == 0 { u64::MAX } else { mcap.file.offset().saturating_add(length) };
        mcap.chunk(length)?;
        while mcap.file.begin_record()? && (mcap.file.is_in_chunk() || mcap.file.offset() < end) {
            let Some((op, length)) = mcap.record()? else { break };
            let Some(message) = mcap.take_record(op, length)? else { continue };
            (self.arrivals, self.bytes) = (self.arrivals + 1, self.bytes + size(&message));
            if self.bytes > MAX_CHUNK_BYTES {
                return Err(Fault::too_large("what its chunks hold out of order", MAX_CHUNK_BYTES));
            }
            self.waiting.insert((message.recorded, self.arrivals), message);
        }
        Ok(())
    }
}

impl Container for Shuffled {
    fn next(&mut self) -> Result<Option<Message>, Fault> {
        while let Some(&chunk) = self.chunks.get(self.next)
            && self.waiting.first_key_value().is_none_or(|((time, _), _)| chunk.first <= *time)
        {
            self.next += 1;
            match self.load(chunk) {
                // The chunk in which the file ends need not be the last in time.
                Ok(()) | Err(Fault::Cut) => {}
                Err(fault) => return Err(fault),
            }
        }
        match self.waiting.pop_first() {
            Some((_, message)) => {
                self.bytes -= size(&message);
                Ok(Some(message))
            }
            None if self.mcap.file.closed => Ok(None),
            None => Err(Fault::Cut),
        }
    }

    fn channels(&self) -> (&Channels, bool) {
        (&self.mcap.channels, true)
    }

    fn progress(&self) -> f64 {
        self.next as f64 / self.chunks.len() as f64
    }

    fn place(&self) -> String {
        self.mcap.place()
    }
}
