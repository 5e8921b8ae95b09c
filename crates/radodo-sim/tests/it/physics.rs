use nalgebra::{UnitQuaternion, Vector3};
use radodo_sensors::{ImuSample, Sample};
use radodo_sim::{Drive, Effect, Manoeuvre, Scenario};

use crate::{doppler_residuals, rms, scans};

const GRAVITY: Vector3<f64> = Vector3::new(0.0, 0.0, 9.806_65);

fn imu_samples(drive: &Drive) -> Vec<ImuSample> {
    drive
        .samples()
        .filter_map(|sample| if let Sample::Imu(imu) = sample { Some(imu) } else { None })
        .collect()
}

fn resting(seconds: f64) -> Scenario {
    let mut scenario = Scenario::default().white_noise_only();
    scenario.manoeuvre = Manoeuvre::Rest(seconds);
    scenario
}

#[track_caller]
fn assert_within(value: f64, expected: f64, share: f64) {
    assert!((value / expected - 1.0).abs() < share, "{value} is not within {share} of {expected}");
}

#[test]
fn a_perfect_imu_integrates_to_the_ground_truth() {
    for manoeuvre in [Manoeuvre::Perpendicular, Manoeuvre::Parallel, Manoeuvre::Ramp, Manoeuvre::Laps(2)] {
        let mut scenario =
            Scenario::named("turned-imu").unwrap().white_noise_only().with(Effect::UnevenGround);
        let imu = &mut scenario.imu;
        (imu.gyro_noise_density, imu.gyro_bias_sigma, imu.gyro_bias_walk) = (1e-9, 0.0, 0.0);
        (imu.accel_noise_density, imu.accel_bias_sigma, imu.accel_bias_walk) = (1e-9, 0.0, 0.0);
        (scenario.manoeuvre, scenario.scan_rate) = (manoeuvre, 0.1);
        let drive = Drive::new(&scenario, 3).unwrap();
        let start = drive.truth_at(drive.start()).world_from_body;
        let (mut attitude, mut position, mut velocity) =
            (start.rotation, start.translation.vector, Vector3::zeros());
        for pair in imu_samples(&drive).windows(2) {
            let before = attitude * pair[0].specific_force;
            attitude *= UnitQuaternion::new((pair[0].angular_rate + pair[1].angular_rate) * 0.005);
            let gained = ((before + attitude * pair[1].specific_force) / 2.0 - GRAVITY) * 0.01;
            position += (velocity + gained / 2.0) * 0.01;
            velocity += gained;
            let truth = drive.truth_at(pair[1].stamp);
            assert!((position - truth.world_from_body.translation.vector).norm() < 0.05, "{manoeuvre:?}");
            assert!(
                (velocity - truth.world_from_body * truth.velocity_in_body).norm() < 3e-3,
                "{manoeuvre:?}"
            );
            assert!(attitude.angle_to(&truth.world_from_body.rotation) < 1e-4, "{manoeuvre:?}");
        }
    }
}

#[test]
fn the_imu_errs_as_the_rig_states() {
    let mut scenario = resting(10.0);
    scenario.scan_rate = 0.1;
    (scenario.imu.gyro_bias_walk, scenario.imu.accel_bias_walk) = (1e-4, 3e-3);
    let imu = scenario.imu;
    let runs: Vec<_> = (0..100).map(|seed| imu_samples(&Drive::new(&scenario, seed).unwrap())).collect();
    let check = |error: fn(&ImuSample) -> Vector3<f64>, bias: f64, density: f64, walk: f64| {
        let mean = |second: &[ImuSample]| second.iter().map(error).sum::<Vector3<f64>>() / 100.0;
        let per_axis = 3_f64.sqrt();
        assert_within(rms(runs.iter().map(|run| mean(&run[..100]).norm())) / per_axis, bias, 0.12);
        let steps = runs[0].windows(2).map(|pair| (error(&pair[1]) - error(&pair[0])).norm());
        assert_within(rms(steps) / per_axis, density * 200_f64.sqrt(), 0.05);
        let drifts = runs.iter().map(|run| (mean(&run[900..1000]) - mean(&run[..100])).norm());
        assert_within(rms(drifts) / per_axis, (8.67 * walk * walk + 2.0 * density * density).sqrt(), 0.12);
    };
    check(|sample| sample.angular_rate, imu.gyro_bias_sigma, imu.gyro_noise_density, imu.gyro_bias_walk);
    check(
        |sample| sample.specific_force - GRAVITY,
        imu.accel_bias_sigma,
        imu.accel_noise_density,
        imu.accel_bias_walk,
    );
}

#[test]
fn the_radars_and_wheels_err_as_the_rig_states() {
    let drive = Drive::new(&resting(20.0), 1).unwrap();
    assert_eq!(drive.rig(), drive.true_rig());
    let radar = &drive.rig().radars[0];
    let scans: Vec<_> = scans(&drive).filter(|scan| scan.radar == 0).collect();
    let mut changes = Vec::new();
    for pair in scans.windows(2) {
        assert_eq!(pair[0].detections.len(), pair[1].detections.len());
        for old in &pair[0].detections {
            // Without fading, strength identifies a scatterer.
            let new = pair[1].detections.iter().find(|new| new.rcs == old.rcs).unwrap();
            let elevation = new.elevation.unwrap() - old.elevation.unwrap();
            changes.push([
                new.range - old.range,
                new.azimuth - old.azimuth,
                elevation,
                new.doppler - old.doppler,
            ]);
        }
    }
    let sigmas = [radar.range_sigma, radar.azimuth_sigma, radar.elevation_sigma, radar.doppler_sigma];
    for (index, sigma) in sigmas.into_iter().enumerate() {
        assert_within(rms(changes.iter().map(|change| change[index])), sigma * 2_f64.sqrt(), 0.03);
    }
    let speeds = drive
        .samples()
        .filter_map(|sample| if let Sample::Wheel(wheel) = sample { Some(wheel.speed) } else { None });
    assert_within(rms(speeds), drive.rig().wheel.unwrap().speed_sigma, 0.07);
}

#[test]
fn doppler_is_the_range_rate_under_the_true_rig() {
    let scenario = Scenario::named("turned-imu").unwrap().white_noise_only().with(Effect::Miscalibration);
    let drive = Drive::new(&scenario, 2).unwrap();
    assert!(drive.true_rig().radars.iter().all(|radar| (-0.08..=-0.02).contains(&radar.time_offset)));
    // The azimuth's noise adds a little.
    assert_within(rms(scans(&drive).flat_map(|scan| doppler_residuals(&drive, &scan))), 0.031, 0.04);
}

#[test]
fn a_scatterer_stays_in_place_for_every_radar() {
    let drive = Drive::new(&Scenario::named("white-noise").unwrap(), 5).unwrap();
    let mut first_seen = std::collections::HashMap::new();
    let mut offsets = Vec::new();
    for scan in scans(&drive) {
        let world_from_radar =
            drive.truth_at(scan.stamp).world_from_body * drive.rig().radars[scan.radar].body_from_radar;
        for seen in scan.detections.iter().filter(|seen| seen.range < 12.0) {
            let place = world_from_radar * nalgebra::Point3::from(seen.direction_in_radar() * seen.range);
            offsets.push((place - *first_seen.entry(seen.rcs.map(f64::to_bits)).or_insert(place)).norm());
        }
    }
    assert!(rms(offsets) < 0.35);
}
