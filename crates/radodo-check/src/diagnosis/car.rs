//! The car's direction of travel.

use nalgebra::{Matrix3, Rotation3, Vector3};
use radodo_sensors::Vehicle;

use super::Suspect;
use crate::excerpt::Velocity;
use crate::inertial::Inertial;
use crate::median;
use crate::misfit::{Car, Guess, Trial};
use crate::report::{Fault, Notes};
use crate::search::DECISIVE;

/// In m/s. Below it, the direction and the size of a velocity are mostly noise.
pub(super) const MOVING: f64 = 0.5;
/// The angles in radians between the car's stated and true axis that show, and that fitting by eye can leave.
const OFF_AXIS: std::ops::Range<f64> = 0.06..0.3;

/// Where the stated direction is vertical, `up` is made up, so that [`drives_forward`] can object to it.
pub(super) fn of<'a>(vehicle: &Vehicle, up: Vector3<f64>, wheel: &'a [Velocity]) -> Option<Car<'a>> {
    let forward = vehicle.forward_in_body.try_normalize(1e-9)?;
    let square = |up: Vector3<f64>| (up - forward * forward.dot(&up)).try_normalize(1e-3);
    let up_in_body = square(up).or_else(|| square(Vector3::ith(forward.iamin(), 1.0)))?;
    Some(Car::new(vehicle.rear_axle_in_body, forward, up_in_body, wheel))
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
    report_course(&course, car, notes);
    false
}

/// The car along the line on which most of several radars have it drive, where that is near the stated one.
pub(super) fn aligned<'a>(
    car: Car<'a>,
    suspects: &[Suspect],
    inertial: &Inertial,
    notes: &mut Notes,
) -> Car<'a> {
    let left = car.up_in_body.cross(&car.forward_in_body);
    let angle = |suspect: &Suspect| {
        let course = course(&suspect.trial(inertial, None), &suspect.stated(), &car)?;
        Some(course.dot(&left).atan2(course.dot(&car.forward_in_body)))
    };
    let angles: Vec<_> = suspects.iter().filter_map(angle).collect();
    let usual = median(angles.iter().copied()).unwrap_or(0.0);
    let agreed = angles.iter().filter(|angle| (*angle - usual).abs() < 0.4 * usual.abs()).count();
    if agreed < 2 || 2 * agreed <= angles.len() || !OFF_AXIS.contains(&usual.abs()) {
        return car;
    }
    let forward_in_body = car.forward_in_body * usual.cos() + left * usual.sin();
    report_course(&forward_in_body, &car, notes);
    Car::new(car.axle_in_body, forward_in_body, car.up_in_body, car.wheel)
}

fn report_course(course: &Vector3<f64>, car: &Car, notes: &mut Notes) {
    let [x, y, z] = (*course).into();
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
}
