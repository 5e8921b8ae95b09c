//! Gating in range, bearing and Doppler, and one-to-one matching, within and across radars.

use std::f64::consts::{PI, TAU};

use nalgebra::{Matrix4, Matrix4x3, SMatrix, Vector3, Vector4};
use radodo_filter::{Covariance, Rows};
use radodo_sensors::model::PolarPoint;

use crate::echoes::{Claim, MIN_RANGE, ROOM};
use crate::outlook::{DOPPLER_LAG, VIEW_STATES};
use crate::tracker::Anchor;
use crate::{Echoes, Matches, Outlook, Selection, Tracker};

/// The squared Mahalanobis distance that 99.7 % of true matches stay within, in four dimensions.
const GATE: f64 = 16.0;

/// A gate wider than this many deviations of range or azimuth would catch a stranger more often than the feature.
const WIDEST_GATE: f64 = 8.0;
/// Where features wander, a match's errors last for some scans. Its variances are multiplied by this, so that
/// repeating it does not count as news.
const LASTING_ERROR: f64 = 4.0;
/// What is left of a feature's score after a scan that should have seen it.
const MISS_PENALTY: f64 = 0.9;

/// A feature as the current scan should see it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Sighting {
    slot: usize,
    expected: Vector4<f64>,
    wrt_feature: Matrix4x3<f64>,
    wrt_states: SMatrix<f64, 4, VIEW_STATES>,
    point_in_body: Vector3<f64>,
    /// The diagonal of the innovation covariance, for range, azimuth and elevation.
    innovation_variances: Vector3<f64>,
    echo: Option<usize>,
    worth: f64,
}

#[derive(Clone, Copy, Debug)]
struct Pairing {
    distance: f64,
    sighting: usize,
    echo: usize,
}

/// The memory that association reuses from scan to scan.
#[derive(Clone, Debug)]
pub(crate) struct Association {
    sightings: Vec<Sighting>,
    pairings: Vec<Pairing>,
    matched: Vec<usize>,
}

impl Association {
    pub(crate) fn new(features: usize) -> Self {
        Self {
            sightings: Vec::with_capacity(features),
            pairings: Vec::with_capacity(ROOM),
            matched: Vec::with_capacity(features),
        }
    }
}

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

fn residual(measured: &Vector4<f64>, expected: &Vector4<f64>) -> Vector4<f64> {
    let mut residual = measured - expected;
    if residual.y.abs() > PI {
        residual.y = (residual.y + PI).rem_euclid(TAU) - PI;
    }
    residual
}

impl Tracker {
    /// Matches the static detections of a screened scan to the features, and scores the features by it.
    pub(crate) fn associate(
        &mut self,
        covariance: &Covariance,
        outlook: &Outlook,
        echoes: &mut Echoes,
    ) -> Matches {
        self.association.sightings.clear();
        self.association.pairings.clear();
        self.association.matched.clear();
        self.tracks.iter_mut().for_each(|track| track.sighting = None);
        let radar = &self.anchors[outlook.radar].radar;
        let edge_cosine = (0.5 * radar.fov_azimuth + 2.0 * radar.azimuth_sigma).min(PI).cos();
        let edge_sine = (0.5 * radar.fov_elevation + 2.0 * echoes.variances.z.sqrt()).min(1.5).sin();
        for (slot, track) in self.tracks.iter().enumerate() {
            if !self.settings.cross_matching && track.anchor != outlook.radar {
                continue;
            }
            let anchor = &self.anchors[track.anchor];
            let point_in_body = anchor.point_in_body(&track.point);
            let point = outlook.view.point_in_radar(&point_in_body);
            let range = point.norm();
            let in_view = (MIN_RANGE..1.5 * radar.max_range).contains(&range)
                && point.x >= edge_cosine * point.xy().norm()
                && point.z.abs() <= edge_sine * range;
            if in_view {
                let (expected, wrt_feature, wrt_states) = linearize(anchor, &track.point, outlook);
                let sighting = Sighting {
                    slot,
                    expected,
                    wrt_feature,
                    wrt_states,
                    point_in_body,
                    innovation_variances: Vector3::zeros(),
                    echo: None,
                    worth: 0.0,
                };
                self.association.gate(sighting, covariance, outlook, echoes, self.settings.doppler);
            }
        }
        self.association.assign(echoes);
        self.score(outlook, echoes)
    }

