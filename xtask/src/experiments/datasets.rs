//! The paper's ten public sequences.

use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use rayon::prelude::*;

use super::{cell, header};
use crate::recordings::{Stored, walk};
use crate::replay::{Outcome, Variant};
use crate::table::Table;

/// The paper's name for a sequence, how its path ends, and RPE / RRE / APE as in the benchmark tables of Diener,
/// Kalkkuhl and Enzweiler, "Radar-Based Odometry for Low-Speed Driving" (2025).
const SEQUENCES: [(&str, &str, &str); 10] = [
    ("SNAIL 113/1", "20240113data1", "0.027 / 0.089 / 0.53"),
    ("SNAIL 113/3", "20240113data3", "0.240 / 0.090 / 48.91"),
    ("SNAIL 115/2", "20240115data2", "0.263 / 0.107 / 34.11"),
    ("SNAIL 123/2", "20240123data2", "0.269 / 0.097 / 37.29"),
    ("SNAIL 123/3", "20240123data3", "0.098 / 0.105 / 8.87"),
    ("HeRCULES Mountain Day 1", "mountain1", "0.409 / 0.193 / 28.78"),
    ("HeRCULES Library Day 1", "library1", "0.143 / 0.142 / 6.42"),
    ("HeRCULES Sports Complex Day 1", "sportscomplex1", "0.163 / 0.164 / 4.67"),
    ("HeRCULES Parking Lot Night 3", "parkinglot3", "0.057 / 0.186 / 3.12"),
    ("HeRCULES Street Day 1", "street1", "0.049 / 0.062 / 5.19"),
];

pub(super) fn table(downloads: &[PathBuf]) -> Result<()> {
    let paths = downloads.iter().map(|folder| walk(folder)).collect::<Result<Vec<_>>>()?.concat();
    let found = SEQUENCES.map(|(name, ending, _)| {
        let path = paths.iter().find(|path| spelling(path).ends_with(ending))?;
        eprintln!("{name}: {}", path.display());
        Some(Stored { name: name.into(), path: path.clone(), rig: None })
    });
    ensure!(
        downloads.is_empty() || found.iter().any(Option::is_some),
        "found none of the ten sequences; their paths end like 20240113/data1 or Parking_Lot_03"
    );
    let variants = [Variant::paper(), Variant::default()];
    let replayed: Vec<_> = found
        .par_iter()
        .with_max_len(1)
        .map(|stored| Some(stored.as_ref()?.replay(&variants, |sample| sample)))
        .collect();
    let (mut table, mut failures) = (Table::new(header(&["Sequence", "Published"], &variants)), Vec::new());
    for ((name, _, published), outcomes) in SEQUENCES.into_iter().zip(replayed) {
        let ours = match outcomes {
            None => vec!["not run".to_owned(); variants.len()],
            Some(Ok(outcomes)) => outcomes.iter().map(errors).collect(),
            Some(Err(error)) => {
                failures.push(format!("{error:#}"));
                vec!["failed".to_owned(); variants.len()]
            }
        };
        table.row(name, [published.to_owned()].into_iter().chain(ours));
    }
    let caption = "Real: RPE in m / RRE in ° / APE in m. The definitions behind the published errors are not fully known, \
                   so the columns may not measure quite the same thing.";
    table.publish("datasets", caption)?;
    ensure!(failures.is_empty(), failures.join("\n"));
    Ok(())
}

fn errors(outcome: &Outcome) -> String {
    let scored = |errors: radodo::metrics::Errors| {
        cell([errors.rpe, errors.rre_deg, Some(errors.ape)], std::slice::from_ref(outcome))
    };
    outcome.errors().map_or("no ground truth".into(), scored)
}

/// A path without what differs between copies of a sequence: case, separators, leading zeros and the time of day.
fn spelling(path: &Path) -> String {
    let text = path.to_string_lossy().to_lowercase();
    let words = text.trim_end_matches(".bag").split(|c: char| !c.is_ascii_alphanumeric());
    let mut spelling = String::new();
    for c in words.flat_map(str::chars) {
        if c != '0' || spelling.ends_with(|last: char| last.is_ascii_digit()) {
            spelling.push(c);
        }
    }
    spelling.replace("day", "").replace("night", "")
}

#[test]
fn sequences_are_found_however_their_folders_are_spelt() {
    let found =
        |path: &str| SEQUENCES.iter().position(|(_, ending, _)| spelling(Path::new(path)).ends_with(ending));
    assert_eq!(
        ["snail/20240113/data1", "20240123/data3.bag", "20240113/data10"].map(found),
        [Some(0), Some(4), None]
    );
    assert_eq!(["Parking Lot/03", "parking_lot_03_Night", "ParkingLotNight3"].map(found), [Some(8); 3]);
    assert_eq!(["Mountain01", "Mountain02", "Mountain01/Calibration"].map(found), [Some(5), None, None]);
}
