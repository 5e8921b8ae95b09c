//! From the bytes of a ROS message to a sample.

use radodo_geometry::Stamp;
use radodo_sensors::{ImuSample, Sample, Scan, WheelSample};

use super::container::Topic;
use super::definition::Definition;
use super::wire::{Encoding, Wire};
use crate::cloud::{Cloud, Layout, Scalar};
use crate::container::Sensor;
use crate::limits::MAX_DETECTIONS;
use crate::rig::Source;

/// The message types that can be read.
#[derive(Clone, Debug)]
pub(super) enum Kind {
    Imu,
    PointCloud2,
    PointCloud,
    RadarScan,
    /// A driver's own type for its detections.
    Custom(Definition),
    Odometry,
    TwistStamped,
    /// These three have no header.
    Twist,
    Float32,
    Float64,
}

/// Their other types hold lists of transforms, poses or markers, which have coordinates but are not detections.
const CORE_PACKAGES: [&str; 7] =
    ["tf", "tf2_msgs", "geometry_msgs", "nav_msgs", "sensor_msgs", "trajectory_msgs", "visualization_msgs"];

impl Kind {
    pub(super) fn of(topic: &Topic) -> Option<Self> {
        topic.encoding?;
        Some(match topic.kind.as_str() {
            "sensor_msgs/Imu" => Self::Imu,
            "sensor_msgs/PointCloud2" => Self::PointCloud2,
            "sensor_msgs/PointCloud" => Self::PointCloud,
            "radar_msgs/RadarScan" => Self::RadarScan,
            "nav_msgs/Odometry" => Self::Odometry,
            "geometry_msgs/TwistStamped" | "geometry_msgs/TwistWithCovarianceStamped" => Self::TwistStamped,
            "geometry_msgs/Twist" => Self::Twist,
            "std_msgs/Float32" => Self::Float32,
            "std_msgs/Float64" => Self::Float64,
            other if other.split('/').next().is_some_and(|package| CORE_PACKAGES.contains(&package)) => {
                return None;
            }
            _ => Self::Custom(Definition::parse(&topic.definition)?),
        })
    }

    pub(super) fn suits(&self, sensor: Sensor) -> bool {
        match self {
            Self::Imu => sensor == Sensor::Imu,
            Self::PointCloud2 | Self::PointCloud | Self::RadarScan | Self::Custom(_) => {
                matches!(sensor, Sensor::Radar(_))
            }
            Self::Odometry | Self::TwistStamped | Self::Twist | Self::Float32 | Self::Float64 => {
                sensor == Sensor::Wheel
            }
        }
    }
}

/// What a sensor's topic may hold, for error messages.
pub(super) fn types_for(sensor: Sensor) -> &'static str {
    match sensor {
        Sensor::Imu => "sensor_msgs/Imu",
        Sensor::Radar(_) => {
            "sensor_msgs/PointCloud2, sensor_msgs/PointCloud, radar_msgs/RadarScan, or a list of detections whose \
             definition is in the bag"
        }
        Sensor::Wheel => "nav_msgs/Odometry, geometry_msgs/TwistStamped, or std_msgs/Float32 or Float64",
    }
}

/// One message.
pub(super) struct Decoded {
    /// With the stamp of the message's header, which may be zero.
    pub sample: Sample,
    /// It holds further detections of the scan in the message before.
    pub continues: bool,
}

/// Decodes the messages of one sensor.
#[derive(Clone, Debug)]
pub(super) struct Decoder {
    kind: Kind,
    encoding: Encoding,
    radar: usize,
    pub layout: Layout,
}

impl Decoder {
    /// `None` if the topic cannot be that of such a sensor.
    pub(super) fn new(topic: &Topic, sensor: Sensor, source: &Source) -> Option<Self> {
        Some(Self {
            kind: Kind::of(topic).filter(|kind| kind.suits(sensor))?,
            encoding: topic.encoding?,
            radar: if let Sensor::Radar(index) = sensor { index } else { 0 },
            layout: Layout::new(source),
        })
    }

    pub(super) fn decode(&self, data: &[u8]) -> Result<Decoded, String> {
        let wire = &mut Wire::new(data, self.encoding)?;
        let wheel = |stamp, speed| Sample::Wheel(WheelSample::new(stamp, speed));
        let sample = match self.kind {
            Kind::Imu => {
                let stamp = wire.header()?.0;
                wire.skip_f64s(4 + 9)?;
                let angular_rate = wire.vector()?;
                wire.skip_f64s(9)?;
                Sample::Imu(ImuSample::new(stamp, wire.vector()?, angular_rate))
            }
            Kind::Odometry => {
                let (stamp, _child_frame) = (wire.header()?.0, wire.string()?);
                wire.skip_f64s(7 + 36)?;
                wheel(stamp, wire.f64()?)
            }
            Kind::TwistStamped => wheel(wire.header()?.0, wire.f64()?),
            Kind::Twist | Kind::Float64 => wheel(Stamp::default(), wire.f64()?),
            Kind::Float32 => wheel(Stamp::default(), wire.f32()?.into()),
            Kind::PointCloud2 | Kind::PointCloud | Kind::RadarScan | Kind::Custom(_) => {
                return self.with_cloud(data, |stamp, cloud| self.scan(stamp, cloud))?;
            }
        };
        Ok(Decoded { sample, continues: false })
    }

