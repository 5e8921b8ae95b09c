//! Sine and cosine at a quarter of the library's cost. Every detection needs two of each.

use std::f64::consts::PI;
use std::sync::LazyLock;

const STEP: f64 = PI / 64.0;

/// Sine and cosine at every step from −π to π.
pub(crate) struct SineTable([(f64, f64); 129]);

pub(crate) static SINES: LazyLock<SineTable> =
    LazyLock::new(|| SineTable(std::array::from_fn(|index| ((index as f64 - 64.0) * STEP).sin_cos())));

impl SineTable {
    /// For angles within ±π, to 1e-12: the nearest entry, turned on by a short series.
    #[inline]
    pub(crate) fn sin_cos(&self, angle: f64) -> (f64, f64) {
        let index = ((angle * STEP.recip() + 64.5) as i32).clamp(0, 128);
        let ((sin, cos), rest) = (self.0[index as usize], angle - f64::from(index - 64) * STEP);
        let squared = rest * rest;
        let rest_sin = rest + rest * squared * (squared * (1.0 / 120.0) - 1.0 / 6.0);
        let rest_cos = 1.0 + squared * (squared * (1.0 / 24.0) - 0.5);
        (sin * rest_cos + cos * rest_sin, cos * rest_cos - sin * rest_sin)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_agrees_with_the_library_all_the_way_round() {
        for angle in (-5000..=5000).map(|step| f64::from(step) * PI / 5000.0) {
            let (sin, cos) = SINES.sin_cos(angle);
            assert!((sin - angle.sin()).hypot(cos - angle.cos()) < 1e-12, "{angle}");
        }
        assert_eq!(SINES.sin_cos(0.0), (0.0, 1.0));
    }
}
