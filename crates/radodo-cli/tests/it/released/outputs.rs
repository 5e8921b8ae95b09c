//! A release's commands still end with its statuses, and write its files, columns and keys.

use std::mem::discriminant;
use std::path::Path;

use serde_json::Value;

use super::{assert_within, document, files_below, read, releases, workspace_with};

#[test]
fn every_file_column_and_key_is_written() {
    for release in releases() {
        let workspace = workspace_with(&release, "stored");
        for line in read(&release.join("commands.txt")).lines().filter(|line| !line.starts_with('#')) {
            let (command, file) = line.split_once(" > ").unwrap_or((line, "printed"));
            let (status, arguments) = command.split_once(' ').unwrap();
            workspace.write(file, workspace.radodo(status.parse().unwrap(), arguments).stdout);
        }
        for file in files_below(&release.join("outputs")) {
            assert_same_form(&release.join("outputs").join(&file), &workspace.path(file));
        }
    }
}

fn assert_same_form(released: &Path, today: &Path) {
    let (old, new, place) = (read(released), read(today), released.display().to_string());
    match released.extension().unwrap().to_str().unwrap() {
        "json" | "toml" => assert_within(&document(released), &document(today), &place, same_type),
        "csv" => {
            let (old_headings, new_headings) = (cells(&old, 0, ','), cells(&new, 0, ','));
            assert!(new_headings.starts_with(&old_headings), "{place} is now headed {new_headings:?}");
            assert!(numeric(cells(&new, 1, ',')).starts_with(&numeric(cells(&old, 1, ','))), "{place}");
            assert!(row_names(&new).starts_with(&row_names(&old)), "{place} has other rows");
        }
        "tum" => assert_eq!(numeric(cells(&new, 0, ' ')), numeric(cells(&old, 0, ' ')), "{place}"),
        "ply" => assert!(declarations(&new).starts_with(&declarations(&old)), "{place}"),
        _ => assert!(!new.is_empty(), "{place}"),
    }
}

/// A `null` shows no type, so anything may take its place.
fn same_type(released: &Value, today: &Value) -> bool {
    released.is_null() || discriminant(released) == discriminant(today) && released.is_f64() == today.is_f64()
}

fn cells(table: &str, row: usize, separator: char) -> Vec<&str> {
    table.lines().nth(row).into_iter().flat_map(|line| line.split(separator)).collect()
}

fn numeric(cells: Vec<&str>) -> Vec<bool> {
    cells.iter().map(|cell| cell.parse::<f64>().is_ok()).collect()
}

/// The first column, where it is text.
fn row_names(table: &str) -> Vec<&str> {
    table
        .lines()
        .filter_map(|row| row.split(',').next())
        .filter(|name| name.parse::<f64>().is_err())
        .collect()
}

fn declarations(ply: &str) -> Vec<&str> {
    ply.lines().filter(|line| line.starts_with("format") || line.starts_with("property")).collect()
}
