//! Matching a scan to the features, within and across radars, and the rows that the matches give.

pub(crate) mod gate;
mod pairing;

use std::f64::consts::PI;

use radodo_filter::{Covariance, Rows};

use self::gate::{Gate, residual};
use self::pairing::Association;
use crate::information::MotionInformation;
use crate::prediction::ScanPrediction;
use crate::scan::{Claim, MIN_RANGE, ScanBuffer};
use crate::settings::{Selection, TrackerSettings};
use crate::table::{FeatureTable, linearize};

/// A match across radars is left out while its azimuth is this much less certain than one reading's. That is so until
/// the mountings are known, and a neighbour taken for the feature then would set them wrong for good.
const WIDEST_CROSS_GATE: f64 = 1.7;
/// Where features wander, a match's errors last for some scans. Its variances are multiplied by this, so that
/// repeating it does not count as news.
const LASTING_ERROR: f64 = 3.0;
/// What is left of a feature's score after a scan that should have seen it.
const MISS_PENALTY: f64 = 0.9;

/// What one scan matched.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Matches {
    /// Features matched.
    pub total: usize,
    /// Those of them that another radar saw first.
    pub across_radars: usize,
}

#[derive(Clone, Debug)]
pub(crate) struct Matcher {
    settings: TrackerSettings,
    association: Association,
}

impl Matcher {
    pub(crate) fn new(settings: &TrackerSettings, features: usize) -> Self {
        Self { settings: settings.clone(), association: Association::new(features) }
    }

    /// Matches the static detections of a screened scan to the features.
    pub(crate) fn associate(
        &mut self,
        table: &mut FeatureTable,
        covariance: &Covariance,
        prediction: &ScanPrediction,
        scan: &mut ScanBuffer,
    ) {
        self.association.clear();
        table.tracks.iter_mut().for_each(|track| track.sighting = None);
        let radar = &table.anchors[prediction.radar].radar;
        let edge_cosine = (0.5 * radar.fov_azimuth + 2.0 * radar.azimuth_sigma).min(PI).cos();
        let edge_sine = (0.5 * radar.fov_elevation + 2.0 * scan.variances.z.sqrt()).min(1.5).sin();
        let noise =
            scan.variances.xyz().push(if self.settings.doppler { scan.variances.w } else { f64::INFINITY });
        for (slot, track) in table.tracks.iter().enumerate() {
            if !self.settings.cross_matching && track.anchor != prediction.radar {
                continue;
            }
            let anchor = &table.anchors[track.anchor];
            let point = prediction.view.point_in_radar(&anchor.point_in_body(&track.point));
            let range = point.norm();
            let in_view = (MIN_RANGE..1.5 * radar.max_range).contains(&range)
                & (point.x >= edge_cosine * point.xy().norm())
                & (point.z.abs() <= edge_sine * range);
            if in_view {
                let gate = Gate::new((anchor, &track.point, slot), covariance, prediction, &noise);
                self.association.pair(slot, &gate, scan);
            }
        }
        self.association.assign(scan);
    }

    /// Credits the matched features, and keeps the best of the matches for the update.
    pub(crate) fn score(
        &mut self,
        table: &mut FeatureTable,
        information: &mut MotionInformation,
        prediction: &ScanPrediction,
        scan: &mut ScanBuffer,
    ) -> Matches {
        let Association { sightings, matched, .. } = &mut self.association;
        information.settle(prediction);
        for (index, sighting) in sightings.iter_mut().enumerate() {
            let track = &mut table.tracks[sighting.slot];
            let Some(target) = sighting.target.map(|target| &scan.targets[target]) else {
                track.misses = track.misses.saturating_add(1);
                track.score *= MISS_PENALTY;
                continue;
            };
            if track.anchor != prediction.radar
                && sighting.innovation_variances.y > WIDEST_CROSS_GATE.powi(2) * scan.variances.y
            {
                continue;
            }
            let gain = information.credit(target, &sighting.innovation_variances);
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
            let track = &mut table.tracks[sightings[index].slot];
            (track.sighting, track.unused_worth) = (Some(index), 0.0);
            if let Some(target) = sightings[index].target.filter(|_| !prediction.doubtful) {
                scan.targets[target].claim = Claim::Used;
            }
            matches.total += 1;
            matches.across_radars += usize::from(track.anchor != prediction.radar);
        }
        matches
    }

    /// Adds range, azimuth, elevation and Doppler of each match.
    pub(crate) fn push_rows(
        &self,
        table: &FeatureTable,
        prediction: &ScanPrediction,
        scan: &ScanBuffer,
        rows: &mut Rows,
    ) {
        // Where Doppler is rounded to zero it would hold a creeping car in place.
        let axes = if self.settings.doppler && !scan.in_dead_band && !prediction.doubtful { 4 } else { 3 };
        let variances = scan.variances * if self.settings.wander { LASTING_ERROR } else { 1.0 };
        for (slot, track) in table.tracks.iter().enumerate() {
            let Some(sighting) = track.sighting.map(|index| &self.association.sightings[index]) else {
                continue;
            };
            let Some(target) = sighting.target.and_then(|index| scan.targets.get(index)) else { continue };
            let (expected, wrt_feature, wrt_states) =
                linearize(&table.anchors[track.anchor], &track.point, prediction);
            let residual = residual(&target.value, &expected);
            for axis in 0..axes {
                let mut row = rows.push(residual[axis], variances[axis]);
                row.slot(slot, wrt_feature.row(axis).transpose().into());
                prediction.fill_row(&mut row, wrt_states.row(axis));
            }
        }
    }
}
