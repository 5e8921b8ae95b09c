//! Numbers as text.

use std::fmt::Write;

/// From here on, an `f64` has no digits after the point to give.
const HUGE: f64 = 9e15;

/// Appends `value` with `DECIMALS` places, and no sign on zero.
pub(crate) fn fixed<const DECIMALS: usize>(text: &mut String, value: f64) {
    let _ = match value.abs() * 10_f64.powi(DECIMALS as i32) {
        ..0.5 => write!(text, "{:.DECIMALS$}", 0.0),
        ..HUGE => write!(text, "{value:.DECIMALS$}"),
        _ => write!(text, "{value:e}"),
    };
}

/// Appends `value` with an exponent and nine significant digits.
pub(crate) fn scientific(text: &mut String, value: f64) {
    let _ = if value == 0.0 { write!(text, "0e0") } else { write!(text, "{value:.8e}") };
}

/// `value` for a reader: three significant digits, but no more than `most_decimals` places.
pub(crate) fn rounded(value: f64, most_decimals: usize) -> String {
    let decimals = (2.0 - value.abs().log10().floor()).clamp(0.0, most_decimals as f64) as usize;
    format!("{value:.decimals$}")
}

#[cfg(test)]
mod tests {
    use super::*;

    fn text(write: fn(&mut String, f64), value: f64) -> String {
        let mut text = String::new();
        write(&mut text, value);
        text
    }

    #[test]
    fn fixed_rounds_pads_and_carries() {
        for (value, expected) in
            [(1.0054, "1.005"), (-0.0126, "-0.013"), (-0.0004, "0.000"), (9.9996, "10.000"), (1e300, "1e300")]
        {
            assert_eq!(text(fixed::<3>, value), expected);
        }
        assert_eq!(text(fixed::<0>, -12.6), "-13");
        assert_eq!(text(fixed::<3>, f64::NAN), "NaN");
    }

    #[test]
    fn scientific_keeps_nine_digits_at_any_size() {
        for exponent in -310..308 {
            for mantissa in [1.0, -1.234_567_891_2, 9.999_999_999_9] {
                let value: f64 = format!("{mantissa}e{exponent}").parse().unwrap();
                let read: f64 = text(scientific, value).parse().unwrap();
                assert!((read / value - 1.0).abs() < 6e-9, "{value:e} came back as {read:e}");
            }
        }
        assert_eq!(text(scientific, 0.0), "0e0");
    }
}
