//! A static point as bearing and range in a frame fixed to the body, and how the body's motion moves it.

use nalgebra::{Matrix3, Matrix3x6, Vector3};
use radodo_geometry::{Bearing, Manifold, Pose};

/// Keeps Jacobians finite for a point that the frame's origin runs over.
const MIN_RANGE: f64 = 1e-6;

/// A point on S² × range. A step is the bearing's two components, then metres of range.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct PolarPoint {
    /// Its direction.
    pub bearing: Bearing,
    /// Its distance in metres.
    pub range: f64,
}

impl PolarPoint {
    /// The point at these Cartesian coordinates.
    pub fn from_position(position: &Vector3<f64>) -> Self {
        Self { bearing: Bearing::from_vector(position), range: position.norm() }
    }

    /// Its Cartesian coordinates.
    #[inline]
    pub fn position(&self) -> Vector3<f64> {
        self.bearing.direction() * self.range
    }

    /// The derivative of [`position`](Self::position) by a step.
    #[inline]
    pub fn position_jacobian(&self) -> Matrix3<f64> {
        self.axes(self.range)
    }

    /// The directions in which the three components of a step move it, the first two scaled.
    #[inline]
    fn axes(&self, across_scale: f64) -> Matrix3<f64> {
        let [first, second] = (self.bearing.direction_jacobian() * across_scale).data.0;
        Matrix3::from([first, second, self.bearing.direction().into()])
    }
}

impl Manifold<3> for PolarPoint {
    #[inline]
    fn plus(&self, step: &Vector3<f64>) -> Self {
        Self { bearing: self.bearing.plus(&step.xy()), range: self.range + step.z }
    }

    fn minus(&self, origin: &Self) -> Vector3<f64> {
        self.bearing.minus(&origin.bearing).push(self.range - origin.range)
    }
}

/// What one motion of the body does to the static points held in one frame on it, their anchor.
///
/// This solves the bearing and range differential equations exactly, whatever the path in between.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct AnchorMotion {
    new_from_old: Matrix3<f64>,
    old_origin_in_new: Vector3<f64>,
    new_anchor_from_old_body: Matrix3<f64>,
    new_body_in_new_anchor: Vector3<f64>,
}

/// A point after an [`AnchorMotion`].
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct MovedPoint {
    /// Where it now is in the anchor frame.
    pub point: PolarPoint,
    /// By the point before.
    pub wrt_point: Matrix3<f64>,
    /// By the body's relative pose.
    pub wrt_motion: Matrix3x6<f64>,
}

impl AnchorMotion {
    /// For the anchor at `body_from_anchor`, when the body moves by `old_from_new`.
    pub fn new(body_from_anchor: &Pose, old_from_new: &Pose) -> Self {
        let anchor_from_body = body_from_anchor.inverse();
        let from_old_body = anchor_from_body * old_from_new.inverse();
        let from_old_anchor = from_old_body * body_from_anchor;
        Self {
            new_from_old: from_old_anchor.rotation.to_rotation_matrix().into_inner(),
            old_origin_in_new: from_old_anchor.translation.vector,
            new_anchor_from_old_body: from_old_body.rotation.to_rotation_matrix().into_inner(),
            new_body_in_new_anchor: anchor_from_body.translation.vector,
        }
    }

    /// Moves one point.
    #[inline]
    pub fn apply(&self, before: &PolarPoint) -> MovedPoint {
        let position = self.new_from_old * before.position() + self.old_origin_in_new;
        let range = position.norm().max(MIN_RANGE);
        let inverse_range = range.recip();
        let point = PolarPoint { bearing: before.bearing.turned_to(&(position * inverse_range)), range };

        let step_from_position = point.axes(inverse_range).transpose();
        let by_shift = step_from_position * self.new_anchor_from_old_body;
        let lever = self.new_anchor_from_old_body.tr_mul(&(position - self.new_body_in_new_anchor));
        let ([a, b, c], [d, e, f]) = ((-by_shift).data.0, (by_shift * lever.cross_matrix()).data.0);
        let wrt_motion = Matrix3x6::from([a, b, c, d, e, f]);
        MovedPoint {
            point,
            wrt_point: step_from_position * self.new_from_old * before.position_jacobian(),
            wrt_motion,
        }
    }
}
