//! The features' pass over one scan: match, renew, and write the rows.

use nalgebra::Vector3;
use radodo_filter::{Covariance, FilterError, Rows, SlotMotion};
use radodo_geometry::{Manifold, Pose};
use radodo_sensors::Radar;

use crate::information::MotionInformation;
use crate::landmarks::Landmarks;
use crate::management::{Manager, Stock};
use crate::matching::{Matcher, Matches, Scatter};
use crate::prediction::ScanPrediction;
use crate::scan::{ROOM, ScanBuffer, ScreenedScan, TrackedScan};
use crate::settings::TrackerSettings;
use crate::table::FeatureTable;

/// The features of a filter. It owns all slots of the [`Covariance`] that it is given.
///
/// For each scan: [`advance`](Self::advance) and predict, [`track`](Self::track) and update, then
/// [`correct`](Self::correct).
#[derive(Clone, Debug)]
pub struct Tracker {
    settings: TrackerSettings,
    table: FeatureTable,
    information: MotionInformation,
    matcher: Matcher,
    manager: Manager,
    landmarks: Landmarks,
}

impl Tracker {
    /// A tracker with no features yet.
    pub fn new(radars: &[Radar], settings: TrackerSettings) -> Self {
        let room = settings.max_features.min(ROOM);
        Self {
            table: FeatureTable::new(radars, room),
            information: MotionInformation::default(),
            matcher: Matcher::new(&settings, room),
            manager: Manager::new(&settings, radars.len()),
            landmarks: Landmarks::new(settings.memory),
            settings,
        }
    }

    /// Each feature's number, which is never reused, and its position in the body frame.
    pub fn features(&self) -> impl ExactSizeIterator<Item = (u64, Vector3<f64>)> {
        self.table
            .tracks
            .iter()
            .map(|track| (track.id, self.table.anchors[track.anchor].point_in_body(&track.point)))
    }

    /// Moves the features as the body moves by `old_from_new` in `seconds`.
    ///
    /// The result is for [`Covariance::predict`], with that relative pose as the six shared quantities.
    pub fn advance(&mut self, old_from_new: &Pose, seconds: f64) -> &[SlotMotion] {
        self.information.fade((-seconds).exp());
        self.manager.pass_time(seconds);
        self.table.advance(old_from_new, seconds, self.settings.wander)
    }

    /// Matches a screened scan to the features, replaces the weakest of them, and adds the matches to `rows`.
    ///
    /// New features enter before the update, which then corrects them along with all that placed them.
    pub fn track<'a>(
        &mut self,
        covariance: &mut Covariance,
        prediction: &ScanPrediction,
        scan: ScreenedScan<'a>,
        rows: &mut Rows,
    ) -> Result<(TrackedScan<'a>, Matches, Scatter), FilterError> {
        let (matches, scatter) = self.take_in(covariance, prediction, scan.buffer, rows)?;
        Ok((TrackedScan(scan.buffer), matches, scatter))
    }

    pub(crate) fn take_in(
        &mut self,
        covariance: &mut Covariance,
        prediction: &ScanPrediction,
        scan: &mut ScanBuffer,
        rows: &mut Rows,
    ) -> Result<(Matches, Scatter), FilterError> {
        let Self { table, information, matcher, manager, landmarks, .. } = self;
        if prediction.radar >= table.anchors.len() {
            return Err(FilterError::Shape("the radar's number"));
        }
        scan.place();
        matcher.associate(table, covariance, prediction, scan);
        let scatter = matcher.scatter(table, prediction.radar, scan);
        let matches = matcher.score(table, information, prediction, scan);
        manager.renew(&mut Stock { table, covariance, landmarks }, information, prediction, scan)?;
        matcher.push_rows(table, prediction, scan, rows);
        landmarks.push_recall_rows(table, covariance, prediction, rows);
        Ok((matches, scatter))
    }

    /// Applies the slots' part of a [`Correction::step`](radodo_filter::Correction::step): all that follows the core.
    pub fn correct(&mut self, slot_steps: &[f64]) {
        for (track, step) in self.table.tracks.iter_mut().zip(slot_steps.chunks_exact(3)) {
            track.point = track.point.plus(&Vector3::from_column_slice(step));
        }
    }

    /// Tells the covariance after an update. Without a [`shortlist`](TrackerSettings::shortlist), the features pay for
    /// the entropy that it gains from then on.
    pub fn note_update(&mut self, covariance: &Covariance) {
        self.manager.note_update(covariance);
    }

    /// Drops every feature, for when the motion since they were seen is in doubt.
    pub fn clear(&mut self, covariance: &mut Covariance) -> Result<(), FilterError> {
        while self.table.tracks.pop().is_some() {
            covariance.swap_remove_slot(self.table.tracks.len())?;
        }
        self.manager.clear();
        self.landmarks.clear();
        Ok(())
    }
}
