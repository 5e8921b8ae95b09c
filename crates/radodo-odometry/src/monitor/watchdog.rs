//! Notices when the filter's velocity, and not the traffic, is what disagrees with the scans.
//!
//! Gating alone would lock a wrong velocity in, and trusting each scan's majority would follow every passing bus.

use nalgebra::{Matrix3, Vector3};
use radodo_features::Consensus;
use radodo_geometry::Stamp;
use radodo_sensors::model::RadarView;

/// The fewest detections that make a consensus.
const QUORUM: usize = 6;
/// A radar's opinion counts for this many seconds.
const FRESH: f64 = 0.35;
/// A rival is looked for at most this often, in seconds: the search takes as long as the rest of a scan.
const SEARCH_PERIOD: f64 = 0.25;
/// Seconds for which several radars, or a lone one, must hold out against the filter.
const PATIENCE: f64 = 0.5;
const LONE_PATIENCE: f64 = 4.0;
/// Support whose azimuths spread by more than this, in radians, does not come about by chance.
const BROAD: f64 = 0.25;

#[derive(Clone, Copy, Debug)]
struct Opinion {
    stamp: Stamp,
    /// The detections that side with the filter.
    support: usize,
    rival: Option<Rival>,
}

#[derive(Clone, Copy, Debug)]
struct Rival {
    found: Stamp,
    /// What would have to be added to the body's velocity.
    change_in_body: Vector3<f64>,
    support: usize,
}

#[derive(Clone, Debug)]
pub(crate) struct Watchdog {
    opinions: Vec<Option<Opinion>>,
    searched: Vec<Option<Stamp>>,
    outvoted_since: Option<Stamp>,
}

/// The consensus of a scan's majority, as a change to the body's velocity, and its support.
pub(crate) fn majority(
    search: impl FnOnce(&Vector3<f64>, &Matrix3<f64>) -> Consensus,
    detections: usize,
    view: &RadarView,
    unknown_in_body: &Matrix3<f64>,
) -> Option<(Vector3<f64>, usize)> {
    let (radar_from_body, expected) = (view.velocity_jacobian().wrt_velocity, view.velocity_in_radar());
    let found = search(&expected, &(radar_from_body * unknown_in_body * radar_from_body.transpose()));
    let convincing =
        found.support >= QUORUM && 3 * found.support >= detections && found.azimuth_spread > 0.3 * BROAD;
    convincing.then(|| (radar_from_body.tr_mul(&(found.velocity_in_radar - expected)), found.support))
}

impl Watchdog {
    pub(crate) fn new(radars: usize) -> Self {
        Self { opinions: vec![None; radars], searched: vec![None; radars], outvoted_since: None }
    }

    /// Records a scan. `search` gives its [`majority`], and is called only where the filter has few on its side.
    pub(crate) fn note(
        &mut self,
        radar: usize,
        now: Stamp,
        eager: bool,
        (own, detections): (&Consensus, usize),
        search: impl FnOnce() -> Option<(Vector3<f64>, usize)>,
    ) {
        let secure = 2 * own.support >= detections
            || (own.support >= 2 * QUORUM && own.azimuth_spread > BROAD && !eager);
        let mut rival = self.opinions[radar]
            .and_then(|opinion| opinion.rival)
            .filter(|rival| !secure && now.seconds_since(rival.found) < FRESH);
        if !secure
            && (eager || self.searched[radar].is_none_or(|last| now.seconds_since(last) >= SEARCH_PERIOD))
        {
            self.searched[radar] = Some(now);
            let stronger = search().filter(|(_, support)| 2 * support > 3 * own.support);
            rival = stronger.map(|(change_in_body, support)| Rival { found: now, change_in_body, support });
        }
        self.opinions[radar] =
            (detections >= QUORUM).then_some(Opinion { stamp: now, support: own.support, rival });
    }

    /// The change of velocity that the radars insist on, if any. When `eager`, the velocity has no history to defend.
    pub(crate) fn overruling(&mut self, now: Stamp, eager: bool, speed: f64) -> Option<Vector3<f64>> {
        let fresh =
            || self.opinions.iter().flatten().filter(|opinion| now.seconds_since(opinion.stamp) < FRESH);
        let rivals = || fresh().filter_map(|opinion| opinion.rival);
        let winner = rivals().max_by_key(|rival| rival.support).and_then(|leader| {
            let tolerance = 0.3 + 0.1 * (speed + leader.change_in_body.norm());
            let allies =
                || rivals().filter(|rival| (rival.change_in_body - leader.change_in_body).norm() < tolerance);
            let (theirs, ours) = (
                allies().map(|rival| rival.support).sum::<usize>(),
                fresh().map(|opinion| opinion.support).sum::<usize>(),
            );
            let outvoted = theirs > ours && (eager || 2 * allies().count() > fresh().count());
            outvoted.then(|| (leader.change_in_body, allies().count()))
        });
        let Some((change, radars)) = winner else {
            self.outvoted_since = None;
            return None;
        };
        let held_out = now.seconds_since(*self.outvoted_since.get_or_insert(now));
        if !eager && held_out < if radars > 1 { PATIENCE } else { LONE_PATIENCE } {
            return None;
        }
        self.opinions.fill(None);
        self.outvoted_since = None;
        Some(change)
    }
}
