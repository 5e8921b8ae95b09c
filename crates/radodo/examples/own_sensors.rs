//! Describes a rig and makes samples by hand, as a sensor driver would, for a car that stands still.

use radodo::geometry::nalgebra::Vector3;
use radodo::geometry::{Pose, Stamp};
use radodo::odometry::{Estimator, Health, Settings};
use radodo::sensors::{Detection, ImuSample, Radar, Rig, Sample, Scan, Vehicle};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    // ANCHOR: rig
    // 2.3 m ahead of the IMU and 0.75 m to its left, looking 45° to the left.
    let body_from_radar = Pose::new(Vector3::new(2.3, 0.75, 0.1), Vector3::z() * 45_f64.to_radians());
    let mut rig = Rig::new(vec![Radar::new("front_left", body_from_radar)]);
    rig.vehicle = Some(Vehicle::new(Vector3::new(-1.35, 0.0, -0.45)));
    let mut estimator = Estimator::new(&rig, &Settings::default())?;
    // ANCHOR_END: rig

    for tick in 0..300 {
        // ANCHOR: samples
        let stamp = Stamp::from_nanos(tick * 10_000_000);
        let (specific_force, angular_rate) = (Vector3::z() * 9.81 + noise(tick) * 0.02, noise(-tick) * 0.001);
        estimator.push(&Sample::Imu(ImuSample::new(stamp, specific_force, angular_rate)))?;

        if tick % 5 == 0 {
            let detection = |n: f64| Detection::new(8.0 + n, 0.1 * n, Some(0.1 * n.sin()), 0.0);
            let detections = (-6..=6).map(f64::from).map(detection).collect();
            let radar = 0; // Its index in `rig.radars`.
            estimator.push(&Sample::Scan(Scan::new(stamp, radar, detections)))?;
        }
        // ANCHOR_END: samples
    }

    let state = estimator.state().ok_or("the estimator never started")?;
    println!("{}, {:.4} m from the start", state.health, state.world_from_body.translation.vector.norm());
    match state.health {
        Health::Standstill | Health::Tracking => Ok(()),
        _ => Err("the estimate is not to be trusted".into()),
    }
}

/// An IMU whose readings never change would be taken for frozen.
fn noise(tick: i64) -> Vector3<f64> {
    Vector3::new(1.0, 2.0, 3.0).map(|axis| (axis * (tick.pow(3) as f64)).sin())
}
