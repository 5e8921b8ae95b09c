//! What a radar's first scans show of it: its axes, and whether another topic carries the same scans.

use radodo_ros::{Body, Layout};
use radodo_sensors::Scan;

use crate::rig::{Boresight, Source};

/// Fewer detections than this say nothing about a radar's axes.
const MIN_DETECTIONS: usize = 200;
/// How many detections are kept for comparing topics.
const KEPT: usize = 2000;
/// In metres, radians and m/s: more than a conversion in `f32` changes.
const SAME: f64 = 1e-3;

#[derive(Default)]
pub(super) struct Sight {
    detections: usize,
    /// With an elevation of exactly zero.
    level: usize,
    /// With negative x, and with negative y.
    behind: usize,
    right: usize,
    /// The range, azimuth and Doppler of the first detections, by range.
    first: Vec<[f64; 3]>,
    /// The fields are those of a driver whose radar looks along y.
    pub y_driver: bool,
}

impl Sight {
    /// `scan` is what `body` gave.
    pub(super) fn add(&mut self, scan: &Scan, body: &Body) {
        self.y_driver |=
            matches!(body, Body::Points(cloud) | Body::Point(cloud, _) if cloud.is_of_y_driver());
        for detection in &scan.detections {
            self.detections += 1;
            self.level += usize::from(detection.elevation == Some(0.0));
            self.behind += usize::from(detection.azimuth.cos() < 0.0);
            self.right += usize::from(detection.azimuth.sin() < 0.0);
            if self.first.len() < KEPT {
                let at = self.first.partition_point(|other| other[0] < detection.range);
                self.first.insert(at, [detection.range, detection.azimuth, detection.doppler]);
            }
        }
    }

    /// Has the radar read as its points call for, and says what was found, in clauses about the topic.
    pub(super) fn settle(&self, layout: &mut Layout, source: &mut Source) -> Vec<&'static str> {
        let mut notes = Vec::new();
        layout.flat = self.is_flat();
        if layout.flat {
            notes.push("has all its points at zero elevation, so it is taken for a radar that measures none");
        }
        if self.looks_along_y() && source.boresight.is_none() {
            source.boresight = self.y_driver.then_some(Boresight::Y);
            notes.push(if self.y_driver {
                "has its points ahead along y; they are turned so that the radar looks along x (`boresight = \"y\"`)"
            } else {
                "has its points ahead along y, but a radar looks along x; if the driver is the cause, set `boresight = \"y\"`"
            });
        }
        notes
    }

    pub(super) fn is_flat(&self) -> bool {
        self.detections >= MIN_DETECTIONS && self.level == self.detections
    }

    /// No radar sees behind itself, so points on both sides of x = 0 and on one side of y = 0 give its axis away.
    pub(super) fn looks_along_y(&self) -> bool {
        self.detections >= MIN_DETECTIONS
            && self.behind * 20 > self.detections
            && self.right * 100 < self.detections
    }

    /// Whether either has most of the other's detections. A driver may filter one topic and not the next.
    pub(super) fn repeats(&self, other: &Self) -> bool {
        self.lies_within(other) || other.lies_within(self)
    }

    fn lies_within(&self, other: &Self) -> bool {
        let is_shared = |own: &&[f64; 3]| {
            let from = other.first.partition_point(|theirs| theirs[0] < own[0] - SAME);
            let mut near = other.first[from..].iter().take_while(|theirs| theirs[0] <= own[0] + SAME);
            near.any(|theirs| (theirs[1] - own[1]).abs() <= SAME && (theirs[2] - own[2]).abs() <= SAME)
        };
        2 * self.first.iter().filter(is_shared).count() > self.first.len().max(20)
    }
}
