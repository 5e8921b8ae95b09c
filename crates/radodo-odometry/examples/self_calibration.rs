//! Parks a simulated car whose radars are askew and late, and prints what the estimator finds out about them.

use radodo_odometry::{Estimator, Settings};
use radodo_sim::{Drive, Scenario};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let drive = Drive::new(&Scenario::named("miscal")?, 1)?;
    let mut estimator = Estimator::new(drive.rig(), &Settings::default())?;
    for sample in drive.samples() {
        estimator.push(&sample)?;
    }
    estimator.finish();

    for (found, truth) in estimator.calibrated_rig().radars.iter().zip(&drive.true_rig().radars) {
        let [yaw, true_yaw] =
            [found, truth].map(|radar| radar.body_from_radar.rotation.euler_angles().2.to_degrees());
        let [offset, true_offset] = [found, truth].map(|radar| radar.time_offset * 1e3);
        println!(
            "{:12} yaw {yaw:7.2}° (truly {true_yaw:7.2}°), time {offset:.0} ms (truly {true_offset:.0} ms)",
            found.name
        );
    }
    Ok(())
}
