//! The relative errors over consecutive steps.

use nalgebra::Vector3;
use radodo_geometry::{Pose, so3};

use crate::PosePair;
use crate::align::levelled;
use crate::drift::Drift;

/// In seconds.
const STEP: f64 = 0.5;

/// Each step begins where the last one ended, and ends at the pose that is nearest to [`STEP`] later.
#[derive(Clone, Debug)]
pub(crate) struct Steps {
    heading_axis: Vector3<f64>,
    from: Option<PosePair>,
    /// The newest pose that is less than a step after `from`.
    short: Option<PosePair>,
    path_length: f64,
    count: usize,
    /// Of translation, planar translation and angle.
    squared_errors: Vector3<f64>,
    drift: Drift,
}

impl Steps {
    pub(crate) fn new(heading_axis: Vector3<f64>, drift_length: f64) -> Self {
        Self {
            heading_axis,
            from: None,
            short: None,
            path_length: 0.0,
            count: 0,
            squared_errors: Vector3::zeros(),
            drift: Drift::new(drift_length, heading_axis),
        }
    }

    pub(crate) fn add(&mut self, pair: PosePair) {
        let from = *self.from.get_or_insert(pair);
        match self.short.take() {
            _ if excess(&from, &pair) < 0.0 => self.short = (pair.stamp > from.stamp).then_some(pair),
            Some(short) if -excess(&from, &short) < excess(&from, &pair) => {
                self.step(&from, short);
                self.add(pair);
            }
            _ => self.step(&from, pair),
        }
    }

    /// The path's length, the RMSE of translation, planar translation and angle, and the drift. A last, short step is
    /// left out.
    pub(crate) fn finish(mut self) -> (f64, Option<[f64; 3]>, Option<f64>) {
        // Stamps that went through floating point may fall just short.
        if let (Some(from), Some(short)) = (self.from, self.short)
            && excess(&from, &short) > -1e-3
        {
            self.step(&from, short);
        }
        let rms = self.squared_errors.map(|sum| (sum / self.count as f64).sqrt());
        (self.path_length, (self.count > 0).then(|| rms.into()), self.drift.share())
    }

    fn step(&mut self, from: &PosePair, to: PosePair) {
        self.from = Some(to);
        let chord = (to.reference.translation.vector - from.reference.translation.vector).norm();
        self.drift.add([from, &to], self.path_length, chord);
        self.path_length += chord;
        if excess(from, &to).abs() > STEP / 2.0 {
            return;
        }
        let error = |[a, b, c, d]: [Pose; 4]| a.inv_mul(&b).inv_mul(&c.inv_mul(&d));
        let poses = [from.reference, to.reference, from.estimate, to.estimate];
        let (spatial, planar) = (error(poses), error(poses.map(|pose| levelled(&pose, &self.heading_axis))));
        self.count += 1;
        self.squared_errors += Vector3::new(
            spatial.translation.vector.norm_squared(),
            planar.translation.vector.xy().norm_squared(),
            so3::log(&spatial.rotation).norm_squared(),
        );
    }
}

/// By how many seconds two poses are more than a step apart.
fn excess(from: &PosePair, to: &PosePair) -> f64 {
    to.stamp.seconds_since(from.stamp) - STEP
}
