use std::f64::consts::FRAC_PI_2;

use nalgebra::Vector3;
use radodo_geometry::{Pose, Stamp, StampedPose};
use radodo_metrics::{CompareError, Comparison, Errors, Scorer};

/// Ten seconds at `rate` Hz, from `start`.
fn sampled(start: f64, rate: i32, pose_at: impl Fn(f64) -> Pose) -> Vec<StampedPose> {
    let times = (0..=10 * rate).map(|index| start + f64::from(index) / f64::from(rate));
    times
        .map(|t| StampedPose { stamp: Stamp::default().plus_seconds(t), world_from_body: pose_at(t) })
        .collect()
}

fn helix(t: f64) -> Pose {
    Pose::new(Vector3::new(5.0 * (0.3 * t).sin(), -5.0 * (0.3 * t).cos(), 0.1 * t), Vector3::z() * 0.3 * t)
}

fn line(t: f64) -> Pose {
    Pose::translation(t, 0.0, 0.0)
}

fn errors(estimate: impl Fn(f64) -> Pose, reference: impl Fn(f64) -> Pose) -> Errors {
    Comparison::new(&sampled(0.0, 10, estimate), &sampled(0.0, 50, reference)).unwrap().errors()
}

fn drift(length: f64, estimate: impl Fn(f64) -> Pose, reference: impl Fn(f64) -> Pose) -> Option<f64> {
    let mut scorer = Scorer::new(sampled(0.0, 50, reference)).with_drift_length(length);
    for pose in sampled(0.0, 10, estimate) {
        scorer.push(pose).unwrap();
    }
    scorer.finish().unwrap().drift
}

#[track_caller]
fn assert_near(value: f64, expected: f64) {
    assert!((value - expected).abs() < 1e-7, "{value} is not {expected}");
}

#[test]
fn origin_and_heading_do_not_count_on_any_path_or_mounting() {
    let elsewhere = Pose::new(Vector3::new(4e5, 5e6, 300.0), Vector3::z() * 2.5);
    for path in [helix, line, |_| Pose::identity()] {
        for turn in [Vector3::zeros(), Vector3::y() * FRAC_PI_2, Vector3::x() * 3.0] {
            let mounted = |t| path(t) * Pose::rotation(turn);
            for measure in errors(mounted, |t| elsewhere * mounted(t)).measures() {
                assert!(measure.value.unwrap() < 1e-7, "{measure:?}");
            }
        }
    }
}

#[test]
fn horizontal_and_vertical_drift_are_kept_apart() {
    let errors = errors(|t| Pose::translation(1.03 * t, 0.0, 0.04 * t), line);
    let (rms_time, deviation_of_time) = (33.5_f64.sqrt(), 8.5_f64.sqrt());
    assert_near(errors.path_length, 10.0);
    assert_near(errors.end_error, 0.3);
    assert_near(errors.end_error_vertical, 0.4);
    assert_near(errors.trajectory_error, 0.03 * rms_time);
    assert_near(errors.trajectory_error_vertical, 0.04 * rms_time);
    assert_near(errors.ape, (1.03_f64.hypot(0.04) - 1.0) * deviation_of_time);
    assert_near(errors.ape_planar, 0.03 * deviation_of_time);
    assert_near(errors.rpe.unwrap(), 0.025);
    assert_near(errors.rpe_planar.unwrap(), 0.015);
}

#[test]
fn drift_is_the_horizontal_error_over_the_length_of_a_stretch() {
    let estimate = |t| Pose::translation(1.03 * t, 0.04 * t, 0.5 * t);
    for length in [0.01, 3.3, 10.0] {
        assert_near(drift(length, estimate, line).unwrap(), 0.05);
    }
    for length in [10.01, 0.0, -1.0, f64::NAN, f64::INFINITY] {
        assert_eq!(drift(length, estimate, line), None);
    }
    assert_eq!(errors(estimate, line).drift, None);
    assert_near(errors(|t| estimate(23.0 * t), |t| line(23.0 * t)).drift.unwrap(), 0.05);
}

