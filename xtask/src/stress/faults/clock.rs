//! Faults of the stamps, and of what the rig says of the car.

use radodo::geometry::{Stamp, so3};
use radodo::sensors::Sample;

use super::{Dice, Kind, Tape};

pub(super) const KINDS: &[Kind] = &[
    ("clock-step", step),
    ("imu-clock-lost", imu_clock_lost),
    ("imu-bursts", bursts),
    ("radar-late", radar_late),
    ("all-silent", all_silent),
    ("axis-off", axis_off),
];

fn stamp_of(sample: &mut Sample) -> &mut Stamp {
    match sample {
        Sample::Imu(imu) => &mut imu.stamp,
        Sample::Scan(scan) => &mut scan.stamp,
        Sample::Wheel(wheel) => &mut wheel.stamp,
        _ => unreachable!("the simulator has no other sensor"),
    }
}

fn shift(sample: &mut Sample, seconds: f64) {
    *stamp_of(sample) = sample.stamp().plus_seconds(seconds);
}

fn leap(dice: &mut Dice) -> f64 {
    dice.sign() * if dice.chance(0.7) { dice.size(0.05, 5.0) } else { dice.size(5.0, 1e8) }
}

fn step(tape: &mut Tape, dice: &mut Dice) -> String {
    let (seconds, size) = (tape.instant(dice)..f64::INFINITY, leap(dice));
    tape.during(&seconds).for_each(|(_, sample)| shift(sample, size));
    format!("{size:.2} s at {:.1} s", seconds.start)
}

fn imu_clock_lost(tape: &mut Tape, dice: &mut Dice) -> String {
    let (start, size) = (tape.instant(dice), dice.sign() * dice.size(1.0, 1e8));
    let seconds = start..start + dice.size(0.015, 3.0);
    let imu = tape.during(&seconds).filter(|(_, sample)| matches!(sample, Sample::Imu(_)));
    imu.for_each(|(_, sample)| shift(sample, size));
    format!("{size:.1} s off, {seconds:.2?} s")
}

/// Each batch is stamped as it arrives.
fn bursts(tape: &mut Tape, dice: &mut Dice) -> String {
    let (size, spacing) = (2 + dice.index(7), if dice.chance(0.3) { 0.0 } else { 2e-5 });
    let mut imu: Vec<_> =
        tape.samples.iter_mut().filter(|(_, sample)| matches!(sample, Sample::Imu(_))).collect();
    for batch in imu.chunks_mut(size) {
        let (arrival, stamp) = batch.last().map(|(time, sample)| (*time, sample.stamp())).unwrap_or_default();
        for (place, (time, sample)) in batch.iter_mut().enumerate() {
            (*time, *stamp_of(sample)) = (arrival, stamp.plus_seconds(place as f64 * spacing));
        }
    }
    tape.samples.sort_by(|a, b| a.0.total_cmp(&b.0));
    format!("of {size}, {:.0} µs apart", 1e6 * spacing)
}

fn radar_late(tape: &mut Tape, dice: &mut Dice) -> String {
    let (seconds, radar, size) =
        (tape.stretch(dice), dice.index(tape.rig.radars.len()), dice.size(0.02, 0.2));
    let scans = tape
        .during(&seconds)
        .filter(|(_, sample)| matches!(sample, Sample::Scan(scan) if scan.radar == radar));
    scans.for_each(|(_, sample)| shift(sample, size));
    format!("radar {radar} by {size:.2} s, {seconds:.1?} s")
}

fn all_silent(tape: &mut Tape, dice: &mut Dice) -> String {
    let seconds = tape.episode(dice, 3.0);
    tape.samples.retain(|(time, _)| !seconds.contains(time));
    format!("{seconds:.1?} s")
}

fn axis_off(tape: &mut Tape, dice: &mut Dice) -> String {
    let degrees = dice.sign() * dice.size(0.5, 20.0);
    let turn =
        so3::exp(&(tape.rig.radars[0].body_from_radar * nalgebra::Vector3::z() * degrees.to_radians()));
    tape.rig.vehicle.iter_mut().for_each(|vehicle| vehicle.forward_in_body = turn * vehicle.forward_in_body);
    format!("{degrees:.1}°")
}
