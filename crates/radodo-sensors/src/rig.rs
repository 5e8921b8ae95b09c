//! The sensors of a vehicle: where they sit and how good they are. SI units and radians throughout.

use std::f64::consts::{PI, TAU};
use std::ops::RangeInclusive;

use nalgebra::Vector3;
use radodo_geometry::{Pose, plain};
use serde::{Deserialize, Serialize};

/// An IMU, its radars, and what is known of the vehicle that carries them.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Rig {
    /// The IMU, whose frame is the body frame.
    pub imu: Imu,
    /// At least one.
    pub radars: Vec<Radar>,
    /// Present for a car, absent for anything that can move sideways.
    pub vehicle: Option<Vehicle>,
    /// Present where wheel speed is delivered. It is used only with `vehicle`, which says where it applies.
    pub wheel: Option<Wheel>,
}

/// The errors of an IMU. The defaults suit an automotive part.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Imu {
    /// In rad/s/√Hz.
    pub gyro_noise_density: f64,
    /// In m/s²/√Hz.
    pub accel_noise_density: f64,
    /// The gyro's bias at power-on, in rad/s.
    pub gyro_bias_sigma: f64,
    /// The accelerometer's bias at power-on, in m/s².
    pub accel_bias_sigma: f64,
    /// The random walk of the gyro's bias, in rad/s/√s.
    pub gyro_bias_walk: f64,
    /// The random walk of the accelerometer's bias, in m/s²/√s.
    pub accel_bias_walk: f64,
    /// What the gyro reports for each rad/s of true rate.
    pub gyro_scale: f64,
    /// How well `gyro_scale` is known. `None` leaves it to the estimator.
    pub gyro_scale_sigma: Option<f64>,
}

impl Default for Imu {
    fn default() -> Self {
        Self {
            gyro_noise_density: 1.2e-4,
            accel_noise_density: 2.5e-3,
            gyro_bias_sigma: 1.75e-3,
            accel_bias_sigma: 0.1,
            gyro_bias_walk: 1e-5,
            accel_bias_walk: 1e-3,
            gyro_scale: 1.0,
            gyro_scale_sigma: None,
        }
    }
}

/// A radar's mounting, field of view and errors.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Radar {
    /// Unique in the rig.
    pub name: String,
    /// The mounting.
    #[serde(with = "plain")]
    pub body_from_radar: Pose,
    /// Seconds added to the radar's stamps to give IMU time.
    pub time_offset: f64,
    /// How well the mounting is known about the radar's own x, y and z axes. `None` leaves it to the estimator.
    #[serde(default, with = "plain")]
    pub rotation_sigma: Option<Vector3<f64>>,
    /// How well `time_offset` is known. `None` leaves it to the estimator.
    pub time_offset_sigma: Option<f64>,
    /// How well the position is known along the body's axes, in metres. `None` leaves it to the estimator.
    #[serde(default, with = "plain")]
    pub position_sigma: Option<Vector3<f64>>,
    /// Seconds by which the radar's velocities are older than its positions.
    #[serde(default)]
    pub doppler_lag: f64,
    /// How well `doppler_lag` is known. `None` leaves it to the estimator.
    pub doppler_lag_sigma: Option<f64>,
    /// The metres that the radar adds to a range for each m/s of Doppler.
    #[serde(default)]
    pub range_coupling: f64,
    /// How well `range_coupling` is known. `None` leaves it to the estimator.
    pub range_coupling_sigma: Option<f64>,
    /// The full width of the field of view.
    pub fov_azimuth: f64,
    /// The full height of the field of view.
    pub fov_elevation: f64,
    /// In metres.
    pub max_range: f64,
    /// The speed in m/s beyond which Doppler wraps to the other sign, where that is known.
    pub max_doppler: Option<f64>,
    /// In metres.
    pub range_sigma: f64,
    /// In radians.
    pub azimuth_sigma: f64,
    /// In radians.
    pub elevation_sigma: f64,
    /// In m/s.
    pub doppler_sigma: f64,
    /// How far a scatterer's apparent place walks at random, in m/√s. Zero takes it for a fixed point.
    pub scatterer_walk: f64,
}

