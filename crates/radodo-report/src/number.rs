//! Decimal text at several times the speed of `format!`: a run writes some seventy numbers a scan.

use std::fmt::Write;

/// Below this, an `f64` holds every whole number.
const EXACT: f64 = 9e15;

/// Appends `value` with `DECIMALS` places, and no sign on zero.
pub(crate) fn fixed<const DECIMALS: usize>(text: &mut String, value: f64) {
    let unit = 10_u64.pow(DECIMALS as u32);
    let scaled = value.abs() * unit as f64 + 0.5;
    if scaled.is_nan() || scaled >= EXACT {
        let _ = write!(text, "{value:e}");
        return;
    }
    let scaled = scaled as u64;
    if value < 0.0 && scaled > 0 {
        text.push('-');
    }
    let mut digits = itoa::Buffer::new();
    text.push_str(digits.format(scaled / unit));
    if DECIMALS > 0 {
        text.push('.');
        // The added unit keeps the leading zeros.
        text.push_str(&digits.format(unit + scaled % unit)[1..]);
    }
}

/// Appends `value` with an exponent and at least nine significant digits.
pub(crate) fn scientific(text: &mut String, value: f64) {
    if !(1e-280..1e280).contains(&value.abs()) {
        let _ = write!(text, "{value:e}");
        return;
    }
    let exponent = value.abs().log10().floor() as i32;
    fixed::<8>(text, value * 10_f64.powi(-exponent));
    text.push('e');
    text.push_str(itoa::Buffer::new().format(exponent));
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
