//! The mapping of values to pixels along one axis of a chart, and its ticks.

use super::{extent, round_step};

/// On a logarithmic axis, the ends and the step are exponents of ten.
pub(super) struct Axis {
    low: f64,
    high: f64,
    step: f64,
    is_logarithmic: bool,
    pixels: [f64; 2],
}

impl Axis {
    /// It includes zero. `padding` is a share of the range, added at each end that is not zero.
    pub(super) fn linear(
        values: impl Iterator<Item = f64>,
        padding: f64,
        pixels: [f64; 2],
        pixels_per_tick: f64,
    ) -> Self {
        let (low, high) =
            extent(values.chain([0.0])).filter(|(low, high)| high - low > 1e-9).unwrap_or((0.0, 1.0));
        let pad = |end: f64| if end == 0.0 { end } else { end + (padding * (high - low)).copysign(end) };
        let (low, high) = (pad(low), pad(high));
        let mut step = round_step((high - low) * pixels_per_tick / (pixels[1] - pixels[0]).abs());
        // A lone tick at zero would give no scale.
        if step > high.max(-low) {
            step = round_step(high.max(-low) / 2.5);
        }
        Self { low, high, step, is_logarithmic: false, pixels }
    }

    pub(super) fn logarithmic(values: impl Iterator<Item = f64>, pixels: [f64; 2]) -> Self {
        let (low, high) =
            extent(values.map(f64::log10)).filter(|(low, high)| high > low).unwrap_or((0.0, 1.0));
        Self { low, high, step: ((high - low) / 8.0).ceil(), is_logarithmic: true, pixels }
    }

    pub(super) fn pixel(&self, value: f64) -> f64 {
        let value = if self.is_logarithmic { value.log10() } else { value };
        self.pixels[0] + (value - self.low) / (self.high - self.low) * (self.pixels[1] - self.pixels[0])
    }

    /// Each tick's pixel and label.
    pub(super) fn ticks(&self) -> impl Iterator<Item = (f64, String)> {
        let ticks =
            (self.low / self.step - 1e-9).ceil() as i64..=(self.high / self.step + 1e-9).floor() as i64;
        // Values near the largest number overflow the range.
        ticks.take(50).map(|tick| {
            let at = tick as f64 * self.step;
            let (value, exponent) =
                if self.is_logarithmic { (10_f64.powf(at), at) } else { (at, self.step.log10().floor()) };
            let decimals = (-exponent).max(0.0) as usize;
            let label =
                if value.abs() < 1e5 { format!("{value:.decimals$}") } else { format!("{value:.1e}") };
            (self.pixel(value), label.replace('-', "−"))
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn ticks(axis: &Axis) -> Vec<String> {
        axis.ticks().map(|(at, label)| format!("{label}@{at:.0}")).collect()
    }

    #[test]
    fn ticks_are_round_and_lie_where_their_values_do() {
        let axis = Axis::linear([-0.3, f64::NAN, 0.7].into_iter(), 0.0, [100.0, 0.0], 19.0);
        assert_eq!(ticks(&axis), ["−0.2@90", "0.0@70", "0.2@50", "0.4@30", "0.6@10"]);
        let axis = Axis::logarithmic([0.01, 0.0, 10.0].into_iter(), [0.0, 300.0]);
        assert_eq!(ticks(&axis), ["0.01@0", "0.1@100", "1@200", "10@300"]);
    }

    #[test]
    fn a_short_axis_has_more_than_its_zero() {
        for high in (1..200).map(|step| f64::from(step) / 10.0) {
            for low in [0.0, -0.3 * high, -high] {
                let axis = Axis::linear([low, high].into_iter(), 0.06, [44.0, 0.0], 16.0);
                assert!((2..=5).contains(&axis.ticks().count()), "{low} to {high}: {:?}", ticks(&axis));
            }
        }
    }
}
