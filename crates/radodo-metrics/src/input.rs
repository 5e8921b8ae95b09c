//! Checking the poses that come in, and interpolating the reference.

use std::collections::VecDeque;
use std::iter::Fuse;
use std::ops::RangeInclusive;

use radodo_geometry::{Manifold, Pose, Stamp, StampedPose};

/// An interval of the reference is a gap when it is this many times the median one...
const GAP_OVER_MEDIAN: f64 = 2.5;
/// ...and longer than this many seconds, so that a fast reference may drop a few poses.
const SHORTEST_GAP: f64 = 0.25;
/// In metres. It keeps every sum of squares finite.
const FARTHEST: f64 = 1e12;
/// The median interval is that of this many poses at the start.
const LOOK_AHEAD: usize = 1000;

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

/// The first and last stamp of a trajectory whose poses were all sound so far.
#[derive(Clone, Debug)]
pub(crate) struct Span {
    trajectory: &'static str,
    stamps: Option<(Stamp, Stamp)>,
}

impl Span {
    pub(crate) fn new(trajectory: &'static str) -> Self {
        Self { trajectory, stamps: None }
    }

    pub(crate) fn admit(
        &mut self,
        &StampedPose { stamp, world_from_body }: &StampedPose,
    ) -> Result<(), CompareError> {
        let (trajectory, (first, last)) = (self.trajectory, self.stamps.unwrap_or((stamp, stamp)));
        let mut values = world_from_body.translation.vector.iter().chain(&world_from_body.rotation.coords);
        if !values.all(|value| value.abs() <= FARTHEST) {
            return Err(CompareError::NotFinite { trajectory, stamp });
        }
        if stamp < last {
            return Err(CompareError::OutOfOrder { trajectory, stamp });
        }
        self.stamps = Some((first, stamp));
        Ok(())
    }

    pub(crate) fn range(&self) -> Result<RangeInclusive<Stamp>, CompareError> {
        self.stamps
            .map(|(first, last)| first..=last)
            .ok_or(CompareError::Empty { trajectory: self.trajectory })
    }
}

/// A reference that is read only as far as it is asked for.
#[derive(Clone, Debug)]
pub(crate) struct Reference<R> {
    ahead: VecDeque<StampedPose>,
    unread: Fuse<R>,
    span: Span,
    /// The longest interval, in seconds, that is not a gap.
    longest_interval: f64,
    before: Option<StampedPose>,
    after: Option<StampedPose>,
}

impl<R: Iterator<Item = StampedPose>> Reference<R> {
    pub(crate) fn new(poses: R) -> Self {
        let mut unread = poses.fuse();
        let ahead: Vec<_> = unread.by_ref().take(LOOK_AHEAD).collect();
        let intervals = ahead.windows(2).map(|pair| pair[1].stamp.seconds_since(pair[0].stamp));
        let median = crate::percentile(intervals.filter(|&interval| interval > 0.0), 50.0);
        let longest_interval = SHORTEST_GAP.max(GAP_OVER_MEDIAN * median.unwrap_or(0.0));
        Self {
            ahead: ahead.into(),
            unread,
            span: Span::new("reference"),
            longest_interval,
            before: None,
            after: None,
        }
    }

    /// The pose at `stamp`, which is no earlier than the one asked for last.
    pub(crate) fn at(&mut self, stamp: Stamp) -> Result<Option<Pose>, CompareError> {
        while self.after.is_none_or(|after| after.stamp < stamp) && self.advance()? {}
        let Some(after) = self.after.filter(|after| after.stamp >= stamp) else { return Ok(None) };
        if after.stamp == stamp {
            return Ok(Some(after.world_from_body));
        }
        let Some(before) = self.before else { return Ok(None) };
        let interval = after.stamp.seconds_since(before.stamp);
        let step = after.world_from_body.minus(&before.world_from_body)
            * (stamp.seconds_since(before.stamp) / interval);
        Ok((interval <= self.longest_interval).then(|| before.world_from_body.plus(&step)))
    }

    /// Reads to the end, and returns the first and last stamp.
    pub(crate) fn finish(mut self) -> Result<RangeInclusive<Stamp>, CompareError> {
        while self.advance()? {}
        self.span.range()
    }

    fn advance(&mut self) -> Result<bool, CompareError> {
        let Some(pose) = self.ahead.pop_front().or_else(|| self.unread.next()) else { return Ok(false) };
        self.span.admit(&pose)?;
        self.before = self.after.replace(pose);
        Ok(true)
    }
}