#[test]
fn each_stretch_starts_at_a_common_position_and_heading() {
    // A gyro's offset bends a straight into an arc, on which every stretch errs alike.
    let (radius, length) = (50.0, 4.0_f64);
    let arc = |t: f64| {
        let turn = t / radius;
        Pose::new(Vector3::new(turn.sin(), 1.0 - turn.cos(), 0.0) * radius, Vector3::z() * turn)
    };
    let miss = arc(length).translation.vector - line(length).translation.vector;
    assert_near(drift(length, arc, line).unwrap(), miss.norm() / length);
    let elsewhere = Pose::new(Vector3::new(4e5, 5e6, 300.0), Vector3::z() * 2.5);
    for turn in [Vector3::zeros(), Vector3::y() * FRAC_PI_2] {
        let mounted = |t| helix(t) * Pose::rotation(turn);
        assert_near(drift(length, mounted, |t| elsewhere * mounted(t)).unwrap(), 0.0);
    }
}

#[test]
fn a_stop_starts_one_stretch() {
    // Of the stretches from 0, 0.5 and 1 m, only the one from the stop at 0 m holds the jump of 0.3 m.
    let waiting = |t: f64| line((t - 5.0).max(0.0));
    let jumping = |t: f64| Pose::translation(0.0, if t > 5.2 { 0.3 } else { 0.0 }, 0.0) * waiting(t);
    assert_near(drift(4.0, jumping, waiting).unwrap(), 0.3 / 3.0 / 4.0);
}

#[test]
fn heading_drift_shows_in_degrees() {
    let errors = errors(|t| Pose::rotation(Vector3::z() * -t.to_radians()), |_| Pose::identity());
    assert_near(errors.rre_deg.unwrap(), 0.5);
    assert_near(errors.end_heading_error_deg, 10.0);
}

#[test]
fn the_rigid_fit_undoes_a_tilt_but_not_a_mirror() {
    assert_near(errors(|t| Pose::rotation(Vector3::new(0.4, -1.0, 2.0)) * helix(t), helix).ape, 0.0);
    let mirrored = |t: f64| Pose::translation(0.0, 0.0, -0.2 * t) * helix(t);
    assert!(errors(mirrored, helix).ape > 0.05);
}

#[test]
fn the_reference_is_interpolated_but_not_across_a_gap_or_past_its_ends() {
    let screw = |t: f64| Pose::new(Vector3::z() * t, Vector3::z() * t);
    let mut reference = sampled(0.0, 10, screw);
    reference.drain(41..60);
    let errors = Comparison::new(&sampled(0.03, 10, screw), &reference).unwrap().errors();
    assert_eq!((errors.matched_poses, errors.unmatched_poses), (80, 21));
    assert!(errors.measures().all(|measure| measure.value.unwrap() < 1e-7), "{errors:?}");
}

#[test]
fn one_pose_has_no_relative_error() {
    let poses = sampled(0.0, 10, helix);
    let errors = Comparison::new(&poses[..1], &poses).unwrap().errors();
    assert_eq!((errors.ape, errors.rpe, errors.rre_deg), (0.0, None, None));
}

#[test]
fn unusable_trajectories_are_refused_with_the_cause() {
    let good = sampled(0.0, 10, line);
    let message = Comparison::new(&sampled(20.0, 10, line), &good).unwrap_err().to_string();
    assert!(
        message.contains("20.000000000 to 30.000000000") && message.contains("0.000000000 to 10.000000000")
    );
    assert!(matches!(Comparison::new(&[], &good), Err(CompareError::Empty { trajectory: "estimate", .. })));
    assert!(matches!(Comparison::new(&good, &[good[1], good[0]]), Err(CompareError::OutOfOrder { .. })));
    let broken = sampled(0.0, 10, |t| line((t - 1.0).sqrt()));
    assert!(matches!(Comparison::new(&broken, &good), Err(CompareError::NotFinite { .. })));
}
