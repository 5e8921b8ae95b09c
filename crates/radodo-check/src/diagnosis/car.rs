//! The car's direction of travel, and its wheel speed.

use nalgebra::{Matrix3, Rotation3, Vector3};
use radodo_sensors::Vehicle;

use super::Suspect;
use crate::excerpt::Velocity;
use crate::inertial::Inertial;
use crate::median;
use crate::misfit::{Car, Guess, Trial};
use crate::report::{Fault, Notes};
use crate::search::{DECISIVE, Search};
use crate::speed_scale::Mixup;

/// In m/s. Below it, the direction and the size of a velocity are mostly noise.
const MOVING: f64 = 0.5;
/// The radars' speed over the wheels', which differ in turns since the radars are not on the axle.
const PLAUSIBLE: std::ops::Range<f64> = 0.75..1.35;

/// Where the stated direction is vertical, `up` is made up, so that [`drives_forward`] can object to it.
pub(super) fn of<'a>(vehicle: &Vehicle, up: Vector3<f64>, wheel: &'a [Velocity]) -> Option<Car<'a>> {
    let forward = vehicle.forward_in_body.try_normalize(1e-9)?;
    let square = |up: Vector3<f64>| (up - forward * forward.dot(&up)).try_normalize(1e-3);
    let up_in_body = square(up).or_else(|| square(Vector3::ith(forward.iamin(), 1.0)))?;
    Some(Car { axle_in_body: vehicle.rear_axle_in_body, forward_in_body: forward, up_in_body, wheel })
}

/// The usual direction in which a radar has the axle move, on the side of the stated one.
pub(super) fn course(trial: &Trial, guess: &Guess, car: &Car) -> Option<Vector3<f64>> {
    let velocities = trial.axle_velocities(guess, car);
    let directions: Vec<_> =
        velocities.iter().filter_map(|velocity| velocity.try_normalize(MOVING)).collect();
    // Reversing gives the same line, so take the directions' main axis and then their median about it.
    let scatter: Matrix3<f64> = directions.iter().map(|direction| direction * direction.transpose()).sum();
    let axis = scatter.column(scatter.diagonal().imax()).into_owned();
    let component = |row: usize| {
        median(directions.iter().map(|direction| direction[row] * direction.dot(&axis).signum()))
    };
    let course = Vector3::new(component(0)?, component(1)?, component(2)?).try_normalize(0.5)?;
    let is_steady = 3 * directions.iter().filter(|direction| direction.dot(&course).abs() > 0.97).count()
        > 2 * directions.len();
    (directions.len() >= 20 && is_steady).then(|| course * course.dot(&car.forward_in_body).signum())
}

/// `false` where the radars agree with the IMU, but have the car drive along another line than the stated one.
pub(super) fn drives_forward(
    car: &Car,
    suspects: &[Suspect],
    inertial: &Inertial,
    notes: &mut Notes,
) -> bool {
    let other_course = |suspect: &Suspect| {
        let (trial, stated) = (suspect.trial(inertial, None), suspect.stated());
        let course =
            course(&trial, &stated, car).filter(|course| course.angle(&car.forward_in_body) > 0.2)?;
        // A radar that is turned gives such a course too, but then turning it back fits the IMU better.
        let back = Rotation3::rotation_between(&course, &car.forward_in_body)?;
        let as_stated = trial.misfit(&stated);
        let beats = |scale: f64| {
            let turned = Guess {
                body_from_sensor: back * stated.body_from_sensor,
                scale: scale * stated.scale,
                ..stated
            };
            as_stated.gain_over(&trial.misfit(&turned)) > 0.2
        };
        // A slope of the course shows in the accelerometer: a car does not climb all the time.
        let is_level = car.forward_in_body.dot(&inertial.up_in_body).abs() < 0.15;
        // On a steady drive the IMU says little, but several radars are not all turned alike.
        let is_explained = suspects.len() > 2 || as_stated.explains(&trial.motion(0.0)) > DECISIVE / 2.0;
        let is_sideways = course.dot(&car.up_in_body).abs() < 0.15;
        (is_explained && (!is_level || is_sideways && beats(1.0) && beats(-1.0))).then_some(course)
    };
    let courses: Vec<_> = suspects.iter().filter_map(other_course).collect();
    let Some(first) = courses.first().filter(|_| 2 * courses.len() > suspects.len()) else { return true };
    let course =
        courses.iter().map(|course| course * course.dot(first).signum()).sum::<Vector3<f64>>().normalize();
    let [x, y, z] = course.into();
    notes.warn(
        Fault::VehicleForward,
        format!(
            "the car drives {:.0}° off its stated direction in the IMU's frame",
            course.angle(&car.forward_in_body).to_degrees()
        ),
        format!(
            "set `forward = [{x:.3}, {y:.3}, {z:.3}]` in [vehicle], or its negative if that points backward"
        ),
    );
    false
}

/// The wheel speeds with their faults mended, or none where they cannot be trusted.
pub(super) fn mended_wheel(
    car: &Car,
    suspects: &[Suspect],
    inertial: &Inertial,
    notes: &mut Notes,
) -> Vec<Velocity> {
    let frame = Matrix3::from_columns(&[
        car.forward_in_body,
        car.up_in_body.cross(&car.forward_in_body),
        car.up_in_body,
    ]);
    let mut stated =
        Guess { scale: 1.0, body_from_sensor: Rotation3::from_matrix_unchecked(frame), lag: 0.0 };
    let trial = Trial {
        track: car.wheel,
        position_in_body: car.axle_in_body,
        measures_vertical: false,
        inertial,
        car: None,
    };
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
        let (by_radar, by_wheel): (Vec<_>, Vec<_>) = speeds.filter(|speeds| speeds.0 > MOVING).unzip();
        (by_radar.len() >= 20).then(|| by_radar.iter().sum::<f64>() / by_wheel.iter().sum::<f64>())
    };
    let ratio = median(suspects.iter().filter_map(ratio));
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
    let mend = |sample: &Velocity| Velocity {
        time: sample.time + stated.lag,
        in_sensor: sample.in_sensor * stated.scale,
    };
    car.wheel.iter().map(mend).collect()
}
