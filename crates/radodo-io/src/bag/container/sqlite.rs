//! The SQLite container of older ROS 2 bags, in each of its table layouts.

use std::collections::VecDeque;
use std::fmt::Write;
use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

use radodo_geometry::Stamp;
use rusqlite::config::DbConfig;
use rusqlite::limits::Limit;
use rusqlite::{Connection, ErrorCode, OpenFlags};
use tempfile::TempDir;

use super::salvage::Salvage;
use super::{Channels, Container, Fault, Message, Topic, encoding_named};
use crate::limits::MAX_MESSAGE_BYTES;

/// A statement cannot outlive a call, so rows are fetched in batches of about this size.
const BATCH_BYTES: usize = 1 << 18;

struct Sqlite {
    database: Connection,
    channels: Channels,
    query: String,
    batch: VecDeque<Message>,
    last_row: i64,
    rows: i64,
    /// The bytes fetched may not pass those of the database: that bounds the work on a damaged one.
    bytes_left: u64,
}

impl From<rusqlite::Error> for Fault {
    fn from(error: rusqlite::Error) -> Self {
        match error.sqlite_error_code() {
            Some(ErrorCode::TooBig) => Self::too_large("a message", MAX_MESSAGE_BYTES),
            _ => Self::Damaged(format!("cannot be read as a ROS 2 bag: {error}")),
        }
    }
}

pub(super) fn open(path: &Path, wanted: &[String]) -> Result<Box<dyn Container>, Fault> {
    let salvage = Salvage::open(path)?;
    let flags =
        OpenFlags::SQLITE_OPEN_READ_ONLY | OpenFlags::SQLITE_OPEN_URI | OpenFlags::SQLITE_OPEN_NO_MUTEX;
    let database = Connection::open_with_flags(uri(path)?, flags)?;
    database.set_limit(Limit::SQLITE_LIMIT_LENGTH, MAX_MESSAGE_BYTES as i32)?;
    // A view in place of a table would run the file's own SQL.
    database.set_db_config(DbConfig::SQLITE_DBCONFIG_ENABLE_VIEW, false)?;
    // Despite its name this writes nothing: it lets SQLite open a file shorter than its header says.
    database.set_db_config(DbConfig::SQLITE_DBCONFIG_WRITABLE_SCHEMA, salvage.is_some())?;

    let mut channels = Channels::new(wanted);
    let ids = read_topics(&database, &mut channels);
    if let Some(salvage) = salvage {
        return ids.map_err(|_| Fault::Cut).map(|_| Box::new(salvage.with_channels(channels)) as _);
    }
    let query = format!(
        "SELECT id, topic_id, timestamp, data FROM messages NOT INDEXED \
         WHERE id > ?1 AND topic_id IN ({}) ORDER BY id",
        ids?.join(",")
    );
    let rows = database.query_row("SELECT max(id) FROM messages", [], |row| row.get(0)).unwrap_or(i64::MAX);
    let (batch, bytes_left) = (VecDeque::new(), path.metadata()?.len());
    Ok(Box::new(Sqlite { database, channels, query, batch, last_row: -1, rows, bytes_left }))
}

impl Sqlite {
    /// Fills the batch, unless the table has ended.
    fn fetch(&mut self) -> Result<(), Fault> {
        let mut statement = self.database.prepare(&self.query)?;
        let mut rows = statement.query([self.last_row])?;
        let mut bytes = 0;
        while bytes < BATCH_BYTES
            && let Some(row) = rows.next()?
        {
            let (id, data): (i64, Vec<u8>) = (row.get(0)?, row.get(3)?);
            if id <= self.last_row || data.len() as u64 >= self.bytes_left {
                return Err(Fault::damaged("the table of messages is damaged"));
            }
            self.last_row = id;
            self.bytes_left -= data.len() as u64 + 1;
            bytes += data.len() + size_of::<Message>();
            if let Some(topic) = self.channels.wanted(row.get(1)?) {
                self.batch.push_back(Message { topic, recorded: Stamp::from_nanos(row.get(2)?), data });
            }
        }
        Ok(())
    }
}

impl Container for Sqlite {
    fn next(&mut self) -> Result<Option<Message>, Fault> {
        if self.batch.is_empty() {
            self.fetch()?;
        }
        Ok(self.batch.pop_front())
    }

    fn channels(&self) -> (&Channels, bool) {
        (&self.channels, true)
    }

    fn progress(&self) -> f64 {
        self.last_row as f64 / self.rows.max(1) as f64
    }

    fn place(&self) -> String {
        format!("after message {}", self.last_row.max(0))
    }
}

/// Fills `channels`, and gives the ids of the wanted topics.
fn read_topics(database: &Connection, channels: &mut Channels) -> Result<Vec<String>, Fault> {
    let mut statement = database.prepare("SELECT id, name, type, serialization_format FROM topics")?;
    let mut rows = statement.query([])?;
    let mut ids = Vec::new();
    while let Some(row) = rows.next()? {
        let (id, kind): (i64, String) = (row.get(0)?, row.get(2)?);
        // Only the newest layout has this table.
        let query = "SELECT encoded_message_definition FROM message_definitions WHERE topic_type = ?1";
        let definition = database.query_row(query, [&kind], |row| row.get(0)).unwrap_or_default();
        channels.insert(
            id,
            Topic::new(row.get(1)?, &kind, encoding_named(&row.get::<_, String>(3)?), definition),
        )?;
        ids.extend(channels.wanted(id).map(|_| id.to_string()));
    }
    Ok(ids)
}

/// `immutable` keeps SQLite from creating files beside the bag, whose folder may be read-only.
fn uri(path: &Path) -> Result<String, Fault> {
    let mut uri = String::from("file:");
    for byte in std::path::absolute(path)?.as_os_str().as_encoded_bytes() {
        let _ = write!(uri, "%{byte:02x}");
    }
    Ok(uri + "?immutable=1")
}

/// A recorder that was killed leaves its last messages in a write-ahead log. Merging it writes to the database, so
/// that is done on a copy.
pub(in crate::bag) fn with_log_replayed(path: &Path) -> Result<Option<(TempDir, PathBuf)>, Fault> {
    let mut log = path.as_os_str().to_owned();
    log.push("-wal");
    if !fs::metadata(&log).is_ok_and(|log| log.len() > 0) {
        return Ok(None);
    }
    let scratch = tempfile::tempdir()?;
    let copy = scratch.path().join("bag");
    // Not `fs::copy`, which would keep a read-only mode.
    io::copy(&mut File::open(path)?, &mut File::create(&copy)?)?;
    io::copy(&mut File::open(log)?, &mut File::create(scratch.path().join("bag-wal"))?)?;
    Connection::open(&copy)?.query_row("PRAGMA wal_checkpoint(TRUNCATE)", [], |_| Ok(()))?;
    Ok(Some((scratch, copy)))
}
