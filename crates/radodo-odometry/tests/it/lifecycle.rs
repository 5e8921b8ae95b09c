//! Cloning, resetting, silence, and what is kept while the car is off.

use nalgebra::Vector3;
use radodo_geometry::{Manifold, Pose};
use radodo_odometry::{
    Calibration, Estimator, Exclusion, Health, LossCause, ResetCause, Saved, SavedError, Settings,
    SetupError, State,
};
use radodo_sensors::{Radar, Rig, Sample, Vehicle, Wheel};
use radodo_sim::Drive;

use crate::{Run, drive};

fn states(estimator: &mut Estimator, samples: impl IntoIterator<Item = Sample>) -> Vec<State> {
    let mut states = Vec::new();
    for sample in samples {
        states.extend(estimator.push(&sample).unwrap().iter().map(|scan| scan.state));
    }
    states
}

fn six_seconds_into(drive: &Drive) -> (Estimator, Vec<Sample>) {
    let (first, rest): (Vec<_>, _) =
        drive.samples().partition(|sample| sample.stamp().seconds_since(drive.start()) < 6.0);
    let mut estimator = Estimator::new(drive.rig(), &Settings::default()).unwrap();
    states(&mut estimator, first);
    (estimator, rest)
}

#[test]
fn a_clone_goes_on_bit_for_bit() {
    let (mut original, rest) = six_seconds_into(&drive("miscal", 1));
    let mut clone = original.clone();
    assert!(states(&mut original, rest.clone()) == states(&mut clone, rest));
    assert_eq!(original.state_of(&Pose::identity()).unwrap(), clone.state_of(&Pose::identity()).unwrap());
}

#[test]
fn after_a_reset_the_drive_can_be_played_again_and_the_odometry_pose_goes_on() {
    let drive = drive("nominal", 1);
    let odom = |estimator: &Estimator| Some(estimator.state_of(&Pose::identity())?.odom_from_frame);
    let (mut estimator, _) = six_seconds_into(&drive);
    let (before, resets) = (odom(&estimator).unwrap(), estimator.reset_count());
    estimator.reset();
    assert_eq!(estimator.state(), None);

    let (mut again, mut after) = (Vec::new(), None);
    for sample in drive.samples() {
        again.extend(states(&mut estimator, [sample]));
        after = after.or(odom(&estimator));
    }
    assert!(before.translation.vector.norm() > 1.0 && after.unwrap().minus(&before).norm() < 1e-9);
    assert!(
        again == states(&mut Estimator::new(drive.rig(), &Settings::default()).unwrap(), drive.samples())
    );
    assert_eq!(estimator.resets()[resets as usize].cause, ResetCause::Requested);
}

#[test]
fn a_given_first_pose_moves_the_whole_drive() {
    let drive = drive("nominal", 1);
    let mut estimator = Estimator::new(drive.rig(), &Settings::default()).unwrap();
    let plain = states(&mut estimator.clone(), drive.samples());
    let first = Pose::new(Vector3::new(6.9e5, 5.3e6, 480.0), Vector3::z() * 2.4);
    estimator.reset_to(&first).unwrap();
    let moved = states(&mut estimator, drive.samples());
    assert_eq!(moved.len(), plain.len());
    for (moved, plain) in moved.iter().zip(&plain) {
        let gap = moved.world_from_body.minus(&(first * plain.world_from_body));
        assert!(gap.amax() < 0.005, "{gap}");
    }
    assert!(estimator.state_of(&Pose::identity()).unwrap().odom_from_frame.translation.x > 6e5);

    assert_eq!(estimator.reset_to(&Pose::translation(f64::NAN, 0.0, 0.0)), Err(SetupError::BadPose));
    assert_eq!(estimator.reset_to(&Pose::rotation(Vector3::x() * f64::NAN)), Err(SetupError::BadPose));
    assert!(estimator.state().is_some());
}

