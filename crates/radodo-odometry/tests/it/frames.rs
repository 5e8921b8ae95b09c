//! The state of the rear axle, the pose that never jumps, and the motion between two instants.

use nalgebra::{UnitQuaternion, Vector3};
use radodo_geometry::{Manifold, Pose, Stamp};
use radodo_odometry::{Estimator, FrameState, Health, Settings};
use radodo_sensors::Sample;
use radodo_sim::{Drive, Scenario};

use crate::{drive, spoilt, without};

/// Calls `look` after each IMU sample that has a state, with the rear axle's frame and state.
fn follow(
    mut estimator: Estimator,
    samples: impl IntoIterator<Item = Sample>,
    mut look: impl FnMut(&Estimator, &Pose, FrameState),
) -> Estimator {
    for sample in samples {
        _ = estimator.push(&sample);
        if let (Sample::Imu(_), Some(axle)) = (&sample, estimator.body_from_rear_axle()) {
            look(&estimator, &axle, estimator.state_of(&axle).unwrap());
        }
    }
    estimator
}

fn fresh(drive: &Drive) -> Estimator {
    Estimator::new(drive.rig(), &Settings::default()).unwrap()
}

fn true_motion(drive: &Drive, frame: &Pose, earlier: Stamp, later: Stamp) -> Pose {
    let [earlier, later] = [earlier, later].map(|stamp| drive.truth_at(stamp).world_from_body * frame);
    earlier.inv_mul(&later)
}

#[test]
fn the_rear_axle_drives_forward_and_turns_as_the_truth_does_however_the_imu_is_turned() {
    for (roll, pitch, yaw) in [(0.0, 0.0, 0.0), (2.5, 0.4, -1.9)] {
        let mut scenario = Scenario::named("perpendicular").unwrap();
        scenario.car_from_body = UnitQuaternion::from_euler_angles(roll, pitch, yaw);
        let drive = Drive::new(&scenario, 1).unwrap();
        let (mut squares, mut count, mut fastest_turn) = (Vector3::zeros(), 0.0, 0.0_f64);
        follow(fresh(&drive), drive.samples(), |estimator, axle, state| {
            if state.health != Health::Tracking {
                return;
            }
            assert!((scenario.car_from_body * axle.rotation).angle() < 0.05);
            assert_eq!(state.world_from_frame, estimator.state().unwrap().world_from_body * axle);
            assert!(state.covariance.cholesky().is_some());
            let step =
                true_motion(&drive, axle, state.stamp.plus_seconds(-1e-3), state.stamp.plus_seconds(1e-3));
            let (velocity, rate) = (step.translation.vector / 2e-3, step.rotation.scaled_axis() / 2e-3);
            let miss = (state.velocity_in_frame - velocity).xy().push(state.angular_rate_in_frame.z - rate.z);
            squares +=
                miss.zip_map(&Vector3::new(6, 7, 11), |miss, at| miss * miss / state.covariance[(at, at)]);
            (count, fastest_turn) = (count + 1.0, fastest_turn.max(rate.z.abs()));
            assert!(miss.amax() < 0.06, "{miss}");
        });
        assert!(count > 500.0 && fastest_turn > 0.1);
        assert!((squares / count).iter().all(|mean| (0.05..3.0).contains(mean)), "{}", squares / count);
    }
}

#[test]
fn the_odometry_pose_stays_near_the_best_one_on_a_sound_drive() {
    for scenario in ["nominal", "rolling", "miscal"] {
        let drive = drive(scenario, 2);
        let (mut first, mut last) = (None, None);
        follow(fresh(&drive), drive.samples(), |_, _, state| {
            last = Some(state).filter(|state| state.health != Health::Starting);
            first = first.or(last);
        });
        let (first, last) = (first.unwrap(), last.unwrap());
        let best = first.world_from_frame.inv_mul(&last.world_from_frame);
        let gap = first.odom_from_frame.inv_mul(&last.odom_from_frame).minus(&best);
        assert!(gap.xy().norm() < 0.1 && gap[5].abs() < 0.01, "{scenario}: {gap}");
    }
}

#[test]
fn the_odometry_pose_does_not_jump_where_the_best_one_does() {
    let drive = drive("nominal", 1);
    let blind = spoilt(&drive, 4.0..12.0, |sample| matches!(sample, Sample::Imu(_)));
    let estimator = Estimator::new(drive.rig(), &without(&["smoothing", "no-slip", "standstill"])).unwrap();
    let mut states = Vec::new();
    follow(estimator, blind, |_, _, state| {
        states.extend((state.health != Health::Starting).then_some(state))
    });
    // A jump is a step that no velocity of the last 70 ms explains: the odometry pose takes up a new one within 50.
    let largest_jump = |pose: fn(&FrameState) -> Pose| {
        let jump = |recent: &[FrameState]| {
            let (from, to) = (&recent[6], &recent[7]);
            let step = pose(from).inv_mul(&pose(to)).translation.vector;
            let miss =
                |state: &FrameState| step - state.velocity_in_frame * to.stamp.seconds_since(from.stamp);
            recent.iter().map(|state| miss(state).norm()).fold(f64::INFINITY, f64::min)
        };
        states.windows(8).map(jump).fold(0.0, f64::max)
    };
    let best_jump = largest_jump(|state| state.world_from_frame);
    let odom_jump = largest_jump(|state| state.odom_from_frame);
    assert!(odom_jump < 0.001 && best_jump > 100.0 * odom_jump, "{odom_jump} m against {best_jump} m");
}

#[test]
fn the_motions_covariance_covers_its_error_without_being_idle() {
    for seconds in [0.0205, 0.5, 4.0] {
        let (mut squares, mut count) = (Vector3::zeros(), 0.0);
        for drive in [drive("nominal", 1), drive("rolling", 2), drive("front", 3), drive("dropout", 4)] {
            follow(fresh(&drive), drive.samples(), |estimator, axle, state| {
                let earlier = state.stamp.plus_seconds(-seconds);
                let motion = estimator.motion_of(axle, earlier, state.stamp);
                let Some(motion) = motion.filter(|motion| motion.health == Health::Tracking) else { return };
                let miss = true_motion(&drive, axle, earlier, state.stamp).minus(&motion.earlier_from_later);
                squares += Vector3::new(0, 1, 5).map(|at| miss[at].powi(2) / motion.covariance[(at, at)]);
                count += 1.0;
            });
        }
        assert!(count > 1000.0);
        let means = squares / count;
        assert!(means.iter().all(|mean| (0.02..2.0).contains(mean)), "over {seconds} s: {means}");
    }
}

#[test]
fn there_is_no_motion_across_a_gap_or_outside_the_recent_past() {
    let drive = drive("long", 1);
    let at = |seconds: f64| drive.start().plus_seconds(seconds);
    let samples = spoilt(&drive, 10.0..10.5, |sample| !matches!(sample, Sample::Imu(_)));
    let samples = samples.into_iter().take_while(|sample| sample.stamp() < at(13.0));
    let estimator = follow(fresh(&drive), samples, |_, _, _| {});
    let motion = |earlier, later| estimator.motion_of(&Pose::identity(), at(earlier), at(later));
    assert!(motion(11.0, 12.9).is_some());
    assert!(motion(12.0, 12.0).unwrap().earlier_from_later.translation.vector.norm() < 1e-12);
    for (earlier, later) in [(9.5, 11.0), (2.0, 3.0), (12.0, 13.1), (12.5, 12.0), (-1e300, 1e300)] {
        assert_eq!(motion(earlier, later), None, "{earlier} to {later} s");
    }
}
