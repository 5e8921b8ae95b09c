//! The parts of ROS messages. CDR writes a record as its fields in order, so a tuple stands for one.

use nalgebra::{Matrix6, Vector3};
use radodo_geometry::{Pose, Stamp};
use serde::Serialize;

use crate::topic::{Message, Topic};

const LITTLE_ENDIAN_CDR: [u8; 4] = [0, 1, 0, 0];
const FLOAT32: u8 = 7;

pub(crate) fn message(topic: Topic, fields: &impl Serialize) -> Message {
    let mut bytes = LITTLE_ENDIAN_CDR.to_vec();
    cdr_encoding::to_writer::<_, byteorder::LittleEndian, _>(&mut bytes, fields)
        .expect("every list has a known length, and a vector takes any bytes");
    Message { topic, bytes }
}

pub(crate) fn header(stamp: Stamp, frame: &str) -> impl Serialize {
    let seconds = stamp.nanos().div_euclid(1_000_000_000).clamp(i32::MIN.into(), i32::MAX.into());
    (seconds as i32, stamp.nanos().rem_euclid(1_000_000_000) as u32, frame)
}

/// A `Pose`, or a `Transform`.
pub(crate) fn pose(pose: &Pose) -> ([f64; 3], [f64; 4]) {
    (pose.translation.vector.into(), pose.rotation.coords.into())
}

/// Row by row.
pub(crate) fn covariance(matrix: &Matrix6<f64>) -> [[f64; 6]; 6] {
    matrix.transpose().into()
}

/// Each link is the parent, the child, and the child's pose in the parent.
pub(crate) fn transforms(topic: Topic, stamp: Stamp, links: &[(&str, &str, Pose)]) -> Message {
    let links = links.iter().map(|(parent, child, link)| (header(stamp, parent), child, pose(link)));
    message(topic, &links.collect::<Vec<_>>())
}

pub(crate) fn cloud(
    topic: Topic,
    stamp: Stamp,
    frame: &str,
    points: impl Iterator<Item = Vector3<f64>>,
) -> Message {
    let data: Vec<u8> = points.flat_map(<[f64; 3]>::from).flat_map(|x| (x as f32).to_le_bytes()).collect();
    let fields = [("x", 0_u32), ("y", 4), ("z", 8)].map(|(name, offset)| (name, offset, FLOAT32, 1_u32));
    let (height, step, size, is_big_endian, is_dense) = (1_u32, 12, data.len() as u32, false, true);
    let shape = (height, size / step, fields.as_slice(), is_big_endian, step, size);
    message(topic, &(header(stamp, frame), shape, data, is_dense))
}
