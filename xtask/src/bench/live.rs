//! The live loop: what asking for the state at every IMU sample adds, as the IMU's rate grows.

use std::hint::black_box;
use std::path::Path;
use std::time::Instant;

use anyhow::{Context, Result};
use radodo::geometry::Pose;
use radodo::io::Recording;
use radodo::odometry::{Estimator, Settings};
use radodo::sensors::{ImuSample, Rig, Sample};

use crate::table::Table;

const REPLAYS: usize = 5;
/// In Hz, with the aim for `state()` in times the filter.
const RATES: [(f64, &str); 3] = [(100.0, ""), (400.0, "≤ 0.4"), (1000.0, "≤ 1.0")];

pub(super) fn publish(recording: &Path) -> Result<()> {
    let recording = Recording::open(recording, None)?;
    let (rig, recorded) = (recording.rig(), recording.samples()?.collect::<Result<Vec<_>, _>>()?);
    let mut table = Table::new([
        "IMU rate",
        "`push`, of one core",
        "`state`",
        "All `state`, in all `push`",
        "Aim",
        "`state_of`",
        "`motion_of` 0.1 s",
        "Slowest call",
    ]);
    for (rate, aim) in RATES {
        let samples = at_rate(&recorded, rate);
        let calls = time_calls(rig, &samples)?;
        let ticks = samples.iter().filter(|sample| matches!(sample, Sample::Imu(_))).count() as f64;
        let [push, state, state_of, motion_of] =
            [0, 1, 2, 3].map(|call| calls.iter().map(|seconds| seconds[call]).sum::<f64>());
        let slowest = calls.iter().flatten().copied().reduce(f64::max).context("the recording is empty")?;
        let each = |seconds: f64| format!("{:.1} µs", 1e6 * seconds / ticks);
        let cells = [
            format!("{:.2} %", 100.0 * push * rate / ticks),
            each(state),
            format!("{:.2}", state / push),
            aim.into(),
            each(state_of),
            each(motion_of),
            format!("{:.0} µs", 1e6 * slowest),
        ];
        table.row(format!("{rate} Hz"), cells);
    }
    table.publish("speed-live", "The same recording, with its IMU interpolated to each rate.")
}

/// For each sample, the shortest seconds of `push`, `state`, `state_of` and `motion_of` over some replays.
fn time_calls(rig: &Rig, samples: &[Sample]) -> Result<Vec<[f64; 4]>> {
    let (mut best, frame) = (vec![[f64::INFINITY; 4]; samples.len()], Pose::translation(-1.3, 0.0, -0.4));
    for _ in 0..REPLAYS {
        let mut estimator = Estimator::new(rig, &Settings::default())?;
        for (sample, best) in samples.iter().zip(&mut best) {
            let mut seconds = [timed(|| estimator.push(sample).is_ok()), 0.0, 0.0, 0.0];
            if let Sample::Imu(ImuSample { stamp, .. }) = *sample {
                seconds[1] = timed(|| estimator.state());
                seconds[2] = timed(|| estimator.state_of(&frame));
                seconds[3] = timed(|| estimator.motion_of(&frame, stamp.plus_seconds(-0.1), stamp));
            }
            *best = std::array::from_fn(|call| best[call].min(seconds[call]));
        }
    }
    Ok(best)
}

fn timed<T>(call: impl FnOnce() -> T) -> f64 {
    let start = Instant::now();
    black_box(call());
    start.elapsed().as_secs_f64()
}

fn at_rate(recorded: &[Sample], rate: f64) -> Vec<Sample> {
    let (mut samples, mut imu) = (Vec::new(), Vec::new());
    for sample in recorded {
        match sample {
            Sample::Imu(sample) => imu.push(*sample),
            other => samples.push(other.clone()),
        }
    }
    let mut tick = 0.0;
    for (before, after) in imu.iter().zip(imu.iter().skip(1)) {
        while let Some(stamp) = Some(imu[0].stamp.plus_seconds(tick / rate)).filter(|at| *at < after.stamp) {
            let share = stamp.seconds_since(before.stamp) / after.stamp.seconds_since(before.stamp);
            let force = before.specific_force.lerp(&after.specific_force, share);
            samples.push(Sample::Imu(ImuSample::new(
                stamp,
                force,
                before.angular_rate.lerp(&after.angular_rate, share),
            )));
            tick += 1.0;
        }
    }
    samples.sort_by_key(Sample::stamp);
    samples
}
