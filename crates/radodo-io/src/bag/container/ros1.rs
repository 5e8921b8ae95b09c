//! The ROS 1 bag, version 2.0. It is read front to back, so its index may be missing.

use std::path::Path;

use radodo_geometry::Stamp;
use radodo_ros::Encoding;

use super::chunked::{Chunk, Chunked};
use super::{Channels, Container, Fault, Message, ROS1_MAGIC, Topic};

const MESSAGE: u8 = 2;
const BAG_HEADER: u8 = 3;
const CHUNK: u8 = 5;
const CHUNK_INFO: u8 = 6;
const CONNECTION: u8 = 7;

pub(super) struct Ros1 {
    file: Chunked,
    channels: Channels,
    header: Vec<u8>,
    /// Where the messages end and the index begins.
    index_offset: u64,
}

impl Ros1 {
    pub(super) fn open(path: &Path, wanted: &[String]) -> Result<Self, Fault> {
        let file = Chunked::open(path)?;
        let mut bag =
            Self { file, channels: Channels::new(wanted), header: Vec::new(), index_offset: u64::MAX };
        bag.file.skip(ROS1_MAGIC.len() as u64)?;
        let (op, length) = bag.record()?.ok_or(Fault::Cut)?;
        if op != BAG_HEADER {
            return Err(Fault::damaged("the bag's header is missing"));
        }
        if field(&bag.header, "encryptor").is_ok_and(|name| !name.ends_with(b"NoEncryptor")) {
            return Err(Fault::damaged("the bag is encrypted; run `rosbag decrypt` on it"));
        }
        let index_offset = u64::from_le_bytes(fixed(&bag.header, "index_pos")?);
        let connections = u32::from_le_bytes(fixed(&bag.header, "conn_count")?);
        let chunks = u32::from_le_bytes(fixed(&bag.header, "chunk_count")?);
        bag.file.skip(length)?;
        let start = bag.file.offset();
        if (start..=bag.file.length()).contains(&index_offset) {
            bag.file.closed = bag.read_index(index_offset).is_ok_and(|found| found == (connections, chunks));
            bag.index_offset = index_offset;
        }
        bag.file.seek(start)?;
        Ok(bag)
    }

    /// Learns the connections, and counts them and the chunks.
    fn read_index(&mut self, offset: u64) -> Result<(u32, u32), Fault> {
        self.file.seek(offset)?;
        let (mut connections, mut chunks) = (0_u32, 0_u32);
        while let Some((op, length)) = self.record()? {
            match op {
                CONNECTION => {
                    self.connection(length)?;
                    connections = connections.saturating_add(1);
                }
                CHUNK_INFO => {
                    self.file.skip(length)?;
                    chunks = chunks.saturating_add(1);
                }
                _ => break,
            }
        }
        Ok((connections, chunks))
    }

    /// Reads a record's header, and gives its kind and the length of its data.
    fn record(&mut self) -> Result<Option<(u8, u64)>, Fault> {
        if !self.file.begin_record()? {
            return Ok(None);
        }
        let length = u32::from_le_bytes(self.file.array()?);
        if length == 0 {
            return Err(self.file.overrun());
        }
        self.file.take(length.into())?.clone_into(&mut self.header);
        let length = u32::from_le_bytes(self.file.array()?);
        let [op] = fixed(&self.header, "op")?;
        Ok(Some((op, length.into())))
    }

    fn connection(&mut self, length: u64) -> Result<(), Fault> {
        let text = |bytes| String::from_utf8_lossy(bytes).into_owned();
        let data = self.file.take(length)?;
        let topic = Topic::new(
            text(field(&self.header, "topic")?),
            &text(field(data, "type")?),
            Some(Encoding::Ros1),
            text(field(data, "message_definition").unwrap_or_default()),
        );
        self.channels.insert(u32::from_le_bytes(fixed(&self.header, "conn")?).into(), topic)
    }

    fn chunk(&mut self, length: u64) -> Result<(), Fault> {
        let compression = String::from_utf8_lossy(field(&self.header, "compression")?);
        if compression == "none" {
            // Its records follow in the file, whether or not its length was ever written.
            return Ok(());
        }
        let size = u32::from_le_bytes(fixed(&self.header, "size")?).into();
        self.file.enter(&Chunk {
            compression: &compression,
            sizes: (length > 0).then_some((length, size)),
            crc: None,
        })
    }
}

impl Container for Ros1 {
    fn next(&mut self) -> Result<Option<Message>, Fault> {
        while let Some((op, length)) = self.record()? {
            if self.file.record_offset() >= self.index_offset {
                break;
            }
            match op {
                CHUNK => self.chunk(length)?,
                CONNECTION => self.connection(length)?,
                MESSAGE => {
                    let connection = u32::from_le_bytes(fixed(&self.header, "conn")?);
                    if let Some(topic) = self.channels.wanted(connection.into()) {
                        let time = u64::from_le_bytes(fixed(&self.header, "time")?);
                        let nanos = (time & 0xffff_ffff) * 1_000_000_000 + (time >> 32);
                        let data = self.file.take(length)?.to_vec();
                        return Ok(Some(Message { topic, recorded: Stamp::from_nanos(nanos as i64), data }));
                    }
                    self.file.skip(length)?;
                }
                _ => self.file.skip(length)?,
            }
        }
        if self.file.closed { Ok(None) } else { Err(Fault::Cut) }
    }

    fn channels(&self) -> (&Channels, bool) {
        (&self.channels, self.file.closed)
    }

    fn progress(&self) -> f64 {
        self.file.offset() as f64 / self.file.length() as f64
    }

    fn place(&self) -> String {
        format!("byte {}", self.file.record_offset())
    }
}

/// The value of `name` in a run of `name=value` fields, each preceded by its length.
fn field<'a>(mut fields: &'a [u8], name: &str) -> Result<&'a [u8], Fault> {
    while let Some((length, rest)) = fields.split_first_chunk() {
        let Some((field, rest)) = rest.split_at_checked(u32::from_le_bytes(*length) as usize) else { break };
        if let Some([b'=', value @ ..]) = field.strip_prefix(name.as_bytes()) {
            return Ok(value);
        }
        fields = rest;
    }
    Err(Fault::Damaged(format!("a record lacks its `{name}` field")))
}

fn fixed<const N: usize>(fields: &[u8], name: &str) -> Result<[u8; N], Fault> {
    let value = field(fields, name)?;
    value
        .try_into()
        .map_err(|_| Fault::Damaged(format!("a record's `{name}` has {} bytes, not {N}", value.len())))
}
