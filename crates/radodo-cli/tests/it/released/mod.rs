//! Holds today's code to the files in `tests/released`, which each release wrote.

mod flags;
mod outputs;
mod stored;

use std::fs;
use std::path::{Path, PathBuf};

use serde_json::Value;

use crate::support::Workspace;

fn releases() -> Vec<PathBuf> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/released");
    let releases: Vec<_> = folder.read_dir().unwrap().map(|entry| entry.unwrap().path()).collect();
    assert!(releases.contains(&folder.join("de43745")), "the first release is missing");
    releases
}

/// The files in and below `folder`, relative to it.
fn files_below(folder: &Path) -> Vec<PathBuf> {
    let mut files = Vec::new();
    for entry in folder.read_dir().unwrap().map(Result::unwrap) {
        let name = PathBuf::from(entry.file_name());
        if entry.path().is_dir() {
            files.extend(files_below(&entry.path()).iter().map(|file| name.join(file)));
        } else {
            files.push(name);
        }
    }
    assert!(!files.is_empty(), "{} is empty", folder.display());
    files
}

/// A workspace with a copy of the release's folder `part`.
fn workspace_with(release: &Path, part: &str) -> Workspace {
    let workspace = Workspace::new();
    for file in files_below(&release.join(part)) {
        let copy = workspace.path(part).join(&file);
        fs::create_dir_all(copy.parent().unwrap()).unwrap();
        fs::copy(release.join(part).join(file), copy).unwrap();
    }
    workspace
}

fn read(file: &Path) -> String {
    fs::read_to_string(file).unwrap_or_else(|error| panic!("{}: {error}", file.display()))
}

/// A JSON or TOML file.
fn document(file: &Path) -> Value {
    match file.extension().unwrap().to_str() {
        Some("toml") => toml::from_str(&read(file)).unwrap(),
        _ => serde_json::from_str(&read(file)).unwrap(),
    }
}

/// Every key and element of `released` must be in `today`, and the two values there must `agree`.
fn assert_within(released: &Value, today: &Value, place: &str, agree: fn(&Value, &Value) -> bool) {
    let within = |old, new: Option<&Value>, place: String| {
        assert_within(old, new.unwrap_or_else(|| panic!("{place} is gone")), &place, agree);
    };
    match (released, today) {
        (Value::Object(old), Value::Object(new)) => {
            old.iter().for_each(|(key, old)| within(old, new.get(key), format!("{place}/{key}")));
        }
        (Value::Array(old), Value::Array(new)) => {
            // How many warnings or findings there are is a result, and may be corrected.
            for (index, old) in old.iter().enumerate() {
                within(old, new.get(index).or(new.last()), format!("{place}/{index}"));
            }
        }
        _ => assert!(agree(released, today), "{place} was {released}, and is {today}"),
    }
}
