//! The messages of a running ROS 2 system, read as those of a bag are.

mod clock;
mod pairing;

use std::f64::consts::FRAC_PI_2;
use std::path::{Path, PathBuf};

use nalgebra::Vector3;
use radodo_geometry::{Pose, Stamp};
use radodo_ros::{Body, Encoding};
use radodo_sensors::{Rig, Sample};

use super::clock::{Times, WINDOW};
use super::container::Topic;
use super::frames::Frames;
use super::message::Decoder;
use super::points::Joiner;
use super::sight::Sight;
use crate::Error;
use crate::rig::RigFile;
use crate::sensor::Sensor;
use crate::unsigned::Direction;
use clock::Clocks;
use pairing::Pairing;

/// Makes samples of the ROS 2 messages that a rig names, as they arrive. It opens no socket.
///
/// A radar that the rig gives no `position` and no rotation takes them from `/tf_static`.
pub struct Live {
    file: RigFile,
    inputs: Vec<LiveInput>,
    clocks: Clocks,
    pairing: Pairing,
    frames: Frames,
    direction: Option<Direction>,
    revision: u64,
}

/// One topic of a [`Live`] rig.
pub struct LiveInput {
    sensor: Sensor,
    label: String,
    topic: String,
    remarks: Vec<String>,
    decoder: Option<Decoder>,
    frame: Option<String>,
    joiner: Joiner,
    sight: Sight,
    messages: usize,
}

impl LiveInput {
    /// `imu`, `wheel`, or `radar` and its name in backticks.
    pub fn sensor(&self) -> &str {
        &self.label
    }

    /// As the rig spells it.
    pub fn topic(&self) -> &str {
        &self.topic
    }

    /// Whether it is a radar's.
    pub fn is_radar(&self) -> bool {
        matches!(self.sensor, Sensor::Radar(_))
    }

    /// What has been concluded from its messages, each as a clause about the topic. The list only grows.
    pub fn remarks(&self) -> &[String] {
        &self.remarks
    }

    fn remark(&mut self, remark: &str) {
        if !self.remarks.iter().any(|known| known == remark) {
            self.remarks.push(remark.to_owned());
        }
    }
}

impl Live {
    /// Reads the rig file, in which each sensor needs a `topic`.
    pub fn open(rig: impl AsRef<Path>) -> Result<Self, Error> {
        let file = RigFile::read_with(rig.as_ref(), true)?;
        let mut inputs: Vec<LiveInput> = Vec::new();
        for (sensor, source) in file.sensors() {
            let topic = source.topic.as_ref().ok_or_else(|| file.error(sensor, "needs `topic`"))?;
            for topic in [topic].into_iter().chain(&source.gyro_topic) {
                if inputs.iter().any(|input| input.topic == *topic) {
                    return Err(file.error(sensor, format!("has {topic}, which another sensor has too")));
                }
                inputs.push(LiveInput {
                    sensor,
                    label: file.label(sensor).trim_matches(['[', ']']).to_owned(),
                    topic: topic.clone(),
                    remarks: Vec::new(),
                    decoder: None,
                    frame: None,
                    joiner: Joiner::default(),
                    sight: Sight::default(),
                    messages: 0,
                });
            }
        }
        let (clocks, direction) = (Clocks::new(inputs.len()), Direction::if_needed(&file));
        Ok(Self {
            file,
            inputs,
            clocks,
            pairing: Pairing::default(),
            frames: Frames::default(),
            direction,
            revision: 0,
        })
    }

    /// The topics, the IMU's first. The other methods take an index into this list.
    pub fn inputs(&self) -> &[LiveInput] {
        &self.inputs
    }

    /// `None` while a mounting [is awaited](Self::awaits_mounting). It changes when `/tf_static` does.
    pub fn rig(&self) -> Option<&Rig> {
        (!(0..self.inputs.len()).any(|input| self.awaits_mounting(input))).then_some(&self.file.rig)
    }

    /// Whether `/tf_static` has yet to link the frame of this input's messages to that of the IMU's.
    pub fn awaits_mounting(&self, input: usize) -> bool {
        self.inputs.get(input).is_some_and(|input| {
            self.file.unmounted.contains(&input.sensor) && self.mounting(input).is_none()
        })
    }

    /// Rises when a radar's points show how they are to be read. Its earlier scans were then misread.
    pub fn revision(&self) -> u64 {
        self.revision
    }

    /// States an input's message type. Only a driver's own type needs its `definition`, as a bag would hold it.
    pub fn set_type(&mut self, input: usize, kind: &str, definition: &str) -> Result<(), Error> {
        let input = self.inputs.get_mut(input).ok_or_else(no_such_input)?;
        let topic = Topic::new(input.topic.clone(), kind, Some(Encoding::Cdr), definition.to_owned());
        let decoder = Decoder::new(&topic, input.sensor, self.file.source(input.sensor));
        let mut decoder = decoder.map_err(|cause| invalid(&input.topic, cause))?;
        decoder.layout.flat = input.sight.is_flat();
        input.decoder = Some(decoder);
        Ok(())
    }

