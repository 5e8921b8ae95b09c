//! The wheel speed's unit, sign and clock.

use super::Suspect;
use super::car::MOVING;
use crate::excerpt::Velocity;
use crate::inertial::Inertial;
use crate::misfit::{Car, Guess, Trial};
use crate::report::{Fault, Notes};
use crate::search::{DECISIVE, Search};
use crate::speed_scale::Mixup;
use crate::{median, noise};

/// The radars' speed over the wheels', which differ in turns since the radars are not on the axle.
const PLAUSIBLE: std::ops::Range<f64> = 0.75..1.35;

/// The wheels as a sensor of the axle's velocity.
pub(super) fn trial<'a>(car: &Car<'a>, inertial: &'a Inertial) -> (Trial<'a>, Guess) {
    let stated =
        Guess { scale: 1.0, body_from_sensor: car.car_from_body.inverse().to_rotation_matrix(), lag: 0.0 };
    let trial = Trial {
        track: car.wheel,
        position_in_body: car.axle_in_body,
        measures_vertical: false,
        noise: noise::of_track(car.wheel),
        inertial,
        car: None,
    };
    (trial, stated)
}

/// The wheel speeds with their faults mended, or none where they cannot be trusted.
pub(super) fn mended(
    car: &Car,
    suspects: &[Suspect],
    inertial: &Inertial,
    notes: &mut Notes,
) -> Vec<Velocity> {
    if is_unsigned(car, suspects) {
        let message = "its speed is positive in reverse too";
        let remedy = "name the gear's column by `fields.gear` and its mark by `reverse_gear` in [wheel], or else set \
                      `speed_sign = \"unsigned\"` there";
        notes.warn(Fault::WheelSpeed, message, remedy);
        return Vec::new();
    }
    let (trial, mut stated) = trial(car, inertial);
    let search = |stated| Search::new(trial, stated);

    // The size of a radar's speed does not depend on its mounting.
    let ratio = |suspect: &Suspect| {
        let fits_imu = || {
            let search = Search::new(suspect.trial(inertial, None), suspect.stated());
            let fit = search.fit(suspect.stated());
            (fit.gain > DECISIVE && search.is_close(&fit) && search.free_scale().is_none()).then_some(1.0)
        };
        let scale = suspect.witness.votes.winner().or_else(fits_imu)?.abs();
        let speeds = suspect
            .track
            .iter()
            .filter_map(|v| Some((v.in_sensor.xy().norm() * scale, car.wheel_speed(v.time)?.abs())));
        let ratios: Vec<_> =
            speeds.filter(|speeds| speeds.0 > MOVING).map(|(radar, wheel)| radar / wheel).collect();
        let usual = median(ratios.iter().copied()).filter(|_| ratios.len() >= 20)?;
        let share = |around: f64| {
            ratios.iter().filter(|ratio| PLAUSIBLE.contains(&(*ratio / around))).count() as f64
                / ratios.len() as f64
        };
        Some((usual, share(usual), share(1.0)))
    };
    let ratios: Vec<_> = suspects.iter().filter_map(ratio).collect();
    let ratio = median(ratios.iter().map(|ratio| ratio.0));
    // A unit is wrong all the time, and by one factor. Wheels that stick or spin are right for a while.
    let is_steady = median(ratios.iter().map(|ratio| ratio.1)) > Some(0.6)
        && median(ratios.iter().map(|ratio| ratio.2)) < Some(0.1)
        && !is_mostly_stuck(car.wheel);
    let as_stated = search(stated).as_stated();

    if ratio.is_none_or(|ratio| PLAUSIBLE.contains(&ratio)) && !search(stated).has_room_above(&as_stated) {
        return car.wheel.to_vec();
    }
    let lagged = search(stated).other_lag(stated);
    let by_imu = search(stated).other_scale(&[3.6, 1.0 / 3.6, 1e-2, 1e-3]);
    let by_imu = (ratio.is_none() && search(stated).beats(&by_imu, &as_stated)).then_some(by_imu.guess.scale);
    // Speeds that are too small explain a part of the motion, so the IMU has to show that larger ones explain more.
    let is_wheels_fault = |ratio: f64| {
        as_stated.gain.max(lagged.gain) < DECISIVE
            || search(stated).beats(&search(stated).other_scale(&[ratio]), &as_stated)
    };
    let by_radars = ratio.filter(|ratio| !PLAUSIBLE.contains(ratio) && is_wheels_fault(*ratio));
    if by_radars.is_some() && !is_steady {
        let message = "its speed is far from the radars' for much of the drive";
        notes.warn(Fault::WheelSpeed, message, "see whether it sticks, drops out or spins");
        return Vec::new();
    }
    if let Some(ratio) = by_radars.or(by_imu) {
        let message = format!("its speed is {:.2} times the motion in m/s", 1.0 / ratio);
        let Some(mixup) = Mixup::near(ratio, 0.22) else {
            let remedy = "set `speed_unit` or `fields.speed` in [wheel], or remove that table";
            notes.warn(Fault::WheelSpeed, message, remedy);
            return Vec::new();
        };
        notes.fatal(Fault::WheelSpeed, message, format!("{} in [wheel]", mixup.remedy("speed_unit")));
        stated.scale = mixup.size;
    }

    let search = search(stated);
    let (as_stated, reversed) = (search.as_stated(), search.fit(Guess { scale: -stated.scale, ..stated }));
    if search.beats(&reversed, &as_stated) && reversed.gain > lagged.gain - DECISIVE / 2.0 {
        let remedy = "set `speed_sign = -1` in [wheel], or `forward` in [vehicle] if the IMU faces backward";
        notes.warn(Fault::WheelSpeed, "its speed is negative when the car drives forward", remedy);
        stated.scale *= -1.0;
    } else if search.beats(&lagged, &as_stated) && lagged.guess.lag.abs() > 0.25 {
        stated.lag = lagged.guess.lag;
        let message = format!("its stamps are {} on the IMU's", crate::words::lag(stated.lag));
        notes.warn(Fault::TimeOffset, message, format!("add {:.2} to `time_offset` in [wheel]", stated.lag));
    } else if as_stated.gain < -DECISIVE / 2.0 {
        return Vec::new();
    }
    let mend = |sample: &Velocity| Velocity::new(sample.time + stated.lag, sample.in_sensor * stated.scale);
    car.wheel.iter().map(mend).collect()
}

