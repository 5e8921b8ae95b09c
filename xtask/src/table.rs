//! Tables that read well both in a terminal and as Markdown.

use std::fmt;
use std::io::Write;
use std::path::Path;

use anyhow::Result;
use radodo::io::AtomicFile;

pub(crate) struct Table {
    /// The first is the header.
    rows: Vec<Vec<String>>,
}

impl Table {
    pub(crate) fn new(header: impl IntoIterator<Item = impl ToString>) -> Self {
        Self { rows: vec![header.into_iter().map(|cell| cell.to_string()).collect()] }
    }

    pub(crate) fn row(&mut self, label: impl ToString, cells: impl IntoIterator<Item = String>) {
        self.rows.push(std::iter::once(label.to_string()).chain(cells).collect());
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.rows.len() == 1
    }

    /// Prints it under `caption`, and writes both to the file that the book includes as `tables/<name>.md`.
    pub(crate) fn publish(&self, name: &str, caption: &str) -> Result<()> {
        let text = format!("{caption}\n\n{self}");
        write_file(&crate::in_checkout(&format!("docs/src/results/tables/{name}.md")), &text)?;
        println!("{text}");
        Ok(())
    }
}

/// The first column is set to the left, the others to the right.
impl fmt::Display for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let width =
            |column: usize| self.rows.iter().map(|row| row[column].chars().count()).fold(3, usize::max);
        let widths: Vec<_> = (0..self.rows[0].len()).map(width).collect();
        let rule = widths
            .iter()
            .enumerate()
            .map(|(column, width)| "-".repeat(width - 1) + if column == 0 { "-" } else { ":" });
        for row in [&self.rows[0], &rule.collect()].into_iter().chain(&self.rows[1..]) {
            write!(f, "| {:1$} |", row[0], widths[0])?;
            row.iter().zip(&widths).skip(1).try_for_each(|(cell, width)| write!(f, " {cell:>width$} |"))?;
            writeln!(f)?;
        }
        Ok(())
    }
}

pub(crate) fn write_file(path: &Path, text: &str) -> Result<()> {
    path.parent().map(std::fs::create_dir_all).transpose()?;
    let mut file = AtomicFile::create(path)?;
    file.write_all(text.as_bytes())?;
    Ok(file.commit()?)
}
