//! Errors, covariances and calibration against the simulator's truth.

use nalgebra::{SVector, UnitQuaternion};
use radodo_geometry::{Manifold, Pose};
use radodo_metrics::{mean_nees_bounds, nees};
use radodo_odometry::{Health, Settings};
use radodo_sim::{Drive, Effect, Manoeuvre, Scenario};

use crate::{Run, drive, without};

#[test]
fn parking_ends_within_centimetres_however_it_starts_and_the_imu_sits() {
    for scenario in ["perpendicular", "parallel", "rolling", "turned-imu", "crowd"] {
        let drive = drive(scenario, 1);
        for (settings, bound) in [(Settings::paper(), 0.12), (Settings::default(), 0.05)] {
            let error = Run::of(&drive, &settings).errors(&drive).end_error;
            assert!(error < bound, "{scenario}: {error}");
        }
    }
}

#[test]
fn radars_without_elevation_and_with_coarse_doppler_work() {
    let drive = drive("coarse", 1);
    let errors = Run::of(&drive, &without(&["wheel"])).errors(&drive);
    assert!(errors.end_error < 0.15 && errors.end_error_vertical < 0.3, "{errors:?}");
}

#[test]
fn with_white_noise_the_papers_filter_is_consistent() {
    const SEEDS: usize = 50;
    let total: f64 = (0..SEEDS as u64)
        .map(|seed| {
            let drive = drive("white-noise", seed);
            let run = Run::of(&drive, &Settings::paper());
            // The estimator's world has the first pose's origin and heading.
            let first = drive.truth_at(run.states[0].stamp).world_from_body;
            let heading = UnitQuaternion::from_euler_angles(0.0, 0.0, first.rotation.euler_angles().2);
            let (state, truth) = (run.last(), drive.truth_at(run.last().stamp));
            let pose = Pose::from_parts(first.translation, heading).inverse() * truth.world_from_body;
            let (pose, velocity) =
                (pose.minus(&state.world_from_body), truth.velocity_in_body - state.velocity_in_body);
            nees(&SVector::from_iterator(pose.iter().chain(&velocity).copied()), &state.covariance).unwrap()
        })
        .sum();
    let (mean, bounds) = (total / SEEDS as f64, mean_nees_bounds(9, SEEDS, 0.99).unwrap());
    println!("mean NEES {mean:.2}, bounds {bounds:.2?}");
    assert!(bounds.contains(&mean));
}

#[test]
fn mountings_time_offsets_and_tyres_are_calibrated() {
    let drive = drive("miscal", 2);
    let run = Run::of(&drive, &Settings::default());
    for (found, truth) in run.estimator.calibrated_rig().radars.iter().zip(&drive.true_rig().radars) {
        let yaw_error = found.body_from_radar.rotation.minus(&truth.body_from_radar.rotation).z.to_degrees();
        assert!(yaw_error.abs() < 0.4, "{yaw_error}");
        assert!((found.time_offset - truth.time_offset).abs() < 0.01, "{}", found.time_offset);
    }
    let tyres = run.estimator.calibration().tyre_scale.unwrap();
    assert!(tyres.revealed && (tyres.value - drive.tyre_scale()).abs() < 0.004, "{tyres:?}");
    assert!(run.errors(&drive).end_error < 0.05);
}

#[test]
fn time_offsets_of_150_ms_either_way_are_found() {
    let drive = drive("perpendicular", 3);
    for offsets in [[0.15; 4], [-0.15; 4], [0.15, -0.15, 0.0, 0.1]] {
        let mut rig = drive.rig().clone();
        rig.radars.iter_mut().zip(offsets).for_each(|(radar, offset)| radar.time_offset = offset);
        let run = Run::replay(&rig, &Settings::default(), drive.samples());
        for radar in run.estimator.calibration().radars {
            assert!(radar.time_offset.value.abs() < 0.01, "{offsets:?}: {radar:?}");
        }
        assert!(run.errors(&drive).end_error < 0.06, "{offsets:?}");
    }
}

#[test]
fn ten_minutes_at_rest_move_nothing_and_reveal_no_time_offset() {
    let mut scenario = Scenario::named("rest").unwrap();
    scenario.max_detections = 30;
    let drive = Drive::new(&scenario, 1).unwrap();
    let run = Run::of(&drive, &without(&["wheel"]));
    let errors = run.errors(&drive);
    println!("{errors:?}");
    assert!(
        errors.end_error.hypot(errors.end_error_vertical) < 0.01 && errors.end_heading_error_deg.abs() < 0.05
    );
    assert!(run.share(Health::Standstill) > 0.99);
    for radar in run.estimator.calibration().radars {
        assert!(!radar.time_offset.revealed && radar.time_offset.value == 0.0, "{radar:?}");
    }
}

#[test]
fn a_creep_of_five_centimetres_a_second_is_followed() {
    let creep = Scenario::named("creep").unwrap();
    for (scenario, share) in [(creep.clone(), 0.03), (creep.with(Effect::DopplerSteps), 0.15)] {
        let drive = Drive::new(&scenario, 1).unwrap();
        let errors = Run::of(&drive, &Settings::default()).errors(&drive);
        assert!(errors.end_error < share * errors.path_length, "{errors:?}");
    }
}

#[test]
fn ramps_and_spinning_wheels_do_not_bend_the_path() {
    for scenario in ["ramp", "slip"] {
        let drive = drive(scenario, 1);
        let errors = Run::of(&drive, &Settings::default()).errors(&drive);
        assert!(
            errors.end_error < 0.005 * errors.path_length
                && errors.end_error_vertical < 0.01 * errors.path_length,
            "{scenario}: {errors:?}"
        );
    }
}

#[test]
fn landmarks_hold_the_pose_over_many_laps() {
    let mut scenario = Scenario::named("front").unwrap();
    scenario.manoeuvre = Manoeuvre::Laps(5);
    let drive = Drive::new(&scenario, 1).unwrap();
    let error = |settings: &Settings| Run::of(&drive, settings).errors(&drive).end_error;
    let (with, forgetful) = (error(&without(&["wheel"])), error(&without(&["wheel", "memory"])));
    assert!(with < 0.25 && with < 0.5 * forgetful, "{with} against {forgetful}");
}
