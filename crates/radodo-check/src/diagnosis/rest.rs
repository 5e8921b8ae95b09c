//! A radar that reads rest while the platform moves: its Doppler is compensated, or what it sees comes along.

use nalgebra::Vector3;

use super::Suspect;
use crate::excerpt::Velocity;
use crate::inertial::Inertial;
use crate::misfit::{Car, Trial};
use crate::report::{Fault, Notes};
use crate::{median, quantile};

/// Whether the radar tells nothing of the motion. `inertials` take the gyro in either unit.
pub(super) fn reads_rest(
    suspect: &Suspect,
    inertials: [&Inertial; 2],
    car: Option<&Car>,
    notes: &mut Notes,
) -> bool {
    if suspect.witness.votes.winner().is_some() {
        return false;
    }
    let moving = moving_windows(suspect, inertials, car);
    // Within half a bin of zero, any speed reads rest.
    let speed_at = |track: &[Velocity], share| {
        let speed = quantile(track.iter().map(|velocity| velocity.in_sensor.xy().norm()), share);
        speed.unwrap_or(0.0) + suspect.witness.doppler_step / 4.0
    };
    // A single window may owe its motion to a jolt at its very end, which only the fastest scans show.
    let fastest = speed_at(suspect.track, if moving.len() > 1 { 0.95 } else { 0.99 });
    // A radar whose clock is wrong reads rest at the wrong times, but not all the time.
    let reads_rest = median(moving.iter().map(|(window, bound)| speed_at(window, 0.75) / bound))
        .is_some_and(|ratio| ratio < 1.0)
        && moving.iter().any(|(_, bound)| fastest < 1.5 * bound);
    let shares = moving.iter().flat_map(|(window, _)| *window).filter_map(|velocity| velocity.keeps_pace);
    // The world passes by whatever its Doppler says. A trailer, or traffic that keeps pace, stays where it is.
    let passes_by = quantile(shares, 0.2).is_some_and(|share| share < 0.2);
    if reads_rest && passes_by || suspect.witness.votes.scene_moves_at_rest() {
        notes.fatal(
            Fault::DopplerCompensated,
            "its Doppler is already ego-motion compensated, or always zero: static detections read rest while the platform moves",
            "name the raw radial speed by `fields.doppler`, or record with the radar's compensation switched off",
        );
    } else if reads_rest {
        let message =
            "most of what it sees moves along with it, as traffic, a trailer or the vehicle itself does";
        notes.warn(Fault::NotDoppler, message, "give it a freer view, or see whether it repeats one scan");
    }
    reads_rest || !notes.is_usable()
}

/// The windows in which the platform surely moves, each with a speed that it surely had.
fn moving_windows<'a>(
    suspect: &Suspect<'a>,
    inertials: [&'a Inertial; 2],
    car: Option<&Car>,
) -> Vec<(&'a [Velocity], f64)> {
    let trials = inertials
        .map(|inertial| Trial { position_in_body: Vector3::zeros(), ..suspect.trial(inertial, None) });
    let [radians, degrees] = trials.map(|trial| trial.motion(0.0));
    let least = 0.06_f64.hypot(3.0 * degrees.noise);
    let windows = trials[0].windows().zip(radians.windows.into_iter().zip(degrees.windows));
    let bounded = windows.filter_map(|(window, motions)| {
        let by_imu = motions.0.zip(motions.1).map(|(a, b)| a.min(b)).filter(|motion| *motion > least);
        let wheel_speeds = window.iter().filter_map(|velocity| Some(car?.wheel_speed(velocity.time)?.abs()));
        let by_wheel = quantile(wheel_speeds, 0.75).filter(|speed| *speed > 0.35 && window.len() >= 10);
        let bounds = by_wheel.map(|speed| 0.15 * speed).into_iter().chain(by_imu.map(|motion| 0.6 * motion));
        Some((window, bounds.reduce(f64::max)?))
    });
    bounded.collect()
}
