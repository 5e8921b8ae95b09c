//! Coasting, recovery, and the admission of loss.

use std::ops::Range;

use radodo_odometry::{Health, LossCause, Settings};
use radodo_sensors::Sample;
use radodo_sim::{Drive, Effect};

use crate::{Run, drive, without};

/// The drive without wheels, with `spoil` applied to the samples of some seconds; it returns whether to keep each.
fn spoilt(drive: &Drive, seconds: Range<f64>, spoil: impl Fn(&mut Sample) -> bool) -> Run {
    Run::replay(drive.rig(), &without(&["wheel"]), crate::spoilt(drive, seconds, spoil))
}

fn is_imu(sample: &mut Sample) -> bool {
    matches!(sample, Sample::Imu(_))
}

fn emptied(sample: &mut Sample) -> bool {
    if let Sample::Scan(scan) = sample {
        scan.detections.clear();
    }
    true
}

#[test]
fn passing_faults_are_ridden_out() {
    for (scenario, bound) in [("dropout", 0.08), ("bus", 0.06), ("wrap", 0.2), ("imu-gap", 0.08)] {
        for seed in 1..5 {
            let drive = drive(scenario, seed);
            let run = Run::of(&drive, &without(&["wheel"]));
            let error = run.errors(&drive).end_error;
            assert!(error < bound && run.share(Health::Lost) == 0.0, "{scenario} {seed}: {error}");
        }
    }
}

#[test]
fn wrapped_doppler_is_survived_even_where_the_rig_does_not_mention_it() {
    let drive = drive("wrap", 1);
    let mut rig = drive.rig().clone();
    rig.radars.iter_mut().for_each(|radar| radar.max_doppler = None);
    let run = Run::replay(&rig, &without(&["wheel"]), drive.samples());
    assert!(run.errors(&drive).end_error < 0.3 && run.share(Health::Lost) == 0.0);
}

#[test]
fn an_imu_gap_counts_as_coasting() {
    let drive = drive("imu-gap", 1);
    let gap = drive.episode(Effect::ImuGap).unwrap();
    let run = Run::of(&drive, &Settings::default());
    let inside =
        run.states.iter().filter(|state| (gap.start.plus_seconds(0.1)..gap.end).contains(&state.stamp));
    assert_eq!(inside.map(|state| state.health == Health::Coasting).reduce(|a, b| a && b), Some(true));
}

#[test]
fn the_features_are_found_again_after_a_silence_of_all_sensors() {
    // In the last three the features cannot tell it from a step of the clock, or the car moves off unseen.
    for seed in (0..8).chain([17, 24, 28]) {
        let drive = drive("nominal", seed);
        let error = spoilt(&drive, 9.0..9.5, |_| false).errors(&drive).end_error;
        assert!(error < 0.05, "seed {seed}: {error}");
    }
}

#[test]
fn through_empty_scans_the_covariance_grows_and_still_holds() {
    let drive = drive("perpendicular", 1);
    let run = spoilt(&drive, 5.0..8.0, emptied);
    let comparison = run.against(&drive);
    let at = |seconds: f64| {
        run.states.iter().find(|state| state.stamp >= drive.start().plus_seconds(seconds)).unwrap()
    };
    let sigma = |seconds: f64| (at(seconds).covariance[(0, 0)] + at(seconds).covariance[(1, 1)]).sqrt();
    let error = comparison.pairs().iter().find(|pair| pair.stamp == at(7.9).stamp).unwrap().position_error();
    assert_eq!((at(7.9).health, at(8.5).health), (Health::Coasting, Health::Tracking));
    assert!(sigma(7.9) > 1.5 * sigma(5.0) && error.xy().norm() < 3.0 * sigma(7.9));
    assert!(comparison.errors().end_error < 0.06);
}

#[test]
fn a_long_silence_is_a_loss_that_is_regained() {
    let drive = drive("long", 1);
    let (blind, without_imu) =
        (spoilt(&drive, 8.0..16.0, emptied), spoilt(&drive, 8.0..16.0, |sample| !is_imu(sample)));
    // The IMU alone drifts by metres in that time. The radars alone do not.
    for (run, lost_from, bound) in [(blind, 13.5, 2.0), (without_imu, 10.5, 0.5)] {
        let at = |seconds| {
            run.states.iter().find(|state| state.stamp >= drive.start().plus_seconds(seconds)).unwrap()
        };
        let healths = [7.9, 8.7, lost_from, 15.9, 19.0].map(|seconds| at(seconds).health);
        assert_eq!(
            healths,
            [Health::Tracking, Health::Coasting, Health::Lost, Health::Lost, Health::Tracking]
        );
        assert_eq!(run.estimator.loss(), None);
        let (error, sigma) = (
            run.honest_error(&drive),
            (run.last().covariance[(0, 0)] + run.last().covariance[(1, 1)]).sqrt(),
        );
        assert!(error < bound && error < 4.0 * sigma && sigma < 3.0 * bound, "{error} m, σ = {sigma} m");
        assert!((at(19.0).velocity_in_body - drive.truth_at(at(19.0).stamp).velocity_in_body).norm() < 0.1);
    }
}

#[test]
fn a_false_jolt_of_the_imu_is_overruled() {
    let drive = drive("long", 1);
    let run = spoilt(&drive, 6.0..6.05, |sample| {
        if let Sample::Imu(imu) = sample {
            imu.specific_force.x += 40.0;
        }
        true
    });
    let later = run.states.iter().find(|state| state.stamp > drive.start().plus_seconds(8.5)).unwrap();
    assert!((later.velocity_in_body - drive.truth_at(later.stamp).velocity_in_body).norm() < 0.1);
    assert_eq!(run.estimator.loss(), None);
    run.honest_error(&drive);
}

#[test]
fn a_lasting_loss_names_its_time_and_cause() {
    let drive = drive("long", 1);
    let scrambled = |sample: &mut Sample| {
        if let Sample::Scan(scan) = sample {
            scan.detections
                .iter_mut()
                .for_each(|detection| detection.doppler = 9.0 * (detection.range * 1e3).sin());
        }
        true
    };
    let rest = 10.0..f64::INFINITY;
    for (run, cause) in [
        (spoilt(&drive, rest.clone(), is_imu), LossCause::NoScans),
        (spoilt(&drive, rest.clone(), emptied), LossCause::EmptyScans),
        (spoilt(&drive, rest.clone(), scrambled), LossCause::Disagreement),
        (spoilt(&drive, rest, |sample| !is_imu(sample)), LossCause::NoImu),
    ] {
        let loss = run.estimator.loss().unwrap_or_else(|| panic!("{cause:?} went unnoticed"));
        assert_eq!(loss.cause, cause);
        assert!((loss.since.seconds_since(drive.start()) - 10.0).abs() < 0.5, "{cause:?} at {}", loss.since);
    }
}

#[test]
fn a_trajectory_that_ends_long_before_the_motion_is_lost_even_if_the_car_then_parks() {
    let without_late_scans = |scenario: &str| {
        let drive = drive(scenario, 1);
        let samples = crate::spoilt(&drive, 5.0..f64::INFINITY, |sample| !matches!(sample, Sample::Scan(_)));
        Run::replay(drive.rig(), &without(&[]), samples).estimator
    };
    let parked = without_late_scans("nominal");
    assert_eq!(parked.loss().map(|loss| loss.cause), Some(LossCause::NoScans));
    assert_eq!(without_late_scans("rest").loss(), None, "a car that never moves needs no scans");
}
