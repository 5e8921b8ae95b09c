//! Scoring an estimate pose by pose.

use nalgebra::Vector3;
use radodo_geometry::{Manifold, Pose, Stamp, StampedPose};

use crate::align::{PointPairs, heading_axis, levelled};
use crate::drift::USUAL_LENGTH;
use crate::input::{Reference, Span};
use crate::steps::Steps;
use crate::{CompareError, Errors};

/// The estimated and the true pose at one instant, both in the estimate's world frame.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct PosePair {
    /// The estimate's stamp.
    pub stamp: Stamp,
    /// The estimated pose, as given.
    pub estimate: Pose,
    /// The reference, interpolated and moved to start at the estimate's position and heading.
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

/// Scores an estimate as it is made, in constant memory.
///
/// The reference is interpolated at the estimate's times. Estimated poses outside the reference are left out, as are
/// those in a gap of it: an interval longer than both 0.25 s and 2.5 times the median one of its first 1000 poses.
#[derive(Clone, Debug)]
pub struct Scorer<R> {
    reference: Reference<R>,
    estimate: Span,
    unmatched: usize,
    drift_length: f64,
    sums: Option<Sums>,
}

impl<R: Iterator<Item = StampedPose>> Scorer<R> {
    /// A scorer against `reference`, which is in order of time.
    pub fn new(reference: impl IntoIterator<IntoIter = R>) -> Self {
        Self {
            reference: Reference::new(reference.into_iter()),
            estimate: Span::new("estimate"),
            unmatched: 0,
            drift_length: USUAL_LENGTH,
            sums: None,
        }
    }

    /// Measures [`Errors::drift`] over stretches of `metres` in place of 100. It has no effect once a pose is matched.
    ///
    /// A length that is not positive and finite gives no drift.
    #[must_use]
    pub fn with_drift_length(self, metres: f64) -> Self {
        Self { drift_length: metres, ..self }
    }

    /// Takes the next estimated pose, and returns it with its reference where it has one.
    pub fn push(&mut self, pose: StampedPose) -> Result<Option<PosePair>, CompareError> {
        self.estimate.admit(&pose)?;
        let Some(reference) = self.reference.at(pose.stamp)? else {
            self.unmatched += 1;
            return Ok(None);
        };
        let mut pair = PosePair { stamp: pose.stamp, estimate: pose.world_from_body, reference };
        let sums = self.sums.get_or_insert_with(|| Sums::starting_at(&pair, self.drift_length));
        pair.reference = sums.estimate_world_from_reference_world * reference;
        sums.add(pair);
        Ok(Some(pair))
    }

    /// The errors of all poses pushed.
    pub fn finish(self) -> Result<Errors, CompareError> {
        let (estimate, reference) = (self.estimate.range()?, self.reference.finish()?);
        Ok(self.sums.ok_or(CompareError::NoOverlap { estimate, reference })?.errors(self.unmatched))
    }
}

#[derive(Clone, Debug)]
struct Sums {
    estimate_world_from_reference_world: Pose,
    heading_axis: Vector3<f64>,
    last: PosePair,
    count: usize,
    squared_errors: Vector3<f64>,
    points: PointPairs,
    steps: Steps,
    drift_length: f64,
}

impl Sums {
    fn starting_at(first: &PosePair, drift_length: f64) -> Self {
        let axis = heading_axis(&first.reference);
        Self {
            estimate_world_from_reference_world: levelled(&first.estimate, &axis)
                * levelled(&first.reference, &axis).inverse(),
            heading_axis: axis,
            last: *first,
            count: 0,
            squared_errors: Vector3::zeros(),
            points: PointPairs::near(first.estimate.translation.vector),
            steps: Steps::new(axis, drift_length),
            drift_length,
        }
    }

    fn add(&mut self, pair: PosePair) {
        self.last = pair;
        self.count += 1;
        self.squared_errors += pair.position_error().map(|error| error * error);
        self.points.add(&pair.estimate.translation.vector, &pair.reference.translation.vector);
        self.steps.add(pair);
    }

    fn errors(self, unmatched_poses: usize) -> Errors {
        let (last, rms) = (self.last, |sum: f64| (sum / self.count as f64).sqrt());
        let heading = |pose| levelled(pose, &self.heading_axis).rotation;
        let (path_length, relative, drift) = self.steps.finish();
        Errors {
            matched_poses: self.count,
            unmatched_poses,
            path_length,
            end_error: last.position_error().xy().norm(),
            end_error_vertical: last.position_error().z.abs(),
            end_heading_error_deg: heading(&last.estimate)
                .minus(&heading(&last.reference))
                .norm()
                .to_degrees(),
            trajectory_error: rms(self.squared_errors.xy().sum()),
            trajectory_error_vertical: rms(self.squared_errors.z),
            ape: rms(self.points.misfit()),
            ape_planar: rms(self.points.planar_misfit()),
            rpe: relative.map(|[spatial, _, _]| spatial),
            rpe_planar: relative.map(|[_, planar, _]| planar),
            rre_deg: relative.map(|[_, _, angle]| angle.to_degrees()),
            drift,
            drift_length: self.drift_length,
        }
    }
}
