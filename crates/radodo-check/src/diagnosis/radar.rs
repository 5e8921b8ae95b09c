//! A radar's Doppler, mounting and clock.

use nalgebra::{Rotation3, UnitQuaternion, Vector3};

use super::{Suspect, car};
use crate::inertial::Inertial;
use crate::misfit::{Car, Guess, Trial};
use crate::report::{Fault, Notes};
use crate::search::{DECISIVE, Fit, SMALL_LAG, Search};
use crate::speed_scale::{FLIP, Mixup};
use crate::words;

/// Errors of mounting and time that are worth a warning, and those that are fatal.
const TURN_DEG: (f64, f64) = (8.0, 12.0);
const LAG: (f64, f64) = (SMALL_LAG + 0.03, SMALL_LAG + 0.08);
/// A knock on the way can turn a radar by this much, and then no one mounting mends the recording.
const KNOCK_DEG: f64 = 30.0;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Verdict {
    /// The motion bears the radar out.
    Confirmed,
    /// There is a finding, too little motion, or too loose a fit.
    Unconfirmed,
    /// The radar contradicts the IMU, and no fault that is looked for is the reason.
    Unexplained,
}

/// `excuse` is the IMU without the errors that its gyro may have.
pub(super) fn judge(
    suspect: &Suspect,
    trial: Trial,
    excuse: Option<&Inertial>,
    notes: &mut Notes,
) -> Verdict {
    let stated = suspect.stated();
    let search = Search::new(trial, stated);
    let as_stated = search.as_stated();
    let mend = best_mend(suspect, &search, &as_stated).filter(|_| suspect.witness.sees_world);
    let is_excused = mend.as_ref().zip(excuse).is_some_and(|(mend, inertial)| {
        let excused = Search::new(Trial { inertial, ..trial }, stated).as_stated();
        mend.misfit.gain_over(&excused.misfit) < DECISIVE / 2.0
    });
    if is_excused {
        report_scale(stated.scale, true, notes);
        return Verdict::Unconfirmed;
    }
    let mut fit = mend.unwrap_or(as_stated);
    if !is_explained(&fit, trial) {
        report_scale(stated.scale, true, notes);
        return Verdict::Unexplained;
    }
    report_scale(fit.guess.scale, stated.scale < 0.0, notes);
    judge_lag(suspect, &search, &fit, notes);
    if let Some(car) = trial.car.as_ref().filter(|_| search.is_close(&fit) && fit.windows().count() > 1) {
        fit.guess.body_from_sensor = levelling(&trial, &fit.guess, car) * fit.guess.body_from_sensor;
    }
    let from_the_start = search.closeness(&fit).next() != Some(false);
    report_turn(&stated.body_from_sensor, &fit.guess.body_from_sensor, &trial, from_the_start, notes);
    match fit.gain > DECISIVE && notes.is_usable() && search.is_close(&fit) {
        true => Verdict::Confirmed,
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
        search.free_scale().filter(|fit| !suspect.witness.votes.refute(fit.guess.scale)),
        search.level(),
        Some(search.other_heading()),
        Some(search.other_lag(as_stated.guess)),
        Some(search.other_side_up()),
    ];
    let flipped = rivals.iter().flatten().find(|rival| rival.guess.scale == -as_stated.guess.scale).cloned();
    let margin = |fit: &Fit| (DECISIVE / 2.0).max(0.1 * fit.gain);
    let rivals = rivals
        .into_iter()
        .flatten()
        .filter(|rival| search.beats(rival, as_stated) && !search.imu_objects(rival, as_stated));
    let best =
        rivals.reduce(|best, rival| if rival.gain > best.gain + margin(&best) { rival } else { best })?;
    // Some turns give the same velocities as the other sign, and may clear the bar by a hair where that does not.
    Some(flipped.filter(|flipped| best.misfit.gain_over(&flipped.misfit) < DECISIVE / 4.0).unwrap_or(best))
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
    let fit = Search::new(Trial { car: None, ..trial }, fit.guess).fit(fit.guess);
    let (windows, noise): (Vec<_>, _) = (fit.windows().collect(), 2.0 * fit.misfit.noise);
    let telling = windows.iter().filter(|(motion, _)| *motion > noise.max(0.15));
    let (missed, explained): (Vec<(f64, f64)>, Vec<_>) =
        telling.partition(|(motion, misfit)| *misfit > 0.8 * motion);
    let misses = missed.len() >= 3.max(3 * explained.len());
    let invents =
        windows.len() >= 4 && windows.iter().all(|(motion, misfit)| *misfit > motion.max(0.2).max(noise));
    !misses && !invents
}

/// The turn that takes the radar's course into the plane of the car, where it is far out of it.
fn levelling(trial: &Trial, guess: &Guess, car: &Car) -> Rotation3<f64> {
    // A course that is all but vertical is the noise of a few rays that lie in one plane.
    let climbs = |course: &Vector3<f64>| {
        (TURN_DEG.0..60.0).contains(&course.dot(&car.up_in_body).abs().asin().to_degrees())
    };
    let measures_elevation = trial.track.iter().any(|velocity| velocity.in_sensor.z != 0.0);
    let course = car::course(trial, guess, car).filter(|course| measures_elevation && climbs(course));
    course.and_then(|course| Rotation3::rotation_between(&course, &car.forward_in_body)).unwrap_or_default()
}

/// `by_ranges` says that the radar's own ranges showed the scale, so that the mounting is not in question.
fn report_scale(scale: f64, by_ranges: bool, notes: &mut Notes) {
    if scale < 0.0 {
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
            format!("{FLIP}{otherwise}"),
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

/// `from_the_start` says that the first motion already fits the turned radar.
fn report_turn(
    stated: &Rotation3<f64>,
    fitted: &Rotation3<f64>,
    trial: &Trial,
    from_the_start: bool,
    notes: &mut Notes,
) {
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
        error_deg > if from_the_start { TURN_DEG.1 + slack } else { KNOCK_DEG },
        Fault::Mounting,
        format!(
            "its mounting is wrong: the motion has it turned {error_deg:.0}° from where the rig has it look"
        ),
        format!("set about `rpy_deg = [{roll:.1}, {pitch:.1}, {yaw:.1}]`{otherwise}"),
    );
}
