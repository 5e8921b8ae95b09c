//! The message types whose definitions are known beforehand.

use std::borrow::Cow;

use nalgebra::{Quaternion, UnitQuaternion};
use radodo_geometry::Pose;

use crate::cloud::{Cloud, MAX_COMPONENTS, Scalar, check_field_count};
use crate::error::Error;
use crate::message::{Body, Message, Transform};
use crate::wire::Wire;

#[derive(Clone, Copy, Debug)]
pub(crate) enum Standard {
    Imu,
    Vector3Stamped,
    PointCloud2,
    PointCloud,
    RadarScan,
    Odometry,
    TwistStamped,
    Float32,
    Float64,
    Transforms,
}

impl Standard {
    pub(crate) fn named(name: &str) -> Option<Self> {
        Some(match name {
            "sensor_msgs/Imu" => Self::Imu,
            "geometry_msgs/Vector3Stamped" => Self::Vector3Stamped,
            "sensor_msgs/PointCloud2" => Self::PointCloud2,
            "sensor_msgs/PointCloud" => Self::PointCloud,
            "radar_msgs/RadarScan" => Self::RadarScan,
            "nav_msgs/Odometry" => Self::Odometry,
            "geometry_msgs/TwistStamped" | "geometry_msgs/TwistWithCovarianceStamped" => Self::TwistStamped,
            "std_msgs/Float32" => Self::Float32,
            // A twist begins with its speed along x.
            "std_msgs/Float64" | "geometry_msgs/Twist" => Self::Float64,
            "tf2_msgs/TFMessage" | "tf/tfMessage" => Self::Transforms,
            _ => return None,
        })
    }

    pub(crate) fn decode<'a>(self, wire: &mut Wire<'a>) -> Result<Message<'a>, Error> {
        let has_header = !matches!(self, Self::Float32 | Self::Float64 | Self::Transforms);
        let (stamp, frame) = if has_header { wire.header()? } else { Default::default() };
        let body = match self {
            Self::Imu => {
                wire.skip_f64s(4 + 9)?;
                let angular_rate = wire.vector()?;
                wire.skip_f64s(9)?;
                Body::Imu { specific_force: wire.vector()?, angular_rate }
            }
            Self::Vector3Stamped => Body::Vector(wire.vector()?),
            Self::PointCloud2 => Body::Points(point_cloud2(wire)?),
            Self::PointCloud => Body::Points(point_cloud(wire)?),
            Self::RadarScan => Body::Points(floats(
                wire,
                &["range", "azimuth", "elevation", "doppler_velocity", "amplitude"],
            )?),
            Self::Odometry => {
                let _child_frame = wire.string()?;
                wire.skip_f64s(7 + 36)?;
                Body::Speed(wire.f64()?)
            }
            Self::TwistStamped | Self::Float64 => Body::Speed(wire.f64()?),
            Self::Float32 => Body::Speed(wire.f32()?.into()),
            Self::Transforms => Body::Transforms(wire.list(transforms)?),
        };
        Ok(Message { stamp, frame, body })
    }
}

/// A list of records of `f32`.
fn floats<'a>(wire: &mut Wire<'a>, names: &'static [&'static str]) -> Result<Cloud<'a>, Error> {
    let bytes = wire.list(|wire| wire.sequence(4 * names.len()))?;
    let mut cloud = Cloud::packed(bytes, names.iter().map(|&name| (name, Scalar::F32)))?;
    cloud.big_endian = wire.big_endian;
    Ok(cloud)
}

fn point_cloud<'a>(wire: &mut Wire<'a>) -> Result<Cloud<'a>, Error> {
    let mut cloud = floats(wire, &["x", "y", "z"])?;
    wire.list(|wire| {
        for _ in 0..wire.u32()? {
            let (name, values) = (wire.string()?, wire.sequence(4)?);
            // Drivers declare channels that they never fill.
            if values.len() == 4 * cloud.len() {
                cloud.add(name, Scalar::F32, values, 0, 4)?;
            }
        }
        Ok(cloud)
    })
}

struct PointField<'a> {
    name: Cow<'a, str>,
    offset: usize,
    scalar: Scalar,
    count: usize,
}

/// Those of a known type.
fn point_fields<'a>(wire: &mut Wire<'a>) -> Result<Vec<PointField<'a>>, Error> {
    use Scalar::{F32, F64, I8, I16, I32, I64, U8, U16, U32, U64};
    const DATATYPES: [Scalar; 11] = [I8, U8, I16, U16, I32, U32, F32, F64, I64, U64, U8];
    let mut fields = Vec::new();
    for _ in 0..wire.u32()? {
        let (name, offset, datatype, count) =
            (wire.string()?, wire.u32()? as usize, wire.u8()?, wire.u32()? as usize);
        let scalar = DATATYPES.get(usize::from(datatype).wrapping_sub(1));
        fields.extend(scalar.map(|&scalar| PointField { name, offset, scalar, count }));
        check_field_count(fields.len())?;
    }
    Ok(fields)
}

fn point_cloud2<'a>(wire: &mut Wire<'a>) -> Result<Cloud<'a>, Error> {
    let (height, width, fields) = (wire.u32()? as usize, wire.u32()? as usize, wire.list(point_fields)?);
    let (big_endian, step, row_step) = (wire.u8()? != 0, wire.u32()? as usize, wire.u32()? as usize);
    let data = wire.sequence(1)?;
    let mut cloud = Cloud::new(height.saturating_mul(width));
    cloud.big_endian = big_endian;
    cloud.pad_rows(width, row_step.saturating_sub(width.saturating_mul(step)));

    // Counts that make fields overlap are something else, such as the number of points.
    let has_room = |field: &PointField| {
        let next = fields.iter().map(|other| other.offset).filter(|&offset| offset > field.offset).min();
        field.count.saturating_mul(field.scalar.width()) <= next.unwrap_or(step).saturating_sub(field.offset)
    };
    let counts_hold = fields.iter().filter(|field| field.count > 1).all(has_room);
    for PointField { name, offset, scalar, count } in fields {
        if count > 1 && counts_hold {
            for index in 0..count.min(MAX_COMPONENTS) {
                cloud.add(
                    format!("{name}[{index}]").into(),
                    scalar,
                    data,
                    offset + index * scalar.width(),
                    step,
                )?;
            }
        } else {
            cloud.add(name, scalar, data, offset, step)?;
        }
    }
    Ok(cloud)
}

/// Those that are poses.
fn transforms(wire: &mut Wire) -> Result<Vec<Transform>, Error> {
    let mut transforms = Vec::new();
    for _ in 0..wire.u32()? {
        let [parent, child] =
            [wire.header()?.1, wire.string()?].map(|frame| frame.trim_matches('/').to_owned());
        let (position, axis, w) = (wire.vector()?, wire.vector()?, wire.f64()?);
        let pose = UnitQuaternion::try_new(Quaternion::from_parts(w, axis), 0.5)
            .map(|rotation| Pose::from_parts(position.into(), rotation))
            .filter(|pose| pose.to_homogeneous().iter().all(|value| value.is_finite()));
        transforms.extend(pose.map(|parent_from_child| Transform { parent, child, parent_from_child }));
    }
    Ok(transforms)
}
