//! Keeps the first pose's heading at zero while its tilt is corrected.
//!
//! Heading is the direction of the body's x axis, seen from above. Where that axis is pitched, a correction of the tilt
//! turns it, and with it the whole drive. Even a level one gets pitched while the first tilt settles, and the few
//! hundredths of a degree that this leaves are half the error of a parking manoeuvre.

use nalgebra::{UnitQuaternion, Vector2, Vector3};
use radodo_geometry::so3;

/// The sine of the pitch beyond which the x axis has no heading to speak of.
pub(super) const STEEPEST: f64 = 0.95;

/// The first pose's x axis in the world.
#[derive(Clone, Copy, Debug)]
pub(crate) struct FirstHeading {
    axis: Vector3<f64>,
    /// The derivative of its heading by the tilt, as the covariance has it.
    pub(crate) by_tilt: Vector2<f64>,
}

impl FirstHeading {
    pub(crate) fn new(world_from_body: &UnitQuaternion<f64>) -> Option<Self> {
        let axis = world_from_body * Vector3::x();
        (axis.z.abs() < STEEPEST).then(|| Self { axis, by_tilt: by_tilt(&axis) })
    }

    /// Follows a correction of the tilt, and returns the turn about z that the covariance does not account for.
    pub(crate) fn follow(&mut self, tilt: &Vector2<f64>) -> f64 {
        let half = so3::exp(&(tilt.push(0.0) * 0.5));
        let midway = half * self.axis;
        if midway.z.abs() >= STEEPEST {
            return 0.0;
        }
        self.axis = half * midway;
        (self.by_tilt - by_tilt(&midway)).dot(tilt)
    }
}

fn by_tilt(axis: &Vector3<f64>) -> Vector2<f64> {
    axis.xy() * (-axis.z / axis.xy().norm_squared())
}

#[cfg(test)]
mod tests {
    use radodo_geometry::Manifold;

    use super::*;

    #[test]
    fn a_loop_of_tilt_corrections_leaves_the_heading_alone() {
        let heading_after_loop = |share: f64| {
            let mut attitude = UnitQuaternion::from_euler_angles(0.4, -0.3, 0.0);
            let mut first = FirstHeading::new(&attitude).unwrap();
            for tilt in [[0.05, 0.0], [0.0, 0.05], [-0.05, 0.0], [0.0, -0.05]].map(Vector2::from) {
                let turn = share * first.follow(&tilt) - first.by_tilt.dot(&tilt);
                attitude = attitude.plus(&tilt.push(turn));
            }
            attitude.euler_angles().2.abs()
        };
        // Without `follow` it is about the loop's area.
        let (without, with) = (heading_after_loop(0.0), heading_after_loop(1.0));
        assert!(without > 2e-3 && with < 0.2 * without, "{with} against {without}");
    }
}
