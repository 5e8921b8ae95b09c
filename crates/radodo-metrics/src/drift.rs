//! The drift over stretches of one length.

use std::collections::VecDeque;

use nalgebra::{Vector2, Vector3};
use radodo_geometry::Pose;

use crate::PosePair;
use crate::align::levelled;

/// The stretch that road benchmarks quote, in metres.
pub(crate) const USUAL_LENGTH: f64 = 100.0;
/// No more stretches than this overlap. That bounds the memory, and keeps a stop from filling the mean.
const OVERLAP: f64 = 100.0;

#[derive(Clone, Debug)]
struct Stretch {
    /// How far along the path it starts.
    from: f64,
    start_from_estimate_world: Pose,
    start_from_reference_world: Pose,
}

impl Stretch {
    fn error_at(&self, pair: &PosePair) -> Vector2<f64> {
        let estimate = self.start_from_estimate_world * pair.estimate;
        let reference = self.start_from_reference_world * pair.reference;
        (estimate.translation.vector - reference.translation.vector).xy()
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Drift {
    length: f64,
    heading_axis: Vector3<f64>,
    open: VecDeque<Stretch>,
    count: usize,
    summed_errors: f64,
}

impl Drift {
    pub(crate) fn new(length: f64, heading_axis: Vector3<f64>) -> Self {
        Self { length, heading_axis, open: VecDeque::new(), count: 0, summed_errors: 0.0 }
    }

    /// Takes the next chord of the path, which starts `travelled` metres along it and is `chord` long.
    pub(crate) fn add(&mut self, [from, to]: [&PosePair; 2], travelled: f64, chord: f64) {
        if !(self.length > 0.0 && self.length.is_finite()) {
            return;
        }
        if self.open.back().is_none_or(|newest| travelled - newest.from >= self.length / OVERLAP) {
            self.open.push_back(Stretch {
                from: travelled,
                start_from_estimate_world: levelled(&from.estimate, &self.heading_axis).inverse(),
                start_from_reference_world: levelled(&from.reference, &self.heading_axis).inverse(),
            });
        }
        while let Some(oldest) = self.open.front() {
            let share = (self.length - (travelled - oldest.from)) / chord;
            // The slack lets a path of just the length count, however its chords round.
            if chord <= 0.0 || share > 1.0 + 1e-9 {
                break;
            }
            self.summed_errors += oldest.error_at(from).lerp(&oldest.error_at(to), share).norm();
            self.count += 1;
            self.open.pop_front();
        }
    }

    /// The mean error over the length, once a stretch is complete.
    pub(crate) fn share(&self) -> Option<f64> {
        (self.count > 0).then(|| self.summed_errors / self.count as f64 / self.length)
    }
}
