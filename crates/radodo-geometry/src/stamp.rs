//! Time as whole nanoseconds.

use std::{fmt, str::FromStr};

use serde::{Deserialize, Serialize};

const NANOS_PER_SECOND: u64 = 1_000_000_000;

/// An instant on any clock, in whole nanoseconds. An `f64` of Unix seconds resolves only 240 ns.
///
/// It prints and parses as decimal seconds, exactly. Arithmetic saturates 292 years from zero. Serde takes it as
/// nanoseconds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Stamp(i64);

impl Stamp {
    /// The instant `nanos` after the clock's zero.
    pub const fn from_nanos(nanos: i64) -> Self {
        Self(nanos)
    }

    /// Nanoseconds since the clock's zero.
    pub const fn nanos(self) -> i64 {
        self.0
    }

    /// This instant moved by `seconds`, to the nearest nanosecond. NaN moves nothing.
    #[inline]
    #[must_use]
    pub fn plus_seconds(self, seconds: f64) -> Self {
        Self(self.0.saturating_add((seconds * 1e9).round() as i64))
    }

    /// Seconds from `earlier` to this instant.
    #[inline]
    pub fn seconds_since(self, earlier: Self) -> f64 {
        self.0.saturating_sub(earlier.0) as f64 / 1e9
    }
}

impl fmt::Display for Stamp {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let sign = if self.0 < 0 { "-" } else { "" };
        let nanos = self.0.unsigned_abs();
        write!(f, "{sign}{}.{:09}", nanos / NANOS_PER_SECOND, nanos % NANOS_PER_SECOND)
    }
}

/// Why a text is not a [`Stamp`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum ParseStampError {
    /// It is not a decimal number.
    #[error("not a decimal number")]
    NotANumber,
    /// It does not fit 64 bits of nanoseconds.
    #[error("more than 292 years from the clock's zero")]
    OutOfRange,
}

impl FromStr for Stamp {
    type Err = ParseStampError;

    /// Reads decimal seconds, with or without an exponent, rounded to the nearest nanosecond.
    fn from_str(text: &str) -> Result<Self, Self::Err> {
        use ParseStampError::{NotANumber, OutOfRange};
        let (mantissa, exponent) = match text.split_once(['e', 'E']) {
            Some((mantissa, exponent)) => (mantissa, exponent.parse::<i16>().map_err(|_| NotANumber)?),
            None => (text, 0),
        };
        let negative = mantissa.starts_with('-');
        let unsigned = mantissa.strip_prefix(['-', '+']).unwrap_or(mantissa);
        let (whole, fraction) = unsigned.split_once('.').unwrap_or((unsigned, ""));
        let mut digits = whole.bytes().chain(fraction.bytes());
        if whole.len() + fraction.len() == 0 || !digits.clone().all(|digit| digit.is_ascii_digit()) {
            return Err(NotANumber);
        }
        let places = whole.len() as i64 + i64::from(exponent) + 9;
        let mut nanos = 0_i128;
        for _ in 0..places {
            nanos = nanos * 10 + i128::from(digits.next().map_or(0, |digit| digit - b'0'));
            if nanos > i128::from(u64::MAX) {
                return Err(OutOfRange);
            }
        }
        nanos += i128::from(places >= 0 && digits.next().is_some_and(|digit| digit >= b'5'));
        i64::try_from(if negative { -nanos } else { nanos }).map(Self).map_err(|_| OutOfRange)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_is_read_to_the_nanosecond() {
        for (text, nanos) in [
            ("1706001762.429354169", 1_706_001_762_429_354_169),
            ("1.706001762429354169e+09", 1_706_001_762_429_354_169),
            ("1706001762429354169e-9", 1_706_001_762_429_354_169),
            ("-.5", -500_000_000),
            ("0.0000000015", 2),
            ("9e-11", 0),
        ] {
            assert_eq!(text.parse(), Ok(Stamp::from_nanos(nanos)), "{text}");
        }
    }

    #[test]
    fn printing_round_trips() {
        for nanos in [0, -1, 1_500_000_000, i64::MAX, i64::MIN] {
            assert_eq!(Stamp(nanos).to_string().parse(), Ok(Stamp(nanos)));
        }
    }

    #[test]
    fn bad_text_is_refused() {
        for text in ["", ".", "-", "nan", "1,5", "1e", "1.2.3", "--1"] {
            assert_eq!(text.parse::<Stamp>(), Err(ParseStampError::NotANumber), "{text}");
        }
        assert_eq!("1e10".parse::<Stamp>(), Err(ParseStampError::OutOfRange));
    }
}
