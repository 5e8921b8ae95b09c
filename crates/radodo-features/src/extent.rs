//! How large a feature is. A car or a hedge is no point, and each scan sees another part of it.

use nalgebra::{Matrix4, Vector2, Vector4};

/// In metres. What scatters more is no feature, and is left to miss its gate.
const LARGEST: f64 = 0.6;
/// A newcomer counts as a point that has been seen this often, and the estimate follows at most this many matches.
const FIRST_WEIGHT: u32 = 5;
const MEMORY: u32 = 30;

/// The scatter of a feature's echoes about its middle, alike along each axis.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Extent {
    variance: f64,
}

impl Extent {
    /// In m².
    #[inline]
    pub(crate) fn variance(self) -> f64 {
        self.variance
    }

    /// Learns from a match's innovation in range, where no error of an angle or of the heading can feign an extent.
    pub(crate) fn follow(&mut self, innovation: f64, expected_variance: f64, hits: u32) {
        let weight = f64::from(hits.saturating_add(FIRST_WEIGHT).min(MEMORY));
        let excess = innovation * innovation - expected_variance;
        self.variance = (self.variance + excess / weight).clamp(0.0, LARGEST * LARGEST);
    }

    /// A mixing of range, azimuth, elevation and Doppler that makes their errors independent, and their variances then.
    ///
    /// An echo from one side of the feature has that side's Doppler, so the angles' residuals explain a part of the
    /// Doppler's. `noise` is the radar's own, and `doppler_by_angles` is by azimuth and elevation.
    #[inline]
    pub(crate) fn decorrelate(
        self,
        noise: &Vector4<f64>,
        range: f64,
        doppler_by_angles: &Vector2<f64>,
    ) -> (Matrix4<f64>, Vector4<f64>) {
        let in_angle = self.variance / (range * range);
        let mut variances = noise + Vector4::new(self.variance, in_angle, in_angle, 0.0);
        let mut mixing = Matrix4::identity();
        for (axis, slope) in [1, 2].into_iter().zip(doppler_by_angles) {
            let gain = slope * in_angle / variances[axis];
            mixing[(3, axis)] = -gain;
            variances.w += gain * slope * noise[axis];
        }
        (mixing, variances)
    }
}

#[cfg(test)]
mod tests {
    use nalgebra::Matrix4x3;

    use super::*;

    #[test]
    fn the_mixed_errors_are_independent() {
        let (extent, noise) = (Extent { variance: 0.09 }, Vector4::new(6e-3, 1e-4, 3e-4, 9e-4));
        let (range, slopes) = (12.0, Vector2::new(-7.0, 0.8));
        let by_shift = Matrix4x3::from_columns(&[
            Vector4::x(),
            Vector4::new(0.0, 1.0, 0.0, slopes.x) / range,
            Vector4::new(0.0, 0.0, 1.0, slopes.y) / range,
        ]);
        let errors = Matrix4::from_diagonal(&noise) + by_shift * by_shift.transpose() * extent.variance;
        let (mixing, variances) = extent.decorrelate(&noise, range, &slopes);
        assert!((mixing * errors * mixing.transpose() - Matrix4::from_diagonal(&variances)).amax() < 1e-15);
    }

    #[test]
    fn it_settles_on_the_scatter_that_the_noise_leaves_unexplained() {
        let settled = |scatter: f64| {
            let mut extent = Extent::default();
            (0..300).for_each(|hits| extent.follow(scatter, 0.01 + extent.variance, hits));
            extent.variance
        };
        assert!((settled(0.3) - 0.08).abs() < 1e-4);
        assert_eq!((settled(0.05), settled(5.0)), (0.0, LARGEST * LARGEST));
    }
}
