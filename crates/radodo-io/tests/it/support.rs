//! A small recording that the tests save in many ways.

use std::fs;
use std::path::{Path, PathBuf};

use proptest::test_runner::{Config, RngSeed};
use radodo_io::{Error, Recording};
use radodo_sensors::Sample;
use tempfile::TempDir;

pub(crate) const RIG: &str = "\
[imu]
file = \"imu.csv\"

[wheel]
file = \"wheel.csv\"

[[radar]]
name = \"front\"
file = \"radar.csv\"
position = [3.6, 0.0, 0.5]
rpy_deg = [0.0, 0.0, 45.0]
";
pub(crate) const TABLES: [&str; 3] = ["imu.csv", "wheel.csv", "radar.csv"];

pub(crate) struct Folder(TempDir);

impl Folder {
    /// 40 IMU samples, 20 wheel speeds, and 8 scans of 3 detections.
    pub(crate) fn new() -> Self {
        let folder = Self(TempDir::new().unwrap());
        let table = |headings: &str, rows: u32, row: &dyn Fn(u32) -> String| {
            (0..rows).fold(format!("{headings}\n"), |text, n| format!("{text}1750000000.{}\n", row(n)))
        };
        let imu = |n| format!("{:03},0.{n:03},-1.250,9.807,0.001,-0.002,0.{:03}", 10 * n, 7 * n);
        let radar = |n| format!("{:03},{}.25,-0.{n:03},0.015,-1.{n:03},{n}", 2 + n / 3 * 50, 5 + n);
        folder.write("rig.toml", RIG);
        folder.write("imu.csv", table("t,ax,ay,az,gx,gy,gz", 40, &imu));
        folder.write("wheel.csv", table("t,speed", 20, &|n| format!("{:03},1.{n:03}", 20 * n)));
        folder.write("radar.csv", table("t,range,azimuth,elevation,doppler,rcs", 24, &radar));
        folder
    }

    pub(crate) fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub(crate) fn text(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    pub(crate) fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        fs::write(self.path(name), bytes).unwrap();
    }

    /// Replaces the first `old`, which must be there.
    pub(crate) fn with(self, name: &str, old: &str, new: &str) -> Self {
        assert!(self.text(name).contains(old), "no {old} in {name}");
        self.write(name, self.text(name).replacen(old, new, 1));
        self
    }

    pub(crate) fn read(&self) -> Result<(Vec<Sample>, String), Error> {
        read(self.0.path())
    }

    #[track_caller]
    pub(crate) fn refuses(&self, words: &[&str]) {
        let message = self.read().map(drop).unwrap_err().to_string();
        assert!(words.iter().all(|word| message.contains(word)), "{words:?} are not all in: {message}");
    }
}

/// The samples, and the warnings as lines of text.
pub(crate) fn read(path: &Path) -> Result<(Vec<Sample>, String), Error> {
    let mut samples = Recording::open(path, None)?.samples()?;
    let all = samples.by_ref().collect::<Result<_, _>>()?;
    Ok((all, samples.warnings().iter().map(|warning| format!("{warning}\n")).collect()))
}

pub(crate) fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(7), failure_persistence: None, ..Config::default() }
}

/// A way to save a text: its name, and the bytes that it gives.
pub(crate) type Form = (&'static str, fn(&str) -> Vec<u8>);

/// The forms that suit any text whose comments start with `#`.
pub(crate) const ENCODINGS: &[Form] = &[
    ("byte-order mark", |text| format!("\u{FEFF}{text}").into()),
    ("UTF-16 LE", |text| format!("\u{FEFF}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect()),
    ("UTF-16 BE, unmarked", |text| text.encode_utf16().flat_map(u16::to_be_bytes).collect()),
    ("Windows-1252", |text| [b"# Me\xDFfahrt, 20 \xB0C\n", text.as_bytes()].concat()),
    ("CRLF", |text| text.replace('\n', "\r\n").into()),
    ("CR", |text| text.replace('\n', "\r").into()),
    ("blank lines", |text| text.replace('\n', "\n \n").into()),
    ("no last line end", |text| text.trim_end().into()),
];
