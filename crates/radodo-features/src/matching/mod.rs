//! Matching a scan to the features, within and across radars, and the rows that the matches give.

pub(crate) mod gate;
mod pairing;

use std::f64::consts::PI;

use nalgebra::{Vector2, Vector3};
use radodo_filter::{Covariance, Rows};

use self::gate::{Gate, residual};
use self::pairing::Association;
use crate::information::MotionInformation;
use crate::prediction::{ScanPrediction, USUAL_PERSISTENCE};
use crate::scan::{Claim, MIN_RANGE, ScanBuffer};
use crate::settings::{Selection, TrackerSettings};
use crate::table::{FeatureTable, linearize};

/// A match across radars is left out while its azimuth is this much less certain than one reading's. That is so until
/// the mountings are known, and a neighbour taken for the feature then would set them wrong for good.
const WIDEST_CROSS_GATE: f64 = 1.7;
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

/// How far a scan's detections lie from the features that they were paired with.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Scatter {
    /// How many were paired, whether or not they reached the filter.
    pub pairings: usize,
    /// The sums of their squared innovations in range, azimuth and elevation, each over its expected variance.
    pub squares: Vector3<f64>,
    /// How many of them were paired in the same radar's last scan too.
    pub repeats: usize,
    /// For those, the sums of half the squared change of the innovations in azimuth and Doppler, each over a
    /// reading's variance.
    pub jitter: Vector2<f64>,
    /// What the azimuth's would be if its innovations were independent.
    pub independent_jitter: f64,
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
                let gate = Gate::new((anchor, track, slot), covariance, prediction, &noise);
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
            if let Some(target) =
                sightings[index].target.filter(|_| !prediction.doubtful && !scan.is_rounded())
            {
                scan.targets[target].claim = Claim::Used;
            }
            matches.total += 1;
            matches.across_radars += usize::from(track.anchor != prediction.radar);
        }
        matches
    }

    /// How the scan's pairings scatter about their features. Each feature learns its extent from that.
    pub(crate) fn scatter(&self, table: &mut FeatureTable, radar: usize, scan: &ScanBuffer) -> Scatter {
        let (mut scatter, sigmas) =
            (Scatter::default(), Vector2::new(scan.variances.y, scan.variances.w).map(f64::sqrt));
        for sighting in &self.association.sightings {
            let track = &mut table.tracks[sighting.slot];
            let last = track.last_innovation.take_if(|_| track.anchor == radar);
            let Some(target) = sighting.target.and_then(|index| scan.targets.get(index)) else { continue };
            let residual = residual(&target.value, &sighting.expected);
            let innovation = Vector2::new(residual.y, residual.w).component_div(&sigmas);
            let residual = residual.xyz();
            if self.settings.wander {
                track.extent.follow(residual.x, sighting.innovation_variances.x, track.hits);
            }
            if track.anchor == radar {
                track.last_innovation = Some(innovation);
            }
            if let Some(last) = last {
                scatter.repeats += 1;
                scatter.jitter += (innovation - last).map(|change| 0.5 * change * change);
                scatter.independent_jitter += 0.5 * (innovation.x.powi(2) + last.x.powi(2));
            }
            scatter.pairings += 1;
            scatter.squares +=
                residual.component_mul(&residual).component_div(&sighting.innovation_variances);
        }
        scatter
    }

    /// Adds range, azimuth, elevation and Doppler of each match.
    pub(crate) fn push_rows(
        &self,
        table: &FeatureTable,
        prediction: &ScanPrediction,
        scan: &ScanBuffer,
        rows: &mut Rows,
    ) {
        // Rounded Doppler would hold a creeping car in place.
        let is_shared = scan.in_dead_band || scan.is_rounded() || prediction.doubtful;
        let axes = if self.settings.doppler && !is_shared { 4 } else { 3 };
        // An error that is repeated is no news.
        let lasting = prediction.persistence.max(if self.settings.wander { USUAL_PERSISTENCE } else { 1.0 });
        let velocity = prediction.view.velocity_in_radar();
        for (slot, track) in table.tracks.iter().enumerate() {
            let Some(sighting) = track.sighting.map(|index| &self.association.sightings[index]) else {
                continue;
            };
            let Some(target) = sighting.target.and_then(|index| scan.targets.get(index)) else { continue };
            let (expected, wrt_feature, wrt_states) =
                linearize(&table.anchors[track.anchor], &track.point, prediction);
            let [_, left, up] = target.resolve(&velocity);
            let (mixing, variances) =
                track.extent.decorrelate(&scan.variances, expected.x, &-Vector2::new(left, up));
            let (residual, wrt_feature, wrt_states) =
                (mixing * residual(&target.value, &expected), mixing * wrt_feature, mixing * wrt_states);
            for axis in 0..axes {
                let mut row = rows.push(residual[axis], variances[axis] * prediction.inflation * lasting);
                row.slot(slot, wrt_feature.row(axis).transpose().into());
                prediction.fill_row(&mut row, wrt_states.row(axis));
            }
        }
    }
}
