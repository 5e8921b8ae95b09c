//! The simulator against physics, against its rig, and against what each scenario promises.

mod physics;
mod scenarios;

use radodo_sensors::{Sample, Scan};
use radodo_sim::Drive;

fn scans(drive: &Drive) -> impl Iterator<Item = Scan> {
    drive.samples().filter_map(|sample| if let Sample::Scan(scan) = sample { Some(scan) } else { None })
}

/// Each detection's Doppler, less that of a static point in its direction.
fn doppler_residuals(drive: &Drive, scan: &Scan) -> Vec<f64> {
    let radar = &drive.true_rig().radars[scan.radar];
    let [before, now, after] = [-1e-3, 0.0, 1e-3].map(|offset| {
        drive.truth_at(scan.stamp.plus_seconds(radar.time_offset + offset)).world_from_body
            * radar.body_from_radar
    });
    let velocity =
        now.inverse_transform_vector(&(after.translation.vector - before.translation.vector)) / 2e-3;
    scan.detections.iter().map(|seen| seen.doppler + seen.direction_in_radar().dot(&velocity)).collect()
}

fn rms(values: impl IntoIterator<Item = f64>) -> f64 {
    let squares: Vec<_> = values.into_iter().map(|value| value * value).collect();
    (squares.iter().sum::<f64>() / squares.len() as f64).sqrt()
}