impl Radar {
    /// A radar with the field of view and errors of an automotive part.
    pub fn new(name: impl Into<String>, body_from_radar: Pose) -> Self {
        Self {
            name: name.into(),
            body_from_radar,
            time_offset: 0.0,
            rotation_sigma: None,
            time_offset_sigma: None,
            position_sigma: None,
            doppler_lag: 0.0,
            doppler_lag_sigma: None,
            range_coupling: 0.0,
            range_coupling_sigma: None,
            fov_azimuth: 130_f64.to_radians(),
            fov_elevation: 30_f64.to_radians(),
            max_range: 80.0,
            max_doppler: None,
            range_sigma: 0.08,
            azimuth_sigma: 0.6_f64.to_radians(),
            elevation_sigma: 1_f64.to_radians(),
            doppler_sigma: 0.03,
            scatterer_walk: 0.015,
        }
    }
}

/// A car: its rear axle moves neither sideways nor upward.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Vehicle {
    /// The middle of the rear axle.
    #[serde(with = "plain")]
    pub rear_axle_in_body: Vector3<f64>,
    /// The direction in which the car drives, of any length. It is the x axis unless the IMU is turned.
    #[serde(with = "plain")]
    pub forward_in_body: Vector3<f64>,
    /// How well that direction is known about the vertical, in radians. `None` leaves it to the estimator.
    pub forward_sigma: Option<f64>,
    /// The rear axle's slip angle in radians for each m/s² of cornering.
    #[serde(default)]
    pub slip_gradient: f64,
    /// How well `slip_gradient` is known. `None` leaves it to the estimator.
    pub slip_gradient_sigma: Option<f64>,
}

impl Vehicle {
    /// A car that drives along the body's x axis.
    pub fn new(rear_axle_in_body: Vector3<f64>) -> Self {
        Self {
            rear_axle_in_body,
            forward_in_body: Vector3::x(),
            forward_sigma: None,
            slip_gradient: 0.0,
            slip_gradient_sigma: None,
        }
    }
}

/// The errors of the wheel speed.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Wheel {
    /// Of one sample, in m/s.
    pub speed_sigma: f64,
    /// What the wheels report for each m/s of true speed.
    pub tyre_scale: f64,
    /// How well `tyre_scale` is known. `None` leaves it to the estimator.
    pub tyre_scale_sigma: Option<f64>,
}

impl Default for Wheel {
    fn default() -> Self {
        Self { speed_sigma: 0.03, tyre_scale: 1.0, tyre_scale_sigma: None }
    }
}

/// Why a rig cannot be used.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum RigError {
    /// There is no radar.
    #[error("the rig has no radar")]
    NoRadar,
    /// Two radars share a name.
    #[error("two radars are named `{0}`")]
    RepeatedName(String),
    /// A value is not finite, or no sensor could have it.
    #[error("{part}: {field} is {value}, but must lie between {} and {} (SI units, radians)", allowed.start(), allowed.end())]
    #[non_exhaustive]
    OutOfRange {
        /// `imu`, `vehicle`, `wheel`, or `radar` and its name.
        part: String,
        /// The field's name in this crate.
        field: &'static str,
        /// What it holds.
        value: f64,
        /// What it may hold.
        allowed: RangeInclusive<f64>,
    },
}

impl Rig {
    /// A rig with an automotive IMU, on no particular vehicle.
    pub fn new(radars: Vec<Radar>) -> Self {
        Self { imu: Imu::default(), radars, vehicle: None, wheel: None }
    }

