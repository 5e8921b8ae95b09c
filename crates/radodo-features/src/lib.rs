#![doc = include_str!("../README.md")]

mod chance;
mod deprecated;
mod extent;
mod information;
mod landmarks;
mod management;
mod matching;
mod prediction;
mod scan;
mod settings;
mod table;
#[cfg(test)]
mod tests;
mod tracker;

#[expect(deprecated, reason = "released names stay")]
pub use deprecated::{Echoes, Outlook};
pub use matching::{Matches, Scatter};
pub use prediction::{CoreStates, ScanPrediction};
pub use scan::{Consensus, LoadedScan, ScanBuffer, ScreenedScan, TrackedScan};
pub use settings::{Selection, TrackerSettings};
pub use tracker::Tracker;