/// Whether the speed is never negative, though most radars have the car drive both ways at that speed.
fn is_unsigned(car: &Car, suspects: &[Suspect]) -> bool {
    let sees_both_ways = |suspect: &&Suspect| {
        let Guess { scale, body_from_sensor, .. } = suspect.stated();
        let matches = |sign: f64| {
            let is_match = |velocity: &&Velocity| {
                let ahead = (body_from_sensor * velocity.in_sensor).dot(&car.forward_in_body) * scale * sign;
                car.wheel_speed(velocity.time)
                    .is_some_and(|speed| speed > MOVING && PLAUSIBLE.contains(&(ahead / speed)))
            };
            suspect.track.iter().filter(is_match).count()
        };
        matches(1.0) >= 10 && matches(-1.0) >= 10
    };
    car.wheel.iter().all(|sample| sample.in_sensor.x >= 0.0)
        && !is_mostly_stuck(car.wheel)
        && 2 * suspects.iter().filter(sees_both_ways).count() > suspects.len()
}

/// Whether one unbroken run of the same speed makes up most of those that are not zero.
fn is_mostly_stuck(wheel: &[Velocity]) -> bool {
    let runs = wheel.chunk_by(|a, b| a.in_sensor == b.in_sensor).filter(|run| run[0].in_sensor.x != 0.0);
    2 * runs.clone().map(<[_]>::len).max().unwrap_or(0) > runs.map(<[_]>::len).sum()
}
