//! From a [`RigFile`] to text that reads back as the same.

use std::fmt::Display;

use nalgebra::UnitQuaternion;
use radodo_sensors::Radar;

use super::parse::rotation_from_degrees;
use super::{Boresight, RigFile, Stamps};
use crate::sensor::Sensor;

/// How a rotation is written when no angles in degrees give it to the last bit.
#[derive(Clone, Copy, PartialEq)]
enum Rotations {
    AsAngles,
    AsQuaternions,
}

impl RigFile {
    /// For people to read and edit. Rotations are kept to 1e-9°.
    pub(crate) fn to_toml(&self) -> String {
        self.text(Rotations::AsAngles)
    }

    /// For a copy that must give the same results as the original.
    pub(crate) fn to_exact_toml(&self) -> String {
        self.text(Rotations::AsQuaternions)
    }

    fn text(&self, rotations: Rotations) -> String {
        let mut out = Toml("[imu]\n".to_owned());
        let imu = &self.rig.imu;
        self.write_source(&mut out, Sensor::Imu);
        out.number("gyro_noise_density", imu.gyro_noise_density);
        out.number("accel_noise_density", imu.accel_noise_density);
        out.number("gyro_bias_sigma", imu.gyro_bias_sigma);
        out.number("accel_bias_sigma", imu.accel_bias_sigma);
        out.number("gyro_bias_walk", imu.gyro_bias_walk);
        out.number("accel_bias_walk", imu.accel_bias_walk);
        out.prior("gyro_scale", (imu.gyro_scale, 1.0), imu.gyro_scale_sigma);
        if let Some(vehicle) = &self.rig.vehicle {
            out.0 += "\n[vehicle]\n";
            out.numbers("rear_axle", vehicle.rear_axle_in_body.as_slice());
            out.numbers("forward", vehicle.forward_in_body.as_slice());
            out.number("forward_sigma_deg", vehicle.forward_sigma.map(degrees));
            out.prior("slip_gradient", (vehicle.slip_gradient, 0.0), vehicle.slip_gradient_sigma);
        }
        if let Some(wheel) = &self.rig.wheel {
            out.0 += "\n[wheel]\n";
            self.write_source(&mut out, Sensor::Wheel);
            out.number("speed_sigma", wheel.speed_sigma);
            out.prior("tyre_scale", (wheel.tyre_scale, 1.0), wheel.tyre_scale_sigma);
        }
        for (index, radar) in self.rig.radars.iter().enumerate() {
            out.0 += "\n[[radar]]\n";
            out.text("name", Some(&radar.name));
            self.write_source(&mut out, Sensor::Radar(index));
            write_radar(&mut out, radar, rotations);
        }
        out.0
    }

    fn write_source(&self, out: &mut Toml, sensor: Sensor) {
        let source = self.source(sensor);
        let (speed_unit, speed_sign) = if sensor == Sensor::Wheel {
            ("speed_unit", "speed_sign")
        } else {
            ("doppler_unit", "doppler_sign")
        };
        out.text("file", source.file.as_deref());
        out.text("topic", source.topic.as_deref());
        out.text("gyro_file", source.gyro_file.as_deref());
        out.text("gyro_topic", source.gyro_topic.as_deref());
        out.text("reverse_gear", source.reverse_gear.as_deref());
        out.text(speed_sign, source.is_unsigned.then_some("unsigned"));
        for (ours, theirs) in &source.fields {
            out.text(&format!("fields.{ours}"), Some(theirs));
        }
        out.text(
            "stamps",
            source.stamps.map(|stamps| if stamps == Stamps::Header { "header" } else { "record" }),
        );
        out.text("boresight", source.boresight.map(|axis| if axis == Boresight::X { "x" } else { "y" }));
        for (key, unit) in [
            ("time_unit", source.time_unit),
            ("length_unit", source.length_unit),
            ("angle_unit", source.angle_unit),
            (speed_unit, source.speed_unit),
            ("gyro_unit", source.gyro_unit),
            ("accel_unit", source.accel_unit),
        ] {
            match unit {
                Some(tick) if tick.name.is_empty() => out.number(key, tick.scale),
                unit => out.text(key, unit.map(|unit| unit.name)),
            }
        }
        for (key, flipped) in [
            (speed_sign, source.flip_speed),
            ("azimuth_sign", source.flip_azimuth),
            ("elevation_sign", source.flip_elevation),
        ] {
            if flipped {
                out.line(key, -1);
            }
        }
        if source.flip_gyro.contains(&true) {
            out.line(
                "gyro_sign",
                format!("{:?}", source.flip_gyro.map(|flipped| if flipped { -1 } else { 1 })),
            );
        }
        out.number("time_offset", Some(source.time_offset).filter(|offset| *offset != 0.0));
    }
}

