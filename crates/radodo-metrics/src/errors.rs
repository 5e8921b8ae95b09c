//! The error measures of one run.

use radodo_geometry::{Manifold, Pose, so3};
use serde::{Deserialize, Serialize};

use crate::align::{CentredPoints, levelled};
use crate::{Comparison, PosePair};

/// The length in seconds of the steps of RPE and RRE.
const STEP: f64 = 0.5;

/// The errors of one run, in metres unless named otherwise. [`Errors::measures`] has the definitions.
///
/// The relative errors are `None` where no two matched poses lie 0.25 to 0.75 s apart.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Errors {
    /// How many estimated poses have a reference.
    pub matched_poses: usize,
    /// How many lie outside the reference, or in a gap of it.
    pub unmatched_poses: usize,
    /// The reference's length, measured over chords of 0.5 s so that its noise adds little.
    pub path_length: f64,
    /// Horizontal distance at the last pose.
    pub end_error: f64,
    /// Vertical distance at the last pose.
    pub end_error_vertical: f64,
    /// Difference in heading at the last pose, without sign.
    pub end_heading_error_deg: f64,
    /// RMSE of the horizontal distance.
    pub trajectory_error: f64,
    /// RMSE of the vertical distance.
    pub trajectory_error_vertical: f64,
    /// RMSE of position after the best rigid fit.
    pub ape: f64,
    /// RMSE of horizontal position after the best shift and turn about z.
    pub ape_planar: f64,
    /// RMSE of the translation over steps of 0.5 s.
    pub rpe: Option<f64>,
    /// The same, of poses reduced to x, y and heading.
    pub rpe_planar: Option<f64>,
    /// RMSE of the rotation over steps of 0.5 s.
    pub rre_deg: Option<f64>,
}

/// One of the [`Errors`], with what is needed to print it.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Measure {
    /// Its name in [`Errors`] and in JSON.
    pub key: &'static str,
    /// `None` where the trajectories do not define it.
    pub value: Option<f64>,
    /// `m` or `deg`.
    pub unit: &'static str,
    /// One line.
    pub definition: &'static str,
}

impl Errors {
    /// Every measure with its definition.
    #[rustfmt::skip]
    pub fn measures(&self) -> impl Iterator<Item = Measure> + use<> {
        [
            ("end_error", Some(self.end_error), "m", "horizontal distance at the last pose, once both start at one position and heading"),
            ("end_error_vertical", Some(self.end_error_vertical), "m", "vertical distance at the last pose, from the same start"),
            ("end_heading_error_deg", Some(self.end_heading_error_deg), "deg", "difference in heading at the last pose, from the same start"),
            ("trajectory_error", Some(self.trajectory_error), "m", "RMSE of the horizontal distance over all poses, from the same start"),
            ("trajectory_error_vertical", Some(self.trajectory_error_vertical), "m", "RMSE of the vertical distance over all poses, from the same start"),
            ("ape", Some(self.ape), "m", "RMSE of position after the best rigid fit, without scale"),
            ("ape_planar", Some(self.ape_planar), "m", "RMSE of horizontal position after the best shift and turn about z"),
            ("rpe", self.rpe, "m", "RMSE of the translation over consecutive steps of 0.5 s, each in the frame of its first pose"),
            ("rpe_planar", self.rpe_planar, "m", "RMSE of the translation over the same steps, keeping only x, y and yaw"),
            ("rre_deg", self.rre_deg, "deg", "RMSE of the rotation over the same steps"),
        ]
        .into_iter()
        .map(|(key, value, unit, definition)| Measure { key, value, unit, definition })
    }
}

impl Comparison {
    /// Computes every measure.
    pub fn errors(&self) -> Errors {
        let pairs = &self.pairs;
        let last = &pairs[pairs.len() - 1];
        let level = |pose: &Pose| levelled(pose, &self.heading_axis);
        let points = CentredPoints::new(
            pairs.iter().map(|pair| (pair.estimate.translation.vector, pair.reference.translation.vector)),
        );
        let chain = chain(pairs);
        let steps = || chain.windows(2).filter(|step| offset_from_step(step[0], step[1]) <= STEP / 2.0);
        let step_errors = |view: &dyn Fn(&Pose) -> Pose| -> Vec<Pose> {
            let motion = |from: &Pose, to: &Pose| view(from).inv_mul(&view(to));
            let error = |from: &PosePair, to: &PosePair| {
                motion(&from.reference, &to.reference).inv_mul(&motion(&from.estimate, &to.estimate))
            };
            steps().map(|step| error(step[0], step[1])).collect()
        };
        let (spatial, planar) = (step_errors(&|pose| *pose), step_errors(&level));
        let chord =
            |step: &[&PosePair]| step[1].reference.translation.vector - step[0].reference.translation.vector;
        let heading_error = level(&last.estimate).rotation.minus(&level(&last.reference).rotation);
        Errors {
            matched_poses: pairs.len(),
            unmatched_poses: self.unmatched,
            path_length: chain.windows(2).fold(0.0, |length, step| length + chord(step).norm()),
            end_error: last.position_error().xy().norm(),
            end_error_vertical: last.position_error().z.abs(),
            end_heading_error_deg: heading_error.norm().to_degrees(),
            trajectory_error: rms(pairs.iter().map(|pair| pair.position_error().xy().norm())).unwrap_or(0.0),
            trajectory_error_vertical: rms(pairs.iter().map(|pair| pair.position_error().z)).unwrap_or(0.0),
            ape: rms(points.residuals().map(|residual| residual.norm())).unwrap_or(0.0),
            ape_planar: rms(points.planar_residuals().map(|residual| residual.xy().norm())).unwrap_or(0.0),
            rpe: rms(spatial.iter().map(|error| error.translation.vector.norm())),
            rpe_planar: rms(planar.iter().map(|error| error.translation.vector.xy().norm())),
            rre_deg: rms(spatial.iter().map(|error| so3::log(&error.rotation).norm().to_degrees())),
        }
    }
}

/// The first pose, then each time the later pose that is nearest to one step on. A last, short step is left out.
fn chain(pairs: &[PosePair]) -> Vec<&PosePair> {
    let mut chain = Vec::new();
    let mut rest = pairs;
    while let Some((from, later)) = rest.split_first() {
        chain.push(from);
        let reached = later.partition_point(|to| to.stamp.seconds_since(from.stamp) < STEP);
        let short = reached.checked_sub(1).map(|index| offset_from_step(from, &later[index]));
        let take_short = match (short, later.get(reached)) {
            (Some(short), Some(long)) => short < offset_from_step(from, long),
            // Stamps that went through floating point may fall just short.
            (Some(short), None) => short < 1e-3,
            (None, _) => false,
        };
        rest = &later[reached - usize::from(take_short)..];
    }
    chain
}

fn offset_from_step(from: &PosePair, to: &PosePair) -> f64 {
    (to.stamp.seconds_since(from.stamp) - STEP).abs()
}

fn rms(values: impl Iterator<Item = f64>) -> Option<f64> {
    let (count, sum) = values.fold((0_usize, 0.0), |(count, sum), value| (count + 1, sum + value * value));
    (count > 0).then(|| (sum / count as f64).sqrt())
}
