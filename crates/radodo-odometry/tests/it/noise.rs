//! Noise is measured, and what is far outside its prior is found.

use nalgebra::{UnitQuaternion, Vector3};
use radodo_odometry::{Noise, ResetCause, Settings, Source};

use crate::{ALWAYS, Run, drive, on_imu, on_scans, scatterer, spoilt, without};

#[test]
fn an_imu_that_rattles_is_measured() {
    let (drive, mut noise) = (drive("perpendicular", 1), scatterer());
    let rattle = on_imu(|imu| {
        imu.specific_force += Vector3::from_fn(|_, _| 6.0 * noise());
        imu.angular_rate += Vector3::from_fn(|_, _| 0.1 * noise());
    });
    let run = Run::replay(drive.rig(), &without(&["wheel"]), spoilt(&drive, ALWAYS, rattle));
    let Noise::Imu { accel_noise_density, .. } = run.source(Source::Imu).noise else { panic!() };
    // Evenly spread noise, at 100 Hz.
    assert!((accel_noise_density / (6.0 / 3_f64.sqrt() / 10.0) - 1.0).abs() < 0.3, "{accel_noise_density}");
    assert!(run.honest_error(&drive) < 0.2);
}

#[test]
fn each_radars_doppler_scatter_and_step_are_its_own() {
    let (drive, mut noise) = (drive("perpendicular", 1), scatterer());
    let spoil = on_scans(|scan| {
        for seen in &mut scan.detections {
            match scan.radar {
                0 => seen.doppler += 0.15 * noise(),
                1 => seen.doppler = (seen.doppler / 0.3).round() * 0.3,
                _ => {}
            }
        }
    });
    let run = Run::replay(drive.rig(), &Settings::default(), spoilt(&drive, ALWAYS, spoil));
    let [noisy, rounded, sound] = [0, 1, 2].map(|radar| match run.source(Source::Radar(radar)).noise {
        Noise::Radar { doppler_sigma, doppler_step, .. } => (doppler_sigma, doppler_step),
        other => panic!("{other:?}"),
    });
    assert!((0.06..0.12).contains(&noisy.0) && sound.0 < 0.04, "{noisy:?} {sound:?}");
    assert!((rounded.1 - 0.3).abs() < 1e-3 && noisy.1 == 0.0 && sound.1 == 0.0, "{rounded:?}");
    assert!(run.honest_error(&drive) < 0.05);
}

#[test]
fn a_creep_is_followed_through_doppler_steps_that_miss_zero() {
    let drive = drive("creep", 1);
    let round = on_scans(|scan| {
        scan.detections
            .iter_mut()
            .for_each(|seen| seen.doppler = (seen.doppler / 0.25).round() * 0.25 + 0.001);
    });
    let error =
        Run::replay(drive.rig(), &Settings::default(), spoilt(&drive, ALWAYS, round)).honest_error(&drive);
    assert!(error < 0.1, "{error}");
}

#[test]
fn a_gyro_bias_of_twenty_times_its_prior_is_found() {
    let (drive, bias) = (drive("rolling", 1), Vector3::new(0.02, -0.015, 0.035));
    let samples = spoilt(&drive, ALWAYS, on_imu(|imu| imu.angular_rate += bias));
    let run = Run::replay(drive.rig(), &without(&["wheel"]), samples);
    assert!((run.last().gyro_bias - bias).amax() < 0.005, "{}", run.last().gyro_bias);
    assert!(run.estimator.resets().iter().any(|reset| reset.cause == ResetCause::Recalibrated));
    assert!(run.honest_error(&drive) < 0.1);
}

#[test]
fn a_doppler_of_the_wrong_scale_does_not_stretch_the_path() {
    let drive = drive("perpendicular", 1);
    let stretch = on_scans(|scan| scan.detections.iter_mut().for_each(|seen| seen.doppler *= 1.04));
    let run = Run::replay(drive.rig(), &Settings::default(), spoilt(&drive, ALWAYS, stretch));
    let tyres = run.estimator.calibration().tyre_scale.unwrap();
    assert!(run.honest_error(&drive) < 0.05 && (tyres.value - drive.tyre_scale()).abs() < 0.005, "{tyres:?}");
}

#[test]
fn a_wrong_forward_axis_does_not_go_into_the_mountings() {
    let drive = drive("perpendicular", 1);
    let mut rig = drive.rig().clone();
    let turn = UnitQuaternion::from_axis_angle(&Vector3::z_axis(), 3_f64.to_radians());
    rig.vehicle.iter_mut().for_each(|vehicle| vehicle.forward_in_body = turn * vehicle.forward_in_body);
    let run = Run::replay(&rig, &Settings::default(), drive.samples());
    let yaws: Vec<_> =
        run.estimator.calibration().radars.iter().map(|radar| radar.rotation[2].value).collect();
    assert!(yaws.iter().all(|yaw| yaw.to_degrees().abs() < 1.0), "{yaws:?}");
    assert!(run.honest_error(&drive) < 0.05);
}

#[test]
fn a_radar_that_is_knocked_is_calibrated_anew() {
    let drive = drive("long", 1);
    let knock = on_scans(|scan| {
        scan.detections.iter_mut().filter(|_| scan.radar == 0).for_each(|seen| seen.azimuth += 0.05);
    });
    let yaw = |run: &Run| run.estimator.calibration().radars[0].rotation[2].value;
    let run = Run::replay(drive.rig(), &Settings::default(), spoilt(&drive, 10.0..f64::INFINITY, knock));
    let found = yaw(&run) - yaw(&Run::of(&drive, &Settings::default()));
    assert!((found + 0.05).abs() < 0.005, "{found}");
    assert!(run.honest_error(&drive) < 0.3);
}