    /// Checks that there is a radar, that names are unique and that every value is physical.
    pub fn validate(&self) -> Result<(), RigError> {
        if self.radars.is_empty() {
            return Err(RigError::NoRadar);
        }
        let imu = &self.imu;
        within("imu", "gyro_noise_density", [imu.gyro_noise_density], 1e-9..=1.0)?;
        within("imu", "accel_noise_density", [imu.accel_noise_density], 1e-9..=10.0)?;
        within("imu", "gyro_bias_sigma", [imu.gyro_bias_sigma], 0.0..=1.0)?;
        within("imu", "accel_bias_sigma", [imu.accel_bias_sigma], 0.0..=10.0)?;
        within("imu", "gyro_bias_walk", [imu.gyro_bias_walk], 0.0..=1.0)?;
        within("imu", "accel_bias_walk", [imu.accel_bias_walk], 0.0..=10.0)?;
        within("imu", "gyro_scale", [imu.gyro_scale], 0.5..=2.0)?;
        within("imu", "gyro_scale_sigma", imu.gyro_scale_sigma, 0.0..=1.0)?;
        for (index, radar) in self.radars.iter().enumerate() {
            if self.radars[..index].iter().any(|other| other.name == radar.name) {
                return Err(RigError::RepeatedName(radar.name.clone()));
            }
            validate_radar(radar)?;
        }
        if let Some(vehicle) = &self.vehicle {
            within("vehicle", "rear_axle", vehicle.rear_axle_in_body.iter().copied(), -100.0..=100.0)?;
            within("vehicle", "the length of forward", [vehicle.forward_in_body.norm()], 1e-3..=1e3)?;
            within("vehicle", "forward_sigma", vehicle.forward_sigma, 0.0..=1.0)?;
            within("vehicle", "slip_gradient", [vehicle.slip_gradient], -0.5..=0.5)?;
            within("vehicle", "slip_gradient_sigma", vehicle.slip_gradient_sigma, 0.0..=0.5)?;
        }
        if let Some(wheel) = &self.wheel {
            within("wheel", "speed_sigma", [wheel.speed_sigma], 1e-4..=10.0)?;
            within("wheel", "tyre_scale", [wheel.tyre_scale], 0.25..=4.0)?;
            within("wheel", "tyre_scale_sigma", wheel.tyre_scale_sigma, 0.0..=1.0)?;
        }
        Ok(())
    }
}

fn validate_radar(radar: &Radar) -> Result<(), RigError> {
    let part = &format!("radar `{}`", radar.name);
    let mounting = &radar.body_from_radar;
    within(part, "position", mounting.translation.vector.iter().copied(), -100.0..=100.0)?;
    within(part, "the length of the rotation's quaternion", [mounting.rotation.norm()], 0.999..=1.001)?;
    within(part, "time_offset", [radar.time_offset], -4e9..=4e9)?;
    within(part, "rotation_sigma", radar.rotation_sigma.iter().flatten().copied(), 0.0..=1.0)?;
    within(part, "time_offset_sigma", radar.time_offset_sigma, 0.0..=1.0)?;
    within(part, "position_sigma", radar.position_sigma.iter().flatten().copied(), 0.0..=1.0)?;
    within(part, "doppler_lag", [radar.doppler_lag], -1.0..=1.0)?;
    within(part, "doppler_lag_sigma", radar.doppler_lag_sigma, 0.0..=1.0)?;
    within(part, "range_coupling", [radar.range_coupling], -1.0..=1.0)?;
    within(part, "range_coupling_sigma", radar.range_coupling_sigma, 0.0..=1.0)?;
    within(part, "fov_azimuth", [radar.fov_azimuth], 0.01..=TAU)?;
    within(part, "fov_elevation", [radar.fov_elevation], 0.001..=PI)?;
    within(part, "max_range", [radar.max_range], 0.1..=1e4)?;
    within(part, "max_doppler", radar.max_doppler, 0.1..=1e3)?;
    within(part, "range_sigma", [radar.range_sigma], 1e-4..=100.0)?;
    within(part, "azimuth_sigma", [radar.azimuth_sigma], 1e-5..=1.0)?;
    within(part, "elevation_sigma", [radar.elevation_sigma], 1e-5..=1.0)?;
    within(part, "scatterer_walk", [radar.scatterer_walk], 0.0..=1.0)?;
    within(part, "doppler_sigma", [radar.doppler_sigma], 1e-4..=10.0)
}

fn within(
    part: &str,
    field: &'static str,
    values: impl IntoIterator<Item = f64>,
    allowed: RangeInclusive<f64>,
) -> Result<(), RigError> {
    match values.into_iter().find(|value| !allowed.contains(value)) {
        Some(value) => Err(RigError::OutOfRange { part: part.to_owned(), field, value, allowed }),
        None => Ok(()),
    }
}
