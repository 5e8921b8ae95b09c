//! Where a sensor's samples are, and how they depart from the common conventions.

use std::collections::BTreeMap;
use std::f64::consts::{FRAC_PI_2, PI, TAU};

use nalgebra::Vector3;
use radodo_geometry::Stamp;
use radodo_sensors::{Detection, Sample};

use super::{Quantity, Unit};

/// What the rig says about reading one sensor. `None` leaves the choice to the reader.
///
/// A reader applies `fields`, `stamps` and `angle_unit`; [`convert`](Self::convert) does the rest.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Source {
    /// Relative to the recording folder.
    pub(crate) file: Option<String>,
    pub(crate) topic: Option<String>,
    /// Where the gyro is, if `file` or `topic` holds only the accelerometer.
    pub(crate) gyro_file: Option<String>,
    pub(crate) gyro_topic: Option<String>,
    /// What a gear column holds in reverse, where that is not one of the usual marks.
    pub(crate) reverse_gear: Option<String>,
    /// Whether wheel speed takes its sign from the radars.
    pub(crate) is_unsigned: bool,
    /// From our name of a column or field to the recording's.
    pub(crate) fields: BTreeMap<String, String>,
    pub(crate) stamps: Option<Stamps>,
    pub(crate) boresight: Option<Boresight>,
    pub(crate) time_unit: Option<Unit>,
    pub(crate) length_unit: Option<Unit>,
    pub(crate) angle_unit: Option<Unit>,
    /// Of Doppler for a radar, and of speed for the wheels.
    pub(crate) speed_unit: Option<Unit>,
    pub(crate) gyro_unit: Option<Unit>,
    pub(crate) accel_unit: Option<Unit>,
    /// Whether Doppler, or wheel speed, has the other sign.
    pub(crate) flip_speed: bool,
    pub(crate) flip_azimuth: bool,
    pub(crate) flip_elevation: bool,
    /// Which of the gyro's axes have the other sign.
    pub(crate) flip_gyro: [bool; 3],
    /// Seconds added to the wheels' stamps. A radar's offset is part of the `Rig`, since it is calibrated.
    pub(crate) time_offset: f64,
}

/// Which of a bag message's two times to use.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Stamps {
    Header,
    Record,
}

/// The axis along which a radar's own points have it look.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Boresight {
    X,
    Y,
}

fn scale(unit: Option<Unit>) -> f64 {
    unit.map_or(1.0, |unit| unit.scale)
}

fn sign(flipped: bool) -> f64 {
    if flipped { -1.0 } else { 1.0 }
}

impl Source {
    /// The recording's name for the field that we call `name`, where the rig gives one.
    pub(crate) fn field(&self, name: &str) -> Option<&str> {
        self.fields.get(name).map(String::as_str)
    }

    /// The factor that takes azimuth and elevation fields to radians.
    pub(crate) fn angle_scale(&self) -> f64 {
        scale(self.angle_unit)
    }

    /// How the points of a bag or a data set are read.
    #[cfg(any(feature = "ros1", feature = "mcap", feature = "sqlite"))]
    pub(crate) fn layout(&self) -> radodo_ros::Layout {
        let mut layout = radodo_ros::Layout::default();
        (layout.fields, layout.angle_scale) = (self.fields.clone(), self.angle_unit.map(|unit| unit.scale));
        layout
    }

    pub(crate) fn unit(&self, quantity: Quantity) -> Option<Unit> {
        match quantity {
            Quantity::Time => self.time_unit,
            Quantity::Length => self.length_unit,
            Quantity::Angle => self.angle_unit,
            Quantity::Speed => self.speed_unit,
            Quantity::AngularRate => self.gyro_unit,
            Quantity::Acceleration => self.accel_unit,
        }
    }

    /// Brings a sample, as a reader gave it, to the common units and signs.
    pub(crate) fn convert(&self, sample: &mut Sample) {
        let speed_scale = scale(self.speed_unit) * sign(self.flip_speed);
        let stamp = match sample {
            Sample::Imu(imu) => {
                imu.specific_force *= scale(self.accel_unit);
                imu.angular_rate *= scale(self.gyro_unit);
                imu.angular_rate.component_mul_assign(&Vector3::from(self.flip_gyro.map(sign)));
                &mut imu.stamp
            }
            Sample::Wheel(wheel) => {
                wheel.speed *= speed_scale;
                &mut wheel.stamp
            }
            Sample::Scan(scan) => {
                for detection in &mut scan.detections {
                    detection.doppler *= speed_scale;
                    self.place(detection);
                }
                &mut scan.stamp
            }
            _ => return,
        };
        if let Some(tick) = self.time_unit.map(Unit::tick) {
            *stamp = tick.stretch(Stamp::from_nanos(stamp.nanos() / 10_i64.pow(tick.exponent)));
        }
        *stamp = stamp.plus_seconds(self.time_offset);
    }

    pub(crate) fn looks_along_y(&self) -> bool {
        self.boresight == Some(Boresight::Y)
    }

    fn place(&self, detection: &mut Detection) {
        detection.range *= scale(self.length_unit);
        if self.looks_along_y() {
            detection.azimuth -= FRAC_PI_2;
            if detection.azimuth < -PI {
                detection.azimuth += TAU;
            }
        }
        detection.azimuth *= sign(self.flip_azimuth);
        detection.elevation = detection.elevation.map(|elevation| elevation * sign(self.flip_elevation));
    }
}
