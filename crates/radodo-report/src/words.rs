//! Counts and signed figures, as a reader expects them.

use std::fmt::Display;

/// As in "1 scan" and "2 scans".
pub(crate) fn counted(count: impl Display, noun: &str) -> String {
    let count = count.to_string();
    format!("{count} {noun}{}", if count == "1" { "" } else { "s" })
}

/// `value` with its sign, which is a plus if it rounds to zero.
pub(crate) fn signed(value: f64, decimals: usize) -> String {
    let text = format!("{value:+.decimals$}");
    if text.chars().all(|sign| "-0.".contains(sign)) { text.replace('-', "+") } else { text }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_is_singular_and_zero_is_not_negative() {
        assert_eq!([0, 1, 11].map(|count| counted(count, "scan")), ["0 scans", "1 scan", "11 scans"]);
        assert_eq!([-0.04, -0.06, 10.0].map(|value| signed(value, 1)), ["+0.0", "-0.1", "+10.0"]);
    }
}
