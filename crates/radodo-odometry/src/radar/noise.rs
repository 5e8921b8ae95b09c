//! A radar's noise as its scans show it: how large it is, and for how long one error lasts.

use radodo_features::{Consensus, Scatter};
use radodo_sensors::Radar;

/// A deviation is raised while the squared residuals exceed what heavy tails give: by this gain a scan for Doppler,
/// and by this one a pairing for range and angles.
const USUAL_SCATTER: f64 = 1.4;
const DOPPLER_GAIN: f64 = 0.05;
const PLACE_GAIN: f64 = 0.003;
/// In stated deviations. Beyond it, the radar is rather left out.
const MAX_NOISE: f64 = 6.0;
/// The jitter is known from this many repeats on, and this share of them is forgotten at each scan.
const ENOUGH_REPEATS: f64 = 5.0;
const FORGETTING: f64 = 0.01;
/// In scans.
const MAX_PERSISTENCE: f64 = 100.0;

/// How the features' innovations change from scan to scan: fading sums of a [`Scatter`]'s.
///
/// Traffic, or a gyro that is off, makes innovations large too. But only noise makes them jitter.
#[derive(Clone, Copy, Debug)]
struct Jitter {
    repeats: f64,
    azimuth: f64,
    independent_azimuth: f64,
    doppler: f64,
}

impl Jitter {
    fn fade(&mut self, share: f64) {
        // One ordinary repeat is never forgotten, so the ratios hold without any other.
        for sum in [&mut self.repeats, &mut self.azimuth, &mut self.independent_azimuth, &mut self.doppler] {
            *sum += (1.0 - *sum) * share;
        }
    }

    /// The most scatter that noise with this sum of jitter explains.
    fn explains(&self, sum: f64) -> f64 {
        if self.repeats < ENOUGH_REPEATS { f64::INFINITY } else { USUAL_SCATTER * sum / self.repeats }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct RadarNoise {
    stated: Radar,
    /// The same with the deviations as measured.
    pub(crate) measured: Radar,
    pub(super) is_measured: bool,
    jitter: Jitter,
}

impl RadarNoise {
    pub(super) fn new(radar: &Radar, is_measured: bool) -> Self {
        let jitter = Jitter { repeats: 1.0, azimuth: 1.0, independent_azimuth: 1.0, doppler: 1.0 };
        Self { stated: radar.clone(), measured: radar.clone(), is_measured, jitter }
    }

    /// Follows the scatter of Doppler about a velocity, which counts as that of `scans` scans.
    pub(crate) fn note_doppler_scatter(&mut self, consensus: &Consensus, detections: usize, scans: f64) {
        let near = consensus.support as f64 + 2.0 * consensus.chance_support;
        if self.is_measured && consensus.support >= 4 && 2.0 * near >= detections as f64 {
            self.jitter.fade(scans * FORGETTING);
            let gain = scans * DOPPLER_GAIN * (consensus.support as f64 / 10.0).min(1.0);
            let scatter = consensus.scatter.min(self.jitter.explains(self.jitter.doppler));
            follow(&mut self.measured.doppler_sigma, self.stated.doppler_sigma, gain, scatter);
        }
    }

    pub(crate) fn note_place_scatter(&mut self, scatter: &Scatter) {
        if !self.is_measured || scatter.pairings == 0 {
            return;
        }
        let (count, Self { stated, measured, jitter, .. }) = (scatter.pairings as f64, self);
        jitter.fade((PLACE_GAIN * scatter.repeats as f64).min(0.5));
        jitter.repeats += scatter.repeats as f64;
        jitter.azimuth += scatter.jitter.x;
        jitter.independent_azimuth += scatter.independent_jitter;
        jitter.doppler += scatter.jitter.y;
        let (gain, squares) = ((PLACE_GAIN * count).min(DOPPLER_GAIN), scatter.squares / count);
        // About half of a sound radar's error in azimuth lasts from scan to scan.
        let in_azimuth = squares.y.min(2.0 * jitter.explains(jitter.azimuth));
        follow(&mut measured.range_sigma, stated.range_sigma, gain, squares.x);
        follow(&mut measured.azimuth_sigma, stated.azimuth_sigma, gain, in_azimuth);
        follow(&mut measured.elevation_sigma, stated.elevation_sigma, gain, squares.z);
    }

    /// For how many scans a detection's error lasts. A radar that reports tracks has smoothed the jitter away.
    pub(crate) fn persistence(&self) -> f64 {
        // An error of the filter's lasts too, so the jitter must be small against the radar's own noise as well.
        let Jitter { repeats, azimuth, independent_azimuth, .. } = self.jitter;
        let new_share = azimuth / repeats.min(independent_azimuth);
        (2.0 / new_share - 1.0).clamp(1.0, MAX_PERSISTENCE)
    }
}

/// Moves `sigma` towards the one at which `scatter` would be as usual.
fn follow(sigma: &mut f64, stated: f64, gain: f64, scatter: f64) {
    *sigma = (*sigma * (1.0 + gain * (scatter / USUAL_SCATTER - 1.0))).clamp(stated, MAX_NOISE * stated);
}
