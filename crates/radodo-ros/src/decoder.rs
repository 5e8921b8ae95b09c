//! Choosing how a message type is read.

use crate::definition::Definition;
use crate::error::Error;
use crate::message::Message;
use crate::standard::Standard;
use crate::wire::{Encoding, Wire};

/// Their other types hold lists of poses or markers, which have coordinates but are not detections.
const CORE_PACKAGES: [&str; 8] = [
    "tf",
    "tf2_msgs",
    "geometry_msgs",
    "nav_msgs",
    "sensor_msgs",
    "std_msgs",
    "trajectory_msgs",
    "visualization_msgs",
];

/// What the messages of a type can stand for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Role {
    /// Gyro and accelerometer.
    Imu,
    /// Either of those.
    Vector,
    /// A radar.
    Points,
    /// The wheels.
    Speed,
    /// Mountings.
    Transforms,
}

/// Decodes the messages of one type.
#[derive(Clone, Debug)]
pub struct Decoder {
    kind: Kind,
    encoding: Encoding,
}

#[derive(Clone, Debug)]
enum Kind {
    Standard(Standard),
    Custom(Definition),
}

impl Decoder {
    /// A decoder for the type `name`, such as `sensor_msgs/Imu` or `sensor_msgs/msg/Imu`.
    ///
    /// Only a driver's own type needs `definition`: its `.msg` or IDL text with that of the types it uses, as bags
    /// store it.
    pub fn new(name: &str, definition: &str, encoding: Encoding) -> Result<Self, Error> {
        let name = name.replace("/msg/", "/");
        let kind = match Standard::named(&name) {
            Some(standard) => Kind::Standard(standard),
            None if name.split('/').next().is_some_and(|package| CORE_PACKAGES.contains(&package)) => {
                return Err(Error::Unsupported("it is not a type that is read".into()));
            }
            None => Kind::Custom(Definition::parse(&name, definition, encoding)?),
        };
        Ok(Self { kind, encoding })
    }

    /// What its messages can stand for.
    pub fn role(&self) -> Role {
        use Standard::*;
        match self.kind {
            Kind::Standard(Imu) => Role::Imu,
            Kind::Standard(Vector3Stamped) => Role::Vector,
            Kind::Standard(PointCloud2 | PointCloud | RadarScan) | Kind::Custom(_) => Role::Points,
            Kind::Standard(Odometry | TwistStamped | Float32 | Float64) => Role::Speed,
            Kind::Standard(Transforms) => Role::Transforms,
        }
    }

    /// Decodes one message.
    pub fn decode<'a>(&'a self, bytes: &'a [u8]) -> Result<Message<'a>, Error> {
        let read = |mut wire| match &self.kind {
            Kind::Standard(standard) => standard.decode(&mut wire),
            Kind::Custom(definition) => definition.decode(&mut wire),
        };
        let wire = Wire::new(bytes, self.encoding)?;
        let otherwise = wire.without_list_sizes();
        read(wire).or_else(|error| otherwise.and_then(|wire| read(wire).ok()).ok_or(error))
    }
}
