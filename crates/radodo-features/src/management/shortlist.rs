//! The default rule: at each scan, the best of the few strongest detections displace features that score less.

use radodo_filter::FilterError;

use super::confirmation::History;
use super::stock::Stock;
use crate::chance::scramble;
use crate::information::MotionInformation;
use crate::prediction::ScanPrediction;
use crate::scan::{Claim, ScanBuffer};
use crate::settings::{Selection, TrackerSettings};

/// New features a scan, at most: each radar gets its turn, and no scan takes long.
const BIRTHS: usize = 2;
/// Only this many of the strongest unexplained detections are examined for it.
const SHORTLIST: usize = 5;
/// Chance adds up to this many dB to a strength, so that a failing candidate does not block the shortlist for good.
const STRENGTH_JITTER: f64 = 2.0;
/// A newcomer starts with the score of this many matches, and displaces only a feature that has less.
const CREDIT: f64 = 4.0;
/// Without confirmation, this share of newcomers is taken to last.
const UNCONFIRMED_PROMISE: f64 = 0.2;
/// A feature that is missed this often in a row before it has been matched as often was clutter.
const PROBATION: u32 = 3;

/// A static detection that might become a feature.
#[derive(Clone, Copy, Debug)]
struct Candidate {
    target: usize,
    rank: f64,
    score: f64,
}

#[derive(Clone, Debug)]
pub(super) struct Shortlist {
    selection: Selection,
    max_features: usize,
    candidates: Vec<Candidate>,
    scans: u64,
}

impl Shortlist {
    pub(super) fn new(settings: &TrackerSettings) -> Self {
        let TrackerSettings { selection, max_features, .. } = *settings;
        Self { selection, max_features, candidates: Vec::with_capacity(SHORTLIST), scans: 0 }
    }

    pub(super) fn renew(
        &mut self,
        stock: &mut Stock,
        information: &MotionInformation,
        history: Option<&History>,
        prediction: &ScanPrediction,
        scan: &ScanBuffer,
    ) -> Result<(), FilterError> {
        stock.remove_all(prediction, |_, track| track.hits < PROBATION && track.misses >= PROBATION)?;
        self.list(scan);
        self.appraise(information, history, prediction, scan);
        for candidate in self.candidates.iter().take(BIRTHS) {
            if stock.table.tracks.len() >= self.max_features {
                match stock.weakest(|track| track.score) {
                    Some((slot, score)) if score < candidate.score => stock.remove(slot, prediction)?,
                    _ => break,
                }
            }
            stock.start(prediction, (&scan.targets[candidate.target], &scan.variances), candidate.score)?;
        }
        Ok(())
    }

    /// Lists the strongest static detections that no feature explains.
    fn list(&mut self, scan: &ScanBuffer) {
        self.candidates.clear();
        self.scans += 1;
        let mut weakest = f64::NEG_INFINITY;
        for (index, target) in scan.targets.iter().enumerate() {
            // Chance also breaks the ties of a radar that reports no strength.
            let chance = (scramble(self.scans << 20 | index as u64) >> 32) as f64 / f64::from(u32::MAX);
            let rank = match self.selection {
                Selection::Random => chance,
                _ => target.strength + STRENGTH_JITTER * chance,
            };
            if (rank > weakest) & target.is_static() & (target.claim == Claim::Free) {
                self.candidates.truncate(SHORTLIST - 1);
                let place = self.candidates.iter().filter(|candidate| candidate.rank >= rank).count();
                self.candidates.insert(place, Candidate { target: index, rank, score: 0.0 });
                weakest = self.candidates.get(SHORTLIST - 1).map_or(weakest, |last| last.rank);
            }
        }
    }

    /// Leaves the candidates that are confirmed, best first.
    fn appraise(
        &mut self,
        information: &MotionInformation,
        history: Option<&History>,
        prediction: &ScanPrediction,
        scan: &ScanBuffer,
    ) {
        // The difference of two detections has twice the variance of one, and so has a new feature's innovation.
        let (variances, world_from_radar) = (scan.variances.xyz() * 2.0, prediction.world_from_radar());
        self.candidates.retain_mut(|candidate| {
            let target = &scan.targets[candidate.target];
            let promise = match history.map(|history| history.evidence(target, &variances, &world_from_radar))
            {
                Some(evidence) if evidence.confirms() => evidence.promise(),
                Some(_) => return false,
                None => UNCONFIRMED_PROMISE,
            };
            let worth = match self.selection {
                Selection::Information => information.gain(target, &variances),
                _ => 1.0,
            };
            candidate.score = CREDIT * promise * worth;
            candidate.score > 0.0
        });
        self.candidates.sort_unstable_by(|a, b| b.score.total_cmp(&a.score).then(b.rank.total_cmp(&a.rank)));
    }
}
