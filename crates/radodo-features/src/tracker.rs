//! The features in the filter: where they are, and how they move.

use nalgebra::{Matrix3, Vector3};
use radodo_filter::{Covariance, FilterError, Rows, SlotMotion};
use radodo_geometry::{Manifold, Pose};
use radodo_sensors::Radar;
use radodo_sensors::model::{AnchorMotion, PolarPoint};

use crate::confirmation::History;
use crate::information::Ledger;
use crate::memory::{Memory, Recall};
use crate::pairing::Association;
use crate::selection::{Candidate, SHORTLIST};
use crate::{Echoes, Outlook, TrackerSettings};

/// How far a scatterer's apparent place wanders, in metres per √radian of change in aspect.
const WANDER_WITH_ASPECT: f64 = 0.025;
/// How far the error of an angle changes across the view, as a share of the azimuth's deviation per √radian.
const ANGLE_ERROR_WALK: f64 = 0.4;
/// A score falls to 1/e in this many seconds, or metres of driving, without a match.
const SCORE_MEMORY: f64 = 30.0;
const SCORE_REACH: f64 = 8.0;

/// A feature. Its place in the tracker's list is its slot in the covariance.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Track {
    pub(crate) id: u64,
    /// The radar that first saw it, in whose frame it is held.
    pub(crate) anchor: usize,
    pub(crate) point: PolarPoint,
    /// What its matches have lately been worth.
    pub(crate) score: f64,
    /// The worth of its matches since the last that reached the filter. Features take turns by it.
    pub(crate) unused_worth: f64,
    pub(crate) hits: u32,
    /// Scans in a row that should have seen it and did not.
    pub(crate) misses: u32,
    /// The index of its match among the current scan's sightings.
    pub(crate) sighting: Option<usize>,
    pub(crate) recall: Recall,
}

/// A radar as the rig states it. Calibration turns the view, and leaves this frame and its features alone.
#[derive(Clone, Debug)]
pub(crate) struct Anchor {
    pub(crate) radar: Radar,
    pub(crate) body_from_anchor: Matrix3<f64>,
    pub(crate) history: History,
}

impl Anchor {
    #[inline]
    pub(crate) fn point_in_body(&self, point: &PolarPoint) -> Vector3<f64> {
        self.body_from_anchor * point.position() + self.radar.body_from_radar.translation.vector
    }
}

/// What one scan matched.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Matches {
    /// Features matched.
    pub total: usize,
    /// Those of them that another radar saw first.
    pub across_radars: usize,
}

/// The features of a filter. It owns all slots of the [`Covariance`] that it is given.
///
/// For each scan: [`advance`](Self::advance) and predict, [`observe`](Self::observe) and update, then
/// [`correct`](Self::correct).
#[derive(Clone, Debug)]
pub struct Tracker {
    pub(crate) settings: TrackerSettings,
    pub(crate) anchors: Vec<Anchor>,
    pub(crate) tracks: Vec<Track>,
    pub(crate) association: Association,
    pub(crate) ledger: Ledger,
    pub(crate) memory: Memory,
    pub(crate) candidates: Vec<Candidate>,
    pub(crate) next_id: u64,
    pub(crate) scans: u64,
    anchor_motions: Vec<AnchorMotion>,
    slot_motions: Vec<SlotMotion>,
}

impl Tracker {
    /// A tracker with no features yet.
    pub fn new(radars: &[Radar], settings: TrackerSettings) -> Self {
        let anchor = |radar: &Radar| Anchor {
            radar: radar.clone(),
            body_from_anchor: radar.body_from_radar.rotation.to_rotation_matrix().into_inner(),
            history: History::default(),
        };
        let room = settings.max_features.min(crate::echoes::ROOM);
        Self {
            anchors: radars.iter().map(anchor).collect(),
            tracks: Vec::with_capacity(room),
            association: Association::new(room),
            ledger: Ledger::default(),
            memory: Memory::new(),
            candidates: Vec::with_capacity(SHORTLIST),
            next_id: 0,
            scans: 0,
            anchor_motions: Vec::with_capacity(radars.len()),
            slot_motions: Vec::with_capacity(room),
            settings,
        }
    }

    /// Each feature's number, which is never reused, and its position in the body frame.
    pub fn features(&self) -> impl ExactSizeIterator<Item = (u64, Vector3<f64>)> {
        self.tracks.iter().map(|track| (track.id, self.anchors[track.anchor].point_in_body(&track.point)))
    }

    /// Moves the features as the body moves by `old_from_new` in `seconds`.
    ///
    /// The result is for [`Covariance::predict`], with that relative pose as the six shared quantities.
    pub fn advance(&mut self, old_from_new: &Pose, seconds: f64) -> &[SlotMotion] {
        self.anchor_motions.clear();
        let motions =
            self.anchors.iter().map(|anchor| AnchorMotion::new(&anchor.radar.body_from_radar, old_from_new));
        self.anchor_motions.extend(motions);
        let travelled = old_from_new.translation.vector.norm();
        let fading = (-seconds / SCORE_MEMORY - travelled / SCORE_REACH).exp();
        self.ledger.fade((-seconds).exp());

        self.slot_motions.clear();
        for track in &mut self.tracks {
            let moved = self.anchor_motions[track.anchor].apply(&track.point);
            let (radar, inverse_range) = (&self.anchors[track.anchor].radar, moved.point.range.recip());
            let (mut place, mut angle) = (radar.scatterer_walk.powi(2) * seconds, 0.0);
            if self.settings.wander {
                let swept = (moved.point.bearing.direction() - track.point.bearing.direction()).norm();
                place += WANDER_WITH_ASPECT.powi(2) * travelled * inverse_range;
                angle = (ANGLE_ERROR_WALK * radar.azimuth_sigma).powi(2) * swept;
            }
            let bearing = place * inverse_range * inverse_range + angle;
            let variances = Vector3::new(bearing, bearing, place);
            track.point = moved.point;
            track.score *= fading;
            self.slot_motions.push(SlotMotion::new(moved.wrt_point, moved.wrt_motion, variances));
        }
        &self.slot_motions
    }

    /// Matches a screened scan to the features, replaces the weakest of them, and adds the matches to `rows`.
    ///
    /// New features enter before the update, which then corrects them along with all that placed them.
    pub fn observe(
        &mut self,
        covariance: &mut Covariance,
        outlook: &Outlook,
        echoes: &mut Echoes,
        rows: &mut Rows,
    ) -> Result<Matches, FilterError> {
        if outlook.radar >= self.anchors.len() {
            return Err(FilterError::Shape("the radar's number"));
        }
        let matches = self.associate(covariance, outlook, echoes);
        self.renew(covariance, outlook, echoes)?;
        self.push_match_rows(outlook, echoes, rows);
        self.push_recall_rows(covariance, outlook, rows);
        Ok(matches)
    }

    /// Applies the slots' part of a [`Correction::step`](radodo_filter::Correction::step): all that follows the core.
    pub fn correct(&mut self, slot_steps: &[f64]) {
        for (track, step) in self.tracks.iter_mut().zip(slot_steps.chunks_exact(3)) {
            track.point = track.point.plus(&Vector3::from_column_slice(step));
        }
    }

    /// Drops every feature, for when the motion since they were seen is in doubt.
    pub fn clear(&mut self, covariance: &mut Covariance) -> Result<(), FilterError> {
        while self.tracks.pop().is_some() {
            covariance.swap_remove_slot(self.tracks.len())?;
        }
        self.anchors.iter_mut().for_each(|anchor| anchor.history.clear());
        self.memory.clear();
        Ok(())
    }
}
