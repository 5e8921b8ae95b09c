//! The record of the estimate's jumps.

use radodo_geometry::{Manifold, Stamp};
use radodo_sensors::model::Navigation;

use crate::status::{Reset, ResetCause};

/// How many are kept.
const KEPT: usize = 64;

#[derive(Clone, Debug)]
pub(crate) struct Resets {
    pub(crate) count: u64,
    pub(crate) latest: Vec<Reset>,
}

impl Resets {
    pub(crate) fn new() -> Self {
        Self { count: 0, latest: Vec::with_capacity(KEPT) }
    }

    pub(crate) fn note(&mut self, stamp: Stamp, cause: ResetCause, before: &Navigation, after: &Navigation) {
        if self.latest.len() == KEPT {
            self.latest.remove(0);
        }
        let jump = after.minus(before);
        self.count += 1;
        self.latest.push(Reset {
            stamp,
            cause,
            position_jump: jump.fixed_rows::<3>(0).into(),
            velocity_jump: jump.fixed_rows::<3>(6).into(),
            heading_jump: jump[5],
        });
    }
}
