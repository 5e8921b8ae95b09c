//! Reads a recording of any kind and says how much it holds.
//!
//! `cargo run -p radodo-io --example count_samples -- RECORDING [RIG]`

use std::path::PathBuf;
use std::process::ExitCode;

use radodo_io::{Error, Recording};
use radodo_sensors::Sample;

fn main() -> ExitCode {
    let mut arguments = std::env::args_os().skip(1).map(PathBuf::from);
    let Some(path) = arguments.next() else {
        eprintln!("usage: count_samples RECORDING [RIG]");
        return ExitCode::from(2);
    };
    match Recording::open(path, arguments.next().as_deref()).and_then(|recording| count(&recording)) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("{error}");
            ExitCode::from(2)
        }
    }
}

fn count(recording: &Recording) -> Result<(), Error> {
    let (mut imu_samples, mut scans, mut detections) = (0, 0, 0);
    let mut samples = recording.samples()?;
    for sample in &mut samples {
        match sample? {
            Sample::Imu(_) => imu_samples += 1,
            Sample::Scan(scan) => (scans, detections) = (scans + 1, detections + scan.detections.len()),
            _ => {}
        }
    }
    for warning in samples.warnings() {
        eprintln!("warning: {warning}");
    }
    let poses = recording.ground_truth()?.map_or(0, |truth| truth.poses.len());
    println!(
        "{}: {imu_samples} IMU samples, {scans} scans, {detections} detections, {poses} true poses",
        recording.kind()
    );
    Ok(())
}
