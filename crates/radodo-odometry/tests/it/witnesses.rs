//! The largest cluster is not the world: traffic, the car's own returns, and driving on wheels alone.

use nalgebra::Vector3;
use radodo_odometry::{Estimator, Health, ResetCause, Settings};
use radodo_sensors::{Detection, Rig, Sample, Scan};

use crate::{ALWAYS, Run, drive, on_imu, on_scans, scatterer, spoilt, without};

/// Adds a vehicle that gives twice the world's detections, and passes along the car at `speed`.
fn add_lorry(rig: &Rig, scan: &mut Scan, speed: f64, noise: &mut impl FnMut() -> f64) {
    let radar_from_body = rig.radars[scan.radar].body_from_radar.inverse();
    for _ in 0..2 * scan.detections.len() {
        let place = radar_from_body.transform_point(&Vector3::new(9.0 * noise(), 3.0, 0.5).into()).coords;
        let doppler = place.normalize().dot(&(radar_from_body * Vector3::x())) * speed + 0.04 * noise();
        if place.x > 0.5 * place.y.abs() {
            scan.detections.push(Detection::from_cartesian(place.x, place.y, Some(place.z), doppler));
        }
    }
}

#[test]
fn a_lorry_that_passes_at_the_start_is_not_taken_for_the_world() {
    for (seed, settings) in
        [(1, Settings::default()), (2, without(&["wheel"])), (3, without(&["wheel", "no-slip"]))]
    {
        let (drive, mut noise) = (drive("perpendicular", seed), scatterer());
        let samples =
            spoilt(&drive, 0.0..6.0, on_scans(|scan| add_lorry(drive.rig(), scan, 2.0, &mut noise)));
        let run = Run::replay(drive.rig(), &settings, samples);
        assert!(run.honest_error(&drive) < 0.05, "seed {seed}");
        assert!(run.estimator.calibration().radars.iter().all(|radar| radar.rotation[2].value.abs() < 0.015));
    }
}

#[test]
fn while_only_traffic_is_seen_the_wheels_decide() {
    let (drive, mut noise) = (drive("rolling", 1), scatterer());
    let convoy = on_scans(|scan| {
        // Everything keeps pace.
        scan.detections.iter_mut().for_each(|seen| seen.doppler = 0.04 * noise());
        scan.detections.truncate(4);
    });
    let run = Run::replay(drive.rig(), &Settings::default(), spoilt(&drive, 0.0..2.0, convoy));
    assert!(run.honest_error(&drive) < 0.3);
}

#[test]
fn a_start_that_proves_wrong_is_a_reset_with_its_jump() {
    let drive = drive("rolling", 1);
    let frozen_world = on_scans(|scan| scan.detections.iter_mut().for_each(|seen| seen.doppler *= 0.01));
    let run = Run::replay(drive.rig(), &without(&["wheel"]), spoilt(&drive, 0.0..0.15, frozen_world));
    let reset = run.estimator.resets().last().unwrap();
    let speed = drive.truth_at(reset.stamp).velocity_in_body.norm();
    assert_eq!(
        (reset.cause, run.estimator.reset_count()),
        (ResetCause::Start, run.estimator.resets().len() as u64)
    );
    assert!((reset.velocity_jump.norm() - speed).abs() < 0.3, "{reset:?}");
    assert!(
        run.states
            .iter()
            .take_while(|state| state.stamp <= reset.stamp)
            .all(|state| state.health == Health::Starting)
    );
    assert!(run.honest_error(&drive) < 0.3);
}

#[test]
fn returns_from_the_car_itself_do_not_hold_back_a_creep() {
    let (drive, mut noise) = (drive("creep", 1), scatterer());
    let trailer = on_scans(|scan| {
        for point in 0..20 {
            let (range, azimuth) = (1.0 + 0.2 * f64::from(point), f64::from(point).sin() * 0.6);
            scan.detections.push(Detection::new(
                range + 0.05 * noise(),
                azimuth + 0.01 * noise(),
                Some(0.0),
                0.03 * noise(),
            ));
        }
    });
    let run = Run::replay(drive.rig(), &Settings::default(), spoilt(&drive, ALWAYS, trailer));
    let error = run.errors(&drive).end_error;
    assert!(error < 0.15, "{error}");
}

#[test]
fn wheels_do_not_vouch_for_a_gyro_that_drifts() {
    let drive = drive("long", 1);
    let (mut blind, mut drift) =
        (on_scans(|scan| scan.detections.clear()), on_imu(|imu| imu.angular_rate.z += 0.003));
    let samples = spoilt(&drive, 6.0..f64::INFINITY, |sample| blind(sample) && drift(sample));
    assert!(Run::replay(drive.rig(), &Settings::default(), samples).honest_error(&drive) > 0.3);
}

#[test]
fn with_wheels_no_usable_scan_is_needed() {
    for seed in 1..4 {
        let drive = drive("perpendicular", seed);
        let run = Run::replay(
            drive.rig(),
            &Settings::default(),
            spoilt(&drive, ALWAYS, on_scans(|scan| scan.detections.clear())),
        );
        let error = run.honest_error(&drive);
        assert!(
            error < 0.4 && run.share(Health::Coasting) + run.share(Health::Standstill) > 0.9,
            "seed {seed}: {error}"
        );

        let mut estimator = Estimator::new(drive.rig(), &Settings::default()).unwrap();
        drive
            .samples()
            .filter(|sample| !matches!(sample, Sample::Scan(_)))
            .for_each(|sample| _ = estimator.push(&sample));
        let distance = |state: &radodo_odometry::State| state.world_from_body.translation.vector.norm();
        assert!((distance(&estimator.state().unwrap()) - distance(run.last())).abs() < 0.2);
    }
}
