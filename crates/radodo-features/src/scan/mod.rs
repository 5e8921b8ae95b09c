//! One scan by itself: loading, screening by Doppler, and pooling what no feature has used.

mod buffer;
mod pooled_doppler;
mod pre_gate;
mod rounding;
mod screening;
mod stages;
mod target;

pub use buffer::ScanBuffer;
pub(crate) use buffer::{MIN_RANGE, ROOM};
pub use screening::Consensus;
pub use stages::{LoadedScan, ScreenedScan, TrackedScan};
pub(crate) use target::{Claim, Target};
