//! Rigid poses.

use nalgebra::Isometry3;

use crate::{Manifold, Stamp};

/// A rigid transform, named `a_from_b`: it takes a point's coordinates in frame `b` to those in `a`.
pub type Pose = Isometry3<f64>;

/// Where the body was at one instant. A trajectory is a slice of these in order of time.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct StampedPose {
    /// The instant.
    pub stamp: Stamp,
    /// The body's pose.
    pub world_from_body: Pose,
}

/// A step is `(translation, rotation)`, both in the outer frame; the rotation leaves the origin in place.
impl Manifold<6> for Pose {
    fn plus(&self, step: &nalgebra::Vector6<f64>) -> Self {
        let translation = self.translation.vector + step.fixed_rows::<3>(0);
        Self::from_parts(translation.into(), self.rotation.plus(&step.fixed_rows::<3>(3).into()))
    }

    fn minus(&self, origin: &Self) -> nalgebra::Vector6<f64> {
        let shift = self.translation.vector - origin.translation.vector;
        let turn = self.rotation.minus(&origin.rotation);
        nalgebra::Vector6::new(shift.x, shift.y, shift.z, turn.x, turn.y, turn.z)
    }
}
