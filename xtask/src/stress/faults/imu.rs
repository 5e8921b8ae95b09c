//! Faults of the IMU.

use std::f64::consts::TAU;
use std::ops::Range;

use nalgebra::Vector3;
use radodo::sensors::{ImuSample, Sample};

use super::{Dice, Kind, Tape};

pub(super) const KINDS: &[Kind] = &[
    ("gyro-bias", gyro_bias),
    ("gyro-drift", gyro_drift),
    ("gyro-scale", gyro_scale),
    ("accel-bias", accel_bias),
    ("vibration", vibration),
    ("rattle", rattle),
    ("imu-frozen", frozen),
    ("imu-axis-stuck", axis_stuck),
    ("imu-spikes", spikes),
    ("imu-clipped", clipped),
    ("imu-silent", silent),
    ("imu-slow", slow),
];

fn each(tape: &mut Tape, seconds: &Range<f64>, mut spoil: impl FnMut(f64, &mut ImuSample)) {
    for (time, sample) in tape.during(seconds) {
        if let Sample::Imu(imu) = sample {
            spoil(time, imu);
        }
    }
}

fn axis_of(imu: &mut ImuSample, axis: usize) -> &mut f64 {
    if axis < 3 { &mut imu.angular_rate[axis] } else { &mut imu.specific_force[axis - 3] }
}

fn gyro_bias(tape: &mut Tape, dice: &mut Dice) -> String {
    let (seconds, degrees) = (tape.stretch(dice), dice.size(0.2, 5.0));
    let bias = dice.normal_vector(1.0).normalize() * degrees.to_radians();
    each(tape, &seconds, |_, imu| imu.angular_rate += bias);
    format!("{degrees:.2}°/s, {seconds:.1?} s")
}

fn gyro_drift(tape: &mut Tape, dice: &mut Dice) -> String {
    let degrees = dice.size(0.002, 0.05);
    let slope = dice.normal_vector(1.0).normalize() * degrees.to_radians();
    each(tape, &(0.0..f64::INFINITY), |time, imu| imu.angular_rate += slope * time);
    format!("{degrees:.3}°/s²")
}

fn gyro_scale(tape: &mut Tape, dice: &mut Dice) -> String {
    let factor = 1.0 + dice.sign() * dice.size(0.02, 0.2);
    each(tape, &(0.0..f64::INFINITY), |_, imu| imu.angular_rate *= factor);
    format!("×{factor:.3}")
}

fn accel_bias(tape: &mut Tape, dice: &mut Dice) -> String {
    let (seconds, size) = (tape.stretch(dice), dice.size(0.1, 1.5));
    let bias = dice.normal_vector(1.0).normalize() * size;
    each(tape, &seconds, |_, imu| imu.specific_force += bias);
    format!("{size:.2} m/s², {seconds:.1?} s")
}

fn vibration(tape: &mut Tape, dice: &mut Dice) -> String {
    let (seconds, size, hertz) = (tape.stretch(dice), dice.size(0.3, 4.0), dice.between(12.0, 45.0));
    let phases: [f64; 6] = std::array::from_fn(|_| dice.between(0.0, TAU));
    each(tape, &seconds, |time, imu| {
        for (axis, phase) in phases.iter().enumerate() {
            *axis_of(imu, axis) +=
                size * if axis < 3 { 0.015 } else { 0.7 } * (TAU * hertz * time + phase).sin();
        }
    });
    format!("{size:.1} m/s² at {hertz:.0} Hz, {seconds:.1?} s")
}

fn rattle(tape: &mut Tape, dice: &mut Dice) -> String {
    let (seconds, size) = (tape.stretch(dice), dice.size(0.2, 4.0));
    each(tape, &seconds, |_, imu| {
        imu.specific_force += dice.normal_vector(size);
        imu.angular_rate += dice.normal_vector(0.02 * size);
    });
    format!("{size:.1} m/s², {seconds:.1?} s")
}

fn frozen(tape: &mut Tape, dice: &mut Dice) -> String {
    let (seconds, mut held) = (tape.episode(dice, 6.0), None::<(Vector3<f64>, Vector3<f64>)>);
    each(tape, &seconds, |_, imu| {
        (imu.specific_force, imu.angular_rate) = *held.get_or_insert((imu.specific_force, imu.angular_rate));
    });
    format!("{seconds:.1?} s")
}

fn axis_stuck(tape: &mut Tape, dice: &mut Dice) -> String {
    let (seconds, axis, mut held) = (tape.stretch(dice), dice.index(6), None);
    each(tape, &seconds, |_, imu| *axis_of(imu, axis) = *held.get_or_insert(*axis_of(imu, axis)));
    format!("axis {axis}, {seconds:.1?} s")
}

fn spikes(tape: &mut Tape, dice: &mut Dice) -> String {
    let (size, length, mut left, mut axis) = (dice.sign() * dice.size(3.0, 80.0), 1 + dice.index(5), 0, 0);
    each(tape, &(1.0..f64::INFINITY), |_, imu| {
        if dice.chance(0.002) {
            (left, axis) = (length, dice.index(6));
        }
        if left > 0 {
            left -= 1;
            *axis_of(imu, axis) += if axis < 3 { 0.05 * size } else { size };
        }
    });
    format!("{size:.0} m/s² for {length} samples")
}

fn clipped(tape: &mut Tape, dice: &mut Dice) -> String {
    let limit = dice.size(0.08, 0.3);
    each(tape, &(0.0..f64::INFINITY), |_, imu| {
        imu.angular_rate.apply(|rate| *rate = rate.clamp(-limit, limit))
    });
    format!("at {limit:.2} rad/s")
}

fn silent(tape: &mut Tape, dice: &mut Dice) -> String {
    let seconds = if dice.chance(0.2) { tape.instant(dice)..f64::INFINITY } else { tape.episode(dice, 4.0) };
    tape.samples.retain(|(time, sample)| !(seconds.contains(time) && matches!(sample, Sample::Imu(_))));
    format!("{seconds:.1?} s")
}

fn slow(tape: &mut Tape, dice: &mut Dice) -> String {
    let (every, mut count) = (2 + dice.index(4), 0);
    tape.samples.retain(|(_, sample)| {
        count += usize::from(matches!(sample, Sample::Imu(_)));
        !matches!(sample, Sample::Imu(_)) || count % every == 1
    });
    format!("one sample in {every}")
}
