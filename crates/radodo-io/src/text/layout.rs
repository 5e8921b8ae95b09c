//! Finding where a table starts and how it is written, from its first lines.

use std::path::{Path, PathBuf};

use super::Headings;
use super::clock::date_time;
use super::heading::is_unit;
use super::lines::{Lines, decode};
use super::number;
use super::table::{is_blank, is_comment, places, split};
use crate::Error;

/// In order of preference. The space stands for any run of blanks.
const SEPARATORS: [u8; 5] = [b';', b'\t', b'|', b',', b' '];
/// How many lines that are not blank decide how a table is written.
const PREVIEW_LINES: usize = 200;

fn cells(line: &str, separator: u8) -> Vec<String> {
    let mut spans = Vec::new();
    split(line.as_bytes(), separator, &mut spans);
    let mut cells: Vec<_> =
        spans.iter().map(|&(start, end)| number::trim(&line[start..end]).to_owned()).collect();
    cells.truncate(cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1));
    cells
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
    pub(super) path: PathBuf,
    pub(crate) headings: Option<Headings>,
    /// The line of the headings, or else of the first row.
    pub(crate) line: u64,
    /// The first rows.
    pub(crate) rows: Vec<Vec<String>>,
    pub(crate) width: usize,
    /// Whether the headings stand in a comment, which may hold other words too.
    pub(crate) is_commented: bool,
    pub(super) heading_text: Option<String>,
    pub(super) first_row: u64,
    pub(super) separator: u8,
    pub(super) mark: u8,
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

    /// The error for a file whose table, if it has one, lies below the lines that were looked at.
    pub(crate) fn limit_error(&self) -> Option<Error> {
        // A single column of numbers is a table too, and lacks the others.
        let is_title = |line: &str| Self::separator_of_row(line, 1).is_none() && self.bare(2).is_none();
        let (last, _) = self.lines.get(PREVIEW_LINES - 1).filter(|(_, line)| is_title(line))?;
        let cause = format!(
            "no table begins within the limit of {PREVIEW_LINES} rows; remove the title rows above its headings"
        );
        Some(Error::limit(&self.path, cause).at_line(*last))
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
        let of_rows = below.peek().and_then(|(_, row)| Self::separator_of_row(row, 2));
        let separator = of_rows.filter(|_| is_comment(text)).unwrap_or(separator);
        let is_units = |row: &str| {
            let row = cells(row, separator);
            let is_rule = row.iter().all(|cell| !cell.contains(char::is_alphanumeric));
            is_rule || !row.iter().any(|cell| is_value(cell)) && row.iter().any(|cell| is_unit(cell))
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
        Some(Layout {
            headings: Some(headings),
            heading_text: Some(text.clone()),
            is_commented: is_comment(text),
            line: *line,
            ..layout
        })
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
        let mut layout = self.layout(self.lines[index].0, separator);
        // Half a row of numbers is no title but a damaged row, which must be reported as any later one is.
        let is_damaged = |line: &str| {
            let values = cells(line, separator).iter().filter(|cell| is_value(cell)).count();
            !is_comment(line) && 2 * values >= layout.width.max(4)
        };
        let index = index - self.lines[..index].iter().rev().take_while(|(_, line)| is_damaged(line)).count();
        (layout.line, layout.first_row) = (self.lines[index].0, self.lines[index].0);
        let above = index.checked_sub(1).map(|above| Headings::new(&cells(&self.lines[above].1, separator)));
        Some((layout, above))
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
            is_commented: false,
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

    /// The decimals of the last column, where it always has as many.
    pub(super) fn last_places(&self) -> Option<usize> {
        // The last row of the preview may be the one that is cut.
        let whole = self.rows.split_last().filter(|(_, whole)| whole.len() >= 8)?.1;
        let mut all = whole.iter().map(|row| row.last().map(|cell| places(cell.as_bytes(), self.mark)));
        let first = all.next()?;
        first.filter(|_| all.all(|places| places == first))
    }
}
