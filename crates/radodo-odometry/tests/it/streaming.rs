//! Arrival order, causality, the live state, and refused samples.

use nalgebra::Vector3;
use radodo_geometry::Stamp;
use radodo_odometry::{Estimator, SampleError, Settings, SetupError};
use radodo_sensors::{Detection, ImuSample, Sample, Scan, WheelSample};

use crate::{Run, drive};

#[test]
fn late_and_shuffled_delivery_changes_no_bit() {
    let drive = drive("miscal", 1);
    let mut late: Vec<_> = drive.samples().zip(0_u64..).collect();
    late.sort_by_key(|(sample, index)| {
        let delay = if matches!(sample, Sample::Imu(_)) { 0 } else { index * 7919 % 251 };
        sample.stamp().plus_seconds(delay as f64 * 1e-3)
    });
    for settings in [Settings::paper(), Settings::default()] {
        let shuffled = Run::replay(drive.rig(), &settings, late.iter().map(|(sample, _)| sample.clone()));
        assert_eq!(shuffled.estimator.skipped().too_late, 0);
        assert!(shuffled.states == Run::of(&drive, &settings).states);
    }
}

#[test]
fn a_pose_rests_on_nothing_later_than_its_scan() {
    let drive = drive("rolling", 1);
    let whole = Run::of(&drive, &Settings::paper());
    for scans in [5, 100, 401] {
        let cut = whole.states[scans - 1].stamp;
        let part = Run::replay(
            drive.rig(),
            &Settings::paper(),
            drive.samples().filter(|sample| sample.stamp() <= cut),
        );
        assert!(part.states == whole.states[..scans]);
    }
}

#[test]
fn the_live_state_follows_the_newest_imu_sample() {
    let drive = drive("perpendicular", 1);
    let mut estimator = Estimator::new(drive.rig(), &Settings::default()).unwrap();
    assert_eq!(estimator.state(), None);
    let (start, mut checked) = (drive.truth_at(drive.start()).world_from_body, 0);
    for sample in drive.samples() {
        estimator.push(&sample).unwrap();
        if let (Sample::Imu(imu), Some(state)) = (&sample, estimator.state()) {
            let truth = drive.truth_at(imu.stamp);
            let distance = (truth.world_from_body.translation.vector - start.translation.vector).norm();
            assert_eq!(state.stamp, imu.stamp);
            assert!((state.world_from_body.translation.vector.norm() - distance).abs() < 0.06);
            // Until the tilt has settled, gravity leaks into the forecast.
            let bound = if imu.stamp.seconds_since(drive.start()) < 1.0 { 0.5 } else { 0.06 };
            assert!((state.velocity_in_body - truth.velocity_in_body).xy().norm() < bound, "{state:?}");
            assert!(state.covariance.cholesky().is_some());
            checked += 1;
        }
    }
    assert!(checked > 1000);
}

#[test]
fn bad_samples_are_refused_counted_and_harmless() {
    let drive = drive("parallel", 1);
    let (mut states, mut estimator) =
        (Vec::new(), Estimator::new(drive.rig(), &Settings::default()).unwrap());
    let (zero, mut imu_samples) = (Vector3::zeros(), 0);
    for sample in drive.samples() {
        states.extend(estimator.push(&sample).unwrap().iter().map(|estimate| estimate.state));
        imu_samples += usize::from(matches!(sample, Sample::Imu(_)));
        if !matches!(sample, Sample::Imu(_)) || imu_samples != 500 {
            continue;
        }
        let (now, past) = (sample.stamp(), sample.stamp().plus_seconds(-1.0));
        for (bad, error) in [
            (sample.clone(), SampleError::RepeatedStamp),
            (Sample::Imu(ImuSample::new(past, zero, zero)), SampleError::BackwardStamp),
            (Sample::Imu(ImuSample::new(now, zero * f64::NAN, zero)), SampleError::BadValue),
            (Sample::Imu(ImuSample::new(now, zero, Vector3::x() * 1e200)), SampleError::BadValue),
            (Sample::Wheel(WheelSample::new(now, f64::INFINITY)), SampleError::BadValue),
            (Sample::Scan(Scan::new(past, 0, vec![])), SampleError::TooLate),
            (Sample::Scan(Scan::new(now, 9, vec![])), SampleError::UnknownSensor),
        ] {
            assert_eq!(estimator.push(&bad), Err(error));
        }
        estimator.push(&Sample::Imu(ImuSample::new(Stamp::from_nanos(i64::MAX), zero, zero))).unwrap();
        estimator.push(&Sample::Scan(Scan::new(Stamp::from_nanos(i64::MAX), 0, vec![]))).unwrap();
    }
    states.extend(estimator.finish().iter().map(|estimate| estimate.state));
    states.dedup_by_key(|state| state.stamp);
    assert!(states == Run::of(&drive, &Settings::default()).states);
    let skipped = estimator.skipped();
    assert_eq!(
        (skipped.bad_values, skipped.stray_stamps, skipped.too_late, estimator.loss()),
        (3, 1, 1, None)
    );
}

#[test]
fn wild_detections_never_reach_the_filter() {
    let drive = drive("parallel", 2);
    let wild = [f64::NAN, f64::INFINITY, 1e300, -1e300];
    let spoilt = drive.samples().map(|mut sample| {
        if let Sample::Scan(scan) = &mut sample {
            for value in wild {
                scan.detections.push(Detection::new(value, 0.0, Some(0.0), 0.0));
                scan.detections.push(Detection::new(5.0, value, Some(0.0), 0.0));
                scan.detections.push(Detection::new(5.0, 0.0, Some(value), 0.0));
                scan.detections.push(Detection::new(5.0, 0.0, Some(0.0), value));
            }
        }
        sample
    });
    let run = Run::replay(drive.rig(), &Settings::default(), spoilt);
    assert!(run.states == Run::of(&drive, &Settings::default()).states);
    assert!(run.estimator.skipped().unusable_detections >= 16 * run.states.len() as u64);
}

#[test]
fn settings_are_checked() {
    let mut settings = Settings::default();
    assert!(settings.switch_off("dopler").unwrap_err().to_string().contains("doppler, cross-matching"));
    for (name, _) in Settings::default().switches() {
        settings.switch_off(name).unwrap();
    }
    assert!(settings.switches().all(|(_, on)| !on));
    settings.max_delay = f64::NAN;
    assert!(matches!(Estimator::new(drive("nominal", 1).rig(), &settings), Err(SetupError::Settings(_))));
}
