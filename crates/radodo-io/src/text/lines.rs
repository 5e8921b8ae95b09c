//! Decoding, and splitting into lines.

use std::borrow::Cow;
use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use encoding_rs::{UTF_16BE, UTF_16LE, WINDOWS_1252};
use encoding_rs_io::DecodeReaderBytesBuilder;

use crate::Error;
use crate::limits::MAX_LINE_BYTES;

/// A file's bytes without a byte-order mark, and as UTF-8 if they were UTF-16; and roughly how many will come.
fn open(path: &Path) -> Result<(Box<dyn Read + Send>, u64), Error> {
    let opened = || {
        let mut file = File::open(path)?;
        let mut head = Vec::new();
        file.by_ref().take(256).read_to_end(&mut head)?;
        Ok((file.metadata()?.len(), head, file))
    };
    let (size, mut head, file) = opened().map_err(|cause| Error::io(path, cause))?;
    let zeros = |parity| head.iter().skip(parity).step_by(2).filter(|&&byte| byte == 0).count();
    let utf16 = match head[..] {
        [0xFF, 0xFE, 0, 0, ..] | [0, 0, 0xFE, 0xFF, ..] => {
            return Err(Error::invalid(path, "this is UTF-32; save it as UTF-8"));
        }
        [b'P', b'K', 3, 4, ..] | [0xD0, 0xCF, 0x11, 0xE0, ..] | [0x1F, 0x8B, ..] => {
            return Err(Error::invalid(
                path,
                "this is a workbook or an archive; save or unpack it as plain text",
            ));
        }
        [0xFF, 0xFE, ..] => Some(UTF_16LE),
        [0xFE, 0xFF, ..] => Some(UTF_16BE),
        // Without a mark, UTF-16 shows as a zero beside each ASCII character.
        _ if zeros(1) > head.len() / 4 + zeros(0) => Some(UTF_16LE),
        _ if zeros(0) > head.len() / 4 + zeros(1) => Some(UTF_16BE),
        _ => None,
    };
    while head.starts_with("\u{FEFF}".as_bytes()) {
        head.drain(..3);
    }
    let bytes = io::Cursor::new(head).chain(file);
    Ok(match utf16 {
        Some(_) => {
            (Box::new(DecodeReaderBytesBuilder::new().encoding(utf16).strip_bom(true).build(bytes)), size / 2)
        }
        None => (Box::new(bytes), size),
    })
}

/// UTF-8 where the bytes are that, and otherwise Windows-1252, which gives every byte a meaning.
pub(super) fn decode(bytes: &[u8]) -> Cow<'_, str> {
    str::from_utf8(bytes).map_or_else(|_| WINDOWS_1252.decode_without_bom_handling(bytes).0, Cow::Borrowed)
}

/// A small file with its lines ended by LF, and whether its encoding had to be guessed.
pub(crate) fn read_whole(path: &Path, limit: usize) -> Result<(String, bool), Error> {
    let mut bytes = Vec::new();
    open(path)?.0.take(limit as u64 + 1).read_to_end(&mut bytes).map_err(|cause| Error::io(path, cause))?;
    if bytes.len() > limit {
        return Err(Error::limit(path, format!("larger than the limit of {limit} bytes")));
    }
    // Line by line, so that a stray byte in a comment leaves the other lines UTF-8.
    let text: String = bytes.split_inclusive(|&byte| byte == b'\n').map(decode).collect();
    let text = text.replace("\r\n", "\n").replace('\r', "\n").replace('\u{A0}', " ");
    Ok((text.trim_end_matches(['\0', '\u{1A}']).to_owned(), str::from_utf8(&bytes).is_err()))
}

/// The lines of a file, ended by LF, CRLF or CR, each lent from one buffer.
pub(super) struct Lines {
    pub(super) path: PathBuf,
    /// Of the current line, from 1.
    pub(super) number: u64,
    /// Whether the file ends within the current line.
    pub(super) unterminated: bool,
    reader: Box<dyn Read + Send>,
    buffer: Box<[u8]>,
    /// The current line, then what is read but not yet split.
    line: (usize, usize),
    rest: (usize, usize),
    after_cr: bool,
    bytes_dropped: u64,
    size: u64,
}

impl Lines {
    pub(super) fn open(path: &Path) -> Result<Self, Error> {
        let (reader, size) = open(path)?;
        Ok(Self {
            path: path.to_owned(),
            number: 0,
            unterminated: false,
            reader,
            buffer: vec![0; MAX_LINE_BYTES + 1].into(),
            line: (0, 0),
            rest: (0, 0),
            after_cr: false,
            bytes_dropped: 0,
            size,
        })
    }

    #[inline]
    pub(super) fn line(&self) -> &[u8] {
        &self.buffer[self.line.0..self.line.1]
    }

    pub(super) fn progress(&self) -> f64 {
        (self.bytes_dropped + self.rest.0 as u64) as f64 / self.size.max(1) as f64
    }

    /// Moves to the next line, if there is one.
    pub(super) fn advance(&mut self) -> Result<bool, Error> {
        loop {
            let (start, end) = self.rest;
            if let Some(length) = memchr::memchr2(b'\n', b'\r', &self.buffer[start..end]) {
                let is_cr = self.buffer[start + length] == b'\r';
                let completes_crlf = std::mem::replace(&mut self.after_cr, is_cr) && length == 0 && !is_cr;
                self.rest.0 = start + length + 1;
                if !completes_crlf {
                    self.line = (start, start + length);
                    self.number += 1;
                    return Ok(true);
                }
            } else if !self.refill()? {
                let (start, end) = self.rest;
                if start < end {
                    (self.line, self.rest.0, self.unterminated) = ((start, end), end, true);
                    self.number += 1;
                }
                return Ok(start < end);
            }
        }
    }

    /// Reads more behind the unfinished line. `false` at the end of the file.
    fn refill(&mut self) -> Result<bool, Error> {
        let (start, end) = self.rest;
        self.buffer.copy_within(start..end, 0);
        self.bytes_dropped += start as u64;
        let mut kept = end - start;
        if kept == self.buffer.len() {
            // A power loss can leave any number of zeros where the last rows should be.
            let text = self.buffer.iter().rposition(|&byte| byte != 0).map_or(0, |last| last + 1);
            if text == 0 && self.number == 0 || text > kept / 2 {
                let message =
                    format!("a line is longer than the limit of {MAX_LINE_BYTES} bytes: is this text?");
                return Err(Error::limit(&self.path, message).at_line(self.number + 1));
            }
            kept = text + 1;
        }
        let count = loop {
            match self.reader.read(&mut self.buffer[kept..]) {
                Err(cause) if cause.kind() == io::ErrorKind::Interrupted => {}
                result => break result.map_err(|cause| Error::io(&self.path, cause))?,
            }
        };
        (self.line, self.rest) = ((0, 0), (0, kept + count));
        Ok(count > 0)
    }
}
