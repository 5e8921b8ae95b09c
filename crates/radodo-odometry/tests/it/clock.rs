//! Stamps that step, stray or come in bursts.

use radodo_odometry::{Noise, Settings, Source};
use radodo_sensors::Sample;
use radodo_sim::Drive;

use crate::{ALWAYS, Run, drive, on_imu, spoilt};

fn shift(sample: &mut Sample, seconds: f64) -> bool {
    let stamp = match sample {
        Sample::Imu(imu) => &mut imu.stamp,
        Sample::Scan(scan) => &mut scan.stamp,
        Sample::Wheel(wheel) => &mut wheel.stamp,
        _ => unreachable!(),
    };
    *stamp = stamp.plus_seconds(seconds);
    true
}

/// The run, which must end where the one with sound stamps does, and its clock's steps, last step and bursts.
fn mended(drive: &Drive, samples: Vec<Sample>) -> (Run, u64, f64, u64) {
    let (run, sound) =
        (Run::replay(drive.rig(), &Settings::default(), samples), Run::of(drive, &Settings::default()));
    let miss =
        run.last().world_from_body.translation.vector - sound.last().world_from_body.translation.vector;
    assert!(miss.xy().norm() < 0.03 && run.estimator.loss().is_none(), "{miss}");
    let Noise::Clock { steps, last_step, respaced_samples, .. } = run.source(Source::Clock).noise else {
        panic!()
    };
    (run, steps, last_step, respaced_samples)
}

#[test]
fn a_clock_that_steps_either_way_is_spliced() {
    let drive = drive("perpendicular", 1);
    for size in [-3e7, -1.0, -0.1, 0.2, 1.0, 3e7] {
        let (_, steps, last_step, _) =
            mended(&drive, spoilt(&drive, 5.0..f64::INFINITY, |sample| shift(sample, size)));
        assert!(steps == 1 && (last_step - size).abs() < 0.015, "{steps} steps, {last_step} s for {size} s");
    }
}

#[test]
fn stray_stamps_in_a_row_do_not_stall_the_estimator() {
    let drive = drive("perpendicular", 1);
    let strays = on_imu(|imu| imu.stamp = imu.stamp.plus_seconds(1e6));
    let (run, steps, ..) = mended(&drive, spoilt(&drive, 4.995..5.025, strays));
    assert_eq!((run.estimator.skipped().stray_stamps, steps), (3, 0));
}

#[test]
fn imu_samples_that_are_sent_again_are_no_step() {
    let drive = drive("perpendicular", 1);
    let mut samples: Vec<_> = drive.samples().collect();
    let at =
        |seconds: f64| samples.partition_point(|sample| sample.stamp() < drive.start().plus_seconds(seconds));
    let (from, to) = (at(4.0), at(5.0));
    let again: Vec<_> =
        samples[from..to].iter().filter(|sample| matches!(sample, Sample::Imu(_))).cloned().collect();
    samples.splice(to..to, again);
    assert_eq!(mended(&drive, samples).1, 0);
}

#[test]
fn bursts_are_spaced_evenly() {
    let (drive, mut count) = (drive("perpendicular", 1), 0);
    let bursts = on_imu(|imu| {
        let place = f64::from(count % 4);
        (imu.stamp, count) = (imu.stamp.plus_seconds(0.01 * (3.0 - place) + 2e-5 * place), count + 1);
    });
    let (_, steps, _, respaced) = mended(&drive, spoilt(&drive, ALWAYS, bursts));
    assert!(steps == 0 && respaced as f64 > 70.0 * drive.duration(), "{steps}, {respaced}");
}
