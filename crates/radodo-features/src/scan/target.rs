//! One detection, with what the stages of a scan have worked out about it.

use nalgebra::{Matrix3, Vector2, Vector3, Vector4};

#[derive(Clone, Copy, Debug)]
pub(crate) struct Target {
    /// Range, azimuth, elevation and Doppler.
    pub(crate) value: Vector4<f64>,
    pub(crate) direction: Vector3<f64>,
    /// Cosine and sine of the azimuth.
    pub(super) heading: Vector2<f64>,
    /// The cosine of the elevation.
    pub(super) level: f64,
    pub(crate) strength: f64,
    /// The derivative of its Doppler by the radar's lag.
    pub(crate) by_lag: f64,
    /// The weight of its Doppler in a fit of the radar's velocity; zero for one that moves.
    pub(crate) weight: f64,
    /// Its Doppler before any unwrapping or correction.
    pub(crate) reported_doppler: f64,
    pub(crate) claim: Claim,
}

/// How far the features have laid claim to a target.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Claim {
    Free,
    /// It lies in a feature's gate.
    Gated,
    Matched,
    /// Its match reaches the filter, Doppler and all.
    Used,
}

impl Target {
    #[inline]
    pub(crate) fn is_static(&self) -> bool {
        self.weight > 0.0
    }

    /// The unit vectors of growing azimuth and of growing elevation.
    #[inline]
    pub(crate) fn across(&self) -> [Vector3<f64>; 2] {
        let (cos, sin, up) = (self.heading.x, self.heading.y, self.direction.z);
        [Vector3::new(-sin, cos, 0.0), Vector3::new(-up * cos, -up * sin, self.level)]
    }

    /// A vector's components along the target's direction, and along the two of [`across`](Self::across).
    #[inline]
    pub(crate) fn resolve(&self, vector: &Vector3<f64>) -> [f64; 3] {
        let (cos, sin, up) = (self.heading.x, self.heading.y, self.direction.z);
        let outward = cos * vector.x + sin * vector.y;
        [
            self.level * outward + up * vector.z,
            cos * vector.y - sin * vector.x,
            self.level * vector.z - up * outward,
        ]
    }

    /// The directions of growing range, azimuth and elevation, each divided by its deviation in metres.
    #[inline]
    pub(crate) fn whitening(&self, variances: &Vector3<f64>) -> Matrix3<f64> {
        let ([leftward, upward], range) = (self.across(), self.value.x);
        let scaled = |axis: Vector3<f64>, variance: f64| (axis * variance.sqrt().recip()).into();
        Matrix3::from([
            scaled(self.direction, variances.x),
            scaled(leftward, variances.y * range * range),
            scaled(upward, variances.z * range * range),
        ])
    }

    #[inline]
    pub(crate) fn position(&self) -> Vector3<f64> {
        self.direction * self.value.x
    }
}
