//! A rig to start from, for a bag that has none: its topics, and the mountings where `/tf_static` gives them.

use std::collections::BTreeMap;
use std::fmt::Write;
use std::sync::Arc;

use nalgebra::{Quaternion, UnitQuaternion};
use radodo_geometry::{Pose, Stamp};
use radodo_sensors::Sample;

use super::container::{Message, Topic};
use super::message::Decoder;
use super::messages::Bag;
use super::wire::Wire;
use crate::container::Sensor;
use crate::rig::Source;

/// Enough to describe a bag; reading more would only delay the answer.
const MAX_BYTES_READ: usize = 1 << 30;
const MAX_FRAMES: usize = 4096;
/// Clouds of tracked objects have positions and speeds too, but are not detections.
const OBJECT_TOPICS: [&str; 3] = ["object", "_trk", "track"];

/// Each frame's parent, and `parent_from_frame`.
type Frames = BTreeMap<String, (String, Pose)>;

struct Seen<'a> {
    topic: &'a Topic,
    reader: Option<(Sensor, Decoder)>,
    count: u64,
    points: usize,
    span: Option<[Stamp; 2]>,
    /// The first message, in words.
    first: Option<String>,
    frame: Option<String>,
    usable: bool,
}

impl<'a> Seen<'a> {
    fn new(topic: &'a Topic) -> Self {
        let mut sensors = [Sensor::Imu, Sensor::Radar(0), Sensor::Wheel].into_iter();
        let reader =
            sensors.find_map(|sensor| Some((sensor, Decoder::new(topic, sensor, &Source::default())?)));
        Self { topic, reader, count: 0, points: 0, span: None, first: None, frame: None, usable: false }
    }

    fn note(&mut self, message: &Message) {
        self.count += 1;
        self.span.get_or_insert([message.recorded; 2])[1] = message.recorded;
        let Some((sensor, decoder)) = &self.reader else { return };
        if *sensor == Sensor::Radar(0) {
            let _ = decoder.with_cloud(&message.data, |stamp, cloud| {
                self.points += cloud.len();
                if self.first.is_none() && cloud.len() > 0 {
                    self.first =
                        Some(format!("at {stamp}, {} points of {}", cloud.len(), cloud.field_list()));
                }
            });
        }
        if !self.usable
            && let Ok(decoded) = decoder.decode(&message.data)
        {
            self.frame = decoder.frame(&message.data);
            self.usable = !matches!(&decoded.sample, Sample::Scan(scan) if scan.detections.is_empty());
            if let Sample::Imu(imu) = decoded.sample {
                self.first =
                    Some(format!("at {}, acceleration {:.4?}", imu.stamp, imu.specific_force.as_slice()));
            }
        }
    }

    fn is(&self, sensor: Sensor) -> bool {
        self.usable && self.reader.as_ref().is_some_and(|(own, _)| *own == sensor)
    }

    fn describe(&self) -> String {
        let (name, kind) = (self.topic.name.escape_debug(), self.topic.kind.escape_debug());
        let mut line = format!("#   {name} ({kind}): {} messages", self.count);
        if let Some(seconds) =
            self.span.map(|[first, last]| last.seconds_since(first)).filter(|&span| span > 0.0)
        {
            let _ = write!(line, " in {seconds:.2} s");
        }
        if self.points > 0 {
            let _ = write!(
                line,
                ", {} points{}",
                self.points,
                if self.usable { "" } else { ", no Doppler found" }
            );
        }
        line + &self.first.as_ref().map(|first| format!("\n#     first {first}")).unwrap_or_default() + "\n"
    }
}

pub(super) fn rig(bag: &Arc<Bag>) -> String {
    let mut seen: Vec<_> = bag.topics.iter().map(Seen::new).collect();
    let mut messages = bag.messages(bag.topics.iter().map(|topic| topic.name.clone()).collect());
    let (mut frames, mut bytes) = (Frames::new(), 0);
    let extent = loop {
        match messages.next() {
            Ok(Some(message)) if bytes < MAX_BYTES_READ => {
                bytes += message.data.len();
                let seen = &mut seen[message.topic];
                seen.note(&message);
                if seen.topic.name.ends_with("tf_static") {
                    read_transforms(seen.topic, &message, &mut frames);
                }
            }
            Ok(None) if messages.warnings.is_empty() => break "The bag holds",
            Ok(Some(_)) => break "The first gigabyte of the bag holds",
            _ => break "The part of the bag that can be read holds",
        }
    };
    format!("# {extent}:\n{}{}", seen.iter().map(Seen::describe).collect::<String>(), tables(&seen, &frames))
}

