//! The loop of a car's computer: IMU samples come at once, scans 50 to 200 ms late and out of order.

use radodo::odometry::{Estimator, Settings};
use radodo::sensors::Sample;
use radodo::sim::{Drive, Scenario};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let drive = Drive::new(&Scenario::default(), 1)?;
    // ANCHOR: live
    let mut estimator = Estimator::new(drive.rig(), &Settings::default())?;
    let mut next_print = drive.start();

    for sample in as_they_arrive(&drive) {
        // A sample that cannot be used is skipped and counted, and the estimator goes on.
        if let Err(reason) = estimator.push(&sample) {
            eprintln!("skipped: {reason}");
        }
        // The state is at the newest IMU time, however late the scans are.
        if let Some(state) = estimator.state().filter(|state| state.stamp >= next_print) {
            let (position, sigma_x) = (state.world_from_body.translation, state.covariance[(0, 0)].sqrt());
            println!(
                "{} s  x {:6.2} ± {sigma_x:.3} m  y {:6.2} m  {}",
                state.stamp, position.x, position.y, state.health
            );
            next_print = state.stamp.plus_seconds(1.0);
        }
    }
    // ANCHOR_END: live

    let last = estimator.state().ok_or("the estimator never started")?;
    let truth = drive.truth_at(last.stamp).world_from_body;
    let error = (last.world_from_body.translation.vector - truth.translation.vector).xy().norm();
    println!("simulated end error: {error:.3} m");
    Ok(())
}

/// Stands in for the car's network, on which each radar has its own delay.
fn as_they_arrive(drive: &Drive) -> Vec<Sample> {
    let mut samples: Vec<Sample> = drive.samples().collect();
    samples.sort_by_key(|sample| match sample {
        Sample::Scan(scan) => scan.stamp.plus_seconds([0.2, 0.05, 0.15, 0.1][scan.radar]),
        other => other.stamp(),
    });
    samples
}
