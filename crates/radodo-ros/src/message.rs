//! What a message holds.

use std::borrow::Cow;

use nalgebra::Vector3;
use radodo_geometry::{Pose, Stamp};

use crate::cloud::Cloud;

/// A decoded message, which borrows from its bytes.
#[derive(Debug)]
#[non_exhaustive]
pub struct Message<'a> {
    /// That of its header, or zero without one.
    pub stamp: Stamp,
    /// That of its header, or empty.
    pub frame: Cow<'a, str>,
    /// What it measures.
    pub body: Body<'a>,
}

/// The measurement in a [`Message`].
#[derive(Debug)]
#[non_exhaustive]
pub enum Body<'a> {
    /// An IMU's reading.
    Imu {
        /// In m/s².
        specific_force: Vector3<f64>,
        /// In rad/s.
        angular_rate: Vector3<f64>,
    },
    /// One of those two, as some drivers publish them.
    Vector(Vector3<f64>),
    /// A radar's scan.
    Points(Cloud<'a>),
    /// A scan's single point, and its number. Numbers rise within a scan, but a driver's filter leaves some out.
    Point(Cloud<'a>, u64),
    /// The speed along x.
    Speed(f64),
    /// Links of the tree of frames.
    Transforms(Vec<Transform>),
}

/// One link of the tree of frames.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Transform {
    /// Without a leading slash.
    pub parent: String,
    /// Without a leading slash.
    pub child: String,
    /// Finite.
    pub parent_from_child: Pose,
}