fn tables(seen: &[Seen], frames: &Frames) -> String {
    let of = |sensor| seen.iter().filter(move |seen| seen.is(sensor));
    let quoted = |text: &str| toml::Value::from(text).to_string();
    let imu = of(Sensor::Imu).next();
    let mut rig = match imu {
        Some(imu) => format!("\n[imu]\ntopic = {}\n", quoted(&imu.topic.name)),
        None => "\n[imu]\ntopic = \"\" # the bag has no sensor_msgs/Imu, and radodo needs one\n".to_owned(),
    };
    rig.extend(of(Sensor::Imu).skip(1).map(|other| format!("# topic = {:?}\n", other.topic.name)));

    let is_objects =
        |seen: &Seen| OBJECT_TOPICS.iter().any(|word| seen.topic.name.to_lowercase().contains(word));
    let radars: Vec<_> = of(Sensor::Radar(0)).filter(|seen| !is_objects(seen)).collect();
    for radar in &radars {
        let name = radar.topic.name.trim_matches('/').replace(|c: char| !c.is_ascii_alphanumeric(), "_");
        let _ = write!(rig, "\n[[radar]]\nname = \"{name}\"\ntopic = {}\n", quoted(&radar.topic.name));
        rig += &match imu.and_then(|imu| mounting(frames, imu.frame.as_ref()?, radar.frame.as_ref()?)) {
            Some(pose) => {
                let (roll, pitch, yaw) = pose.rotation.euler_angles();
                let (position, angles) = (pose.translation.vector, [roll, pitch, yaw].map(f64::to_degrees));
                format!("position = {:.4?} # from /tf_static\nrpy_deg = {angles:.3?}\n", position.as_slice())
            }
            None => "position = [0.0, 0.0, 0.0] # fill in: metres from the IMU, along its axes\n\
                     rpy_deg = [0.0, 0.0, 0.0]  # fill in: how the radar is turned against the IMU\n"
                .to_owned(),
        };
    }
    if radars.is_empty() {
        rig += "\n# No topic has points with Doppler. If a field above is Doppler, name it:\n# [[radar]]\n\
                # name = \"front\"\n# topic = \"\"\n# fields = { doppler = \"\" }\n\
                # position = [0.0, 0.0, 0.0]\n# rpy_deg = [0.0, 0.0, 0.0]\n";
    }
    rig +=
        "\n# For a car:\n# [vehicle]\n# rear_axle = [0.0, 0.0, 0.0] # its middle, in metres from the IMU\n";
    let wheels = of(Sensor::Wheel).filter(|seen| !seen.topic.kind.starts_with("std_msgs/"));
    for (index, wheel) in wheels.enumerate() {
        let _ =
            writeln!(rig, "{}# topic = {:?}", if index == 0 { "# [wheel]\n" } else { "" }, wheel.topic.name);
    }
    rig
}

/// Adds what a `tf2_msgs/TFMessage` holds, as far as it can be read.
fn read_transforms(topic: &Topic, message: &Message, frames: &mut Frames) -> Option<()> {
    let mut wire = Wire::new(&message.data, topic.encoding?).ok()?;
    for _ in 0..wire.u32().ok()? {
        let (parent, child) = (wire.header().ok()?.1, wire.string().ok()?);
        let (position, axis, w) = (wire.vector().ok()?, wire.vector().ok()?, wire.f64().ok()?);
        let pose =
            Pose::from_parts(position.into(), UnitQuaternion::try_new(Quaternion::from_parts(w, axis), 0.5)?);
        if frames.len() < MAX_FRAMES && pose.to_homogeneous().iter().all(|value| value.is_finite()) {
            frames.insert(child.trim_matches('/').to_owned(), (parent.trim_matches('/').to_owned(), pose));
        }
    }
    Some(())
}

/// `imu_from_radar`, if the two frames hang on one tree.
fn mounting<'a>(frames: &'a Frames, imu: &'a str, radar: &'a str) -> Option<Pose> {
    let root_of = |frame: &'a str| {
        let step = |(frame, pose): &(&'a str, Pose)| {
            frames.get(*frame).map(|(parent, step)| (&**parent, step * pose))
        };
        std::iter::successors(Some((frame.trim_matches('/'), Pose::identity())), step).take(MAX_FRAMES).last()
    };
    let ((imu_root, root_from_imu), (radar_root, root_from_radar)) = (root_of(imu)?, root_of(radar)?);
    (imu != radar && imu_root == radar_root).then(|| root_from_imu.inv_mul(&root_from_radar))
}
