//! Samples and poses as bincode, with little-endian integers of fixed width.
//!
//! The records are plain tuples, not the public types, so that those can grow while stored files stay readable.

use std::io;

use bincode::config::{Config, standard};
use bincode::{Decode, Encode};
use radodo_geometry::{Pose, Stamp, StampedPose};
use radodo_sensors::{Detection, ImuSample, Sample, Scan, WheelSample};

use crate::limits::{MAX_BLOCK_BYTES, MAX_DETECTIONS};
use crate::sensor::Sensor;
use crate::trajectory::unit_quaternion;

/// Nanoseconds, specific force, angular rate.
type ImuRecord = (i64, [f64; 3], [f64; 3]);
/// Nanoseconds, speed.
type WheelRecord = (i64, f64);
/// Nanoseconds, and each detection's range, azimuth, elevation, Doppler and strength.
type ScanRecord = (i64, Vec<(f64, f64, Option<f64>, f64, Option<f64>)>);
/// Nanoseconds, position, quaternion as x y z w.
type PoseRecord = (i64, [f64; 3], [f64; 4]);

/// The limit keeps a stored length from driving an allocation.
fn config() -> impl Config {
    standard().with_fixed_int_encoding().with_limit::<MAX_BLOCK_BYTES>()
}

fn encode<T: Encode>(record: T, bytes: &mut Vec<u8>) -> io::Result<()> {
    bincode::encode_into_std_write(record, bytes, config()).map(drop).map_err(io::Error::other)
}

fn decode<T: Decode<()>>(bytes: &[u8]) -> Option<(T, usize)> {
    bincode::decode_from_slice(bytes, config()).ok()
}

pub(super) fn encode_sample(sample: &Sample, bytes: &mut Vec<u8>) -> io::Result<()> {
    let nanos = sample.stamp().nanos();
    match sample {
        Sample::Imu(imu) => {
            encode::<ImuRecord>((nanos, imu.specific_force.into(), imu.angular_rate.into()), bytes)
        }
        Sample::Wheel(wheel) => encode::<WheelRecord>((nanos, wheel.speed), bytes),
        Sample::Scan(scan) => {
            let detections =
                scan.detections.iter().map(|d| (d.range, d.azimuth, d.elevation, d.doppler, d.rcs));
            encode::<ScanRecord>((nanos, detections.collect()), bytes)
        }
        _ => Err(io::ErrorKind::Unsupported.into()),
    }
}

pub(super) fn decode_sample(sensor: Sensor, bytes: &[u8]) -> Option<(Sample, usize)> {
    match sensor {
        Sensor::Imu => {
            let ((nanos, force, rate), length) = decode::<ImuRecord>(bytes)?;
            Some((Sample::Imu(ImuSample::new(Stamp::from_nanos(nanos), force.into(), rate.into())), length))
        }
        Sensor::Wheel => {
            let ((nanos, speed), length) = decode::<WheelRecord>(bytes)?;
            Some((Sample::Wheel(WheelSample::new(Stamp::from_nanos(nanos), speed)), length))
        }
        Sensor::Radar(radar) => {
            let ((nanos, records), length) =
                decode::<ScanRecord>(bytes).filter(|(scan, _)| scan.1.len() <= MAX_DETECTIONS)?;
            let detections = records.into_iter().map(|(range, azimuth, elevation, doppler, rcs)| {
                let mut detection = Detection::new(range, azimuth, elevation, doppler);
                detection.rcs = rcs;
                detection
            });
            Some((Sample::Scan(Scan::new(Stamp::from_nanos(nanos), radar, detections.collect())), length))
        }
    }
}

pub(super) fn encode_pose(pose: &StampedPose, bytes: &mut Vec<u8>) -> io::Result<()> {
    let Pose { translation, rotation } = pose.world_from_body;
    encode::<PoseRecord>((pose.stamp.nanos(), translation.into(), rotation.coords.into()), bytes)
}

pub(super) fn decode_pose(bytes: &[u8]) -> Option<(StampedPose, usize)> {
    let ((nanos, position, xyzw), length) = decode::<PoseRecord>(bytes)?;
    let world_from_body = Pose::from_parts(position.into(), unit_quaternion(xyzw)?);
    let pose = StampedPose { stamp: Stamp::from_nanos(nanos), world_from_body };
    position.iter().all(|value| value.is_finite()).then_some((pose, length))
}
