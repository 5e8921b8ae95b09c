//! The messages about one instant.

use nalgebra::{Matrix6, Vector3};
use radodo_geometry::{Pose, Stamp};
use radodo_odometry::{Estimator, FrameState, ScanEstimate};
use serde::Serialize;

use crate::topic::{Message, Topic};
use crate::wire;

/// The names of the two frames.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Frames {
    /// The one that stands still: `odom` by default.
    pub odom: String,
    /// The one on the vehicle: `base_link` by default.
    pub base: String,
}

impl Default for Frames {
    fn default() -> Self {
        Self { odom: "odom".into(), base: "base_link".into() }
    }
}

/// The estimate at the newest IMU sample, for the rear axle where the rig has one and for the IMU otherwise.
#[derive(Clone, Debug)]
pub struct Snapshot<'a> {
    frames: &'a Frames,
    pub(crate) body_from_base: Pose,
    pub(crate) state: FrameState,
}

impl<'a> Snapshot<'a> {
    /// `None` before the first state.
    pub fn of(estimator: &Estimator, frames: &'a Frames) -> Option<Self> {
        let body_from_base = estimator.body_from_rear_axle().unwrap_or_else(Pose::identity);
        Some(Self { frames, body_from_base, state: estimator.state_of(&body_from_base)? })
    }

    /// On the IMU's clock.
    pub fn stamp(&self) -> Stamp {
        self.state.stamp
    }

    /// The pose in the odom frame and the twist in the base frame, with their covariances.
    pub fn odometry(&self) -> Message {
        // The estimator states its errors along the world's axes, which part from the odom frame's over time.
        let (rotation, mut turn) = (self.odom_from_world().rotation.to_rotation_matrix(), Matrix6::zeros());
        for at in [0, 3] {
            turn.fixed_view_mut::<3, 3>(at, at).copy_from(rotation.matrix());
        }
        let covariance = turn * self.state.covariance.fixed_view::<6, 6>(0, 0) * turn.transpose();
        let pose = (wire::pose(&self.state.odom_from_frame), wire::covariance(&covariance));
        let header = wire::header(self.stamp(), &self.frames.odom);
        wire::message(Topic::Odometry, &(header, &self.frames.base, pose, self.twist_with_covariance()))
    }

    /// The odometry's twist alone.
    pub fn twist(&self) -> Message {
        let header = wire::header(self.stamp(), &self.frames.base);
        wire::message(Topic::Twist, &(header, self.twist_with_covariance()))
    }

    /// The odometry's pose as a transform.
    pub fn transform(&self) -> Message {
        let link = (self.frames.odom.as_str(), self.frames.base.as_str(), self.state.odom_from_frame);
        wire::transforms(Topic::Tf, self.stamp(), &[link])
    }

    /// The static detections of a recent scan, in the odom frame.
    pub fn static_points(&self, scan: &ScanEstimate) -> Message {
        self.cloud(Topic::StaticPoints, scan.state.stamp, scan.static_points_in_world())
    }

    pub(crate) fn pose(&self) -> Message {
        let header = wire::header(self.stamp(), &self.frames.odom);
        wire::message(Topic::Pose, &(header, wire::pose(&self.state.odom_from_frame)))
    }

    pub(crate) fn features(&self, estimator: &Estimator) -> Message {
        self.cloud(Topic::Features, self.stamp(), estimator.features().map(|one| one.position_in_world))
    }

    fn odom_from_world(&self) -> Pose {
        self.state.odom_from_frame * self.state.world_from_frame.inverse()
    }

    fn cloud(&self, topic: Topic, stamp: Stamp, in_world: impl Iterator<Item = Vector3<f64>>) -> Message {
        let odom_from_world = self.odom_from_world();
        let points = in_world.map(|point| odom_from_world.transform_point(&point.into()).coords);
        wire::cloud(topic, stamp, &self.frames.odom, points)
    }

    fn twist_with_covariance(&self) -> impl Serialize {
        let FrameState { velocity_in_frame, angular_rate_in_frame, covariance, .. } = &self.state;
        let twist: [[f64; 3]; 2] = [(*velocity_in_frame).into(), (*angular_rate_in_frame).into()];
        (twist, wire::covariance(&covariance.fixed_view::<6, 6>(6, 6).into()))
    }
}
