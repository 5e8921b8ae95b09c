//! From each feature's gate to one-to-one matches.

use nalgebra::{Vector2, Vector3, Vector4};

use super::gate::{GATE, Gate, residual};
use crate::scan::{Claim, ROOM, ScanBuffer};

/// Pairings from wide gates count only if this many features agree, to within this squared distance in deviations.
const MIN_AGREEING: usize = 4;
const AGREEMENT: f64 = 9.0;
/// Comparing them costs the square of their number.
const MAX_DOUBTFUL: usize = 128;

/// A feature as the current scan should see it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Sighting {
    pub(crate) slot: usize,
    pub(crate) expected: Vector4<f64>,
    /// The diagonal of the innovation covariance, for range, azimuth and elevation.
    pub(crate) innovation_variances: Vector3<f64>,
    pub(crate) target: Option<usize>,
    pub(crate) worth: f64,
}

#[derive(Clone, Copy, Debug)]
struct Pairing {
    /// Rounded, so that twin detections tie whatever their last bits, and go by their order.
    distance: f32,
    sighting: usize,
    target: usize,
}

/// The memory that association reuses from scan to scan.
#[derive(Clone, Debug)]
pub(crate) struct Association {
    pub(crate) sightings: Vec<Sighting>,
    pairings: Vec<Pairing>,
    /// Those from wide gates, with their residuals in range and azimuth.
    doubtful: Vec<(Pairing, Vector2<f64>)>,
    /// The sightings whose matches reach the filter.
    pub(crate) matched: Vec<usize>,
}

impl Association {
    pub(crate) fn new(features: usize) -> Self {
        Self {
            sightings: Vec::with_capacity(features),
            pairings: Vec::with_capacity(ROOM),
            doubtful: Vec::with_capacity(MAX_DOUBTFUL),
            matched: Vec::with_capacity(features),
        }
    }

    pub(crate) fn clear(&mut self) {
        self.sightings.clear();
        self.pairings.clear();
        self.doubtful.clear();
        self.matched.clear();
    }

    /// Lists the echoes within one feature's gate.
    pub(crate) fn pair(&mut self, slot: usize, gate: &Gate, scan: &mut ScanBuffer) {
        if let Some(reach) = gate.reach(&scan.variances) {
            let wide = gate.is_wide(&scan.variances);
            scan.index.for_each_near([gate.expected.x, gate.expected.y], reach, |index| {
                let target = &mut scan.targets[index];
                let distance = gate.distance(&target.value);
                if distance < GATE && target.is_static() {
                    target.claim = Claim::Gated;
                    let pairing =
                        Pairing { distance: distance as f32, sighting: self.sightings.len(), target: index };
                    if !wide {
                        self.pairings.push(pairing);
                    } else if self.doubtful.len() < MAX_DOUBTFUL {
                        self.doubtful.push((pairing, residual(&target.value, &gate.expected).xy()));
                    }
                }
            });
        }
        self.sightings.push(Sighting {
            slot,
            expected: gate.expected,
            innovation_variances: gate.variances,
            target: None,
            worth: 0.0,
        });
    }

    /// Gates grow wide through an error that all features share, such as a turn in a gap. True pairings then have like
    /// residuals, and false ones do not.
    fn admit_agreeing(&mut self, variances: &Vector4<f64>) {
        let near = |centre: Vector2<f64>| {
            let agrees = move |residual: &Vector2<f64>| {
                (residual - centre).map(|offset| offset * offset).component_div(&variances.xy()).sum()
                    < AGREEMENT
            };
            self.doubtful.iter().filter(move |(_, residual)| agrees(residual)).map(|(pairing, _)| *pairing)
        };
        // Pairings are listed feature by feature, so this counts features.
        let votes = |centre: Vector2<f64>| {
            let mut last = None;
            near(centre).filter(|pairing| last.replace(pairing.sighting) != Some(pairing.sighting)).count()
        };
        let best =
            self.doubtful.iter().map(|(_, centre)| (votes(*centre), *centre)).max_by_key(|(votes, _)| *votes);
        if let Some((_, centre)) = best.filter(|(votes, _)| *votes >= MIN_AGREEING) {
            self.pairings.extend(near(centre));
        }
    }

    /// Nearest first, each feature and each echo at most once.
    pub(crate) fn assign(&mut self, scan: &mut ScanBuffer) {
        self.admit_agreeing(&scan.variances);
        self.pairings.sort_unstable_by(|a, b| {
            a.distance.total_cmp(&b.distance).then((a.sighting, a.target).cmp(&(b.sighting, b.target)))
        });
        for pairing in &self.pairings {
            let (sighting, target) =
                (&mut self.sightings[pairing.sighting], &mut scan.targets[pairing.target]);
            if sighting.target.is_none() && target.claim < Claim::Matched {
                (sighting.target, target.claim) = (Some(pairing.target), Claim::Matched);
            }
        }
    }
}
