//! One radar's record: what it has shown of itself, and whether it sees a static world.

use nalgebra::{Vector2, Vector3};
use radodo_features::{Consensus, LoadedScan, ScanBuffer};
use radodo_sensors::{Detection, Radar};

use super::doppler_step::DopplerStep;
use super::noise::RadarNoise;
use super::own_returns::{OwnReturns, Resolution};
use crate::monitor::{Moment, Standing};
use crate::status::{Exclusion, Noise, Source, SourceStatus};

/// From this share of detections that fit by chance, they matter more than the noise. It is averaged over so many scans.
const CHANCE_SHARE: f64 = 0.15;
const CROWD_MEMORY: f64 = 20.0;
/// The crowding from which a radar no longer sees clearly.
const CROWDED_FROM: f64 = 4.0;
/// From this persistence in scans, a radar reports smoothed tracks.
const SMOOTHS_FROM: f64 = 20.0;
/// The support for the static world is averaged over this many seconds.
const MEMORY: f64 = 0.25;
/// A radar that is left out is asked for its own velocity this often, in seconds.
const APPEAL_PERIOD: f64 = 0.25;

#[derive(Clone, Debug)]
pub(crate) struct RadarRecord {
    pub(crate) noise: RadarNoise,
    doppler_step: DopplerStep,
    own_returns: OwnReturns,
    /// Hashes of the last scans, the newest first.
    fingerprints: [u64; 8],
    /// Averages of the detections, of those that fit a static world, and of those that would by chance.
    census: Option<(Vector3<f64>, Moment)>,
    last_appeal: Moment,
    smooths: bool,
    /// Fading sums of the detections that fit a static world, and of those that would by chance.
    crowd: Vector2<f64>,
    /// Whether its Doppler rounds a creep to zero.
    pub(crate) coarse: bool,
    pub(crate) standing: Standing,
}

impl RadarRecord {
    pub(crate) fn new(radar: &Radar, measures_noise: bool) -> Self {
        Self {
            noise: RadarNoise::new(radar, measures_noise),
            doppler_step: DopplerStep::new(radar.doppler_sigma),
            own_returns: OwnReturns::new(),
            fingerprints: [0; 8],
            census: None,
            last_appeal: Moment::default(),
            smooths: false,
            crowd: Vector2::zeros(),
            coarse: false,
            standing: Standing::default(),
        }
    }

    /// Forgets what was learnt against a velocity that has been given up.
    pub(crate) fn acquit(&mut self) {
        self.standing.acquit();
        self.own_returns.clear();
        (self.census, self.crowd) = (None, Vector2::zeros());
    }

    /// Of one reading, rounding included.
    pub(crate) fn doppler_variance(&self) -> f64 {
        self.noise.measured.doppler_sigma.powi(2) + self.doppler_step.get().powi(2) / 12.0
    }

    /// Whether the scan repeats one of the last, in any order. Without noise, a radar at rest may do so and be sound.
    pub(crate) fn repeats(&mut self, detections: &[Detection]) -> bool {
        let hash = |seen: &Detection| {
            seen.range.to_bits()
                ^ seen.azimuth.to_bits().rotate_left(21)
                ^ seen.doppler.to_bits().rotate_left(42)
        };
        let fingerprint = detections.iter().map(hash).fold(1, u64::wrapping_add);
        let is_known = self.fingerprints.contains(&fingerprint);
        self.fingerprints.rotate_right(1);
        self.fingerprints[0] = fingerprint;
        is_known && detections.iter().any(|seen| seen.doppler.abs() > 0.0)
    }

    /// Loads a scan without the vehicle's own returns, and says how many those were. They are learnt where the radar's
    /// `velocity` is sure.
    pub(crate) fn load<'a>(
        &mut self,
        buffer: &'a mut ScanBuffer,
        detections: &[Detection],
        velocity: Option<Vector3<f64>>,
    ) -> (LoadedScan<'a>, usize) {
        let resolution =
            Resolution { sigma: self.noise.measured.doppler_sigma, step: self.doppler_step.get() };
        if let Some(velocity) =
            velocity.filter(|velocity| !self.coarse || velocity.norm() > 3.0 * resolution.still())
        {
            self.own_returns.learn(detections, &velocity, resolution);
        }
        let mut own = 0;
        let others = detections.iter().filter(|seen| {
            let is_own = self.own_returns.includes(seen, resolution);
            own += usize::from(is_own);
            !is_own
        });
        let loaded = buffer.begin(&self.noise.measured, others);
        if self.noise.is_measured {
            self.doppler_step.note(loaded.rays().map(|(.., doppler)| doppler));
        }
        (loaded.rounded_to(self.doppler_step.get()), own)
    }

    /// Judges whether the radar sees a static world where the filter expects one, and says whether this scan does.
    pub(crate) fn note_support(&mut self, consensus: &Consensus, detections: usize, now: Moment) -> bool {
        let counts = Vector3::new(detections as f64, consensus.support as f64, consensus.chance_support);
        let (census, last) = self.census.get_or_insert((counts, now));
        *census = census.lerp(&counts, (now.since(std::mem::replace(last, now)) / MEMORY).min(0.5));
        if self.noise.is_measured {
            self.crowd = self.crowd * (1.0 - CROWD_MEMORY.recip()) + counts.yz();
        }
        let beats_chance = |counts: &Vector3<f64>| counts.y >= 1.5 * counts.z + 0.02 * counts.x + 0.3;
        self.standing.note_defect(match () {
            () if census.x < 0.5 => Some(Exclusion::Empty),
            () if !beats_chance(census) => Some(Exclusion::NoStaticWorld),
            () => None,
        });
        beats_chance(&counts)
    }

    /// Whether it is time to ask a radar that is left out for its own velocity.
    pub(crate) fn may_appeal(&mut self, now: Moment) -> bool {
        let is_due = (self.standing.is_left_out() || self.is_crowded())
            && now.since(self.last_appeal) >= APPEAL_PERIOD;
        if is_due {
            self.last_appeal = now;
        }
        is_due
    }

    /// What the variances are multiplied by for the vehicles that pass for static. Each errs one way for a second.
    pub(crate) fn crowding(&self) -> f64 {
        1.0 + (self.crowd.y / (self.crowd.x + 1.0) / CHANCE_SHARE).min(4.0).powi(4)
    }

    /// Whether it vouches for the estimate, and not from within a crowd.
    pub(crate) fn sees_clearly(&self, now: Moment) -> bool {
        self.standing.vouches(now) && !self.is_crowded()
    }

    pub(crate) fn is_crowded(&self) -> bool {
        self.crowding() > CROWDED_FROM
    }

    /// The near misses were the world, and the filter's velocity was off.
    pub(crate) fn forget_crowd(&mut self) {
        self.crowd.y = 0.0;
    }

    /// Whether it has only now turned out to report smoothed tracks.
    pub(crate) fn proves_to_smooth(&mut self) -> bool {
        self.noise.persistence() > SMOOTHS_FROM && !std::mem::replace(&mut self.smooths, true)
    }

    pub(crate) fn status(&self, index: usize, now: Moment) -> SourceStatus {
        let Radar { range_sigma, azimuth_sigma, elevation_sigma, doppler_sigma, .. } = self.noise.measured;
        let doppler_step = self.doppler_step.get();
        let noise = Noise::Radar { range_sigma, azimuth_sigma, elevation_sigma, doppler_sigma, doppler_step };
        self.standing.status(Source::Radar(index), noise, now)
    }
}
