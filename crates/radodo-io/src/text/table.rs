//! Rows of cells: finding where a table starts and how it is written, then reading it without allocating.

use std::path::{Path, PathBuf};

use super::clock::date_time;
use super::lines::{Lines, decode};
use super::number::{self, Flaw};
use super::{Column, Headings};
use crate::error::excerpt;
use crate::{Error, Warning};

/// In order of preference. The space stands for any run of blanks.
const SEPARATORS: [u8; 5] = [b';', b'\t', b'|', b',', b' '];
/// How many lines that are not blank decide how a table is written.
const PREVIEW_LINES: usize = 200;

/// Notes where each cell of `line` starts and ends. A separator within double quotes does not count.
#[inline]
fn split(line: &[u8], separator: u8, cells: &mut Vec<(usize, usize)>) {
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

fn cells(line: &str, separator: u8) -> Vec<String> {
    let mut spans = Vec::new();
    split(line.as_bytes(), separator, &mut spans);
    let mut cells: Vec<_> =
        spans.iter().map(|&(start, end)| number::trim(&line[start..end]).to_owned()).collect();
    cells.truncate(cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1));
    cells
}

fn is_blank(line: &str) -> bool {
    line.chars().all(|c| c.is_whitespace() || matches!(c, ',' | ';' | '|' | '"' | '\u{1A}' | '\u{FEFF}'))
}

fn is_comment(line: &str) -> bool {
    ["#", "%", "//"].iter().any(|start| number::trim(line).starts_with(start))
}

fn is_value(cell: &str) -> bool {
    number::is_number(cell) || date_time(cell).is_some()
}

/// The first lines of a file.
pub(crate) struct Preview {
    path: PathBuf,
    lines: Vec<(u64, String)>,
}

/// How a table is written.
#[derive(Clone, Debug)]
pub(crate) struct Layout {
    path: PathBuf,
    pub(crate) headings: Option<Headings>,
    /// The line of the headings, or else of the first row.
    pub(crate) line: u64,
    /// The first rows.
    pub(crate) rows: Vec<Vec<String>>,
    pub(crate) width: usize,
    heading_text: Option<String>,
    first_row: u64,
    separator: u8,
    mark: u8,
}

impl Preview {
    pub(crate) fn read(path: &Path) -> Result<Self, Error> {
        let (mut reader, mut lines) = (Lines::open(path)?, Vec::new());
        while lines.len() < PREVIEW_LINES && reader.advance()? {
            let line = decode(reader.line());
            if !is_blank(&line) {
                lines.push((reader.number, line.into_owned()));
            }
        }
        Ok(Self { path: path.to_owned(), lines })
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.lines.is_empty()
    }

    /// The table under the line that `score` ranks highest as headings, if any scores at all.
    pub(crate) fn headed(&self, score: impl Fn(&Headings) -> usize) -> Option<Layout> {
        let mut best: Option<((usize, bool), usize, u8, Headings)> = None;
        for (index, (_, line)) in self.lines.iter().enumerate() {
            if best.is_some() && Self::separator_of_row(line, 2).is_some() && !self.is_title(index) {
                break;
            }
            let line = line.trim_start_matches(['#', '%', '/']);
            for separator in SEPARATORS {
                let headings = Headings::new(&cells(line, separator));
                let rank = (score(&headings), separator != b' ');
                if rank.0 > 0
                    && best.as_ref().is_none_or(|best| rank > best.0 || rank == best.0 && index > best.1)
                {
                    best = Some((rank, index, separator, headings));
                }
            }
        }
        let (_, index, separator, mut headings) = best?;
        let (line, text) = &self.lines[index];
        let mut below =
            self.lines[index + 1..].iter().filter(|(_, line)| !is_comment(line) && line != text).peekable();
        // Headings in a comment need not be separated as the rows are.
        let of_rows = below.peek().and_then(|(_, row)| Self::separator_of_row(row, headings.len()));
        let separator = of_rows.filter(|_| is_comment(text)).unwrap_or(separator);
        let is_units = |row: &str| {
            let row = cells(row, separator);
            !row.iter().any(|cell| is_value(cell)) && row.iter().any(|cell| super::heading::is_unit(cell))
        };
        let mut first_row = line + 1;
        if let Some((line, units)) = below.next_if(|(_, row)| is_units(row)) {
            headings.set_units(&cells(units, separator));
            first_row = line + 1;
        }
        let mut layout = self.layout(first_row, separator);
        if layout.width == headings.len() + 1 && layout.has_index_column() {
            headings.shift_right();
        }
        layout.width = headings.len();
        Some(Layout { headings: Some(headings), heading_text: Some(text.clone()), line: *line, ..layout })
    }

