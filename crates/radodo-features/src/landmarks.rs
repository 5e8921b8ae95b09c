//! Features that have left the filter, kept as landmarks in the world frame in case they come back into view.
//!
//! A landmark carries no correlations. It is used once for each feature that is found to be it, with its covariance
//! inflated for the neighbours that share its error.

use nalgebra::{Matrix3, Matrix3x6, Matrix6, Vector3};
use radodo_filter::{Covariance, Rows};
use radodo_sensors::model::PolarPoint;

use crate::prediction::ScanPrediction;
use crate::table::{Anchor, FeatureTable, Recall, Track};

/// The oldest landmark makes way beyond this many: some kilometres of car park.
const CAPACITY: usize = 4096;
/// Matches that make a feature worth remembering, and after which it is looked up.
const REMEMBER_AFTER: u32 = 20;
const RECALL_AFTER: u32 = 14;
/// About this many landmarks in a row owe their error to the same stretch of past trajectory.
const SHARING: f64 = 3.0;
/// How far a scatterer may appear moved on another visit, in metres.
const REVISIT_SIGMA: f64 = 0.05;
/// The squared Mahalanobis distance within which a landmark must lie, and within which no second one may.
const RECALL_GATE: f64 = 11.0;
const RIVAL_GATE: f64 = 20.0;
/// With a wider horizontal deviation in metres, whatever lies in the gate may as well be a stranger.
const MAX_RECALL_SIGMA: f64 = 0.5;
/// Recalls a scan, at most: it bounds the rows of an update.
pub(crate) const MAX_RECALLS: usize = 2;

#[derive(Clone, Debug)]
pub(crate) struct Landmarks {
    enabled: bool,
    /// Apart from the covariances, since a search runs through them all.
    positions: Vec<Vector3<f64>>,
    covariances: Vec<Matrix3<f64>>,
    stored: usize,
}

/// A feature in the world frame.
pub(crate) struct Located {
    pub(crate) position: Vector3<f64>,
    pub(crate) covariance: Matrix3<f64>,
    wrt_pose: Matrix3x6<f64>,
    wrt_feature: Matrix3<f64>,
}

impl Located {
    pub(crate) fn new(
        anchor: &Anchor,
        point: &PolarPoint,
        slot: usize,
        covariance: &Covariance,
        prediction: &ScanPrediction,
        pose: usize,
    ) -> Self {
        let world_from_body = prediction.world_from_body.rotation.to_rotation_matrix();
        let lever = world_from_body * anchor.point_in_body(point);
        let mut wrt_pose = Matrix3x6::identity();
        wrt_pose.fixed_columns_mut::<3>(3).copy_from(&-lever.cross_matrix());
        let wrt_feature = world_from_body * anchor.body_from_anchor * point.position_jacobian();

        let of_pose = Matrix6::from_fn(|row, column| {
            covariance.get(pose.saturating_add(row), pose.saturating_add(column))
        });
        let cross = Matrix3x6::from(std::array::from_fn(|axis| {
            covariance.slot_with_core(slot, pose.saturating_add(axis)).into()
        }));
        let mixed = wrt_feature * cross * wrt_pose.transpose();
        let covariance = wrt_pose * of_pose * wrt_pose.transpose()
            + wrt_feature * covariance.of_slot(slot) * wrt_feature.transpose()
            + mixed
            + mixed.transpose();
        let position = prediction.world_from_body.translation.vector + lever;
        Self { position, covariance, wrt_pose, wrt_feature }
    }
}

impl Landmarks {
    pub(crate) fn new(enabled: bool) -> Self {
        Self {
            enabled,
            positions: Vec::with_capacity(CAPACITY),
            covariances: Vec::with_capacity(CAPACITY),
            stored: 0,
        }
    }

    pub(crate) fn clear(&mut self) {
        self.positions.clear();
        self.covariances.clear();
        self.stored = 0;
    }