#[test]
fn the_callers_clock_shows_that_all_input_has_stopped_and_changes_no_estimate() {
    let (mut estimator, rest) = six_seconds_into(&drive("nominal", 1));
    let (mut untold, last) = (estimator.clone(), estimator.state().unwrap());
    for (seconds, health) in [(0.1, last.health), (0.5, Health::Coasting), (1.0, Health::Lost)] {
        estimator.advance_clock(last.stamp.plus_seconds(seconds));
        let state = estimator.state().unwrap();
        assert_eq!((state.health, state.stamp), (health, last.stamp));
    }
    assert_eq!(estimator.loss().map(|loss| (loss.since, loss.cause)), Some((last.stamp, LossCause::NoImu)));
    assert_eq!(estimator.sources().next().unwrap().left_out, Some(Exclusion::Silent));
    assert!(states(&mut estimator, rest.clone()) == states(&mut untold, rest));
    assert_eq!((estimator.loss(), estimator.state()), (None, untold.state()));
}

#[test]
fn the_next_drive_starts_from_what_was_saved() {
    let (drive, settings) = (drive("miscal", 1), Settings::default());
    let first = Run::of(&drive, &settings).estimator;
    let saved = Saved::from_json(&first.save().to_json()).unwrap();
    assert_eq!(saved, first.save());

    let mut second = Estimator::from_saved(drive.rig(), &settings, &saved).unwrap();
    let misalignment = |rig: &Rig| -> f64 {
        let yaw = |(one, other): (&Radar, &Radar)| one.body_from_radar.minus(&other.body_from_radar)[5].abs();
        rig.radars.iter().zip(&drive.true_rig().radars).map(yaw).sum()
    };
    assert!(misalignment(&second.calibrated_rig()) < 0.3 * misalignment(drive.rig()));
    let mut from_rig = Estimator::new(&first.calibrated_rig(), &settings).unwrap();
    assert!(states(&mut second, drive.samples()) == states(&mut from_rig, drive.samples()));
    assert!(Estimator::from_saved(drive.rig(), &settings, &second.save()).is_ok());

    let mut edited = drive.rig().clone();
    edited.radars[0].body_from_radar.translation.x += 0.1;
    assert!(matches!(Estimator::from_saved(&edited, &settings, &saved), Err(SetupError::OtherRig)));
}

#[test]
fn the_first_saved_form_is_read_and_a_damaged_or_later_one_is_refused() {
    let text = include_str!("saved-1.json");
    let mut rig = Rig::new(vec![Radar::new("front", Pose::translation(2.0, 0.0, 0.5))]);
    (rig.vehicle, rig.wheel) = (Some(Vehicle::new(Vector3::new(-1.3, 0.0, -0.4))), Some(Wheel::default()));
    let estimator = Estimator::from_saved(&rig, &Settings::default(), &Saved::from_json(text).unwrap());
    assert_eq!(estimator.unwrap().calibration().radars[0].time_offset.value, 0.012);

    let later = text.replace("\"version\": 1", "\"version\": 2");
    assert_eq!(Saved::from_json(&later), Err(SavedError::UnknownVersion(2)));
    for damaged in [
        &text[..text.len() / 2],
        "",
        "[1]",
        &text.replace("0.012", "1e99"),
        &text.replacen("front", "rear", 1),
    ] {
        assert!(matches!(Saved::from_json(damaged), Err(SavedError::Malformed(_))), "{damaged}");
    }
}

#[test]
fn states_calibration_and_rig_survive_serde() {
    fn check<T: serde::Serialize + serde::de::DeserializeOwned + PartialEq + std::fmt::Debug>(value: T) {
        assert_eq!(serde_json::from_str::<T>(&serde_json::to_string(&value).unwrap()).unwrap(), value);
    }
    let (estimator, _) = six_seconds_into(&drive("miscal", 1));
    let (state, axle) = (estimator.state().unwrap(), estimator.body_from_rear_axle().unwrap());
    check(state);
    check(estimator.state_of(&axle).unwrap());
    check(estimator.motion_of(&axle, state.stamp.plus_seconds(-1.0), state.stamp).unwrap());
    check::<Calibration>(estimator.calibration());
    check(estimator.calibrated_rig());
}
