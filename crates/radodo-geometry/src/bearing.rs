//! Directions on the unit sphere S².

use std::f64::consts::PI;

use nalgebra::{Matrix2, Matrix3x2, UnitQuaternion, Vector2, Vector3};

use crate::{Manifold, so3};

/// A direction `p` with a tangent basis `N` that travels with it, so that no direction is singular.
///
/// It is held as a rotation whose x axis is `p` and whose y and z axes are `N`. A step turns it about
/// an axis in the tangent plane: `q ⊞ δ = exp(N·δ)·q`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Bearing(UnitQuaternion<f64>);

impl Bearing {
    /// The bearing at `azimuth` to the left of the x axis and `elevation` above the x–y plane.
    ///
    /// Its first tangent axis is horizontal, so a step is `(−Δelevation, Δazimuth·cos elevation)`.
    pub fn from_azimuth_elevation(azimuth: f64, elevation: f64) -> Self {
        Self(UnitQuaternion::from_euler_angles(0.0, -elevation, azimuth))
    }

    /// The bearing of `vector`, which need not have unit length. Zero gives the x axis.
    pub fn from_vector(vector: &Vector3<f64>) -> Self {
        Self::from_azimuth_elevation(vector.y.atan2(vector.x), vector.z.atan2(vector.xy().norm()))
    }

    /// The unit vector `p`.
    #[inline]
    pub fn direction(&self) -> Vector3<f64> {
        self.0.to_rotation_matrix().matrix().column(0).into()
    }

    /// The orthonormal tangent basis `N`.
    #[inline]
    pub fn tangent_basis(&self) -> Matrix3x2<f64> {
        self.0.to_rotation_matrix().matrix().fixed_columns::<2>(1).into()
    }

    /// `∂p/∂δ = −[p×]·N`. Its columns are orthonormal, so its transpose takes a change of `p` to a step.
    #[inline]
    pub fn direction_jacobian(&self) -> Matrix3x2<f64> {
        let basis = self.tangent_basis();
        Matrix3x2::from_columns(&[-basis.column(1), basis.column(0).into()])
    }

    /// The bearing of the unit vector `direction`, with this tangent basis carried there by the shortest turn.
    #[inline]
    #[must_use]
    pub fn turned_to(&self, direction: &Vector3<f64>) -> Self {
        let local = self.0.inverse_transform_vector(direction);
        if local.x < -0.9 {
            // The half-way construction below cancels near the antipode.
            return self.plus(&step_from_x_axis(&local));
        }
        let turn = nalgebra::Quaternion::new(1.0 + local.x, 0.0, -local.z, local.y);
        Self(UnitQuaternion::new_normalize(self.0.quaternion() * turn))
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

/// The step that takes the x axis to `direction`. Every half turn reaches the antipode, so it takes one.
fn step_from_x_axis(direction: &Vector3<f64>) -> Vector2<f64> {
    let axis = Vector2::new(-direction.z, direction.y);
    let sin = axis.norm();
    if sin > 1e-14 {
        axis * (sin.atan2(direction.x) / sin)
    } else if direction.x > 0.0 {
        axis
    } else {
        Vector2::new(0.0, PI)
    }
}

impl Manifold<2> for Bearing {
    #[inline]
    fn plus(&self, step: &Vector2<f64>) -> Self {
        let mut turned = self.0 * so3::exp(&Vector3::new(0.0, step.x, step.y));
        turned.renormalize_fast();
        Self(turned)
    }

    fn minus(&self, origin: &Self) -> Vector2<f64> {
        step_from_x_axis(&origin.0.inverse_transform_vector(&self.direction()))
    }
}
