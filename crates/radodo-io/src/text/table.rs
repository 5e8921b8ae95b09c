//! Reading the rows of a table without allocating.

use std::path::Path;

use super::lines::{Lines, decode};
use super::number::{self, Flaw};
use super::{Column, Layout};
use crate::error::excerpt;
use crate::{Error, Warning};

/// Notes where each cell of `line` starts and ends. A separator within double quotes does not count.
#[inline]
pub(super) fn split(line: &[u8], separator: u8, cells: &mut Vec<(usize, usize)>) {
    cells.clear();
    let (mut start, mut quoted) = (0, false);
    let blanks = separator == b' ';
    for (index, &byte) in line.iter().enumerate() {
        if (byte == separator || blanks && byte == b'\t') && !quoted {
            if !blanks || index > start {
                cells.push((start, index));
            }
            start = index + 1;
        } else if byte == b'"' {
            quoted = !quoted;
        }
    }
    if !blanks || line.len() > start {
        cells.push((start, line.len()));
    }
}

pub(super) fn is_blank(line: &str) -> bool {
    line.chars().all(|c| c.is_whitespace() || matches!(c, ',' | ';' | '|' | '"' | '\u{1A}' | '\u{FEFF}'))
}

pub(super) fn is_comment(line: &str) -> bool {
    // A spreadsheet writes these into a cell whose formula failed.
    const FAILURES: [&str; 7] = ["#N/A", "#DIV/0!", "#VALUE!", "#REF!", "#NUM!", "#NAME?", "#NULL!"];
    let line = number::trim(line);
    matches!(line.as_bytes(), [b'#' | b'%', ..] | [b'/', b'/', ..])
        && !FAILURES.iter().any(|failure| line.starts_with(failure))
}

impl Layout {
    /// Starts reading the rows.
    pub(crate) fn open(&self) -> Result<Table, Error> {
        let mut lines = Lines::open(&self.path)?;
        while lines.number + 1 < self.first_row && lines.advance()? {}
        Ok(Table {
            lines,
            cells: Vec::new(),
            separator: self.separator,
            mark: self.mark,
            width: self.width,
            heading_text: self.heading_text.clone(),
            last_places: self.last_places(),
            cut_at: None,
        })
    }
}

pub(super) fn places(cell: &[u8], mark: u8) -> usize {
    cell.iter().rposition(|&byte| byte == mark).map_or(0, |at| cell.trim_ascii_end().len() - at - 1)
}

/// A cursor over the rows of a table.
pub(crate) struct Table {
    lines: Lines,
    cells: Vec<(usize, usize)>,
    separator: u8,
    mark: u8,
    width: usize,
    heading_text: Option<String>,
    last_places: Option<usize>,
    cut_at: Option<u64>,
}

impl Table {
    /// Moves to the next row, past blank lines, comments, repeated headings and a last row that is cut off.
    pub(crate) fn advance(&mut self) -> Result<bool, Error> {
        while self.lines.advance()? {
            let line = self.lines.line();
            if !line.first().is_some_and(u8::is_ascii_digit) && self.is_no_row(&decode(line)) {
                continue;
            }
            split(line, self.separator, &mut self.cells);
            if self.lines.unterminated && self.is_cut() {
                self.cut_at = Some(self.lines.number);
                break;
            }
            if self.cells.len() != self.width && !self.has_only_blank_excess() {
                // An editor or a copy may have ended the line that a power loss left open.
                let (error, line) = (self.width_error(), self.lines.number);
                if self.cells.len() > self.width || self.has_more_rows()? {
                    return Err(error);
                }
                self.cut_at = Some(line);
                break;
            }
            return Ok(true);
        }
        self.cells.clear();
        Ok(false)
    }

    fn is_no_row(&self, line: &str) -> bool {
        is_blank(line)
            || is_comment(line)
            || self.heading_text.as_deref() == Some(line.trim_start_matches('\u{FEFF}'))
    }

    fn has_more_rows(&mut self) -> Result<bool, Error> {
        self.cells.clear();
        while self.lines.advance()? {
            if !self.is_no_row(&decode(self.lines.line())) {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn has_only_blank_excess(&self) -> bool {
        let is_empty = |index| number::parse(self.cell(index), self.mark) == Err(Flaw::Empty);
        self.cells.len() > self.width && (self.width..self.cells.len()).all(is_empty)
    }

    /// Whether a row that the file ends in lacks cells, or digits.
    fn is_cut(&self) -> bool {
        let last = self.cell(self.width.saturating_sub(1));
        let is_stub = last.last().is_none_or(|byte| b"+-eE\xBD".contains(byte)) && !last.ends_with(b"ue");
        self.cells.len() < self.width
            || self.lines.line().contains(&0)
            || self.cells.len() == self.width
                && (is_stub || self.last_places.is_some_and(|usual| places(last, self.mark) < usual))
    }

    fn width_error(&self) -> Error {
        let (found, width) = (self.cells.len(), self.width);
        let hint = match self.separator == b',' && found > width + 1 {
            true => "; with decimal commas, separate the cells by semicolons or tabs",
            false => "",
        };
        let row = excerpt(&decode(self.lines.line()));
        self.error(format!("the row `{row}` has {found} cells, but the table has {width} columns{hint}"))
    }

    #[inline]
    pub(crate) fn cell(&self, index: usize) -> &[u8] {
        self.cells.get(index).map_or(&[], |&(start, end)| &self.lines.line()[start..end])
    }

    /// The cell's value as written, which may be NaN or infinite.
    #[inline]
    pub(crate) fn number(&self, column: &Column) -> Result<f64, Error> {
        number::parse(self.cell(column.index), self.mark).map_err(|flaw| self.number_error(column, flaw))
    }

    /// The cell without the blanks and quotes around it.
    pub(crate) fn text(&self, column: &Column) -> String {
        number::trim(&decode(self.cell(column.index))).to_owned()
    }

    pub(crate) fn is_empty(&self, column: &Column) -> bool {
        number::parse(self.cell(column.index), self.mark) == Err(Flaw::Empty)
    }

    #[cold]
    fn number_error(&self, column: &Column, flaw: Flaw) -> Error {
        match flaw {
            Flaw::Empty => self.error(format!("`{}` is empty", column.name)),
            Flaw::NotANumber => self.cell_error(column, "not a number"),
            Flaw::Ambiguous => {
                let mark = char::from(self.mark);
                let cause = format!("ambiguous, since the other rows have `{mark}` as their decimal mark");
                self.cell_error(column, &cause)
            }
        }
    }

    pub(super) fn cell_error(&self, column: &Column, cause: &str) -> Error {
        let cell = excerpt(number::trim(&decode(self.cell(column.index))));
        self.error(format!("`{}` is `{cell}`, which is {cause}", column.name))
    }

    /// An error at the current row.
    pub(crate) fn error(&self, message: impl std::fmt::Display) -> Error {
        Error::invalid(self.path(), message).at_line(self.line())
    }

    /// Says that the file was cut off, once reading has got there.
    pub(crate) fn warning(&self) -> Option<Warning> {
        let flaw = "the file is cut off in this row, which is left out";
        self.cut_at.map(|line| Warning::new(self.path(), flaw).at_line(line))
    }

    pub(super) fn mark(&self) -> u8 {
        self.mark
    }

    pub(crate) fn path(&self) -> &Path {
        &self.lines.path
    }

    pub(crate) fn line(&self) -> u64 {
        self.lines.number
    }

    pub(crate) fn progress(&self) -> f64 {
        self.lines.progress()
    }
}
