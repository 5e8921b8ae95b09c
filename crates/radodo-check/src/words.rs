//! Quantities as people would say them.

use nalgebra::{Matrix3, Vector3};
use radodo_geometry::Pose;
use radodo_sensors::Vehicle;

/// Where a radar sits from the IMU and where it looks: along the car's axes, or without a car along the IMU's.
pub(crate) fn mounting(
    body_from_radar: &Pose,
    vehicle: Option<&Vehicle>,
    measured_up: Vector3<f64>,
) -> String {
    let ahead =
        vehicle.and_then(|vehicle| vehicle.forward_in_body.try_normalize(1e-9)).unwrap_or(Vector3::x());
    // A slope or a bias must not change the words, so gravity counts only where the IMU is clearly tilted.
    let up = if vehicle.is_some() && measured_up.z < 0.9 { measured_up } else { Vector3::z() };
    let left = up.cross(&ahead).try_normalize(1e-3).unwrap_or(Vector3::y());
    let car_from_body = Matrix3::from_columns(&[ahead, left, ahead.cross(&left)]).transpose();
    let position = car_from_body * body_from_radar.translation.vector;
    let [look, side, top] =
        [0, 1, 2].map(|axis| car_from_body * (body_from_radar.rotation * Vector3::ith(axis, 1.0)));

    let either = |value: f64, (positive, negative)| if value > 0.0 { positive } else { negative };
    let mut parts = Vec::new();
    for (&metres, sides) in position.iter().zip([("ahead", "behind"), ("left", "right"), ("up", "down")]) {
        let places = if metres.abs() < 0.995 { 100.0 } else { 10.0 };
        let size = (metres.abs() * places).round() / places;
        parts.extend((size > 0.0).then(|| format!("{size} m {}", either(metres, sides))));
    }
    if parts.is_empty() {
        parts.push("at the IMU".to_owned());
    }
    let [heading, slope, roll] = [look.y.atan2(look.x), look.z.atan2(look.xy().norm()), side.z.atan2(top.z)]
        .map(|angle| angle.to_degrees().round());
    if slope.abs() == 90.0 {
        return format!("{}, looking straight {}", parts.join(", "), either(slope, ("up", "down")));
    }
    let mut looking = match heading.abs() {
        0.0 => "looking straight ahead".to_owned(),
        180.0 => "looking straight back".to_owned(),
        size => format!("looking {size}° {}", either(heading, ("left", "right"))),
    };
    if slope != 0.0 {
        looking += &format!(" and {}° {}", slope.abs(), either(slope, ("up", "down")));
    }
    parts.push(looking);
    match roll.abs() {
        0.0 => {}
        175.0.. => parts.push("upside down".to_owned()),
        size => parts.push(format!("rolled {size}° to its {}", either(roll, ("right", "left")))),
    }
    parts.join(", ")
}

/// Stamps that need `lag` added.
pub(crate) fn lag(lag: f64) -> String {
    format!("{:.2} s {}", lag.abs(), if lag < 0.0 { "late" } else { "early" })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_mounting_is_told_along_the_axes_of_the_car() {
        let radar = Pose::new(Vector3::x() * 3.6, Vector3::z() * 45_f64.to_radians());
        assert_eq!(mounting(&radar, None, Vector3::z()), "3.6 m ahead, looking 45° left");
        let mut car = Vehicle::new(Vector3::zeros());
        assert_eq!(
            mounting(&radar, Some(&car), -Vector3::z()),
            "3.6 m ahead, looking 45° right, upside down"
        );
        car.forward_in_body = Vector3::y();
        assert_eq!(mounting(&radar, Some(&car), Vector3::z()), "3.6 m right, looking 45° right");
    }
}
