//! Repeatable chance with no generator to carry around.

use rand_xoshiro::SplitMix64;
use rand_xoshiro::rand_core::{Rng, SeedableRng};

/// What SplitMix64 adds to its state for each number.
const STEP: u64 = 0x9E37_79B9_7F4A_7C15;

/// The number at `position` in one fixed random sequence.
pub(crate) fn scramble(position: u64) -> u64 {
    SplitMix64::seed_from_u64(position.wrapping_mul(STEP)).next_u64()
}
