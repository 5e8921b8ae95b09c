//! `cargo xtask regress`: what moved since the snapshots were blessed, and whether the errors keep their bounds.

mod bounds;
mod snapshot;

use std::path::{Path, PathBuf};

use anyhow::Result;
use radodo::sensors::Sample;
use rayon::prelude::*;

use self::bounds::Bounds;
use self::snapshot::Reading;
use crate::in_checkout;
use crate::recordings::Stored;
use crate::replay::Variant;
use crate::table::Table;

#[derive(clap::Args, Default)]
pub(crate) struct Options {
    /// Accept today's results as the snapshots. The error bounds still apply
    #[arg(long, conflicts_with_all = ["perturb", "without"])]
    bless: bool,
    /// Also replay every recording folder in DIR
    #[arg(long, value_name = "DIR")]
    data: Option<PathBuf>,
    /// Scale each input value by up to this share, to see whether the snapshots survive other rounding
    #[arg(long, value_name = "SHARE", default_value_t = 0.0)]
    perturb: f64,
    /// Switch off a part of the estimator, to see whether the snapshots notice
    #[arg(long, value_name = "NAME")]
    without: Vec<String>,
}

/// One recording's results.
struct Case {
    name: String,
    snapshot: PathBuf,
    /// An outside recording may be new to us, and so lack a snapshot.
    outside: bool,
    readings: Vec<Reading>,
}

/// Whether nothing moved and every bound holds.
pub(crate) fn run(options: &Options) -> Result<bool> {
    let mut cases = replay_all(&in_checkout("fixtures"), false, options)?;
    if let Some(data) = &options.data {
        cases.extend(replay_all(data, true, options)?);
    }
    let bounds = Bounds::load()?;
    let mut overview =
        Table::new(["Recording", "Values", "Largest change, of its tolerance", "Bounds", "Verdict"]);
    let mut moves = Table::new(["What moved", "Snapshot", "Now", "Change", "Tolerance"]);
    let (mut moved, mut breaches) = (0, Vec::new());
    for case in &cases {
        let (checked, broken) = bounds.check(&case.name, &case.readings)?;
        let stored = snapshot::load(&case.snapshot)?;
        let unknown = stored.is_none() && case.outside;
        let changes =
            if unknown { Vec::new() } else { snapshot::changes(&stored.unwrap_or_default(), &case.readings) };
        let largest = changes.iter().fold(0.0, |largest, change| change.share_of_tolerance().max(largest));
        for change in changes.iter().filter(|change| change.share_of_tolerance() > 1.0) {
            moves.row(format!("{}: {}", case.name, change.key), change.cells());
            moved += 1;
        }
        let verdict = match (broken.is_empty(), unknown, largest > 1.0) {
            (false, ..) => "OUT OF BOUNDS",
            (_, true, _) => "no snapshot",
            (.., true) => "MOVED",
            _ => "ok",
        };
        let largest = if unknown {
            "-".into()
        } else if largest.is_finite() {
            format!("{:.0} %", 100.0 * largest)
        } else {
            "new".into()
        };
        overview
            .row(&case.name, [case.readings.len().to_string(), largest, checked.to_string(), verdict.into()]);
        breaches.extend(broken);
    }
    if !moves.is_empty() {
        println!("{moves}");
    }
    println!("{overview}");
    breaches.iter().for_each(|breach| println!("{breach}"));
    let advice = if options.bless {
        cases.iter().try_for_each(|case| snapshot::store(&case.snapshot, &case.readings))?;
        " The snapshots now hold today's values."
    } else if moved > 0 {
        " If the change is meant, accept it with --bless."
    } else {
        ""
    };
    println!("{} recordings: {moved} values moved, {} bounds broken.{advice}", cases.len(), breaches.len());
    Ok(breaches.is_empty() && (moved == 0 || options.bless))
}

fn replay_all(folder: &Path, outside: bool, options: &Options) -> Result<Vec<Case>> {
    let mut variants = Variant::presets()?;
    for variant in &mut variants {
        options.without.iter().try_for_each(|switch| variant.settings.switch_off(switch))?;
    }
    let case = |stored: Stored| {
        let outcomes = stored.replay(&variants, perturber(options.perturb))?;
        let readings = variants
            .iter()
            .zip(&outcomes)
            .flat_map(|(variant, outcome)| snapshot::readings(variant, outcome));
        let name = format!("{}/{}", if outside { "outside" } else { "fixtures" }, stored.name);
        Ok(Case {
            snapshot: in_checkout(&format!("xtask/snapshots/{name}.snap")),
            name,
            outside,
            readings: readings.collect(),
        })
    };
    Stored::all_in(folder)?.into_par_iter().with_max_len(1).map(case).collect()
}

/// Scales every measured value by its own factor within `1 ± share`.
fn perturber(share: f64) -> impl FnMut(Sample) -> Sample {
    let mut phase = 0.0_f64;
    let mut nudge = move |value: &mut f64| {
        // Steps of the golden ratio cover the interval evenly.
        phase = (phase + 0.618_033_988_749_895).fract();
        *value *= 1.0 + share * (2.0 * phase - 1.0);
    };
    move |mut sample| {
        match &mut sample {
            Sample::Imu(imu) => {
                imu.specific_force.iter_mut().chain(&mut imu.angular_rate).for_each(&mut nudge)
            }
            Sample::Wheel(wheel) => nudge(&mut wheel.speed),
            Sample::Scan(scan) => {
                for seen in &mut scan.detections {
                    let measured = [&mut seen.range, &mut seen.azimuth, &mut seen.doppler];
                    measured.into_iter().chain(&mut seen.elevation).chain(&mut seen.rcs).for_each(&mut nudge);
                }
            }
            _ => {}
        }
        sample
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_fixtures_match_their_snapshots_and_keep_their_bounds() {
        let bounds = Bounds::load().unwrap();
        for case in replay_all(&in_checkout("fixtures"), false, &Options::default()).unwrap() {
            let (checked, broken) = bounds.check(&case.name, &case.readings).unwrap();
            assert!(checked > 0 && broken.is_empty(), "{}: {checked} bounds, broken: {broken:#?}", case.name);
            snapshot::assert_matches(&case.snapshot, case.readings);
        }
    }
}
