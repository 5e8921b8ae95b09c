//! From the text of a rig file to a [`RigFile`].

use std::path::Path;

use nalgebra::{Quaternion, UnitQuaternion, Vector3};
use radodo_geometry::Pose;
use radodo_sensors::{Imu, Radar, Rig, RigError, Vehicle, Wheel};
use toml::Spanned;
use toml::de::DeTable;

use super::section::{Document, Section};
use super::{Boresight, Quantity, RigFile, Source, Stamps};
use crate::Error;
use crate::error::excerpt;
use crate::limits::MAX_RADARS;
use crate::sensor::Sensor;

const SOURCE_KEYS: &[&str] = &["file", "topic", "fields", "stamps", "time_unit"];
const IMU_KEYS: &[&str] = &[
    "gyro_file",
    "gyro_topic",
    "gyro_unit",
    "gyro_sign",
    "accel_unit",
    "gyro_noise_density",
    "accel_noise_density",
    "gyro_bias_sigma",
    "accel_bias_sigma",
    "gyro_bias_walk",
    "accel_bias_walk",
    "gyro_scale",
    "gyro_scale_sigma",
];
const VEHICLE_KEYS: &[&str] =
    &["rear_axle", "forward", "forward_sigma_deg", "slip_gradient", "slip_gradient_sigma"];
const WHEEL_KEYS: &[&str] = &[
    "speed_unit",
    "speed_sign",
    "reverse_gear",
    "time_offset",
    "speed_sigma",
    "tyre_scale",
    "tyre_scale_sigma",
];
const RADAR_KEYS: &[&str] = &[
    "name",
    "doppler_sign",
    "doppler_unit",
    "length_unit",
    "angle_unit",
    "azimuth_sign",
    "elevation_sign",
    "boresight",
    "position",
    "rpy_deg",
    "quaternion_xyzw",
    "rotation_sigma_deg",
    "time_offset",
    "time_offset_sigma",
    "position_sigma",
    "doppler_lag",
    "doppler_lag_sigma",
    "range_coupling",
    "range_coupling_sigma",
    "fov_azimuth_deg",
    "fov_elevation_deg",
    "max_range",
    "max_doppler",
    "scatterer_walk",
    "range_sigma",
    "azimuth_sigma_deg",
    "elevation_sigma_deg",
    "doppler_sigma",
];
const IMU_FIELDS: &[&str] = &["t", "ax", "ay", "az", "gx", "gy", "gz", "gyro_t"];
const WHEEL_FIELDS: &[&str] = &["t", "speed", "left", "right", "gear"];
const RADAR_FIELDS: &[&str] = &["t", "x", "y", "z", "range", "azimuth", "elevation", "doppler", "rcs"];

impl RigFile {
    /// `path` is for messages.
    pub(crate) fn parse(path: &Path, text: &str) -> Result<Self, Error> {
        Self::parse_with(path, text, false)
    }

    pub(super) fn parse_with(path: &Path, text: &str, allows_unmounted: bool) -> Result<Self, Error> {
        let document = Document { path, text };
        let root = DeTable::parse(text).map_err(|error| syntax_error(document, &error))?;
        let root = Spanned::new(0..0, root.get_ref());
        let root = Section::new(document, "the rig", root, &["imu", "vehicle", "wheel", "radar"])?;
        let imu = root.table("imu", "[imu]", &[SOURCE_KEYS, IMU_KEYS].concat())?;
        let vehicle = root.table("vehicle", "[vehicle]", VEHICLE_KEYS)?;
        let wheel = root.table("wheel", "[wheel]", &[SOURCE_KEYS, WHEEL_KEYS].concat())?;
        let radars = root.tables("radar", "[[radar]]", &[SOURCE_KEYS, RADAR_KEYS].concat())?;
        let imu = imu.ok_or_else(|| root.missing("an [imu] table"))?;
        if radars.is_empty() {
            return Err(root.missing("at least one [[radar]] table"));
        }
        if let Some(excess) = radars.get(MAX_RADARS) {
            return Err(Error::limit(path, format!("more than {MAX_RADARS} radars")).at_line(excess.line()));
        }

        let is_mounted = |radar: &Section| {
            !allows_unmounted || ["position", "rpy_deg", "quaternion_xyzw"].iter().any(|key| radar.has(key))
        };
        let mut rig = Rig::new(
            radars.iter().map(|radar| read_radar(radar, is_mounted(radar))).collect::<Result<_, _>>()?,
        );
        rig.imu = read_imu(&imu)?;
        rig.vehicle = vehicle.as_ref().map(read_vehicle).transpose()?;
        rig.wheel = wheel.as_ref().map(read_wheel).transpose()?;
        let unmounted =
            (0..radars.len()).filter(|&index| !is_mounted(&radars[index])).map(Sensor::Radar).collect();
        let mut file = Self { path: path.to_owned(), unmounted, ..Self::new(rig) };

        let mut sensors = vec![(Sensor::Imu, imu)];
        sensors.extend(wheel.map(|section| (Sensor::Wheel, section)));
        sensors
            .extend(radars.into_iter().enumerate().map(|(index, section)| (Sensor::Radar(index), section)));
        for (sensor, section) in &sensors {
            file.sources.insert(*sensor, read_source(*sensor, section)?);
            file.lines.insert(*sensor, section.line());
        }
        match file.rig.validate() {
            Ok(()) => Ok(file),
            Err(error) => Err(file.locate(&error, &sensors, vehicle.as_ref())),
        }
    }

