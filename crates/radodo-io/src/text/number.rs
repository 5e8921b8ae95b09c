//! Numbers, with either decimal mark.

use super::lines::decode;

const POWERS_OF_TEN: [f64; 16] =
    [1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15];

/// A decimal as its digits spell it: `digits` × 10^−`places`.
pub(super) struct Decimal {
    pub(super) negative: bool,
    pub(super) digits: u64,
    pub(super) places: usize,
}

impl Decimal {
    /// Reads `-12.34` and the like, of up to 19 digits, and nothing else.
    #[inline]
    pub(super) fn plain(cell: &[u8], mark: u8) -> Option<Self> {
        let negative = cell.first() == Some(&b'-');
        let cell = &cell[usize::from(negative)..];
        let (mut digits, mut mark_at) = (0_u64, None);
        for (index, &byte) in cell.iter().enumerate() {
            if byte.is_ascii_digit() {
                digits = digits.wrapping_mul(10).wrapping_add(u64::from(byte - b'0'));
            } else if byte == mark && mark_at.is_none() {
                mark_at = Some(index);
            } else {
                return None;
            }
        }
        let places = mark_at.map_or(0, |index| cell.len() - 1 - index);
        (1..=19).contains(&(cell.len() - usize::from(mark_at.is_some()))).then_some(Self {
            negative,
            digits,
            places,
        })
    }
}

/// Why a cell is not a number.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Flaw {
    Empty,
    NotANumber,
    /// `1,234` where the file's other numbers have decimal points, or the reverse.
    Ambiguous,
}

/// The nearest `f64`. `mark` is the decimal mark of the file.
#[inline]
pub(super) fn parse(cell: &[u8], mark: u8) -> Result<f64, Flaw> {
    match Decimal::plain(cell, mark) {
        // Both operands are exact, so the quotient is rounded once, as a full parser would round it.
        Some(Decimal { negative, digits, places }) if digits < 1 << 53 && places < POWERS_OF_TEN.len() => {
            let value = digits as i64 as f64 / POWERS_OF_TEN[places];
            Ok(f64::from_bits(value.to_bits() | u64::from(negative) << 63))
        }
        _ => parse_unusual(cell, mark),
    }
}

#[inline(never)]
fn parse_unusual(cell: &[u8], mark: u8) -> Result<f64, Flaw> {
    let standard = (mark == b'.').then(|| str::from_utf8(cell.trim_ascii()).ok()?.parse().ok()).flatten();
    standard.map_or_else(|| standardise(cell, mark)?.parse().map_err(|_| Flaw::NotANumber), Ok)
}

/// A cell without the blanks and quotes around it.
pub(super) fn trim(cell: &str) -> &str {
    cell.trim_matches(|c: char| c.is_whitespace() || matches!(c, '"' | '\'' | '\u{FEFF}' | '\u{200B}'))
}

/// The cell as Rust spells numbers: a decimal point, an ASCII minus, and no grouping.
pub(super) fn standardise(cell: &[u8], mark: u8) -> Result<String, Flaw> {
    let text = decode(cell);
    let text = trim(text.strip_prefix("=\"").unwrap_or(&text)).replace(['−', '–'], "-");
    if text.is_empty() {
        return Err(Flaw::Empty);
    }
    if ["na", "n/a", "#n/a", "null", "none", "-nan(ind)"].iter().any(|word| word.eq_ignore_ascii_case(&text))
    {
        return Ok("NaN".to_owned());
    }
    let decimal_mark = match (shown_mark(&text), text.contains(['.', ','])) {
        (Some(shown), _) => shown,
        (None, true) if !text.contains(char::from(mark)) => return Err(Flaw::Ambiguous),
        (None, _) => mark,
    };
    let (whole, fraction) = text.split_once(char::from(decimal_mark)).unwrap_or((&text, ""));
    let groups: Vec<_> = whole.split(['.', ',', ' ', '\'', '’', '\u{A0}', '\u{202F}', '\u{2009}']).collect();
    let leading = groups[0].trim_start_matches(['-', '+']).len();
    if groups.len() > 1 && !((1..=3).contains(&leading) && groups[1..].iter().all(|group| group.len() == 3)) {
        return Err(Flaw::NotANumber);
    }
    Ok(if fraction.is_empty() { groups.concat() } else { format!("{}.{fraction}", groups.concat()) })
}

/// The decimal mark that a number's own spelling proves. `1.234` proves none: it may be a thousand and more.
pub(super) fn shown_mark(text: &str) -> Option<u8> {
    let last = text.rfind(['.', ','])?;
    let (whole, mark, fraction) =
        (text[..last].trim_start_matches(['-', '+']), text.as_bytes()[last], &text[last + 1..]);
    if whole.contains(char::from(mark)) {
        return Some(if mark == b'.' { b',' } else { b'.' });
    }
    let is_digits = |part: &str| part.bytes().all(|byte| byte.is_ascii_digit());
    let may_group = (1..=3).contains(&whole.len()) && !whole.starts_with('0') && fraction.len() == 3;
    (!(may_group && is_digits(whole) && is_digits(fraction))).then_some(mark)
}

/// Whether the cell is a number under either decimal mark.
pub(super) fn is_number(cell: &str) -> bool {
    [b'.', b','].iter().any(|&mark| parse(cell.as_bytes(), mark).is_ok())
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn spellings_give_their_value() {
        for (cell, mark, value) in [
            ("1,234", b',', 1.234),
            ("0,5", b'.', 0.5),
            ("\"1,234.5\"", b'.', 1234.5),
            ("1.234,5", b',', 1234.5),
            ("1.750.000.000", b',', 1.75e9),
            ("1\u{A0}234,5", b',', 1234.5),
            (" −2,5E-03 ", b',', -0.0025),
            ("+.5", b'.', 0.5),
        ] {
            assert_eq!(parse(cell.as_bytes(), mark), Ok(value), "{cell}");
        }
    }

    #[test]
    fn doubtful_spellings_are_refused() {
        assert_eq!(parse(b"1.234", b','), Err(Flaw::Ambiguous));
        assert_eq!(parse(b"\"1,234\"", b'.'), Err(Flaw::Ambiguous));
        assert_eq!(parse(b" ", b'.'), Err(Flaw::Empty));
        for cell in ["-", ".", "1.2.3", "1 2", "12 m", "0x10", "1e", "5%"] {
            assert_eq!(parse(cell.as_bytes(), b'.'), Err(Flaw::NotANumber), "{cell}");
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            cases: 4000,
            rng_seed: proptest::test_runner::RngSeed::Fixed(1),
            failure_persistence: None,
            ..ProptestConfig::default()
        })]

        #[test]
        fn the_fast_path_rounds_as_the_standard_library_does(text in "-?[0-9]{1,12}\\.[0-9]{0,12}") {
            let expected = Ok(text.parse::<f64>().unwrap().to_bits());
            prop_assert_eq!(parse(text.as_bytes(), b'.').map(f64::to_bits), expected);
            prop_assert_eq!(parse(text.replace('.', ",").as_bytes(), b',').map(f64::to_bits), expected);
        }
    }
}
