//! Summing up many runs.

use serde::{Deserialize, Serialize};

/// The smallest of `values` that at least `percent` of them do not exceed.
///
/// It is `None` without values, or with `percent` outside 0 to 100. NaN counts as the worst value.
pub fn percentile(values: impl IntoIterator<Item = f64>, percent: f64) -> Option<f64> {
    let mut values: Vec<f64> = values.into_iter().collect();
    if values.is_empty() || !(0.0..=100.0).contains(&percent) {
        return None;
    }
    // The slack keeps a product such as 99.9 % of 1000 from rounding up to the next rank.
    let rank = (percent * values.len() as f64 / 100.0 - 1e-9).ceil() as usize;
    let order = |a: &f64, b: &f64| a.is_nan().cmp(&b.is_nan()).then(a.total_cmp(b));
    Some(*values.select_nth_unstable_by(rank.saturating_sub(1), order).1)
}

/// How one measure is spread over many runs.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Spread {
    /// How many runs there are.
    pub runs: usize,
    /// Their mean.
    pub mean: f64,
    /// The 63rd [`percentile`].
    pub p63: f64,
    /// The 95th [`percentile`].
    pub p95: f64,
    /// The worst.
    pub max: f64,
}

impl Spread {
    /// The spread of `values`, if there are any.
    pub fn of(values: impl IntoIterator<Item = f64>) -> Option<Self> {
        let values: Vec<f64> = values.into_iter().collect();
        let at = |percent| percentile(values.iter().copied(), percent);
        let (runs, sum) = (values.len(), values.iter().sum::<f64>());
        Some(Self { runs, mean: sum / runs as f64, p63: at(63.0)?, p95: at(95.0)?, max: at(100.0)? })
    }
}
