//! A radar's Doppler, mounting and clock.

use nalgebra::{Rotation3, UnitQuaternion, Vector3};

use super::{Suspect, car};
use crate::inertial::Inertial;
use crate::misfit::{Car, Guess, Trial};
use crate::report::{Fault, Notes};
use crate::search::{DECISIVE, Fit, SMALL_LAG, Search};
use crate::speed_scale::Mixup;
use crate::{median, quantile, words};

/// Errors of mounting and time that are worth a warning, and those that are fatal.
const TURN_DEG: (f64, f64) = (8.0, 12.0);
const LAG: (f64, f64) = (SMALL_LAG + 0.03, SMALL_LAG + 0.08);

/// Whether the radar reads rest while the platform moves. `inertials` take the gyro in either unit.
pub(super) fn is_compensated(
    suspect: &Suspect,
    inertials: [&Inertial; 2],
    car: Option<&Car>,
    notes: &mut Notes,
) -> bool {
    if suspect.witness.votes.winner().is_some() {
        return false;
    }
    let trials = inertials
        .map(|inertial| Trial { position_in_body: Vector3::zeros(), ..suspect.trial(inertial, None) });
    let motions = trials.map(|trial| trial.motion(0.0).0);
    // For each window in which the platform surely moves: its speed by the radar, and a speed that it surely had.
    let speeds =
        trials[0].windows().zip(motions[0].iter().zip(&motions[1])).filter_map(|(window, motions)| {
            let by_imu = motions.0.zip(*motions.1).map(|(a, b)| a.min(b)).filter(|motion| *motion > 0.06);
            let wheel_speeds =
                window.iter().filter_map(|velocity| Some(car?.wheel_speed(velocity.time)?.abs()));
            let by_wheel = quantile(wheel_speeds, 0.75).filter(|speed| *speed > 0.35 && window.len() >= 10);
            let by_radar = quantile(window.iter().map(|velocity| velocity.in_sensor.xy().norm()), 0.75)?;
            Some((
                by_radar,
                by_wheel
                    .map(|speed| 0.15 * speed)
                    .into_iter()
                    .chain(by_imu.map(|motion| 0.6 * motion))
                    .reduce(f64::max)?,
            ))
        });
    let speeds: Vec<_> = speeds.collect();
    // Traffic that keeps pace can pass for a world at rest, but not all the time. Nor does a radar whose clock is
    // wrong read rest all the time.
    let speed_at = |share| {
        quantile(suspect.track.iter().map(|velocity| velocity.in_sensor.xy().norm()), share).unwrap_or(0.0)
    };
    // A single window may owe its motion to a jolt at its very end, which only the fastest scans show.
    let fastest = speed_at(if speeds.len() > 1 { 0.95 } else { 0.99 });
    let reads_rest = median(speeds.iter().map(|(read, bound)| read / bound)).is_some_and(|ratio| ratio < 1.0)
        && speeds.iter().any(|(_, bound)| fastest < 1.5 * bound);
    let compensated = reads_rest || suspect.witness.votes.scene_moves_at_rest();
    if compensated {
        notes.fatal(
            Fault::DopplerCompensated,
            "its Doppler is already ego-motion compensated, or always zero: static detections read rest while the platform moves",
            "name the raw radial speed by `fields.doppler`, or record with the radar's compensation switched off",
        );
    }
    compensated
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Verdict {
    /// The motion bears the radar out.
    Confirmed,
    /// The radar explains much of the motion, but leaves more than noise.
    Loose,
    /// There is a finding, or too little motion.
    Unconfirmed,
    /// The radar contradicts the IMU, and no fault that is looked for is the reason.
    Unexplained,
}

pub(super) fn judge(suspect: &Suspect, trial: Trial, notes: &mut Notes) -> Verdict {
    let stated = suspect.stated();
    let search = Search::new(trial, stated);
    let mut fit = best_fit(suspect, &search);
    if !is_explained(&fit, trial) {
        report_scale(stated.scale, true, notes);
        return Verdict::Unexplained;
    }
    report_scale(fit.guess.scale, stated.scale < 0.0, notes);
    judge_lag(suspect, &search, &fit, notes);
    if let Some(car) = trial.car.as_ref().filter(|_| search.is_close(&fit) && fit.windows().count() > 1) {
        fit.guess.body_from_sensor = levelling(&trial, &fit.guess, car) * fit.guess.body_from_sensor;
    }
    report_turn(&stated.body_from_sensor, &fit.guess.body_from_sensor, &trial, notes);
    match fit.gain > DECISIVE && notes.is_usable() {
        true if search.is_close(&fit) => Verdict::Confirmed,
        true => Verdict::Loose,
        false => Verdict::Unconfirmed,
    }
}

/// The radar as stated, unless one change to it is decisively better.
pub(super) fn best_fit(suspect: &Suspect, search: &Search) -> Fit {
    let as_stated = search.as_stated();
    best_mend(suspect, search, &as_stated).unwrap_or(as_stated)
}

/// The change that explains the data decisively better than the rig does, if there is one.
fn best_mend(suspect: &Suspect, search: &Search, as_stated: &Fit) -> Option<Fit> {
    if !search.has_room_above(as_stated) {
        return None;
    }
    // The simplest explanation comes first, and a later one has to be better by a margin.
    let mut scales = suspect.witness.votes.open_scales();
    scales.extend(suspect.shown_scales.iter().filter(|_| suspect.witness.votes.winner().is_none()));
    let rivals = [
        suspect.witness.span_shift.map(|shift| search.near_lag(shift)),
        (!scales.is_empty()).then(|| search.other_scale(&scales)),
        search.free_scale(),
        search.level(),
        Some(search.other_heading()),
        Some(search.other_lag(as_stated.guess)),
        Some(search.other_side_up()),
    ];
    let margin = |fit: &Fit| (DECISIVE / 2.0).max(0.1 * fit.gain);
    let rivals = rivals.into_iter().flatten().filter(|rival| search.beats(rival, as_stated));
    rivals.reduce(|best, rival| if rival.gain > best.gain + margin(&best) { rival } else { best })
}

fn judge_lag(suspect: &Suspect, search: &Search, fit: &Fit, notes: &mut Notes) {
    let mut report = |lag: f64, is_certain: bool| {
        let (verb, lateness) = (if is_certain { "has" } else { "may have" }, words::lag(lag));
        notes.add(
            is_certain && lag.abs() > LAG.1,
            Fault::TimeOffset,
            format!("it {verb} a time offset: its stamps are {lateness} on the IMU's, and calibration reaches {SMALL_LAG} s"),
            format!("set `time_offset = {:.2}`", suspect.radar.time_offset + lag),
        );
    };
    if fit.guess.lag.abs() > LAG.0 {
        return report(fit.guess.lag, true);
    }
    // A stream that starts and ends off by the same time is evidence in itself, so less is asked of the motion.
    if let Some(shift) = suspect.witness.span_shift {
        let shifted = search.near_lag(shift);
        let gain = shifted.misfit.gain_over(&fit.misfit);
        if gain > DECISIVE / 4.0 && shifted.guess.lag.abs() > LAG.0 && search.is_close(&shifted) {
            return report(shifted.guess.lag, true);
        } else if gain > -0.05 && shift.abs() > LAG.1 {
            return report(shift, false);
        }
    }
    // Just beyond the reach of calibration, an offset is decisive only against none at all.
    if fit.guess.lag.abs() > 0.9 * SMALL_LAG {
        let beyond = search.near_lag(LAG.0.copysign(fit.guess.lag));
        if beyond.guess.lag.abs() > LAG.0
            && search.beats(&beyond, &search.fit(Guess { lag: 0.0, ..beyond.guess }))
        {
            report(beyond.guess.lag, false);
        }
    }
}

/// `false` where the radar explains little of the IMU's clear motion, or reports a motion of its own throughout.
fn is_explained(fit: &Fit, trial: Trial) -> bool {
    let windows: Vec<_> =
        Search::new(Trial { car: None, ..trial }, fit.guess).fit(fit.guess).windows().collect();
    let telling = windows.iter().filter(|(motion, _)| *motion > 0.15);
    let (missed, explained): (Vec<(f64, f64)>, Vec<_>) =
        telling.partition(|(motion, misfit)| *misfit > 0.8 * motion);
    let misses = missed.len() >= 3.max(3 * explained.len());
    let invents = windows.len() >= 4 && windows.iter().all(|(motion, misfit)| *misfit > motion.max(0.2));
    !misses && !invents
}

/// The turn that takes the radar's course into the plane of the car, where it is far out of it.
fn levelling(trial: &Trial, guess: &Guess, car: &Car) -> Rotation3<f64> {
    let climbs = |course: &Vector3<f64>| course.dot(&car.up_in_body).abs().asin().to_degrees() > TURN_DEG.0;
    let measures_elevation = trial.track.iter().any(|velocity| velocity.in_sensor.z != 0.0);
    let course = car::course(trial, guess, car).filter(|course| measures_elevation && climbs(course));
    course.and_then(|course| Rotation3::rotation_between(&course, &car.forward_in_body)).unwrap_or_default()
}

/// `by_ranges` says that the radar's own ranges showed the scale, so that the mounting is not in question.
fn report_scale(scale: f64, by_ranges: bool, notes: &mut Notes) {
    if scale < 0.0 {
        let remedy = "set `doppler_sign = -1`, or remove that key if it is set";
        let (evidence, otherwise) = match by_ranges {
            true => ("it is positive where the range shrinks", ""),
            false => (
                "it has the platform move against the IMU",
                "; if the sign is right, the mounting in `rpy_deg` faces backward",
            ),
        };
        notes.fatal(
            Fault::DopplerSign,
            format!("its Doppler sign is flipped: {evidence}"),
            format!("{remedy}{otherwise}"),
        );
    }
    let size = scale.abs();
    if size != 1.0 {
        let remedy = Mixup::near(size, 0.08).map(|mixup| mixup.remedy("doppler_unit")).unwrap_or_else(|| {
            "name the raw radial speed by `fields.doppler`, or correct `doppler_unit` or the driver's Doppler resolution"
                .to_owned()
        });
        notes.fatal(
            Fault::DopplerUnit,
            format!("its Doppler is {:.2} times the motion in m/s", 1.0 / size),
            remedy,
        );
    }
}

fn report_turn(stated: &Rotation3<f64>, fitted: &Rotation3<f64>, trial: &Trial, notes: &mut Notes) {
    // Without a car's steady course, the angle is known only roughly.
    let slack = if trial.car.is_some() { 0.0 } else { 6.0 };
    let up = trial.inertial.up_in_body;
    let turn = UnitQuaternion::from_rotation_matrix(&(fitted * stated.inverse()));
    let error_deg = turn.angle().to_degrees();
    if error_deg <= TURN_DEG.0 + slack {
        return;
    }
    let (roll, pitch, yaw) = fitted.euler_angles();
    let [roll, pitch, yaw] = [roll, pitch, yaw].map(|angle| angle.to_degrees().round() + 0.0);
    let otherwise = match (turn * up).dot(&up) < -0.5 {
        true => ", or `azimuth_sign = -1` if it is the right way up and its azimuth grows to the right",
        false => "",
    };
    notes.add(
        error_deg > TURN_DEG.1 + slack,
        Fault::Mounting,
        format!(
            "its mounting is wrong: the motion has it turned {error_deg:.0}° from where the rig has it look"
        ),
        format!("set about `rpy_deg = [{roll:.1}, {pitch:.1}, {yaw:.1}]`{otherwise}"),
    );
}
