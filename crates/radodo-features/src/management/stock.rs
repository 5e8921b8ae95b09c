//! Starting a feature and removing one, in all places that hold a part of it.

use nalgebra::{Matrix3, Vector3, Vector4};
use radodo_filter::{Covariance, FilterError};

use crate::landmarks::Landmarks;
use crate::prediction::{ScanPrediction, VIEW_STATES};
use crate::scan::Target;
use crate::table::{Anchor, FeatureTable, Track, linearize};

pub(crate) struct Stock<'a> {
    pub(crate) table: &'a mut FeatureTable,
    pub(crate) covariance: &'a mut Covariance,
    pub(crate) landmarks: &'a mut Landmarks,
}

impl Stock<'_> {
    pub(super) fn remove(&mut self, slot: usize, prediction: &ScanPrediction) -> Result<(), FilterError> {
        self.landmarks.remember(self.table, slot, self.covariance, prediction);
        self.covariance.swap_remove_slot(slot)?;
        self.table.tracks.swap_remove(slot);
        Ok(())
    }

    pub(super) fn remove_all(
        &mut self,
        prediction: &ScanPrediction,
        is_done: impl Fn(&[Anchor], &Track) -> bool,
    ) -> Result<(), FilterError> {
        for slot in (0..self.table.tracks.len()).rev() {
            if is_done(&self.table.anchors, &self.table.tracks[slot]) {
                self.remove(slot, prediction)?;
            }
        }
        Ok(())
    }

    /// The slot and the `merit` of the feature that has least, among those that this scan does not use.
    pub(super) fn weakest(&self, merit: impl Fn(&Track) -> f64) -> Option<(usize, f64)> {
        let idle = self.table.tracks.iter().enumerate().filter(|(_, track)| track.sighting.is_none());
        idle.map(|(slot, track)| (slot, merit(track))).min_by(|(_, a), (_, b)| a.total_cmp(b))
    }

    /// Solves the measurement for the feature, whose error is then the noise less what the view's errors caused.
    pub(super) fn start(
        &mut self,
        prediction: &ScanPrediction,
        (target, variances): (&Target, &Vector4<f64>),
        score: f64,
    ) -> Result<(), FilterError> {
        let anchor = &self.table.anchors[prediction.radar];
        let point = anchor.polar_point(&prediction.view.point_in_body(&target.position()));
        let (_, wrt_feature, wrt_states) = linearize(anchor, &point, prediction);
        let solved = Matrix3::from(wrt_feature.fixed_rows::<3>(0)).lu().solve(&Matrix3::identity());
        let Some(wrt_noise) = solved.filter(|matrix| matrix.amax() < 1e3) else { return Ok(()) };

        let by_states = -wrt_noise * wrt_states.fixed_rows::<3>(0);
        let (mut terms, mut count) = ([(0, Vector3::zeros()); VIEW_STATES], 0);
        for term in prediction
            .held(by_states.column_iter().map(Vector3::from))
            .filter(|(_, column)| column.amax() > 0.0)
        {
            terms[count] = term;
            count += 1;
        }
        let noise = wrt_noise * Matrix3::from_diagonal(&variances.xyz()) * wrt_noise.transpose();
        self.covariance.add_slot(&terms[..count], &noise)?;
        self.table.tracks.push(Track::new(self.table.started, prediction.radar, point, score));
        self.table.started += 1;
        Ok(())
    }
}
