//! Running the binary, and the recordings that the tests share.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::OnceLock;

use serde_json::Value;
use tempfile::TempDir;

/// An empty folder in which commands run.
pub(crate) struct Workspace(TempDir);

#[derive(Debug)]
pub(crate) struct Ended {
    pub(crate) stdout: String,
    pub(crate) stderr: String,
}

impl Workspace {
    pub(crate) fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    /// With a copy of a simulated parking manoeuvre under each of `names`.
    pub(crate) fn with_drives(names: &[&str]) -> Self {
        static DRIVE: OnceLock<BTreeMap<String, Vec<u8>>> = OnceLock::new();
        let files = DRIVE.get_or_init(|| {
            let workspace = Self::new();
            workspace.radodo(0, "simulate --seed 1 --scan-rate 5 --out drive");
            workspace.files("drive")
        });
        let workspace = Self::new();
        for name in names {
            fs::create_dir_all(workspace.path(name)).unwrap();
            files.iter().for_each(|(file, bytes)| workspace.write(&format!("{name}/{file}"), bytes));
        }
        workspace
    }

    /// `arguments` are split at spaces.
    pub(crate) fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_radodo"));
        command.current_dir(self.0.path()).args(arguments.split_whitespace());
        command
    }

    /// Runs the binary, which must end with `status`.
    #[track_caller]
    pub(crate) fn radodo(&self, status: i32, arguments: &str) -> Ended {
        let output = self.command(arguments).output().unwrap();
        let [stdout, stderr] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        let ended = Ended { stdout, stderr };
        assert_eq!(output.status.code(), Some(status), "radodo {arguments}: {ended:#?}");
        ended
    }

    /// The command must end with status 2, and its message hold each of `words`.
    #[track_caller]
    pub(crate) fn refuses(&self, arguments: &str, words: &[&str]) {
        let message = self.radodo(2, arguments).stderr;
        assert!(words.iter().all(|word| message.contains(word)), "{words:?} are not all in: {message}");
    }

    pub(crate) fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.0.path().join(name)
    }

    pub(crate) fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    pub(crate) fn json(&self, name: &str) -> Value {
        serde_json::from_str(&self.read(name)).unwrap()
    }

    pub(crate) fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        fs::write(self.path(name), contents).unwrap();
    }

    /// Rewrites a file through `edit`, which gets its lines.
    pub(crate) fn edit(&self, name: &str, edit: impl FnOnce(&mut Vec<String>)) {
        let mut lines = self.read(name).lines().map(str::to_owned).collect();
        edit(&mut lines);
        self.write(name, lines.join("\n") + "\n");
    }

    /// Every entry of `folder`, which must all be files, with its contents.
    pub(crate) fn files(&self, folder: &str) -> BTreeMap<String, Vec<u8>> {
        let entries = fs::read_dir(self.path(folder)).unwrap().map(Result::unwrap);
        entries
            .map(|entry| (entry.file_name().into_string().unwrap(), fs::read(entry.path()).unwrap()))
            .collect()
    }

    /// Makes every radar of `drive` fall silent for good, a quarter of the way in.
    pub(crate) fn silence_radars(&self, drive: &str) {
        for file in self.files(drive).keys().filter(|file| file.starts_with("radar")) {
            self.edit(&format!("{drive}/{file}"), |lines| lines.truncate(lines.len() / 4));
        }
    }
}

pub(crate) fn number(value: &Value) -> f64 {
    value.as_f64().unwrap_or_else(|| panic!("{value} is not a number"))
}