    fn scan(&self, stamp: Stamp, cloud: &Cloud) -> Result<Decoded, String> {
        let sample = Sample::Scan(Scan::new(stamp, self.radar, self.layout.detections(cloud)?));
        let point_by_point =
            matches!(&self.kind, Kind::Custom(definition) if definition.is_single_detection());
        let continues = point_by_point && cloud.find("point_id").is_some_and(|id| cloud.value(id, 0) != 0.0);
        Ok(Decoded { sample, continues })
    }

    /// Calls `look` with the stamp and the points of a radar's message.
    pub(super) fn with_cloud<T>(
        &self,
        data: &[u8],
        look: impl FnOnce(Stamp, &Cloud) -> T,
    ) -> Result<T, String> {
        let wire = &mut Wire::new(data, self.encoding)?;
        if let Kind::Custom(definition) = &self.kind {
            let (stamp, table) = definition.decode(wire, MAX_DETECTIONS)?;
            return Ok(look(stamp, &table.cloud()?));
        }
        let stamp = wire.header()?.0;
        let cloud = match self.kind {
            Kind::PointCloud => point_cloud(wire),
            Kind::RadarScan => {
                floats(wire, &["range", "azimuth", "elevation", "doppler_velocity", "amplitude"])
            }
            _ => point_cloud2(wire),
        };
        Ok(look(stamp, &cloud?))
    }

    /// The frame in the header of a message.
    pub(super) fn frame(&self, data: &[u8]) -> Option<String> {
        let (_, frame) = Wire::new(data, self.encoding).ok()?.header().ok()?;
        Some(frame.into_owned())
    }
}

/// A list of records of `f32`.
fn floats<'a>(wire: &mut Wire<'a>, names: &'static [&'static str]) -> Result<Cloud<'a>, String> {
    Cloud::packed(
        wire.sequence(4 * names.len())?,
        names.iter().map(|&name| (name, Scalar::F32)),
        wire.big_endian,
    )
}

fn point_cloud<'a>(wire: &mut Wire<'a>) -> Result<Cloud<'a>, String> {
    let mut cloud = floats(wire, &["x", "y", "z"])?;
    for _ in 0..wire.u32()? {
        let (name, values) = (wire.string()?, wire.sequence(4)?);
        // Drivers declare channels that they never fill.
        if values.len() == 4 * cloud.len() {
            cloud.add(name, Scalar::F32, values, 0, 4)?;
        }
    }
    Ok(cloud)
}

fn point_cloud2<'a>(wire: &mut Wire<'a>) -> Result<Cloud<'a>, String> {
    use Scalar::{F32, F64, I8, I16, I32, I64, U8, U16, U32, U64};
    const DATATYPES: [Scalar; 11] = [I8, U8, I16, U16, I32, U32, F32, F64, I64, U64, U8];
    let field = |wire: &mut Wire<'a>| -> Result<_, String> {
        let (name, offset, datatype, _count) = (wire.string()?, wire.u32()?, wire.u8()?, wire.u32()?);
        Ok((name, offset as usize, DATATYPES.get(usize::from(datatype).wrapping_sub(1))))
    };

    let (height, width, field_count) = (wire.u32()? as usize, wire.u32()? as usize, wire.u32()?);
    // The fields come before the data that they describe, so they are read twice.
    let mut fields = wire.clone();
    for _ in 0..field_count {
        field(wire)?;
    }
    let (big_endian, step, row_step) = (wire.u8()? != 0, wire.u32()? as usize, wire.u32()? as usize);
    let data = wire.sequence(1)?;
    let mut cloud = Cloud::new(height.saturating_mul(width), big_endian);
    cloud.pad_rows(width, row_step.saturating_sub(width.saturating_mul(step)));
    for _ in 0..field_count {
        if let (name, offset, Some(&scalar)) = field(&mut fields)? {
            cloud.add(name, scalar, data, offset, step)?;
        }
    }
    Ok(cloud)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_list_of_transforms_is_no_scan() {
        let topic = |kind: &str| Topic {
            name: "/topic".to_owned(),
            kind: kind.to_owned(),
            encoding: Some(Encoding::Ros1),
            definition: "Item[] items\nMSG: any/Item\nfloat64 x\nfloat64 y\nfloat64 z".to_owned(),
        };
        assert!(Kind::of(&topic("tf2_msgs/TFMessage")).is_none());
        assert!(Kind::of(&topic("driver_msgs/Detections")).is_some());
    }
}
