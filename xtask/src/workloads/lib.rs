//! The workloads and baselines that the criterion benchmarks and `cargo xtask bench` share.

mod baseline;
mod field;

pub use baseline::{DenseFilter, Product};
pub use field::Field;

/// A number in `0..1` that is spread evenly as `index` counts up. Each `stream` gives another sequence.
fn scattered(index: usize, stream: usize) -> f64 {
    let step = [2.0_f64, 3.0, 5.0, 7.0][stream % 4].sqrt();
    ((index + 1) as f64 * step).fract()
}
