//! From the bytes of a ROS message to a sample.

use radodo_geometry::Stamp;
use radodo_ros::{Body, Layout, Message, Role};
use radodo_sensors::{ImuSample, Sample, Scan, WheelSample};

use super::container::Topic;
use crate::rig::Source;
use crate::sensor::Sensor;

pub(super) const NO_IMU: &str = "the bag has no IMU, and radodo needs one: a topic of sensor_msgs/Imu, or two of \
                                 geometry_msgs/Vector3Stamped";

pub(super) fn has_imu(topics: &[Topic]) -> bool {
    let count =
        |role| topics.iter().filter(|topic| topic.decoder().is_ok_and(|found| found.role() == role)).count();
    count(Role::Imu) > 0 || count(Role::Vector) > 1
}

pub(super) fn restamp(sample: &mut Sample, stamp: Stamp) {
    match sample {
        Sample::Imu(imu) => imu.stamp = stamp,
        Sample::Scan(scan) => scan.stamp = stamp,
        Sample::Wheel(wheel) => wheel.stamp = stamp,
        _ => {}
    }
}

impl Topic {
    pub(super) fn decoder(&self) -> Result<radodo_ros::Decoder, radodo_ros::Error> {
        let foreign = || radodo_ros::Error::Unsupported("it is not serialised as a ROS message".into());
        radodo_ros::Decoder::new(&self.kind, &self.definition, self.encoding.ok_or_else(foreign)?)
    }
}

/// Decodes the messages of one sensor.
#[derive(Clone, Debug)]
pub(super) struct Decoder {
    pub ros: radodo_ros::Decoder,
    pub layout: Layout,
    pub radar: usize,
}

impl Decoder {
    /// The error says, of the topic, why it cannot be that of such a sensor.
    pub(super) fn new(topic: &Topic, sensor: Sensor, source: &Source) -> Result<Self, String> {
        let (roles, types): (&[Role], _) = match sensor {
            Sensor::Imu if source.gyro_topic.is_some() => {
                (&[Role::Imu, Role::Vector], "sensor_msgs/Imu or geometry_msgs/Vector3Stamped")
            }
            Sensor::Imu => {
                (&[Role::Imu], "sensor_msgs/Imu, or `gyro_topic` beside the accelerometer's `topic`")
            }
            Sensor::Radar(_) => (
                &[Role::Points],
                "sensor_msgs/PointCloud2, sensor_msgs/PointCloud, radar_msgs/RadarScan, or a list of detections whose \
                 definition is in the bag",
            ),
            Sensor::Wheel => (
                &[Role::Speed],
                "nav_msgs/Odometry, geometry_msgs/TwistStamped, or std_msgs/Float32 or Float64",
            ),
        };
        let unsuited = |cause: String| {
            format!("holds {}{cause}, where the rig needs {types}", topic.kind.escape_debug())
        };
        let ros = topic.decoder().map_err(|cause| unsuited(format!(" ({cause})")))?;
        if !roles.contains(&ros.role()) {
            return Err(unsuited(String::new()));
        }
        Ok(Self {
            ros,
            layout: source.layout(),
            radar: if let Sensor::Radar(index) = sensor { index } else { 0 },
        })
    }

    /// It has the stamp of the message's header, which may be zero.
    pub(super) fn sample(&self, message: &Message) -> Result<Sample, radodo_ros::Error> {
        let stamp = message.stamp;
        Ok(match &message.body {
            &Body::Imu { specific_force, angular_rate } => {
                Sample::Imu(ImuSample::new(stamp, specific_force, angular_rate))
            }
            // Pairing takes the half that the topic stands for.
            &Body::Vector(vector) => Sample::Imu(ImuSample::new(stamp, vector, vector)),
            &Body::Speed(speed) => Sample::Wheel(WheelSample::new(stamp, speed)),
            Body::Points(cloud) | Body::Point(cloud, _) => {
                Sample::Scan(Scan::new(stamp, self.radar, self.layout.detections(cloud)?))
            }
            _ => return Err(radodo_ros::Error::Unsupported("it is not a sensor's".into())),
        })
    }
}
