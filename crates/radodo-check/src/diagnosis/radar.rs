//! A radar's Doppler, mounting and clock.

use nalgebra::{Rotation3, UnitQuaternion, Vector3};

use super::{Suspect, car};
use crate::inertial::Inertial;
use crate::misfit::{Car, Guess, Trial};
use crate::range_votes::SPEED_UNITS;
use crate::report::{Fault, Notes};
use crate::search::{DECISIVE, Fit, SMALL_LAG, Search};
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
    if suspect.witness.doppler_scale.is_some() {
        return false;
    }
    let trials = inertials
        .map(|inertial| Trial { position_in_body: Vector3::zeros(), ..suspect.trial(inertial, None) });
    let motions = trials.map(|trial| trial.motion().0);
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
    let fastest =
        quantile(suspect.track.iter().map(|velocity| velocity.in_sensor.xy().norm()), 0.95).unwrap_or(0.0);
    let compensated = median(speeds.iter().map(|(read, bound)| read / bound))
        .is_some_and(|ratio| ratio < 1.0)
        && speeds.iter().any(|(_, bound)| fastest < 1.5 * bound);
    if compensated {
        notes.fatal(
            Fault::DopplerCompensated,
            "its Doppler is already ego-motion compensated, or always zero: static detections read rest while the platform moves",
            "name the raw radial speed by `fields.doppler`, or record with the radar's compensation switched off",
        );
    }
    compensated
}

/// Whether the motion bears the radar out.
pub(super) fn judge(suspect: &Suspect, trial: Trial, notes: &mut Notes) -> bool {
    let stated = suspect.stated();
    report_scale(stated.scale, true, notes);
    let search = Search::new(trial, stated);
    let as_stated = search.as_stated();
    // The simplest explanation comes first, and a later one has to be better by a margin.
    let mut rivals = vec![search.other_lag(as_stated.guess, suspect.witness.span_shift)];
    // Where a perfect fit would not be decisively better, the search can be saved.
    if search.has_room_above(&as_stated) {
        rivals.extend(suspect.witness.doppler_scale.is_none().then(|| search.other_scale()));
        rivals.extend([search.other_heading(), search.other_side_up()]);
    }
    let lagged = rivals[0].clone();
    rivals.retain(|rival| search.beats(rival, &as_stated));
    let margin = |fit: &Fit| (DECISIVE / 2.0).max(0.1 * fit.gain);
    let best = rivals
        .into_iter()
        .reduce(|best, rival| if rival.gain > best.gain + margin(&best) { rival } else { best });

    let mut fit = best.unwrap_or(as_stated);
    if !is_explained(&fit, trial) {
        notes.fatal(
            Fault::Mounting,
            "its motion contradicts the IMU's, and no single change of sign, unit, mounting or time offset explains it",
            "check `rpy_deg`, `position` and `time_offset`, and that the gyro and the accelerometer share right-handed axes",
        );
        return false;
    }
    if fit.guess.scale != stated.scale {
        report_scale(fit.guess.scale, false, notes);
    }
    // Just beyond the reach of calibration, an offset is decisive only against none at all.
    let unlagged = search.fit(Guess { lag: 0.0, ..lagged.guess });
    let is_decisive = fit.guess.lag.abs() > LAG.0;
    if is_decisive
        || lagged.guess.lag.abs() > LAG.0 && search.beats(&lagged, &unlagged) && lagged.gain > fit.gain
    {
        let lag = if is_decisive { fit.guess.lag } else { lagged.guess.lag };
        let message = format!(
            "it has a time offset: its stamps are {} on the IMU's, and calibration reaches {SMALL_LAG} s",
            words::lag(lag)
        );
        let remedy = format!("set `time_offset = {:.2}`", suspect.radar.time_offset + lag);
        notes.add(lag.abs() > LAG.1, Fault::TimeOffset, message, remedy);
    }
    if let Some(car) = &trial.car {
        fit.guess.body_from_sensor = levelling(&trial, &fit.guess, car) * fit.guess.body_from_sensor;
    }
    report_turn(&stated.body_from_sensor, &fit.guess.body_from_sensor, trial.inertial.up_in_body, notes);
    fit.gain > DECISIVE && notes.is_usable()
}

/// `false` where, in most windows with clear motion, the radar leaves more of the IMU's unexplained than explained.
fn is_explained(fit: &Fit, trial: Trial) -> bool {
    let search = Search::new(Trial { car: None, ..trial }, fit.guess);
    let misfit = search.fit(fit.guess).misfit;
    let windows = search.motion.0.iter().zip(&misfit.0).filter_map(|(motion, misfit)| motion.zip(*misfit));
    let telling: Vec<_> = windows.filter(|(motion, _)| *motion > 0.15).collect();
    telling.len() < 3
        || 4 * telling.iter().filter(|(motion, misfit)| *misfit > 0.8 * motion).count() < 3 * telling.len()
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
    if let Some((unit, _)) = SPEED_UNITS[1..].iter().find(|(_, size)| *size == scale.abs()) {
        let message =
            format!("its Doppler is in {unit}: it is {:.1} times the motion in m/s", 1.0 / scale.abs());
        notes.fatal(Fault::DopplerUnit, message, format!("set `doppler_unit = \"{unit}\"`"));
    }
}

fn report_turn(stated: &Rotation3<f64>, fitted: &Rotation3<f64>, up: Vector3<f64>, notes: &mut Notes) {
    let turn = UnitQuaternion::from_rotation_matrix(&(fitted * stated.inverse()));
    let error_deg = turn.angle().to_degrees();
    if error_deg <= TURN_DEG.0 {
        return;
    }
    let (roll, pitch, yaw) = fitted.euler_angles();
    let [roll, pitch, yaw] = [roll, pitch, yaw].map(|angle| angle.to_degrees().round() + 0.0);
    let otherwise = match (turn * up).dot(&up) < -0.5 {
        true => ", or `azimuth_sign = -1` if it is the right way up and its azimuth grows to the right",
        false => "",
    };
    notes.add(
        error_deg > TURN_DEG.1,
        Fault::Mounting,
        format!(
            "its mounting is wrong: the motion has it turned {error_deg:.0}° from where the rig has it look"
        ),
        format!("set about `rpy_deg = [{roll:.1}, {pitch:.1}, {yaw:.1}]`{otherwise}"),
    );
}
