//! A source that stops fitting is left out, named, and taken back.

use radodo_odometry::{Estimator, Exclusion, Health, LossCause, Settings, Source};
use radodo_sensors::Sample;

use crate::{ALWAYS, Run, drive, on_imu, on_scans, scatterer, spoilt};

fn on_wheels(spoil: impl Fn(f64) -> f64) -> impl FnMut(&mut Sample) -> bool {
    move |sample| {
        if let Sample::Wheel(wheel) = sample {
            wheel.speed = spoil(wheel.speed);
        }
        true
    }
}

#[test]
fn sound_sources_fit_and_are_never_left_out() {
    let run = Run::of(&drive("perpendicular", 1), &Settings::default());
    assert_eq!((run.estimator.sources().count(), run.estimator.reset_count()), (8, 0));
    for status in run.estimator.sources().filter(|status| status.source != Source::Clock) {
        let fits = status.mean_normalized_innovation.is_some_and(|mean| (0.05..2.0).contains(&mean));
        let is_fresh = status.last_used.is_some_and(|used| run.last().stamp.seconds_since(used) < 0.2);
        assert!(fits && is_fresh && status.seconds_left_out == 0.0, "{status:?}");
    }
}

#[test]
fn each_failing_source_is_left_out_for_its_reason_and_taken_back() {
    let (drive, seconds) = (drive("long", 1), 8.0..11.0);
    let (mut noise, mut reading, mut held) = (scatterer(), None, None);
    let jammed = on_scans(|scan| {
        scan.detections.iter_mut().filter(|_| scan.radar == 1).for_each(|seen| seen.doppler = 10.0 * noise());
    });
    let frozen = on_scans(|scan| {
        if scan.radar == 2 {
            scan.detections = held.get_or_insert_with(|| scan.detections.clone()).clone();
            let turns = (10.0 * scan.stamp.seconds_since(drive.start())) as usize % 7;
            scan.detections.rotate_left(turns);
        }
    });
    let stuck_gyro = on_imu(|imu| imu.angular_rate = *reading.get_or_insert(imu.angular_rate));
    let silent = |sample: &mut Sample| !matches!(sample, Sample::Scan(scan) if scan.radar == 3);
    for (samples, source, reason) in [
        (spoilt(&drive, seconds.clone(), jammed), Source::Radar(1), Exclusion::NoStaticWorld),
        (spoilt(&drive, seconds.clone(), frozen), Source::Radar(2), Exclusion::Stuck),
        (spoilt(&drive, seconds.clone(), silent), Source::Radar(3), Exclusion::Silent),
        (spoilt(&drive, seconds.clone(), stuck_gyro), Source::Imu, Exclusion::Stuck),
        (spoilt(&drive, seconds.clone(), on_wheels(|_| 4.0)), Source::Wheel, Exclusion::Stuck),
        (spoilt(&drive, seconds, on_wheels(|speed| 1.5 * speed)), Source::Wheel, Exclusion::Misfit),
    ] {
        let run = Run::replay(drive.rig(), &Settings::default(), samples);
        let status = run.source(source);
        assert_eq!((status.mostly_for, status.left_out), (Some(reason), None), "{status:?}");
        assert!((2.0..4.5).contains(&status.seconds_left_out), "{status:?}");
        let error = run.honest_error(&drive);
        assert!(error < 0.2, "{source:?}: {error}");
    }
}

#[test]
fn wheels_may_be_unsigned_or_negated_or_begin_with_a_wrong_sign() {
    let drive = drive("perpendicular", 1);
    for samples in [
        spoilt(&drive, ALWAYS, on_wheels(f64::abs)),
        spoilt(&drive, ALWAYS, on_wheels(|speed| -speed)),
        spoilt(&drive, 0.0..3.5, on_wheels(|speed| -speed)),
    ] {
        let run = Run::replay(drive.rig(), &Settings::default(), samples);
        let tyres = run.estimator.calibration().tyre_scale.unwrap();
        assert!(run.source(Source::Wheel).seconds_left_out == 0.0 && run.honest_error(&drive) < 0.05);
        assert!((tyres.value.abs() - drive.tyre_scale()).abs() < 0.005, "{tyres:?}");
    }
}

#[test]
fn when_the_imu_dies_the_live_state_says_so_within_a_second() {
    let drive = drive("long", 1);
    let mut estimator = Estimator::new(drive.rig(), &Settings::default()).unwrap();
    for sample in spoilt(&drive, 8.0..f64::INFINITY, |sample| !matches!(sample, Sample::Imu(_))) {
        _ = estimator.push(&sample);
        let (seconds, health) =
            (sample.stamp().seconds_since(drive.start()), estimator.state().map(|state| state.health));
        match seconds {
            7.0..8.0 => assert_eq!(health, Some(Health::Tracking)),
            8.4..9.0 => assert_ne!(health, Some(Health::Tracking)),
            9.0..12.0 => assert_eq!(health, Some(Health::Lost)),
            12.0.. => break,
            _ => {}
        }
    }
    assert_eq!(estimator.loss().map(|loss| loss.cause), Some(LossCause::NoImu));
    assert_eq!(estimator.sources().next().unwrap().left_out, Some(Exclusion::Silent));
}