    /// Credits the matched features, and keeps the best of the matches for the update.
    fn score(&mut self, outlook: &Outlook, echoes: &mut Echoes) -> Matches {
        let Association { sightings, matched, .. } = &mut self.association;
        self.ledger.settle();
        for (index, sighting) in sightings.iter_mut().enumerate() {
            let track = &mut self.tracks[sighting.slot];
            let Some(echo) = sighting.echo.map(|echo| &echoes.items[echo]) else {
                track.misses = track.misses.saturating_add(1);
                track.score *= MISS_PENALTY;
                continue;
            };
            let gain =
                self.ledger.credit(outlook, echo, &sighting.point_in_body, &sighting.innovation_variances);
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
            if let Some(echo) = sightings[index].echo {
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
        let axes = if self.settings.doppler && !echoes.in_dead_band { 4 } else { 3 };
        let variances = echoes.variances * if self.settings.wander { LASTING_ERROR } else { 1.0 };
        for (slot, track) in self.tracks.iter().enumerate() {
            let Some(sighting) = track.sighting.map(|index| &self.association.sightings[index]) else {
                continue;
            };
            let Some(echo) = sighting.echo.and_then(|index| echoes.items.get(index)) else { continue };
            let residual = residual(&echo.value, &sighting.expected);
            for axis in 0..axes {
                let mut row = rows.push(residual[axis], variances[axis]);
                row.slot(slot, sighting.wrt_feature.row(axis).transpose().into());
                outlook.fill_row(&mut row, &sighting.wrt_states.row(axis));
            }
        }
    }
}

impl Association {
    /// Lists the echoes within one feature's gate.
    fn gate(
        &mut self,
        mut sighting: Sighting,
        covariance: &Covariance,
        outlook: &Outlook,
        echoes: &mut Echoes,
        with_doppler: bool,
    ) {
        let own = covariance.of_slot(sighting.slot);
        let cross = SMatrix::<f64, 3, VIEW_STATES>::from(outlook.states.map(|state| covariance.slot_with_core(sighting.slot, state).into()));
        let (by_feature, by_states) = (&sighting.wrt_feature, &sighting.wrt_states);
        let mut innovation: Matrix4<f64> = (by_feature * own + by_states * cross.transpose())
            * by_feature.transpose()
            + (by_feature * cross + by_states * outlook.covariance) * by_states.transpose()
            + Matrix4::from_diagonal(&echoes.variances);
        if !with_doppler {
            innovation.m44 = 1e12;
        }
        sighting.innovation_variances = innovation.diagonal().xyz();
        let sharp =
            (0..2).all(|axis| innovation[(axis, axis)] < WIDEST_GATE.powi(2) * echoes.variances[axis]);

        if let Some(factor) = innovation.cholesky().filter(|_| sharp) {
            let reach = (GATE * innovation.m11).sqrt();
            for (index, range) in echoes.ranges.iter().enumerate() {
                if (range - sighting.expected.x).abs() > reach || !echoes.items[index].is_static() {
                    continue;
                }
                let mut whitened = residual(&echoes.items[index].value, &sighting.expected);
                factor.l_dirty().solve_lower_triangular_mut(&mut whitened);
                let distance = whitened.norm_squared();
                if distance < GATE {
                    echoes.items[index].claim = Claim::Gated;
                    self.pairings.push(Pairing { distance, sighting: self.sightings.len(), echo: index });
                }
            }
        }
        self.sightings.push(sighting);
    }

    /// Nearest first, each feature and each echo at most once.
    fn assign(&mut self, echoes: &mut Echoes) {
        self.pairings.sort_unstable_by(|a, b| {
            a.distance.total_cmp(&b.distance).then((a.sighting, a.echo).cmp(&(b.sighting, b.echo)))
        });
        for pairing in &self.pairings {
            let (sighting, echo) = (&mut self.sightings[pairing.sighting], &mut echoes.items[pairing.echo]);
            if sighting.echo.is_none() && echo.claim < Claim::Matched {
                (sighting.echo, echo.claim) = (Some(pairing.echo), Claim::Matched);
            }
        }
    }
}
