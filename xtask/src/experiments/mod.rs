//! The experiments. Each prints its tables and writes them where the book includes them.

mod ablation;
mod datasets;
mod outside;
mod simulated;

use std::path::PathBuf;

use anyhow::Result;
use radodo::metrics::{Errors, Spread};

use crate::replay::{Outcome, Variant};

#[derive(clap::Subcommand)]
pub(crate) enum Experiment {
    /// The paper's parking table, over 54 simulated manoeuvres
    Parking,
    /// Every simulated scenario, the calibration's errors, and the NEES under white noise
    Scenarios,
    /// The errors on recordings from outside, real and simulated apart
    Recordings {
        /// A folder of recording folders
        #[arg(long, value_name = "DIR")]
        data: PathBuf,
    },
    /// What each part of the paper's method, and each addition to it, is worth
    Ablation {
        /// Also on the real recordings in DIR
        #[arg(long, value_name = "DIR")]
        data: Option<PathBuf>,
    },
    /// All four of the above
    Tables {
        /// Without it, the tables of outside recordings stay as they are
        #[arg(long, value_name = "DIR")]
        data: Option<PathBuf>,
    },
    /// Our errors beside the published ones, on the paper's ten sequences of SNAIL and HeRCULES
    Datasets {
        /// Folders that hold the downloads; without any, the table has the published figures alone
        #[arg(value_name = "DIR")]
        downloads: Vec<PathBuf>,
    },
}

impl Experiment {
    pub(crate) fn run(self) -> Result<()> {
        match self {
            Self::Parking => simulated::parking(),
            Self::Scenarios => simulated::scenarios().and_then(|()| simulated::consistency()),
            Self::Recordings { data } => outside::tables(&data),
            Self::Ablation { data } => ablation::tables(data.as_deref()),
            Self::Tables { data } => {
                let recordings = data.clone().map(|data| Self::Recordings { data });
                recordings
                    .into_iter()
                    .chain([Self::Parking, Self::Scenarios, Self::Ablation { data }])
                    .try_for_each(Self::run)
            }
            Self::Datasets { downloads } => datasets::table(&downloads),
        }
    }
}

/// For each variant, its outcome on each recording.
fn by_variant(by_recording: Vec<Vec<Outcome>>) -> Vec<Vec<Outcome>> {
    let mut columns: Vec<Vec<Outcome>> = Vec::new();
    for outcomes in by_recording {
        columns.resize_with(outcomes.len(), Vec::new);
        columns.iter_mut().zip(outcomes).for_each(|(column, outcome)| column.push(outcome));
    }
    columns
}

fn header(first: &[&str], variants: &[Variant]) -> Vec<String> {
    first
        .iter()
        .map(|&cell| cell.to_owned())
        .chain(variants.iter().map(|variant| variant.name.clone()))
        .collect()
}

fn spread(outcomes: &[Outcome], measure: fn(&Errors) -> Option<f64>) -> Option<Spread> {
    Spread::of(outcomes.iter().filter_map(|outcome| measure(&outcome.errors()?)))
}

/// Lengths in metres, followed by how many of the runs ended lost.
fn cell(values: impl IntoIterator<Item = Option<f64>>, outcomes: &[Outcome]) -> String {
    let values: Vec<_> =
        values.into_iter().map(|value| value.map_or("-".into(), |value| format!("{value:.3}"))).collect();
    match outcomes.iter().filter(|outcome| outcome.lost).count() {
        0 => values.join(" / "),
        lost => format!("{} ({lost} lost)", values.join(" / ")),
    }
}

/// The 63rd percentile and the worst of the end error.
fn end_errors(outcomes: &[Outcome]) -> String {
    let end = spread(outcomes, |errors| Some(errors.end_error));
    cell([end.map(|end| end.p63), end.map(|end| end.max)], outcomes)
}

/// The 63rd and 95th percentile and the worst.
fn percentiles(outcomes: &[Outcome], measure: fn(&Errors) -> Option<f64>) -> String {
    let spread = spread(outcomes, measure);
    cell([spread.map(|all| all.p63), spread.map(|all| all.p95), spread.map(|all| all.max)], outcomes)
}

/// The means of planar APE and RPE, or the loop gap where there is no ground truth.
fn planar_errors(outcomes: &[Outcome]) -> String {
    let mean = |measure| spread(outcomes, measure).map(|spread| spread.mean);
    match outcomes {
        [outcome] if outcome.comparison.is_none() => cell([Some(outcome.loop_gap())], outcomes),
        _ => cell([mean(|errors| Some(errors.ape_planar)), mean(|errors| errors.rpe_planar)], outcomes),
    }
}
