//! Experiments on the project's own simulator.

use anyhow::{Context, Result};
use radodo::geometry::nalgebra::SVector;
use radodo::metrics::{mean_nees_bounds, nees, percentile};
use radodo::sim::{Drive, Manoeuvre, Scenario};
use rayon::prelude::*;

use super::{by_variant, end_errors, header, percentiles};
use crate::replay::{Outcome, Variant, replay};
use crate::table::Table;

/// As many manoeuvres as the paper has.
pub(super) const PARKING_RUNS: u64 = 54;

/// The drives of the seeds `0..runs`, and for each variant their outcomes.
pub(super) fn simulate(
    name: &str,
    runs: u64,
    variants: &[Variant],
) -> Result<(Vec<Drive>, Vec<Vec<Outcome>>)> {
    eprintln!("{name}: {runs} drives with {} settings", variants.len());
    let scenario = Scenario::named(name)?;
    let drives = (0..runs).map(|seed| Drive::new(&scenario, seed)).collect::<Result<Vec<_>, _>>()?;
    let run = |(seed, drive): (usize, &Drive)| {
        let truth: Vec<_> = drive.ground_truth().collect();
        replay(drive.rig(), drive.samples().map(Ok), Some(&truth), variants)
            .with_context(|| format!("{name}, seed {seed}"))
    };
    let outcomes = drives.par_iter().enumerate().with_max_len(1).map(run).collect::<Result<_>>()?;
    Ok((drives, by_variant(outcomes)))
}

/// Fewer of the longer drives.
pub(super) fn runs_of(name: &str) -> Result<u64> {
    Ok(match Scenario::named(name)?.manoeuvre {
        Manoeuvre::Rest(_) => 1,
        Manoeuvre::Laps(_) => 4,
        _ => 8,
    })
}

/// The end error over the stated deviation, as the RMS over x, y and the drives.
fn error_over_sigma(outcomes: &[Outcome]) -> f64 {
    let squared_ratios = outcomes.iter().filter_map(|outcome| {
        let error = outcome.comparison.as_ref()?.pairs().last()?.position_error();
        Some(
            (0..2).map(|axis| error[axis].powi(2) / outcome.last.covariance[(axis, axis)]).sum::<f64>() / 2.0,
        )
    });
    (squared_ratios.sum::<f64>() / outcomes.len() as f64).sqrt()
}

pub(super) fn parking() -> Result<()> {
    let variants = Variant::presets()?;
    let mut table = Table::new(["Settings", "End error", "Trajectory error", "End error over stated sigma"]);
    for (variant, outcomes) in variants.iter().zip(simulate("nominal", PARKING_RUNS, &variants)?.1) {
        let ratio = error_over_sigma(&outcomes);
        let end = percentiles(&outcomes, |errors| Some(errors.end_error));
        table.row(
            &variant.name,
            [end, percentiles(&outcomes, |errors| Some(errors.trajectory_error)), format!("{ratio:.2}")],
        );
    }
    let caption = format!(
        "Simulated: {PARKING_RUNS} parking manoeuvres. Errors in m, as 63rd percentile / 95th percentile / worst. \
         The last column is the RMS over x and y, and 1 for an honest covariance."
    );
    table.publish("parking", &caption)
}

pub(super) fn scenarios() -> Result<()> {
    let variants = Variant::presets()?;
    let mut table =
        Table::new(header(&["Scenario", "Drives"], &variants).into_iter().chain(["Error over sigma".into()]));
    // The parking table and the NEES table cover these.
    for name in Scenario::names().filter(|name| !["perpendicular", "parallel", "white-noise"].contains(name))
    {
        let (drives, columns) = simulate(name, runs_of(name)?, &variants)?;
        let cells = columns.iter().map(|outcomes| end_errors(outcomes));
        let ratio = columns.last().map(|outcomes| format!("{:.1}", error_over_sigma(outcomes)));
        table.row(format!("`{name}`"), [drives.len().to_string()].into_iter().chain(cells).chain(ratio));
        if name == "miscal" {
            calibration(&drives, &variants, &columns)?;
        }
    }
    table.publish(
        "scenarios",
        "Simulated: end error in m, as 63rd percentile / worst. The last column is for the default settings.",
    )
}

fn calibration(drives: &[Drive], variants: &[Variant], columns: &[Vec<Outcome>]) -> Result<()> {
    let mut table = Table::new(["Settings", "Yaw, °", "Pitch, °", "Roll, °", "Time offset, ms"]);
    for (variant, outcomes) in variants.iter().zip(columns) {
        let radars = drives
            .iter()
            .zip(outcomes)
            .flat_map(|(drive, outcome)| drive.true_rig().radars.iter().zip(&outcome.calibrated_rig.radars));
        let errors: Vec<_> = radars
            .map(|(actual, found)| {
                let turn = (actual.body_from_radar.rotation.inverse() * found.body_from_radar.rotation)
                    .scaled_axis();
                [
                    turn.z.to_degrees(),
                    turn.y.to_degrees(),
                    turn.x.to_degrees(),
                    1e3 * (found.time_offset - actual.time_offset),
                ]
            })
            .collect();
        let at = |column: usize, percent| {
            percentile(errors.iter().map(|error| error[column].abs()), percent).unwrap_or(f64::NAN)
        };
        table.row(
            &variant.name,
            (0..4).map(|column| format!("{:.2} / {:.2}", at(column, 50.0), at(column, 100.0))),
        );
    }
    let caption = format!(
        "Simulated: what is left of each radar's error after one manoeuvre, as median / worst over {} drives of `miscal`. \
         `paper` does not calibrate, so its row is the error at the start.",
        drives.len()
    );
    table.publish("calibration", &caption)
}

pub(super) fn consistency() -> Result<()> {
    const RUNS: usize = 50;
    let variants = Variant::presets()?;
    let (drives, columns) = simulate("white-noise", RUNS as u64, &variants)?;
    let bounds = mean_nees_bounds(9, RUNS, 0.99).context("no chi-square bounds")?;
    let mut table = Table::new(["Settings", "Mean NEES", "Verdict"]);
    for (variant, outcomes) in variants.iter().zip(columns) {
        let at_end = |(drive, outcome): (&Drive, &Outcome)| {
            let (state, pair) = (&outcome.last, outcome.comparison.as_ref()?.pairs().last()?);
            let parts = [
                pair.position_error(),
                pair.attitude_error(),
                state.velocity_in_body - drive.truth_at(state.stamp).velocity_in_body,
            ];
            nees(&SVector::<f64, 9>::from_iterator(parts.iter().flatten().copied()), &state.covariance)
        };
        let sum: Option<f64> = drives.iter().zip(&outcomes).map(at_end).sum();
        let mean = sum.context("a covariance is not positive definite")? / RUNS as f64;
        let verdict = match mean {
            _ if bounds.contains(&mean) => "consistent",
            _ if mean < *bounds.start() => "too cautious",
            _ => "overconfident",
        };
        table.row(&variant.name, [format!("{mean:.2}"), verdict.into()]);
    }
    let caption = format!(
        "Simulated, with white noise only: the NEES of pose and velocity at the end of {RUNS} manoeuvres. \
         The 99 % bounds of its mean are {:.2} and {:.2}.",
        bounds.start(),
        bounds.end()
    );
    table.publish("consistency", &caption)
}
