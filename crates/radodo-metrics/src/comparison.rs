//! Pairing an estimate with its reference.

use std::ops::RangeInclusive;

use nalgebra::Vector3;
use radodo_geometry::{Manifold, Pose, Stamp, StampedPose};

use crate::align::{heading_axis, levelled};

/// An interval of the reference is a gap when it is this many times the median one...
const GAP_OVER_MEDIAN: f64 = 2.5;
/// ...and longer than this many seconds, so that a fast reference may drop a few poses.
const SHORTEST_GAP: f64 = 0.25;
/// In metres. It keeps every sum of squares finite.
const FARTHEST: f64 = 1e12;

/// The estimated and the true pose at one instant, both in the estimate's world frame.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct PosePair {
    /// The estimate's stamp.
    pub stamp: Stamp,
    /// The estimated pose, as given.
    pub estimate: Pose,
    /// The reference, interpolated and moved by [`Comparison::estimate_world_from_reference_world`].
    pub reference: Pose,
}

impl PosePair {
    /// The estimated position less the true one.
    pub fn position_error(&self) -> Vector3<f64> {
        self.estimate.translation.vector - self.reference.translation.vector
    }

    /// The rotation vector, about world axes, that turns the true attitude into the estimated one.
    pub fn attitude_error(&self) -> Vector3<f64> {
        self.estimate.rotation.minus(&self.reference.rotation)
    }
}

/// Why two trajectories cannot be compared.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum CompareError {
    /// A trajectory has no pose.
    #[error("the {trajectory} has no poses")]
    #[non_exhaustive]
    Empty {
        /// `estimate` or `reference`.
        trajectory: &'static str,
    },
    /// A pose is not finite, or absurdly far away.
    #[error("the {trajectory}'s pose at {stamp} s is not finite, or lies more than {FARTHEST:e} m away")]
    #[non_exhaustive]
    NotFinite {
        /// `estimate` or `reference`.
        trajectory: &'static str,
        /// The pose's stamp.
        stamp: Stamp,
    },
    /// A stamp lies before the one that it follows.
    #[error("the {trajectory}'s time goes backwards at {stamp} s")]
    #[non_exhaustive]
    OutOfOrder {
        /// `estimate` or `reference`.
        trajectory: &'static str,
        /// The offending stamp.
        stamp: Stamp,
    },
    /// Every estimated pose lies outside the reference, or in a gap of it.
    #[error(
        "no estimated pose lies where the reference has data: the estimate spans {} to {} s, the reference {} to {} s",
        estimate.start(), estimate.end(), reference.start(), reference.end()
    )]
    #[non_exhaustive]
    NoOverlap {
        /// The estimate's first and last stamp.
        estimate: RangeInclusive<Stamp>,
        /// The reference's first and last stamp.
        reference: RangeInclusive<Stamp>,
    },
}

/// An estimate paired with its reference, both starting at one position and heading.
#[derive(Clone, Debug, PartialEq)]
pub struct Comparison {
    /// Never empty.
    pub(crate) pairs: Vec<PosePair>,
    pub(crate) unmatched: usize,
    pub(crate) heading_axis: Vector3<f64>,
    alignment: Pose,
}

impl Comparison {
    /// Interpolates `reference` at the times of `estimate`. Both are in order of time.
    ///
    /// Estimated poses outside the reference are left out, as are those in a gap of it: an interval longer than
    /// both 0.25 s and 2.5 times the median interval.
    pub fn new(estimate: &[StampedPose], reference: &[StampedPose]) -> Result<Self, CompareError> {
        let spans = (span("estimate", estimate)?, span("reference", reference)?);
        let longest = longest_interval(reference);
        let mut pairs: Vec<_> = estimate
            .iter()
            .filter_map(|&StampedPose { stamp, world_from_body }| {
                Some(PosePair {
                    stamp,
                    estimate: world_from_body,
                    reference: interpolate(reference, stamp, longest)?,
                })
            })
            .collect();
        let first = pairs.first().ok_or(CompareError::NoOverlap { estimate: spans.0, reference: spans.1 })?;
        let heading_axis = heading_axis(&first.reference);
        let alignment =
            levelled(&first.estimate, &heading_axis) * levelled(&first.reference, &heading_axis).inverse();
        for pair in &mut pairs {
            pair.reference = alignment * pair.reference;
        }
        Ok(Self { unmatched: estimate.len() - pairs.len(), pairs, heading_axis, alignment })
    }

    /// The matched poses in order of time; at least one.
    pub fn pairs(&self) -> &[PosePair] {
        &self.pairs
    }

    /// The shift and the turn about z that give the first matched poses one position and heading.
    pub fn estimate_world_from_reference_world(&self) -> Pose {
        self.alignment
    }
}

/// Checks a trajectory and returns its first and last stamp.
fn span(trajectory: &'static str, poses: &[StampedPose]) -> Result<RangeInclusive<Stamp>, CompareError> {
    let first = poses.first().ok_or(CompareError::Empty { trajectory })?.stamp;
    let mut last = first;
    for &StampedPose { stamp, world_from_body } in poses {
        let mut values = world_from_body.translation.vector.iter().chain(&world_from_body.rotation.coords);
        if !values.all(|value| value.abs() <= FARTHEST) {
            return Err(CompareError::NotFinite { trajectory, stamp });
        }
        if stamp < last {
            return Err(CompareError::OutOfOrder { trajectory, stamp });
        }
        last = stamp;
    }
    Ok(first..=last)
}

/// The longest interval, in seconds, that is not a gap.
fn longest_interval(reference: &[StampedPose]) -> f64 {
    let intervals = reference.windows(2).map(|pair| pair[1].stamp.seconds_since(pair[0].stamp));
    let median = crate::percentile(intervals.filter(|&interval| interval > 0.0), 50.0);
    SHORTEST_GAP.max(GAP_OVER_MEDIAN * median.unwrap_or(0.0))
}

fn interpolate(poses: &[StampedPose], stamp: Stamp, longest_interval: f64) -> Option<Pose> {
    let index = poses.partition_point(|pose| pose.stamp < stamp);
    let after = poses.get(index)?;
    if after.stamp == stamp {
        return Some(after.world_from_body);
    }
    let before = &poses[index.checked_sub(1)?];
    let interval = after.stamp.seconds_since(before.stamp);
    let share = stamp.seconds_since(before.stamp) / interval;
    (interval <= longest_interval)
        .then(|| before.world_from_body.plus(&(after.world_from_body.minus(&before.world_from_body) * share)))
}