    /// Restates a fault of the rig with the file's own line, key and unit.
    fn locate(&self, error: &RigError, sensors: &[(Sensor, Section)], vehicle: Option<&Section>) -> Error {
        let section_of = |part: &str| {
            let found =
                sensors.iter().rfind(|(sensor, _)| self.label(*sensor).trim_matches(['[', ']']) == part);
            found.map(|(_, section)| section).or(vehicle)
        };
        let located = match error {
            RigError::RepeatedName(name) => section_of(&format!("radar `{name}`"))
                .map(|section| section.error("name", format!("is `{name}`, which another radar has too"))),
            RigError::OutOfRange { part, field, value, allowed, .. } => section_of(part).map(|section| {
                let in_degrees = format!("{field}_deg");
                let (key, scale) = match [RADAR_KEYS, VEHICLE_KEYS].concat().contains(&in_degrees.as_str()) {
                    true => (in_degrees.as_str(), 1_f64.to_degrees()),
                    false => (field.trim_start_matches("the length of "), 1.0),
                };
                let [value, low, high] = [value, allowed.start(), allowed.end()].map(|x| (x * scale) as f32);
                section.error(key, format!("is {value:?}, but must lie between {low:?} and {high:?}"))
            }),
            _ => None,
        };
        located.unwrap_or_else(|| Error::invalid(&self.path, error))
    }
}

fn syntax_error(document: Document, error: &toml::de::Error) -> Error {
    let span = error.span().unwrap_or_default();
    let line = document.text.lines().nth(document.line(span.clone()) as usize - 1).unwrap_or_default();
    let has_decimal_comma = !line.contains('[')
        && line.as_bytes().windows(3).any(|w| w[0].is_ascii_digit() && w[1] == b',' && w[2].is_ascii_digit());
    let hint = if has_decimal_comma {
        "; write a decimal point, not a comma"
    } else if line.contains(['“', '”', '„', '‘', '’']) {
        "; use straight quotes"
    } else if line.contains('\\') {
        "; in paths, write / for \\"
    } else {
        ""
    };
    document.error(span, format!("`{}` is not TOML: {}{hint}", excerpt(line.trim()), error.message()))
}

fn read_imu(section: &Section) -> Result<Imu, Error> {
    let mut imu = Imu::default();
    for (key, value) in [
        ("gyro_noise_density", &mut imu.gyro_noise_density),
        ("accel_noise_density", &mut imu.accel_noise_density),
        ("gyro_bias_sigma", &mut imu.gyro_bias_sigma),
        ("accel_bias_sigma", &mut imu.accel_bias_sigma),
        ("gyro_bias_walk", &mut imu.gyro_bias_walk),
        ("accel_bias_walk", &mut imu.accel_bias_walk),
        ("gyro_scale", &mut imu.gyro_scale),
    ] {
        *value = section.number(key)?.unwrap_or(*value);
    }
    imu.gyro_scale_sigma = section.number("gyro_scale_sigma")?;
    Ok(imu)
}

fn read_vehicle(section: &Section) -> Result<Vehicle, Error> {
    let rear_axle =
        section.numbers("rear_axle")?.ok_or_else(|| section.missing("`rear_axle = [x, y, z]`"))?;
    let mut vehicle = Vehicle::new(rear_axle.into());
    vehicle.forward_in_body = section.numbers("forward")?.map_or(vehicle.forward_in_body, Vector3::from);
    vehicle.forward_sigma = section.number("forward_sigma_deg")?.map(f64::to_radians);
    vehicle.slip_gradient = section.number("slip_gradient")?.unwrap_or(vehicle.slip_gradient);
    vehicle.slip_gradient_sigma = section.number("slip_gradient_sigma")?;
    Ok(vehicle)
}

fn read_wheel(section: &Section) -> Result<Wheel, Error> {
    let mut wheel = Wheel::default();
    wheel.speed_sigma = section.number("speed_sigma")?.unwrap_or(wheel.speed_sigma);
    wheel.tyre_scale = section.number("tyre_scale")?.unwrap_or(wheel.tyre_scale);
    wheel.tyre_scale_sigma = section.number("tyre_scale_sigma")?;
    Ok(wheel)
}

/// One number for all three axes, or one for each.
fn read_axes(section: &Section, key: &str) -> Result<Option<Vector3<f64>>, Error> {
    match section.number(key) {
        Ok(all_axes) => Ok(all_axes.map(Vector3::repeat)),
        Err(_) => Ok(section.numbers(key)?.map(Vector3::from)),
    }
}