    /// Whether a line of numbers is followed by more text, as a date above the headings is.
    fn is_title(&self, index: usize) -> bool {
        self.lines[index..].iter().take(3).any(|(_, line)| Self::separator_of_row(line, 2).is_none())
    }

    /// The table that starts at the first row of at least `width` numbers, and the line above that.
    pub(crate) fn bare(&self, width: usize) -> Option<(Layout, Option<Headings>)> {
        let separators = self.lines.iter().map(|(_, line)| Self::separator_of_row(line, width));
        let (index, separator) =
            separators.enumerate().find_map(|(index, separator)| Some((index, separator?)))?;
        let above = index.checked_sub(1).map(|above| Headings::new(&cells(&self.lines[above].1, separator)));
        Some((self.layout(self.lines[index].0, separator), above))
    }

    /// The separator under which `line` is mostly numbers, and at least `width` of them.
    fn separator_of_row(line: &str, width: usize) -> Option<u8> {
        let fits = |separator: &u8| {
            let cells = cells(line, *separator);
            let values = cells.iter().filter(|cell| is_value(cell)).count();
            values >= width && 4 * values >= 3 * cells.len()
        };
        SEPARATORS.into_iter().find(fits).filter(|_| !is_comment(line))
    }

    fn layout(&self, first_row: u64, separator: u8) -> Layout {
        let rows = self.lines.iter().filter(|(number, line)| *number >= first_row && !is_comment(line));
        let rows: Vec<_> = rows.map(|(_, line)| cells(line, separator)).collect();
        let numbers = || rows.iter().flatten().filter(|cell| number::is_number(cell));
        let votes = |mark: u8| {
            let proofs = numbers().filter(|cell| number::shown_mark(cell) == Some(mark)).count();
            (proofs, numbers().filter(|cell| cell.contains(char::from(mark))).count())
        };
        let mark = if votes(b',') > votes(b'.') { b',' } else { b'.' };
        let (path, width) = (self.path.clone(), rows.first().map_or(0, Vec::len));
        Layout {
            path,
            headings: None,
            line: first_row,
            rows,
            width,
            heading_text: None,
            first_row,
            separator,
            mark,
        }
    }
}

impl Layout {
    /// Whether the first column numbers the rows.
    pub(crate) fn has_index_column(&self) -> bool {
        let index = |row: &Vec<String>| row.first()?.parse::<u64>().ok();
        let first = self.rows.first().and_then(index).filter(|first| *first <= 1);
        first.is_some_and(|first| self.rows.iter().zip(first..).take(5).all(|(row, n)| index(row) == Some(n)))
    }

    pub(crate) fn error(&self, message: impl std::fmt::Display) -> Error {
        Error::invalid(&self.path, message).at_line(self.line)
    }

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

    /// The decimals of the last column, where it always has as many.
    fn last_places(&self) -> Option<usize> {
        // The last row of the preview may be the one that is cut.
        let whole = self.rows.split_last().filter(|(_, whole)| whole.len() >= 8)?.1;
        let mut all = whole.iter().map(|row| row.last().map(|cell| places(cell.as_bytes(), self.mark)));
        let first = all.next()?;
        first.filter(|_| all.all(|places| places == first))
    }
}

fn places(cell: &[u8], mark: u8) -> usize {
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