fn write_radar(out: &mut Toml, radar: &Radar, rotations: Rotations) {
    let rotation = &radar.body_from_radar.rotation;
    out.numbers("position", radar.body_from_radar.translation.vector.as_slice());
    if let Some(sigma) = radar.position_sigma {
        out.numbers("position_sigma", sigma.as_slice());
    }
    match angles(rotation, rotations) {
        Some(rpy_deg) => out.numbers("rpy_deg", &rpy_deg),
        None => out.numbers("quaternion_xyzw", rotation.coords.as_slice()),
    }
    if let Some(sigma) = radar.rotation_sigma {
        out.numbers("rotation_sigma_deg", sigma.map(degrees).as_slice());
    }
    out.number("time_offset", radar.time_offset);
    out.number("time_offset_sigma", radar.time_offset_sigma);
    out.prior("doppler_lag", (radar.doppler_lag, 0.0), radar.doppler_lag_sigma);
    out.prior("range_coupling", (radar.range_coupling, 0.0), radar.range_coupling_sigma);
    out.number("fov_azimuth_deg", degrees(radar.fov_azimuth));
    out.number("fov_elevation_deg", degrees(radar.fov_elevation));
    out.number("max_range", radar.max_range);
    out.number("max_doppler", radar.max_doppler);
    out.number("range_sigma", radar.range_sigma);
    out.number("azimuth_sigma_deg", degrees(radar.azimuth_sigma));
    out.number("elevation_sigma_deg", degrees(radar.elevation_sigma));
    out.number("doppler_sigma", radar.doppler_sigma);
    out.number("scatterer_walk", radar.scatterer_walk);
}

fn angles(rotation: &UnitQuaternion<f64>, rotations: Rotations) -> Option<[f64; 3]> {
    let (roll, pitch, yaw) = rotation.euler_angles();
    let rpy_deg = [roll, pitch, yaw].map(|angle| rounded(angle.to_degrees()));
    let rebuilt = rotation_from_degrees(rpy_deg);
    let good = match rotations {
        // Near a pitch of 90° the angles lose their digits.
        Rotations::AsAngles => (rebuilt.inverse() * rotation).imag().norm() < 1e-10,
        Rotations::AsQuaternions => rebuilt.coords == rotation.coords,
    };
    good.then_some(rpy_deg)
}

fn rounded(degrees: f64) -> f64 {
    // Adding zero turns −0 into 0.
    (degrees * 1e9).round() / 1e9 + 0.0
}

/// The degrees that convert back to exactly `radians`, where there are any.
fn degrees(radians: f64) -> f64 {
    let near = radians.to_degrees();
    let candidates = [rounded(near), near, near.next_up(), near.next_down()];
    candidates.into_iter().find(|degrees| degrees.to_radians() == radians).unwrap_or(near)
}

struct Toml(String);

impl Toml {
    fn line(&mut self, key: &str, value: impl Display) {
        self.0 += &format!("{key} = {value}\n");
    }

    fn text(&mut self, key: &str, text: Option<&str>) {
        if let Some(text) = text {
            self.line(key, toml::Value::from(text));
        }
    }

    fn number(&mut self, key: &str, number: impl Into<Option<f64>>) {
        if let Some(number) = number.into() {
            self.line(key, format!("{number:?}"));
        }
    }

    /// A value that calibration refines, and its deviation. Each is left out where it is as by default.
    fn prior(&mut self, key: &str, (value, default): (f64, f64), sigma: Option<f64>) {
        self.number(key, (value != default).then_some(value));
        self.number(&format!("{key}_sigma"), sigma);
    }

    fn numbers(&mut self, key: &str, numbers: &[f64]) {
        self.line(key, format!("{numbers:?}"));
    }
}