fn read_mounting(section: &Section) -> Result<Pose, Error> {
    let position =
        section.numbers::<3>("position")?.ok_or_else(|| section.missing("`position = [x, y, z]`"))?;
    Ok(Pose::from_parts(position.into(), read_rotation(section)?))
}

fn read_radar(section: &Section, is_mounted: bool) -> Result<Radar, Error> {
    let name = section.text("name")?.ok_or_else(|| section.missing("a `name`"))?;
    let mut radar = Radar::new(name, if is_mounted { read_mounting(section)? } else { Pose::identity() });
    radar.rotation_sigma = read_axes(section, "rotation_sigma_deg")?.map(|sigma| sigma.map(f64::to_radians));
    radar.position_sigma = read_axes(section, "position_sigma")?;
    radar.doppler_lag_sigma = section.number("doppler_lag_sigma")?;
    radar.range_coupling_sigma = section.number("range_coupling_sigma")?;
    radar.time_offset_sigma = section.number("time_offset_sigma")?;
    radar.max_doppler = section.number("max_doppler")?;
    for (key, value) in [
        ("time_offset", &mut radar.time_offset),
        ("doppler_lag", &mut radar.doppler_lag),
        ("range_coupling", &mut radar.range_coupling),
        ("scatterer_walk", &mut radar.scatterer_walk),
        ("fov_azimuth_deg", &mut radar.fov_azimuth),
        ("fov_elevation_deg", &mut radar.fov_elevation),
        ("max_range", &mut radar.max_range),
        ("range_sigma", &mut radar.range_sigma),
        ("azimuth_sigma_deg", &mut radar.azimuth_sigma),
        ("elevation_sigma_deg", &mut radar.elevation_sigma),
        ("doppler_sigma", &mut radar.doppler_sigma),
    ] {
        if let Some(number) = section.number(key)? {
            *value = if key.ends_with("_deg") { number.to_radians() } else { number };
        }
    }
    Ok(radar)
}

pub(super) fn rotation_from_degrees(rpy_deg: [f64; 3]) -> UnitQuaternion<f64> {
    let [roll, pitch, yaw] = rpy_deg.map(f64::to_radians);
    UnitQuaternion::from_euler_angles(roll, pitch, yaw)
}

fn read_rotation(section: &Section) -> Result<UnitQuaternion<f64>, Error> {
    match (section.numbers("rpy_deg")?, section.numbers::<4>("quaternion_xyzw")?) {
        (Some(rpy_deg), None) => Ok(rotation_from_degrees(rpy_deg)),
        (None, Some(xyzw)) => crate::trajectory::unit_quaternion(xyzw).ok_or_else(|| {
            section
                .error("quaternion_xyzw", format!("has length {:.3}, not 1", Quaternion::from(xyzw).norm()))
        }),
        (Some(_), Some(_)) => {
            Err(section.error("quaternion_xyzw", "and `rpy_deg` both give the rotation; keep one"))
        }
        (None, None) => Err(section.missing("`rpy_deg = [roll, pitch, yaw]` or `quaternion_xyzw`")),
    }
}

fn read_source(sensor: Sensor, section: &Section) -> Result<Source, Error> {
    let (field_names, speed_unit, speed_sign) = match sensor {
        Sensor::Imu => (IMU_FIELDS, "", ""),
        Sensor::Wheel => (WHEEL_FIELDS, "speed_unit", "speed_sign"),
        Sensor::Radar(_) => (RADAR_FIELDS, "doppler_unit", "doppler_sign"),
    };
    let is_unsigned = section.says("speed_sign", "unsigned");
    let mut source = Source {
        file: section.text("file")?,
        topic: section.text("topic")?,
        gyro_file: section.text("gyro_file")?,
        gyro_topic: section.text("gyro_topic")?,
        reverse_gear: section.mark("reverse_gear")?,
        is_unsigned,
        fields: Default::default(),
        stamps: section.either("stamps", [("header", Stamps::Header), ("record", Stamps::Record)])?,
        boresight: section.either("boresight", [("x", Boresight::X), ("y", Boresight::Y)])?,
        time_unit: section.time_unit("time_unit")?,
        length_unit: section.unit("length_unit", Quantity::Length)?,
        angle_unit: section.unit("angle_unit", Quantity::Angle)?,
        speed_unit: section.unit(speed_unit, Quantity::Speed)?,
        gyro_unit: section.unit("gyro_unit", Quantity::AngularRate)?,
        accel_unit: section.unit("accel_unit", Quantity::Acceleration)?,
        flip_speed: !is_unsigned && section.is_flipped(speed_sign)?,
        flip_azimuth: section.is_flipped("azimuth_sign")?,
        flip_elevation: section.is_flipped("elevation_sign")?,
        flip_gyro: section.flipped_axes("gyro_sign")?,
        time_offset: section.number("time_offset")?.filter(|_| sensor == Sensor::Wheel).unwrap_or(0.0),
    };
    if let Some(fields) = section.table("fields", "`fields`", field_names)? {
        for &name in field_names {
            source.fields.extend(fields.text(name)?.map(|theirs| (name.to_owned(), theirs)));
        }
    }
    Ok(source)
}
