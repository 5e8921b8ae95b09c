#![doc = include_str!("../README.md")]

mod association;
mod confirmation;
mod consensus;
mod echoes;
mod gate;
mod information;
mod memory;
mod outlook;
mod pairing;
mod pooled_doppler;
mod pre_gate;
mod selection;
mod settings;
#[cfg(test)]
mod tests;
mod tracker;
mod trig;

pub use consensus::Consensus;
pub use echoes::Echoes;
pub use outlook::{CoreStates, Outlook};
pub use settings::{Selection, TrackerSettings};
pub use tracker::{Matches, Tracker};

/// Scrambles a counter into well-mixed bits (SplitMix64): repeatable chance with no generator to carry around.
fn scramble(counter: u64) -> u64 {
    let mut bits = counter.wrapping_add(1).wrapping_mul(0x9E37_79B9_7F4A_7C15);
    bits = (bits ^ (bits >> 30)).wrapping_mul(0xBF58_476D_1CE4_E5B9);
    bits = (bits ^ (bits >> 27)).wrapping_mul(0x94D0_49BB_1331_11EB);
    bits ^ (bits >> 31)
}
