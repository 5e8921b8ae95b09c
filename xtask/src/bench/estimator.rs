//! The time of a scan: against the baselines, in its tail, and as features and detections grow.

use std::path::Path;
use std::time::Instant;

use anyhow::{Context, Result};
use radodo::io::Recording;
use radodo::odometry::{Estimator, Settings};
use radodo::sensors::{Rig, Sample};
use workloads::{DenseFilter, Field, Product};

use super::fastest;
use crate::table::Table;

const REPLAYS: usize = 5;

#[derive(Clone, Copy)]
struct TimedScan {
    /// With the IMU steps since the scan before.
    seconds: f64,
    matches: usize,
    features: usize,
}

/// Each scan's shortest time over some replays. The work is the same in each, so the rest is the machine's noise.
fn time_scans(rig: &Rig, settings: &Settings, samples: &[Sample], replays: usize) -> Result<Vec<TimedScan>> {
    let mut best: Vec<TimedScan> = Vec::new();
    for _ in 0..replays {
        let (mut estimator, mut scans) = (Estimator::new(rig, settings)?, Vec::with_capacity(samples.len()));
        let mut start = Instant::now();
        for sample in samples {
            let done = estimator.push(sample).unwrap_or_default();
            if !done.is_empty() {
                let seconds = start.elapsed().as_secs_f64() / done.len() as f64;
                scans.extend(done.iter().map(|scan| TimedScan {
                    seconds,
                    matches: scan.matches,
                    features: scan.features,
                }));
                start = Instant::now();
            }
        }
        scans.iter_mut().zip(&best).for_each(|(scan, best)| scan.seconds = scan.seconds.min(best.seconds));
        best = scans;
    }
    Ok(best)
}

fn mean(scans: &[TimedScan], of: impl Fn(&TimedScan) -> f64) -> f64 {
    scans.iter().map(of).sum::<f64>() / scans.len() as f64
}

fn product_seconds() -> Result<f64> {
    let mut product = Product::default();
    fastest(500, || {
        product.run();
        Ok(())
    })
}

pub(super) fn add_scan_times(table: &mut Table, recording: &Path) -> Result<()> {
    let recording = Recording::open(recording, None)?;
    let samples = recording.samples()?.collect::<Result<Vec<_>, _>>()?;
    let scans = time_scans(recording.rig(), &Settings::default(), &samples, REPLAYS)?;
    let (scan, product) = (mean(&scans, |scan| scan.seconds), product_seconds()?);
    let mut sorted: Vec<_> = scans.iter().map(|scan| scan.seconds).collect();
    sorted.sort_by(f64::total_cmp);
    let tail = sorted.get(sorted.len() * 999 / 1000).context("the recording has no scans")?;

    // The dense filter gets as many IMU steps a scan as the recording has, and the paper preset's matches.
    let paper = time_scans(recording.rig(), &Settings::paper(), &samples, REPLAYS)?;
    let matches = mean(&paper, |scan| scan.matches as f64).round() as usize;
    let steps =
        samples.iter().filter(|sample| matches!(sample, Sample::Imu(_))).count() as f64 / scans.len() as f64;
    let mut filter = DenseFilter::new()?;
    let dense =
        steps * fastest(200, || Ok(filter.predict()?))? + fastest(200, || Ok(filter.update(matches)?))?;

    for (measure, seconds) in [
        ("Mean time a scan, IMU steps included", scan),
        ("The same with `--preset paper`", mean(&paper, |scan| scan.seconds)),
        ("One 180×180 matrix product", product),
        ("The dense EKF, a scan", dense),
    ] {
        table.row(measure, [format!("{:.0} µs", seconds * 1e6), String::new()]);
    }
    table.row("A scan, in matrix products", [format!("{:.2}", scan / product), "≤ 0.5".into()]);
    table.row("Times faster than the dense EKF", [format!("{:.1}", dense / scan), "≥ 10".into()]);
    table.row("99.9th percentile of scan time, in means", [format!("{:.1}", tail / scan), "≤ 4".into()]);
    Ok(())
}

pub(super) fn publish_curves() -> Result<()> {
    let by_features = [25, 50, 100, 200, 400].map(|features| (features, Field::new(110, 0), features));
    curve("Features", by_features)?
        .publish("speed-features", "A simulated field of poles, 110 detections a scan.")?;
    let by_detections =
        [100, 300, 1000, 3000, 10_000].map(|detections| (detections, Field::new(30, detections - 30), 50));
    curve("Detections a scan", by_detections)?
        .publish("speed-detections", "A simulated field of poles and diffuse echoes.")
}

/// Each case is the quantity that grows, the field, and the budget of features.
fn curve(quantity: &str, cases: [(usize, Field, usize); 5]) -> Result<Table> {
    let mut table =
        Table::new([quantity, "Tracked", "Matches a scan", "Time a scan", "Exponent since the row above"]);
    let mut previous: Option<(f64, f64)> = None;
    for (size, field, features) in cases {
        let mut settings = Settings::default();
        settings.max_features = features;
        // The first part fills the filter.
        let warm_up = 60 + features / 2;
        let scans = &time_scans(&field.rig, &settings, &field.samples(warm_up + 150), 3)?[warm_up..];
        let (size, seconds) = (size as f64, mean(scans, |scan| scan.seconds));
        let exponent = previous
            .replace((size, seconds))
            .map(|before| (seconds / before.1).ln() / (size / before.0).ln());
        let cells = [
            format!("{:.0}", mean(scans, |scan| scan.features as f64)),
            format!("{:.1}", mean(scans, |scan| scan.matches as f64)),
            format!("{:.0} µs", seconds * 1e6),
            exponent.map_or_else(String::new, |exponent| format!("{exponent:.2}")),
        ];
        table.row(size, cells);
    }
    Ok(table)
}