    /// The one landmark that `feature` can be, if there is exactly one.
    fn find(&self, feature: &Located) -> Option<usize> {
        let spread = feature.covariance + Matrix3::identity() * REVISIT_SIGMA.powi(2);
        let level_variance = spread.m11 + spread.m22;
        if level_variance > 2.0 * MAX_RECALL_SIGMA.powi(2) {
            return None;
        }
        let (mut best, mut second) = ((f64::INFINITY, 0), f64::INFINITY);
        for (index, position) in self.positions.iter().enumerate() {
            let offset = position - feature.position;
            if offset.xy().norm_squared() < 2.0 * RIVAL_GATE * level_variance {
                let distance = offset.dot(&(spread + self.covariances[index]).cholesky()?.solve(&offset));
                second = second.min(distance.max(best.0));
                best = if distance < best.0 { (distance, index) } else { best };
            }
        }
        (best.0 < RECALL_GATE && second > RIVAL_GATE.min(best.0 + RECALL_GATE)).then_some(best.1)
    }

    fn store(&mut self, feature: &Located, recall: Recall) {
        let known = match recall {
            Recall::Landmark(index) if index < self.positions.len() => Some(index),
            _ => self.find(feature),
        };
        let index = match known {
            // A later visit inherits its pose from the landmarks, so only a clearly better one is news.
            Some(index) if feature.covariance.trace() > 0.5 * self.covariances[index].trace() => return,
            Some(index) => index,
            None => {
                self.stored += 1;
                (self.stored - 1) % CAPACITY
            }
        };
        if index == self.positions.len() {
            self.positions.push(feature.position);
            self.covariances.push(feature.covariance);
        }
        (self.positions[index], self.covariances[index]) = (feature.position, feature.covariance);
    }

    /// Keeps a feature that is about to leave the filter, if it has proved itself.
    pub(crate) fn remember(
        &mut self,
        table: &FeatureTable,
        slot: usize,
        covariance: &Covariance,
        prediction: &ScanPrediction,
    ) {
        let track = &table.tracks[slot];
        if let Some(pose) = prediction.pose_state.filter(|_| self.enabled && track.hits >= REMEMBER_AFTER) {
            let feature =
                Located::new(&table.anchors[track.anchor], &track.point, slot, covariance, prediction, pose);
            self.store(&feature, track.recall);
        }
    }

    /// Looks up the features that have just matured, and adds three rows for each that is a known landmark.
    pub(crate) fn push_recall_rows(
        &mut self,
        table: &mut FeatureTable,
        covariance: &Covariance,
        prediction: &ScanPrediction,
        rows: &mut Rows,
    ) {
        let Some(pose) = prediction.pose_state.filter(|_| self.enabled) else { return };
        let due =
            |(_, track): &(usize, &mut Track)| track.recall == Recall::Pending && track.hits >= RECALL_AFTER;
        for (slot, track) in table.tracks.iter_mut().enumerate().filter(due).take(MAX_RECALLS) {
            let feature =
                Located::new(&table.anchors[track.anchor], &track.point, slot, covariance, prediction, pose);
            track.recall = self.find(&feature).map_or(Recall::Stranger, Recall::Landmark);
            let Recall::Landmark(index) = track.recall else { continue };
            let noise = self.covariances[index] * SHARING + Matrix3::identity() * REVISIT_SIGMA.powi(2);
            let Some(whitening) =
                noise.cholesky().and_then(|factor| factor.l().solve_lower_triangular(&Matrix3::identity()))
            else {
                continue;
            };
            for axis in whitening.row_iter() {
                let residual = (axis * (self.positions[index] - feature.position)).x;
                let wrt_feature = (axis * feature.wrt_feature).transpose();
                rows.push(residual, 1.0)
                    .core(pose, (axis * feature.wrt_pose).iter().copied())
                    .slot(slot, wrt_feature.into());
            }
        }
    }
}
