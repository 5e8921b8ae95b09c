//! Directions on the unit sphere S².

use std::f64::consts::PI;

use nalgebra::{Matrix2, Matrix3x2, Vector2, Vector3};

use crate::{Manifold, so3};

/// A direction `p` with a tangent basis `N` that travels with it, so that no direction is singular.
///
/// `p` and the two columns of `N` are a right-handed frame. A step turns it about an axis in the tangent plane:
/// `q ⊞ δ = exp(N·δ)·q`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Bearing {
    direction: Vector3<f64>,
    tangents: [Vector3<f64>; 2],
}

impl Bearing {
    /// The bearing at `azimuth` to the left of the x axis and `elevation` above the x–y plane.
    ///
    /// Its first tangent axis is horizontal, so a step is `(−Δelevation, Δazimuth·cos elevation)`.
    pub fn from_azimuth_elevation(azimuth: f64, elevation: f64) -> Self {
        let ((sin, cos), (up, level)) = (azimuth.sin_cos(), elevation.sin_cos());
        Self::from_axes(Vector3::new(level * cos, level * sin, up), Vector3::new(-sin, cos, 0.0))
    }

    /// The bearing of `vector`, which need not have unit length. Zero gives the x axis.
    pub fn from_vector(vector: &Vector3<f64>) -> Self {
        Self::from_azimuth_elevation(vector.y.atan2(vector.x), vector.z.atan2(vector.xy().norm()))
    }

    /// From axes that are orthonormal but for rounding, which is taken out so that it cannot build up.
    #[inline]
    fn from_axes(direction: Vector3<f64>, tangent: Vector3<f64>) -> Self {
        let direction = direction * (1.5 - 0.5 * direction.dot(&direction));
        let tangent = tangent * (1.5 - 0.5 * tangent.dot(&tangent)) - direction * direction.dot(&tangent);
        Self { direction, tangents: [tangent, direction.cross(&tangent)] }
    }

    /// The unit vector `p`.
    #[inline]
    pub fn direction(&self) -> Vector3<f64> {
        self.direction
    }

    /// The orthonormal tangent basis `N`.
    #[inline]
    pub fn tangent_basis(&self) -> Matrix3x2<f64> {
        Matrix3x2::from(self.tangents.map(Into::into))
    }

    /// `∂p/∂δ = −[p×]·N`. Its columns are orthonormal, so its transpose takes a change of `p` to a step.
    #[inline]
    pub fn direction_jacobian(&self) -> Matrix3x2<f64> {
        Matrix3x2::from([(-self.tangents[1]).into(), self.tangents[0].into()])
    }

    /// The bearing of the unit vector `direction`, with this tangent basis carried there by the shortest turn.
    #[inline]
    #[must_use]
    pub fn turned_to(&self, direction: &Vector3<f64>) -> Self {
        let cosine = self.direction.dot(direction);
        if cosine < -0.9 {
            // The reflection below cancels near the antipode.
            return self.plus(&self.step_to(direction));
        }
        let lean = self.tangents[0].dot(direction) / (1.0 + cosine);
        Self::from_axes(*direction, self.tangents[0] - (self.direction + direction) * lean)
    }

    /// Every half turn reaches the antipode, so it takes one.
    fn step_to(&self, direction: &Vector3<f64>) -> Vector2<f64> {
        let axis = Vector2::new(-self.tangents[1].dot(direction), self.tangents[0].dot(direction));
        let (sin, cos) = (axis.norm(), self.direction.dot(direction));
        if sin > 1e-14 {
            axis * (sin.atan2(cos) / sin)
        } else if cos > 0.0 {
            axis
        } else {
            Vector2::new(0.0, PI)
        }
    }

    /// The derivative of `self ⊟ origin` by a step of `self`. It is unbounded at the antipode.
    pub fn minus_jacobian(&self, origin: &Self) -> Matrix2<f64> {
        let step = self.minus(origin);
        let angle = step.norm();
        let arrived = origin.plus(&step);
        let change_of_basis = arrived.tangent_basis().tr_mul(&self.tangent_basis());
        if angle < 1e-9 {
            return change_of_basis;
        }
        // Along the great circle lengths are kept; across it they stretch by θ / sin θ.
        let along = step * step.transpose() / (angle * angle);
        (along + (Matrix2::identity() - along) * (angle / angle.sin())) * change_of_basis
    }
}

impl Manifold<2> for Bearing {
    #[inline]
    fn plus(&self, step: &Vector2<f64>) -> Self {
        // The first two columns of that turn's matrix, in this frame's own axes.
        let turn = so3::exp(&Vector3::new(0.0, step.x, step.y));
        let (w, y, z) = (turn.w, turn.j, turn.k);
        let ([first, second], direction) = (self.tangents, self.direction);
        Self::from_axes(
            direction * (w * w - y * y - z * z) + first * (2.0 * w * z) - second * (2.0 * w * y),
            direction * (-2.0 * w * z) + first * (1.0 - 2.0 * z * z) + second * (2.0 * y * z),
        )
    }

    fn minus(&self, origin: &Self) -> Vector2<f64> {
        origin.step_to(&self.direction)
    }
}
