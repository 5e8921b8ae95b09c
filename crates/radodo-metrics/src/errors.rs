//! The error measures of one run.

use serde::{Deserialize, Serialize};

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
    /// The mean horizontal error over stretches of the reference's path, each from a common start position and
    /// heading, as a share of their length. `None` where the path is shorter than a stretch.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub drift: Option<f64>,
    /// The length of those stretches.
    #[serde(default = "usual_length")]
    pub drift_length: f64,
}

fn usual_length() -> f64 {
    crate::drift::USUAL_LENGTH
}

/// One of the [`Errors`], with what is needed to print it.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Measure {
    /// Its name in [`Errors`] and in JSON.
    pub key: &'static str,
    /// `None` where the trajectories do not define it.
    pub value: Option<f64>,
    /// `m`, `deg`, or `m/m` for a share.
    pub unit: &'static str,
    /// One line.
    pub definition: &'static str,
}

impl Errors {
    /// Every measure with its definition. The drift is among them only where the path is long enough for it.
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
            ("drift", self.drift, "m/m", "mean horizontal error over stretches of the path, each from a common start position and heading, over their length"),
        ]
        .into_iter()
        .filter(|(key, value, ..)| *key != "drift" || value.is_some())
        .map(|(key, value, unit, definition)| Measure { key, value, unit, definition })
    }
}
