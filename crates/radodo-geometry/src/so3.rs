//! Rotations as unit quaternions, perturbed on the left: `R ⊞ δ = exp(δ)·R`.

use nalgebra::{Matrix3, Quaternion, UnitQuaternion, Vector3};

use crate::Manifold;

/// Below this squared angle the closed forms cancel, and three terms of their series are exact.
const SERIES_BELOW: f64 = 1e-4;

/// The rotation about `vector` by its length in radians.
#[inline]
pub fn exp(vector: &Vector3<f64>) -> UnitQuaternion<f64> {
    let squared = vector.norm_squared();
    let (real, scale) = if squared < SERIES_BELOW {
        (1.0 - squared / 8.0 * (1.0 - squared / 48.0), 0.5 - squared / 48.0 * (1.0 - squared / 80.0))
    } else {
        let angle = squared.sqrt();
        let (sin, cos) = (0.5 * angle).sin_cos();
        (cos, sin / angle)
    };
    UnitQuaternion::new_unchecked(Quaternion::from_parts(real, vector * scale))
}

/// The rotation vector of `rotation`, at most π long.
pub fn log(rotation: &UnitQuaternion<f64>) -> Vector3<f64> {
    let sin = rotation.imag().norm();
    // atan2 keeps full precision at both ends, where acos and asin each lose half of it.
    let scale = if sin < 1e-12 { 2.0 } else { 2.0 * sin.atan2(rotation.w.abs()) / sin };
    rotation.imag() * scale.copysign(rotation.w)
}

/// `J` with `exp(vector + δ) ≈ exp(J·δ)·exp(vector)`. Its transpose is the right Jacobian.
pub fn left_jacobian(vector: &Vector3<f64>) -> Matrix3<f64> {
    let squared = vector.norm_squared();
    let (first, second) = if squared < SERIES_BELOW {
        (0.5 - squared / 24.0 * (1.0 - squared / 30.0), 1.0 / 6.0 - squared / 120.0 * (1.0 - squared / 42.0))
    } else {
        let angle = squared.sqrt();
        (2.0 * (0.5 * angle).sin().powi(2) / squared, (angle - angle.sin()) / (squared * angle))
    };
    let cross = vector.cross_matrix();
    Matrix3::identity() + cross * first + cross * cross * second
}

/// The inverse of [`left_jacobian`], which is the derivative of `a ⊟ b` by `a` at `vector = a ⊟ b`.
pub fn left_jacobian_inverse(vector: &Vector3<f64>) -> Matrix3<f64> {
    let squared = vector.norm_squared();
    let second = if squared < SERIES_BELOW {
        1.0 / 12.0 + squared / 720.0 * (1.0 + squared / 42.0)
    } else {
        let half = 0.5 * squared.sqrt();
        (1.0 - half / half.tan()) / squared
    };
    let cross = vector.cross_matrix();
    Matrix3::identity() - cross * 0.5 + cross * cross * second
}

impl Manifold<3> for UnitQuaternion<f64> {
    #[inline]
    fn plus(&self, step: &Vector3<f64>) -> Self {
        let mut turned = exp(step) * self;
        turned.renormalize_fast();
        turned
    }

    fn minus(&self, origin: &Self) -> Vector3<f64> {
        log(&(self * origin.inverse()))
    }
}