    /// Takes a message of `/tf_static`.
    pub fn push_transforms(&mut self, bytes: &[u8]) -> Result<(), Error> {
        let invalid = |cause| invalid("/tf_static", cause);
        let decoder = radodo_ros::Decoder::new("tf2_msgs/TFMessage", "", Encoding::Cdr).map_err(invalid)?;
        if let Body::Transforms(links) = decoder.decode(bytes).map_err(invalid)?.body {
            self.frames.add(&links);
            self.mount();
        }
        Ok(())
    }

    /// The samples, in SI units and on the IMU's clock, that a message completes. An error concerns only this message.
    pub fn push(&mut self, index: usize, bytes: &[u8], arrival: Stamp) -> Result<Vec<Sample>, Error> {
        let input = self.inputs.get_mut(index).ok_or_else(no_such_input)?;
        let (sensor, topic) = (input.sensor, input.topic.clone());
        let decoder = input.decoder.as_ref().ok_or_else(|| invalid(&topic, "its type is not known"))?;
        let message = decoder.ros.decode(bytes).map_err(|cause| invalid(&topic, cause))?;
        let mut sample = decoder.sample(&message).map_err(|cause| invalid(&topic, cause))?;

        input.messages += 1;
        let is_young = input.messages <= WINDOW;
        input.frame.get_or_insert_with(|| message.frame.to_string());
        let times = Times { header: message.stamp, recorded: arrival };
        let (asked, offset) = (self.file.source(sensor).stamps, self.file.time_offset(sensor));
        let Some((stamp, remark)) = self.clocks.stamp(index, times, asked, offset) else {
            return Ok(Vec::new());
        };
        super::message::restamp(&mut sample, stamp);
        let mut samples = match sample {
            Sample::Scan(scan) => {
                if is_young {
                    input.sight.add(&scan, &message.body);
                }
                let whole = input.joiner.push(scan, &message.body, message.stamp);
                let whole = whole.map_err(|cause| invalid(&topic, format!("a scan {cause}")))?;
                let own = input.joiner.held.take_if(|_| !matches!(message.body, Body::Point(..)));
                whole.into_iter().chain(own).map(Sample::Scan).collect()
            }
            Sample::Imu(half) if self.file.source(sensor).gyro_topic.is_some() => {
                self.pairing.push(half, index > 0).into_iter().map(Sample::Imu).collect()
            }
            other => vec![other],
        };
        drop(message);
        remark.into_iter().for_each(|remark| input.remark(remark));
        if is_young {
            self.settle_axes(index);
            self.mount();
        }
        samples.retain_mut(|sample| {
            self.file.source(sensor).convert(sample);
            self.direction.as_mut().is_none_or(|direction| direction.admit(sample))
        });
        Ok(samples)
    }

    fn settle_axes(&mut self, index: usize) {
        let input = &mut self.inputs[index];
        let (Some(decoder), source) = (&mut input.decoder, self.file.source_mut(input.sensor)) else {
            return;
        };
        let before = (decoder.layout.flat, source.boresight);
        let remarks = input.sight.settle(&mut decoder.layout, source);
        self.revision += u64::from(before != (decoder.layout.flat, source.boresight));
        remarks.into_iter().for_each(|remark| input.remark(remark));
    }

    fn mounting(&self, input: &LiveInput) -> Option<Pose> {
        let (imu, radar) = (self.inputs[0].frame.as_ref()?, input.frame.as_ref()?);
        let turn = if self.file.source(input.sensor).looks_along_y() { FRAC_PI_2 } else { 0.0 };
        Some(self.frames.mounting(imu, radar)? * Pose::rotation(Vector3::z() * turn))
    }

    fn mount(&mut self) {
        for input in self.inputs.iter().filter(|input| self.file.unmounted.contains(&input.sensor)) {
            if let (Sensor::Radar(index), Some(mounting)) = (input.sensor, self.mounting(input))
                && self.file.rig.radars[index].body_from_radar != mounting
            {
                self.file.rig.radars[index].body_from_radar = mounting;
                self.direction = Direction::if_needed(&self.file);
            }
        }
    }
}

/// The topic stands where a file would.
fn invalid(topic: &str, cause: impl std::fmt::Display) -> Error {
    Error::invalid(&PathBuf::from(topic), cause)
}

fn no_such_input() -> Error {
    invalid(crate::rig::RIG_FILE, "it has no such topic")
}
