#![doc = include_str!("../README.md")]

mod checker;
mod diagnosis;
mod doppler;
mod ego_velocity;
mod excerpt;
mod inertial;
mod misfit;
mod noise;
mod poll;
mod range_rates;
mod range_votes;
mod readings;
mod report;
mod scene;
mod screen;
mod search;
mod speed_scale;
mod splice;
mod steps;
mod timing;
mod view;
mod words;

pub use checker::Checker;
pub use report::{Fault, Finding, Report, Severity, Stream};

/// The value that `share` of `values` do not exceed.
fn quantile(values: impl IntoIterator<Item = f64>, share: f64) -> Option<f64> {
    let mut values: Vec<_> = values.into_iter().collect();
    let rank = (values.len().checked_sub(1)? as f64 * share).round() as usize;
    Some(*values.select_nth_unstable_by(rank, f64::total_cmp).1)
}

fn median(values: impl IntoIterator<Item = f64>) -> Option<f64> {
    quantile(values, 0.5)
}
