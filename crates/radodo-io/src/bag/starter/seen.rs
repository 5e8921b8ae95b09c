//! What the messages of one topic show, when no rig says what it is.

use std::fmt::Write;

use nalgebra::Vector3;
use radodo_geometry::Stamp;
use radodo_ros::{Body, Layout, Role};
use radodo_sensors::Scan;

use crate::bag::clock::WINDOW;
use crate::bag::container::{Message, Topic};
use crate::bag::frames::Frames;
use crate::bag::sight::Sight;

pub(super) struct Seen<'a> {
    pub topic: &'a Topic,
    decoder: Option<radodo_ros::Decoder>,
    count: u64,
    points: usize,
    span: Option<[Stamp; 2]>,
    /// The first message, in words.
    first: Option<String>,
    /// That of the first message that gave a measurement.
    pub frame: Option<String>,
    pub sight: Sight,
    /// How many scans `sight` has taken.
    scans: usize,
    /// Whether an IMU's halves ever read anything but zero. A vector goes by its topic's name.
    pub has_accelerometer: bool,
    pub has_gyro: bool,
}

impl<'a> Seen<'a> {
    pub(super) fn new(topic: &'a Topic) -> Self {
        Self {
            topic,
            decoder: topic.decoder().ok(),
            count: 0,
            points: 0,
            span: None,
            first: None,
            frame: None,
            sight: Sight::default(),
            scans: 0,
            has_accelerometer: false,
            has_gyro: false,
        }
    }

    pub(super) fn note(&mut self, message: &Message, frames: &mut Frames) {
        self.count += 1;
        self.span.get_or_insert([message.recorded; 2])[1] = message.recorded;
        let Some(Ok(message)) = self.decoder.as_ref().map(|decoder| decoder.decode(&message.data)) else {
            return;
        };
        let (stamp, name) = (message.stamp, &self.topic.name);
        let reads = |vector: &Vector3<f64>| vector.iter().any(|value| value.abs() > 0.0);
        match &message.body {
            Body::Imu { specific_force, angular_rate } => {
                self.first.get_or_insert_with(|| {
                    format!("at {stamp}, acceleration {:.4?}", specific_force.as_slice())
                });
                self.has_accelerometer |= reads(specific_force);
                self.has_gyro |= reads(angular_rate);
            }
            Body::Vector(vector) if reads(vector) => {
                self.has_accelerometer =
                    mentions(name, &["acc"]) && !mentions(name, &["free", "angular", "bias"]);
                self.has_gyro =
                    mentions(name, &["gyr", "angular_vel", "angular_rate"]) && !mentions(name, &["bias"]);
            }
            Body::Points(cloud) | Body::Point(cloud, _) if !cloud.is_empty() => {
                self.points += cloud.len();
                self.first.get_or_insert_with(|| {
                    format!("at {stamp}, {} points of {}", cloud.len(), cloud.field_list())
                });
                let wants_more =
                    self.scans < WINDOW || matches!(message.body, Body::Point(..)) && self.scans < 8 * WINDOW;
                let detections = wants_more.then(|| Layout::default().detections(cloud).ok()).flatten();
                let Some(detections) = detections.filter(|detections| !detections.is_empty()) else { return };
                self.sight.add(&Scan::new(stamp, 0, detections), &message.body);
                self.scans += 1;
            }
            Body::Transforms(links) if name.ends_with("tf_static") => frames.add(links),
            Body::Speed(_) => {}
            _ => return,
        }
        self.frame.get_or_insert_with(|| message.frame.into_owned());
    }

    /// Whether it gave a measurement of this kind.
    pub(super) fn is(&self, role: Role) -> bool {
        self.frame.is_some() && self.decoder.as_ref().is_some_and(|decoder| decoder.role() == role)
    }

    pub(super) fn describe(&self) -> String {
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
                if self.scans > 0 { "" } else { ", no Doppler found" }
            );
        }
        for (half, reads) in [("gyro", self.has_gyro), ("accelerometer", self.has_accelerometer)] {
            if self.is(Role::Imu) && !reads {
                let _ = write!(line, ", no {half}");
            }
        }
        line + &self.first.as_ref().map(|first| format!("\n#     first {first}")).unwrap_or_default() + "\n"
    }
}

pub(super) fn mentions(name: &str, words: &[&str]) -> bool {
    let name = name.to_lowercase();
    words.iter().any(|word| name.contains(word))
}
