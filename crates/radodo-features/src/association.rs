//! Matching a scan to the features, within and across radars, and the rows that the matches give.

use std::f64::consts::PI;

use nalgebra::{Matrix4x3, SMatrix, Vector4};
use radodo_filter::{Covariance, Rows};
use radodo_sensors::model::PolarPoint;

use crate::echoes::{Claim, MIN_RANGE};
use crate::gate::{Gate, residual};
use crate::outlook::{DOPPLER_LAG, VIEW_STATES};
use crate::pairing::Association;
use crate::tracker::Anchor;
use crate::{Echoes, Matches, Outlook, Selection, Tracker};

/// A match across radars is left out while its azimuth is this much less certain than one reading's. That is so until
/// the mountings are known, and a neighbour taken for the feature then would set them wrong for good.
const WIDEST_CROSS_GATE: f64 = 1.7;
/// Where features wander, a match's errors last for some scans. Its variances are multiplied by this, so that
/// repeating it does not count as news.
const LASTING_ERROR: f64 = 3.0;
/// What is left of a feature's score after a scan that should have seen it.
const MISS_PENALTY: f64 = 0.9;

/// What a radar should measure of a feature, by the feature and by the view's states.
pub(crate) fn linearize(
    anchor: &Anchor,
    point: &PolarPoint,
    outlook: &Outlook,
) -> (Vector4<f64>, Matrix4x3<f64>, SMatrix<f64, 4, VIEW_STATES>) {
    let point_in_body = anchor.point_in_body(point);
    let seen = outlook.view.observe(&point_in_body);
    let wrt_feature = seen.wrt_point * (anchor.body_from_anchor * point.position_jacobian());
    let mut wrt_states = outlook.wrt_states(&seen.wrt_view);
    let direction = outlook.view.point_in_radar(&point_in_body) / seen.value.x;
    wrt_states[(3, DOPPLER_LAG)] = outlook.view.doppler_by_lag(&direction, seen.value.x);
    (seen.value, wrt_feature, wrt_states)
}

impl Tracker {
    /// Matches the static detections of a screened scan to the features, and scores the features by it.
    pub(crate) fn associate(
        &mut self,
        covariance: &Covariance,
        outlook: &Outlook,
        echoes: &mut Echoes,
    ) -> Matches {
        self.association.clear();
        self.tracks.iter_mut().for_each(|track| track.sighting = None);
        let radar = &self.anchors[outlook.radar].radar;
        let edge_cosine = (0.5 * radar.fov_azimuth + 2.0 * radar.azimuth_sigma).min(PI).cos();
        let edge_sine = (0.5 * radar.fov_elevation + 2.0 * echoes.variances.z.sqrt()).min(1.5).sin();
        let noise = echoes.variances.xyz().push(if self.settings.doppler {
            echoes.variances.w
        } else {
            f64::INFINITY
        });
        for (slot, track) in self.tracks.iter().enumerate() {
            if !self.settings.cross_matching && track.anchor != outlook.radar {
                continue;
            }
            let anchor = &self.anchors[track.anchor];
            let point = outlook.view.point_in_radar(&anchor.point_in_body(&track.point));
            let range = point.norm();
            let in_view = (MIN_RANGE..1.5 * radar.max_range).contains(&range)
                & (point.x >= edge_cosine * point.xy().norm())
                & (point.z.abs() <= edge_sine * range);
            if in_view {
                let gate = Gate::new((anchor, &track.point, slot), covariance, outlook, &noise);
                self.association.pair(slot, &gate, echoes);
            }
        }
        self.association.assign(echoes);
        self.score(outlook, echoes)
    }

    /// Credits the matched features, and keeps the best of the matches for the update.
    fn score(&mut self, outlook: &Outlook, echoes: &mut Echoes) -> Matches {
        let Association { sightings, matched, .. } = &mut self.association;
        self.ledger.settle(outlook);
        for (index, sighting) in sightings.iter_mut().enumerate() {
            let track = &mut self.tracks[sighting.slot];
            let Some(echo) = sighting.echo.map(|echo| &echoes.items[echo]) else {
                track.misses = track.misses.saturating_add(1);
                track.score *= MISS_PENALTY;
                continue;
            };
            if track.anchor != outlook.radar
                && sighting.innovation_variances.y > WIDEST_CROSS_GATE.powi(2) * echoes.variances.y
            {
                continue;
            }
            let gain = self.ledger.credit(echo, &sighting.innovation_variances);
            let worth = if self.settings.selection == Selection::Information { gain } else { 1.0 };
            track.score += worth;
            track.unused_worth += worth;
            sighting.worth = track.unused_worth;
            (track.hits, track.misses) = (track.hits.saturating_add(1), 0);
            matched.push(index);
        }
        if matched.len() > self.settings.max_matches {
            matched
                .sort_unstable_by(|a, b| sightings[*b].worth.total_cmp(&sightings[*a].worth).then(a.cmp(b)));
            matched.truncate(self.settings.max_matches);
        }
        let mut matches = Matches::default();
        for &index in matched.iter() {
            let track = &mut self.tracks[sightings[index].slot];
            (track.sighting, track.unused_worth) = (Some(index), 0.0);
            if let Some(echo) = sightings[index].echo.filter(|_| !outlook.doubtful) {
                echoes.items[echo].claim = Claim::Used;
            }
            matches.total += 1;
            matches.across_radars += usize::from(track.anchor != outlook.radar);
        }
        matches
    }

    /// Adds range, azimuth, elevation and Doppler of each match.
    pub(crate) fn push_match_rows(&self, outlook: &Outlook, echoes: &Echoes, rows: &mut Rows) {
        // Where Doppler is rounded to zero it would hold a creeping car in place.
        let axes = if self.settings.doppler && !echoes.in_dead_band && !outlook.doubtful { 4 } else { 3 };
        let variances = echoes.variances * if self.settings.wander { LASTING_ERROR } else { 1.0 };
        for (slot, track) in self.tracks.iter().enumerate() {
            let Some(sighting) = track.sighting.map(|index| &self.association.sightings[index]) else {
                continue;
            };
            let Some(echo) = sighting.echo.and_then(|index| echoes.items.get(index)) else { continue };
            let (expected, wrt_feature, wrt_states) =
                linearize(&self.anchors[track.anchor], &track.point, outlook);
            let residual = residual(&echo.value, &expected);
            for axis in 0..axes {
                let mut row = rows.push(residual[axis], variances[axis]);
                row.slot(slot, wrt_feature.row(axis).transpose().into());
                outlook.fill_row(&mut row, wrt_states.row(axis));
            }
        }
    }
}
