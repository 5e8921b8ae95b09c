//! Finding the scans in a radar's table that gives each detection a stamp of its own.

use crate::text::{Clock, Column, Table};

/// Enough for several scans of the densest radar.
const MAX_ROWS: usize = 50_000;
const MAX_STAMPS: usize = 20_000;
/// Stamps that this many rows share are those of scans, however close together they came.
const ROWS_OF_A_SCAN: usize = 8;

/// Runs of close stamps that recur at a steady rate. All is in the unit in which the stamps are written.
pub(super) struct Bursts {
    /// From row to row within a scan.
    pub spacing: f64,
    /// A longer step than this begins a scan.
    pub gap: f64,
    pub period: f64,
}

fn median(mut values: Vec<f64>) -> Option<f64> {
    values.sort_by(f64::total_cmp);
    values.get(values.len() / 2).copied()
}

impl Bursts {
    /// Reads the first rows of `table`. A bad one is reported when it is read in earnest.
    pub(super) fn find(mut table: Table, time: &Column) -> Option<Self> {
        let (mut stamps, mut rows) = (Vec::new(), 0);
        while rows < MAX_ROWS && stamps.len() < MAX_STAMPS && table.advance().unwrap_or(false) {
            rows += 1;
            stamps.extend(Clock::as_written(time, &table).filter(|stamp| stamps.last() != Some(stamp)));
            if rows > ROWS_OF_A_SCAN * stamps.len().max(32) {
                return None;
            }
        }
        let steps = || stamps.windows(2).map(|pair| ((pair[1] - pair[0]).abs(), pair[1]));
        let spacing = median(steps().map(|(step, _)| step).collect())?;
        // Jitter can outnumber the pauses between scans, so ever longer gaps are tried, and the steadiest is taken.
        let tried = [3.0, 6.0, 12.0, 25.0, 50.0, 100.0, 300.0, 1000.0].into_iter().filter_map(|times| {
            let gap = times * spacing;
            let starts: Vec<_> = steps().filter(|(step, _)| *step > gap).map(|(_, start)| start).collect();
            let periods: Vec<_> = starts.windows(2).map(|pair| pair[1] - pair[0]).collect();
            let period = median(periods.clone()).filter(|_| periods.len() >= 3)?;
            let steady = periods.iter().filter(|other| (*other - period).abs() < 0.3 * period).count();
            (10 * steady >= 7 * periods.len()).then_some((steady, Self { spacing, gap, period }))
        });
        // Of equally good gaps, the middle one leaves most room on both sides.
        let mut tried: Vec<_> = tried.collect();
        let most = tried.iter().map(|(steady, _)| *steady).max()?;
        tried.retain(|(steady, _)| *steady == most);
        Some(tried.swap_remove((tried.len() - 1) / 2).1)
    }
}
