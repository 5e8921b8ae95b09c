//! The one rule for every source: as its innovations grow it is down-weighted, then left out, then taken back.

use super::moment::Moment;
use crate::status::{Exclusion, Noise, Source, SourceStatus};

/// A single squared innovation, in units of its variance, beyond which a row is not used.
pub(crate) const GATE: f64 = 12.0;
/// The misfit is the squared innovation, at most this much, averaged over this many seconds.
const MAX_INNOVATION: f64 = 36.0;
const MEMORY: f64 = 0.4;
/// The misfits from which a source is down-weighted, beyond which it is left out, and below which it is taken back.
const TOLERATED: f64 = 2.0;
const LEFT_OUT_BEYOND: f64 = 14.0;
const TAKEN_BACK_BELOW: f64 = 3.0;
/// A source bears the estimate out for this many seconds after it was used, and is silent after this many.
const VOUCHES_FOR: f64 = 0.3;
const SILENT_AFTER: f64 = 0.6;

const REASONS: [Exclusion; 5] =
    [Exclusion::Silent, Exclusion::Empty, Exclusion::Stuck, Exclusion::NoStaticWorld, Exclusion::Misfit];

#[derive(Clone, Debug, Default)]
pub(crate) struct Standing {
    misfit: f64,
    /// The part of it that the other sources do not share.
    own_misfit: f64,
    misfits: bool,
    /// What else rules it out.
    defect: Option<Exclusion>,
    last_sample: Moment,
    last_compared: Option<Moment>,
    last_used: Option<Moment>,
    /// The sum of the innovations, and their number.
    innovations: (f64, u64),
    seconds_left_out: [f64; REASONS.len()],
}

/// The misfit that at least half of the live sources have. They cannot all be wrong, so it is the IMU's.
pub(crate) fn shared_misfit<'a>(
    sources: impl Iterator<Item = &'a Standing> + Clone,
    now: Moment,
) -> Option<f64> {
    let is_live = |source: &&Standing| {
        source.defect.is_none() && source.last_compared.is_some_and(|last| now.since(last) < VOUCHES_FOR)
    };
    let misfits = sources.filter(is_live).map(|source| source.misfit);
    let count = misfits.clone().count();
    let is_shared = |level: &f64| 2 * misfits.clone().filter(|misfit| misfit >= level).count() > count;
    misfits.clone().filter(is_shared).reduce(f64::max)
}

impl Standing {
    pub(crate) fn note_sample(&mut self, now: Moment) {
        self.last_sample = now;
    }

    pub(crate) fn note_defect(&mut self, defect: Option<Exclusion>) {
        self.defect = defect;
    }

    pub(crate) fn note_use(&mut self, now: Moment) {
        self.last_used = Some(now);
    }

    /// Takes a squared innovation over its variance. `excuse` is the misfit that all sources share.
    pub(crate) fn compare(&mut self, now: Moment, innovation: f64, excuse: f64) {
        self.innovations = (self.innovations.0 + innovation.min(MAX_INNOVATION), self.innovations.1 + 1);
        self.follow(now, innovation.min(MAX_INNOVATION), excuse);
    }

    /// With too little to compare, the misfit fades.
    pub(crate) fn relax(&mut self, now: Moment) {
        self.follow(now, 1.0, 0.0);
    }

    fn follow(&mut self, now: Moment, innovation: f64, excuse: f64) {
        let seconds = self.last_compared.replace(now).map_or(0.0, |last| now.since(last)).min(0.25 * MEMORY);
        self.misfit += (innovation - self.misfit) * seconds / MEMORY;
        self.own_misfit = self.misfit / (excuse / TOLERATED).max(1.0);
        self.misfits = self.own_misfit > if self.misfits { TAKEN_BACK_BELOW } else { LEFT_OUT_BEYOND };
    }

    /// For the IMU, which is never left out for a misfit: nothing could take its place between two scans.
    pub(crate) fn note_shared_misfit(&mut self, now: Moment, misfit: Option<f64>) {
        if let Some(misfit) = misfit {
            (self.innovations, self.last_compared) =
                ((self.innovations.0 + misfit, self.innovations.1 + 1), Some(now));
        }
        (self.misfit, self.own_misfit) = (misfit.unwrap_or(0.0), misfit.unwrap_or(0.0));
    }

    /// Forgets a misfit against an estimate that has been given up.
    pub(crate) fn acquit(&mut self) {
        (self.misfit, self.own_misfit, self.misfits) = (0.0, 0.0, false);
    }

    pub(crate) fn is_left_out(&self) -> bool {
        self.misfits || self.defect.is_some()
    }

    /// What its variances are multiplied by. It grows as the square, since an error that lasts does not average out.
    pub(crate) fn weighting(&self) -> f64 {
        (self.own_misfit / TOLERATED).max(1.0).powi(2)
    }

    /// The same, unless it is left out.
    pub(crate) fn inflation(&self) -> Option<f64> {
        (!self.is_left_out()).then(|| self.weighting())
    }

    /// Whether it has just borne the estimate out.
    pub(crate) fn vouches(&self, now: Moment) -> bool {
        self.last_used.is_some_and(|last| now.since(last) <= VOUCHES_FOR)
    }

    pub(crate) fn exclusion(&self, now: Moment) -> Option<Exclusion> {
        let silent = (now.since(self.last_sample) > SILENT_AFTER).then_some(Exclusion::Silent);
        silent.or(self.defect).or(self.misfits.then_some(Exclusion::Misfit))
    }

    pub(crate) fn pass_time(&mut self, now: Moment, seconds: f64) {
        if let Some(place) =
            self.exclusion(now).and_then(|why| REASONS.iter().position(|reason| *reason == why))
        {
            self.seconds_left_out[place] += seconds;
        }
    }

    pub(crate) fn status(&self, source: Source, noise: Noise, now: Moment) -> SourceStatus {
        let (left_out, (sum, count)) = (self.exclusion(now), self.innovations);
        let reasons = REASONS.into_iter().zip(self.seconds_left_out).filter(|(_, seconds)| *seconds > 0.0);
        SourceStatus {
            source,
            normalized_innovation: (count > 0).then_some(self.misfit),
            mean_normalized_innovation: (count > 0).then(|| sum / count as f64),
            weight: self.inflation().filter(|_| left_out.is_none()).map_or(0.0, f64::recip),
            noise,
            last_used: self.last_used.map(|last| last.stamp),
            left_out,
            seconds_left_out: self.seconds_left_out.iter().sum(),
            mostly_for: reasons.max_by(|a, b| a.1.total_cmp(&b.1)).map(|(reason, _)| reason),
        }
    }
}
