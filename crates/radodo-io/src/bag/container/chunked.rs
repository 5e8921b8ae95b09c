//! A file of records, some of which are chunks of further records: the framing of ROS 1 bags and of MCAP.
//!
//! Records that nobody wants are passed over by seeking, and a chunk that its writer never finished gives what
//! it holds.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Seek, SeekFrom};
use std::path::Path;

use super::Fault;
use crate::limits::{MAX_CHUNK_BYTES, MAX_MESSAGE_BYTES};

/// What a chunk's header says of its content.
pub(super) struct Chunk<'a> {
    pub compression: &'a str,
    /// The bytes in the file and once unpacked; `None` if the writer never came back to fill them in.
    pub sizes: Option<(u64, u64)>,
    pub crc: Option<u32>,
}

pub(super) struct Chunked {
    file: BufReader<File>,
    length: u64,
    offset: u64,
    record_offset: u64,
    /// The open chunk, or the last bytes taken from the file.
    buffer: Vec<u8>,
    /// How much of the open chunk has been read.
    in_chunk: Option<usize>,
    chunk_is_cut: bool,
    /// Whether the writer closed the file. If so, a record that overruns it is damage and not a power loss.
    pub closed: bool,
}

impl Chunked {
    pub(super) fn open(path: &Path) -> io::Result<Self> {
        let mut file = File::open(path)?;
        Ok(Self {
            length: length_before_zeros(&mut file)?,
            file: BufReader::with_capacity(1 << 16, file),
            offset: 0,
            record_offset: 0,
            buffer: Vec::new(),
            in_chunk: None,
            chunk_is_cut: false,
            closed: false,
        })
    }

    pub(super) fn length(&self) -> u64 {
        self.length
    }

    pub(super) fn offset(&self) -> u64 {
        self.offset
    }

    /// Where the current record begins, or the chunk that holds it.
    pub(super) fn record_offset(&self) -> u64 {
        self.record_offset
    }

    #[cfg(feature = "mcap")]
    pub(super) fn is_in_chunk(&self) -> bool {
        self.in_chunk.is_some()
    }

    pub(super) fn seek(&mut self, offset: u64) -> Result<(), Fault> {
        self.offset = self.file.seek(SeekFrom::Start(offset.min(self.length)))?;
        self.in_chunk = None;
        Ok(())
    }

    /// Moves to the next record, and says whether there is one.
    pub(super) fn begin_record(&mut self) -> Result<bool, Fault> {
        if self.in_chunk == Some(self.buffer.len()) {
            if self.chunk_is_cut {
                return Err(Fault::Cut);
            }
            self.in_chunk = None;
        }
        if self.in_chunk.is_none() {
            self.record_offset = self.offset;
        }
        Ok(self.in_chunk.is_some() || self.offset < self.length)
    }

    /// The fault of a record that is not all there.
    pub(super) fn overrun(&self) -> Fault {
        match self.in_chunk {
            Some(_) if !self.chunk_is_cut => Fault::damaged("a record does not fit its chunk"),
            None if self.closed => Fault::damaged("a record does not fit the file"),
            _ => Fault::Cut,
        }
    }

    fn require(&self, count: u64) -> Result<(), Fault> {
        let left = self.in_chunk.map_or(self.length - self.offset, |at| (self.buffer.len() - at) as u64);
        if count <= left { Ok(()) } else { Err(self.overrun()) }
    }

    pub(super) fn take(&mut self, count: u64) -> Result<&[u8], Fault> {
        self.require(count)?;
        if count > MAX_MESSAGE_BYTES {
            return Err(Fault::too_large("a message", MAX_MESSAGE_BYTES));
        }
        if let Some(at) = &mut self.in_chunk {
            *at += count as usize;
            return Ok(&self.buffer[*at - count as usize..*at]);
        }
        self.buffer.resize(count as usize, 0);
        self.file.read_exact(&mut self.buffer)?;
        self.offset += count;
        Ok(&self.buffer)
    }

    pub(super) fn array<const N: usize>(&mut self) -> Result<[u8; N], Fault> {
        let mut array = [0; N];
        array.copy_from_slice(self.take(N as u64)?);
        Ok(array)
    }

    pub(super) fn skip(&mut self, count: u64) -> Result<(), Fault> {
        self.require(count)?;
        if let Some(at) = &mut self.in_chunk {
            *at += count as usize;
        } else {
            self.file.seek_relative(count as i64)?;
            self.offset += count;
        }
        Ok(())
    }

    /// Unpacks the chunk that begins here. Its records come next.
    pub(super) fn enter(&mut self, chunk: &Chunk) -> Result<(), Fault> {
        if self.in_chunk.is_some() {
            return Err(Fault::damaged("a chunk lies within a chunk"));
        }
        let left = self.length - self.offset;
        let (stored, unpacked) = chunk.sizes.unwrap_or((u64::MAX, MAX_CHUNK_BYTES));
        if unpacked > MAX_CHUNK_BYTES {
            return Err(Fault::too_large("an unpacked chunk", MAX_CHUNK_BYTES));
        }
        if stored > left && self.closed {
            return Err(self.overrun());
        }
        // The buffer grows with the bytes that really come, whatever the header claims.
        self.buffer.clear();
        let source = (&mut self.file).take(stored.min(left));
        let outcome = decoder(chunk.compression, source)?.take(unpacked + 1).read_to_end(&mut self.buffer);
        let damage = match outcome {
            Err(error) => Some(format!("a chunk cannot be unpacked: {error}")),
            Ok(size) if size as u64 != unpacked => {
                Some(format!("a chunk does not hold the {unpacked} bytes it claims"))
            }
            Ok(_) => chunk
                .crc
                .filter(|&crc| crc != crc32fast::hash(&self.buffer))
                .map(|_| "a chunk fails its checksum".to_owned()),
        };
        self.chunk_is_cut = stored > left;
        self.seek(self.offset.saturating_add(stored))?;
        match damage {
            Some(cause) if !self.chunk_is_cut => return Err(Fault::Damaged(cause)),
            _ => self.in_chunk = Some(0),
        }
        Ok(())
    }
}

/// A power loss can leave a file its length but zeros in place of its last blocks, which would pass for data.
fn length_before_zeros(file: &mut File) -> io::Result<u64> {
    const SECTOR_BYTES: u64 = 512;
    let length = file.metadata()?.len();
    let (mut end, mut block) = (length, [0; 1 << 13]);
    while end > 0 {
        let start = file.seek(SeekFrom::Start(end.saturating_sub(block.len() as u64)))?;
        let block = &mut block[..(end - start) as usize];
        file.read_exact(block)?;
        end = start + block.iter().rposition(|&byte| byte != 0).map_or(0, |last| last as u64 + 1);
        if end > start {
            break;
        }
    }
    file.rewind()?;
    Ok(if length - end >= SECTOR_BYTES { end } else { length })
}

fn decoder<'a>(compression: &str, source: impl BufRead + 'a) -> Result<Box<dyn Read + 'a>, Fault> {
    Ok(match compression {
        "" => Box::new(source),
        "lz4" => Box::new(lz4_flex::frame::FrameDecoder::new(source)),
        #[cfg(feature = "ros1")]
        "bz2" => Box::new(bzip2::bufread::BzDecoder::new(source)),
        #[cfg(feature = "mcap")]
        "zstd" => Box::new(zstd::Decoder::with_buffer(source)?),
        other => return Err(Fault::Damaged(format!("a chunk has the unknown compression {other:.20?}"))),
    })
}
