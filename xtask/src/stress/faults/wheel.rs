//! Faults of the wheel speed.

use std::ops::Range;

use radodo::sensors::Sample;

use super::{Dice, Kind, Tape};

pub(super) const KINDS: &[Kind] =
    &[("wheel-slip", slip), ("wheel-stuck", stuck), ("wheel-sign", sign), ("wheel-noisy", noisy)];

fn each(tape: &mut Tape, seconds: &Range<f64>, mut spoil: impl FnMut(f64) -> f64) {
    for (_, sample) in tape.during(seconds) {
        if let Sample::Wheel(wheel) = sample {
            wheel.speed = spoil(wheel.speed);
        }
    }
}

fn slip(tape: &mut Tape, dice: &mut Dice) -> String {
    let (seconds, factor) = (tape.stretch(dice), 1.0 + dice.sign() * dice.size(0.03, 0.5));
    each(tape, &seconds, |speed| factor * speed);
    format!("×{factor:.2}, {seconds:.1?} s")
}

fn stuck(tape: &mut Tape, dice: &mut Dice) -> String {
    let (seconds, mut held) = (tape.stretch(dice), dice.chance(0.5).then_some(0.0));
    each(tape, &seconds, |speed| *held.get_or_insert(speed));
    format!("at {:.1} m/s, {seconds:.1?} s", held.unwrap_or(0.0))
}

fn sign(tape: &mut Tape, dice: &mut Dice) -> String {
    let unsigned = dice.chance(0.5);
    each(tape, &(0.0..f64::INFINITY), |speed| if unsigned { speed.abs() } else { -speed });
    if unsigned { "unsigned" } else { "negated" }.into()
}

fn noisy(tape: &mut Tape, dice: &mut Dice) -> String {
    let (seconds, sigma) = (tape.stretch(dice), dice.size(0.05, 0.5));
    each(tape, &seconds, |speed| speed + dice.normal(sigma));
    format!("{sigma:.2} m/s, {seconds:.1?} s")
}
