//! The features in the filter: where they are, how they move, and what a radar should measure of them.

use nalgebra::{Matrix3, Matrix4x3, SMatrix, Vector2, Vector3, Vector4};
use radodo_filter::SlotMotion;
use radodo_geometry::Pose;
use radodo_sensors::Radar;
use radodo_sensors::model::{AnchorMotion, PolarPoint};

use crate::extent::Extent;
use crate::prediction::{
    DOPPLER_BIAS, DOPPLER_LAG, DOPPLER_SCALE, MOUNTING_POSITION, RANGE_COUPLING, ScanPrediction, VIEW_STATES,
};

/// How far a scatterer's apparent place wanders, in metres per √radian of change in aspect.
const WANDER_WITH_ASPECT: f64 = 0.025;
/// How far the error of an angle changes across the view, as a share of the azimuth's deviation per √radian.
const ANGLE_ERROR_WALK: f64 = 0.4;
/// A score falls to 1/e in this many seconds, or in a drive of the feature's range and this many metres. Far features
/// stay in view for longer, and it is they that hold the heading.
const SCORE_MEMORY: f64 = 30.0;
const SCORE_REACH: f64 = 8.0;

/// A feature. Its place in the table is its slot in the covariance.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Track {
    pub(crate) id: u64,
    /// The radar that first saw it, in whose frame it is held.
    pub(crate) anchor: usize,
    pub(crate) point: PolarPoint,
    pub(crate) extent: Extent,
    /// What its matches have lately been worth.
    pub(crate) score: f64,
    /// The worth of its matches since the last that reached the filter. Features take turns by it.
    pub(crate) unused_worth: f64,
    /// Its score under the paper's rule, in nats.
    pub(crate) balance: f64,
    pub(crate) hits: u32,
    /// Scans in a row that should have seen it and did not.
    pub(crate) misses: u32,
    /// The index of its match among the current scan's sightings.
    pub(crate) sighting: Option<usize>,
    pub(crate) recall: Recall,
    /// Its innovations in azimuth and Doppler at its own radar's last scan, in deviations of a reading.
    pub(crate) last_innovation: Option<Vector2<f64>>,
}

impl Track {
    pub(crate) fn new(id: u64, anchor: usize, point: PolarPoint, score: f64) -> Self {
        Self {
            id,
            anchor,
            point,
            extent: Extent::default(),
            score,
            unused_worth: 0.0,
            balance: 0.0,
            hits: 0,
            misses: 0,
            sighting: None,
            recall: Recall::Pending,
            last_innovation: None,
        }
    }
}

/// A radar as the rig states it. Calibration turns the view, and leaves this frame and its features alone.
#[derive(Clone, Debug)]
pub(crate) struct Anchor {
    pub(crate) radar: Radar,
    pub(crate) body_from_anchor: Matrix3<f64>,
}

impl Anchor {
    pub(crate) fn new(radar: &Radar) -> Self {
        let body_from_anchor = radar.body_from_radar.rotation.to_rotation_matrix().into_inner();
        Self { radar: radar.clone(), body_from_anchor }
    }

    #[inline]
    pub(crate) fn point_in_body(&self, point: &PolarPoint) -> Vector3<f64> {
        self.body_from_anchor * point.position() + self.radar.body_from_radar.translation.vector
    }

    fn point_in_anchor(&self, point_in_body: &Vector3<f64>) -> Vector3<f64> {
        self.body_from_anchor.tr_mul(&(point_in_body - self.radar.body_from_radar.translation.vector))
    }

    pub(crate) fn polar_point(&self, point_in_body: &Vector3<f64>) -> PolarPoint {
        PolarPoint::from_position(&self.point_in_anchor(point_in_body))
    }

    /// Whether a point is within the radar's range and the width of its view.
    pub(crate) fn covers(&self, point_in_body: &Vector3<f64>) -> bool {
        let point = self.point_in_anchor(point_in_body);
        point.norm() <= self.radar.max_range && point.y.atan2(point.x).abs() <= 0.5 * self.radar.fov_azimuth
    }
}

/// Whether a feature has been looked up.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Recall {
    Pending,
    Stranger,
    Landmark(usize),
}

#[derive(Clone, Debug)]
pub(crate) struct FeatureTable {
    pub(crate) anchors: Vec<Anchor>,
    pub(crate) tracks: Vec<Track>,
    /// How many features there have been.
    pub(crate) started: u64,
    anchor_motions: Vec<AnchorMotion>,
    slot_motions: Vec<SlotMotion>,
}

impl FeatureTable {
    pub(crate) fn new(radars: &[Radar], room: usize) -> Self {
        Self {
            anchors: radars.iter().map(Anchor::new).collect(),
            tracks: Vec::with_capacity(room),
            started: 0,
            anchor_motions: Vec::with_capacity(radars.len()),
            slot_motions: Vec::with_capacity(room),
        }
    }

    /// Moves the features as the body moves by `old_from_new` in `seconds`.
    pub(crate) fn advance(&mut self, old_from_new: &Pose, seconds: f64, wander: bool) -> &[SlotMotion] {
        self.anchor_motions.clear();
        let motions =
            self.anchors.iter().map(|anchor| AnchorMotion::new(&anchor.radar.body_from_radar, old_from_new));
        self.anchor_motions.extend(motions);
        let travelled = old_from_new.translation.vector.norm();

        self.slot_motions.clear();
        for track in &mut self.tracks {
            let moved = self.anchor_motions[track.anchor].apply(&track.point);
            let (radar, inverse_range) = (&self.anchors[track.anchor].radar, moved.point.range.recip());
            let (mut place, mut angle) = (radar.scatterer_walk.powi(2) * seconds, 0.0);
            if wander {
                let swept = (moved.point.bearing.direction() - track.point.bearing.direction()).norm();
                place += WANDER_WITH_ASPECT.powi(2) * travelled * inverse_range;
                angle = (ANGLE_ERROR_WALK * radar.azimuth_sigma).powi(2) * swept;
            }
            let bearing = place * inverse_range * inverse_range + angle;
            let variances = Vector3::new(bearing, bearing, place);
            track.point = moved.point;
            track.score /= 1.0 + seconds / SCORE_MEMORY + travelled / (SCORE_REACH + moved.point.range);
            self.slot_motions.push(SlotMotion::new(moved.wrt_point, moved.wrt_motion, variances));
        }
        &self.slot_motions
    }
}

/// What a radar should measure of a feature, by the feature and by the view's states.
pub(crate) fn linearize(
    anchor: &Anchor,
    point: &PolarPoint,
    prediction: &ScanPrediction,
) -> (Vector4<f64>, Matrix4x3<f64>, SMatrix<f64, 4, VIEW_STATES>) {
    let point_in_body = anchor.point_in_body(point);
    let seen = prediction.view.observe(&point_in_body);
    let wrt_feature = seen.wrt_point * (anchor.body_from_anchor * point.position_jacobian());
    let mut wrt_states = prediction.wrt_states(&seen.wrt_view);
    let direction = prediction.view.point_in_radar(&point_in_body) / seen.value.x;
    wrt_states[(3, DOPPLER_LAG)] = prediction.view.doppler_by_lag(&direction, seen.value.x);
    wrt_states[(3, DOPPLER_BIAS)] = 1.0;
    wrt_states[(0, RANGE_COUPLING)] = seen.value.w;
    let mut wrt_position = wrt_states.fixed_columns_mut::<3>(MOUNTING_POSITION);
    wrt_position -= seen.wrt_point;
    wrt_states[(3, DOPPLER_SCALE)] = seen.value.w;
    (seen.value, wrt_feature, wrt_states)
}
