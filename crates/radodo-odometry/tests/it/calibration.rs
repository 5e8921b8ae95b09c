//! What is learnt of a rig, and what becomes of it on the next drive.

use nalgebra::{UnitQuaternion, Vector3};
use radodo_geometry::Manifold;
use radodo_odometry::Settings;
use radodo_sensors::{Radar, Rig};
use radodo_sim::Drive;

use crate::{ALWAYS, Run, drive, on_imu, on_scans, spoilt, without};

/// The drive's true mountings, with nothing said of how well they are known.
fn true_mountings(drive: &Drive) -> Rig {
    let mut rig = drive.rig().clone();
    for (radar, truth) in rig.radars.iter_mut().zip(&drive.true_rig().radars) {
        radar.body_from_radar = truth.body_from_radar;
    }
    rig
}

#[test]
fn a_radar_that_is_knocked_between_drives_is_found_again() {
    for seed in 0..3 {
        let drive = drive("nominal", seed);
        let mut rig = drive.rig().clone();
        for _ in 0..3 {
            rig = Run::replay(&rig, &Settings::default(), drive.samples()).estimator.calibrated_rig();
        }
        let before = rig.radars[0].body_from_radar.rotation;
        rig.radars[0].body_from_radar.rotation *=
            UnitQuaternion::from_euler_angles(0.0, 0.0, 1_f64.to_radians());
        let run = Run::replay(&rig, &Settings::default(), drive.samples());
        let found = run.estimator.calibration().radars[0].rotation[2];
        let left = run.estimator.calibrated_rig().radars[0].body_from_radar.rotation.minus(&before).z;
        assert!(left.abs() < 0.2_f64.to_radians() && left.abs() < 3.0 * found.sigma, "{left} of {found:?}");
        assert!(run.honest_error(&drive) < 0.04);
    }
}

#[test]
fn the_scales_and_the_range_coupling_are_saved_and_used() {
    let drive = drive("front", 2);
    let (mut stretch, mut couple) = (
        on_imu(|imu| imu.angular_rate *= 1.01),
        on_scans(|scan| scan.detections.iter_mut().for_each(|seen| seen.range += 0.02 * seen.doppler)),
    );
    let samples = spoilt(&drive, ALWAYS, |sample| stretch(sample) && couple(sample));
    let sound = Run::of(&drive, &Settings::default()).estimator.calibrated_rig();
    let saved = Run::replay(drive.rig(), &Settings::default(), samples.clone()).estimator.calibrated_rig();
    assert!((saved.imu.gyro_scale / sound.imu.gyro_scale - 1.01).abs() < 0.002, "{:?}", saved.imu);
    assert!((saved.wheel.unwrap().tyre_scale - drive.tyre_scale()).abs() < 0.003, "{:?}", saved.wheel);
    assert!((saved.radars[0].range_coupling - 0.02).abs() < 0.006, "{:?}", saved.radars[0]);
    assert!(saved.vehicle.unwrap().forward_sigma.is_some() && saved.radars[0].doppler_lag_sigma.is_some());

    // A stated value holds even where it is not estimated.
    let fixed = without(&["gyro-scale", "doppler-lag", "memory"]);
    let error = |rig: &Rig| Run::replay(rig, &fixed, samples.clone()).errors(&drive).ape_planar;
    assert!(error(&saved) < 0.5 * error(drive.rig()));
}

#[test]
fn a_radars_position_is_found_in_turns_unless_the_rig_fixes_it() {
    let drive = drive("long", 1);
    let error_after = |sigma: f64| {
        let mut rig = true_mountings(&drive);
        let Radar { body_from_radar, position_sigma, .. } = &mut rig.radars[0];
        body_from_radar.translation.vector += Vector3::new(0.06, -0.06, 0.0);
        *position_sigma = Some(Vector3::repeat(sigma));
        let found = Run::replay(&rig, &Settings::default(), drive.samples()).estimator.calibrated_rig();
        let position = |rig: &Rig| rig.radars[0].body_from_radar.translation.vector.xy();
        (position(&found) - position(drive.true_rig())).norm()
    };
    assert!(error_after(0.1) < 0.03, "{}", error_after(0.1));
    assert!((error_after(0.0) - 0.06_f64.hypot(0.06)).abs() < 1e-12);
}
