//! Two manoeuvres with the ignition off between them: the rear axle's state, its recent motion, and the saved calibration.

use radodo::odometry::{Estimator, Saved, Settings};
use radodo::sim::{Drive, Scenario};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let drive = Drive::new(&Scenario::named("miscal")?, 1)?;
    let (rig, settings) = (drive.rig(), &Settings::default());
    let mut estimator = Estimator::new(rig, settings)?;
    for sample in drive.samples().take_while(|sample| sample.stamp().seconds_since(drive.start()) < 8.0) {
        estimator.push(&sample)?;
    }

    // ANCHOR: frame
    let axle = estimator.body_from_rear_axle().ok_or("no vehicle in the rig, or no state yet")?;
    let now = estimator.state_of(&axle).ok_or("no state yet")?;
    println!("{:.2} m/s, turning at {:.3} rad/s", now.velocity_in_frame.x, now.angular_rate_in_frame.z);

    let step = estimator.motion_of(&axle, now.stamp.plus_seconds(-0.1), now.stamp).ok_or("not known")?;
    let (ahead, sigma) = (step.earlier_from_later.translation.x, step.covariance[(0, 0)].sqrt());
    println!("{ahead:.4} ± {sigma:.4} m ahead in the last 0.1 s");
    // ANCHOR_END: frame

    // ANCHOR: saved
    let text = estimator.save().to_json(); // At shutdown.
    let next_drive = Estimator::from_saved(rig, settings, &Saved::from_json(&text)?)?;
    // ANCHOR_END: saved
    let sigma = next_drive.calibration().radars[0].rotation[2].sigma;
    println!("the next drive starts with the first radar's yaw known to {:.2}°", sigma.to_degrees());
    Ok(())
}
