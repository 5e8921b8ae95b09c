//! Scoring a whole trajectory at once.

use radodo_geometry::StampedPose;

use crate::{CompareError, Errors, PosePair, Scorer};

/// What a [`Scorer`] makes of an estimate that is already in memory.
#[derive(Clone, Debug, PartialEq)]
pub struct Comparison {
    pairs: Vec<PosePair>,
    errors: Errors,
}

impl Comparison {
    /// Scores `estimate` against `reference`. Both are in order of time.
    pub fn new(estimate: &[StampedPose], reference: &[StampedPose]) -> Result<Self, CompareError> {
        let mut scorer = Scorer::new(reference.iter().copied());
        let pairs =
            estimate.iter().filter_map(|pose| scorer.push(*pose).transpose()).collect::<Result<_, _>>()?;
        Ok(Self { pairs, errors: scorer.finish()? })
    }

    /// The matched poses in order of time; at least one.
    pub fn pairs(&self) -> &[PosePair] {
        &self.pairs
    }

    /// Every measure.
    pub fn errors(&self) -> Errors {
        self.errors
    }
}
