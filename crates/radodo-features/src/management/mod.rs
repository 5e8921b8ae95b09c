//! Which features go, and which detections take their place.

mod confirmation;

use nalgebra::{Matrix3, Vector3};
use radodo_filter::{Covariance, FilterError};
use radodo_sensors::model::PolarPoint;

use self::confirmation::{DEPTH, History};
use crate::chance::scramble;
use crate::information::MotionInformation;
use crate::landmarks::Landmarks;
use crate::prediction::{ScanPrediction, VIEW_STATES};
use crate::scan::{Claim, MIN_RANGE, ScanBuffer};
use crate::settings::{Selection, TrackerSettings};
use crate::table::{FeatureTable, Recall, Track, linearize};

/// New features a scan, at most: each radar gets its turn, and no scan takes long.
const BIRTHS: usize = 2;
/// Only this many of the strongest unexplained detections are examined for it.
const SHORTLIST: usize = 5;
/// Chance adds up to this many dB to a strength, so that a failing candidate does not block the shortlist for good.
const STRENGTH_JITTER: f64 = 2.0;
/// A newcomer starts with the score of this many matches, and displaces only a feature that has less.
const CREDIT: f64 = 4.0;
/// Scans of the history in which a detection must have repeated.
const MIN_REPEATS: usize = 3;
/// How much each neighbour in the history counts against it.
const NEIGHBOUR_PENALTY: f64 = 0.5;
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

/// All that holds a part of a feature.
pub(crate) struct Stock<'a> {
    pub(crate) table: &'a mut FeatureTable,
    pub(crate) covariance: &'a mut Covariance,
    pub(crate) landmarks: &'a mut Landmarks,
}

impl Stock<'_> {
    fn remove(&mut self, slot: usize, prediction: &ScanPrediction) -> Result<(), FilterError> {
        self.landmarks.remember(self.table, slot, self.covariance, prediction);
        self.covariance.swap_remove_slot(slot)?;
        self.table.tracks.swap_remove(slot);
        Ok(())
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Manager {
    settings: TrackerSettings,
    /// One for each radar.
    histories: Vec<History>,
    candidates: Vec<Candidate>,
    next_id: u64,
    scans: u64,
}

impl Manager {
    pub(crate) fn new(settings: &TrackerSettings, radars: usize) -> Self {
        Self {
            settings: settings.clone(),
            histories: (0..radars).map(|_| History::default()).collect(),
            candidates: Vec::with_capacity(SHORTLIST),
            next_id: 0,
            scans: 0,
        }
    }

    pub(crate) fn clear(&mut self) {
        self.histories.iter_mut().for_each(History::clear);
    }

    /// Prunes, and starts features from detections that matched none.
    pub(crate) fn renew(
        &mut self,
        stock: &mut Stock,
        information: &MotionInformation,
        prediction: &ScanPrediction,
        scan: &ScanBuffer,
    ) -> Result<(), FilterError> {
        for slot in (0..stock.table.tracks.len()).rev() {
            let track = &stock.table.tracks[slot];
            let clutter = track.hits < PROBATION && track.misses >= PROBATION;
            if clutter || track.point.range < MIN_RANGE {
                stock.remove(slot, prediction)?;
            }
        }

        self.shortlist(scan);
        self.appraise(information, prediction, scan);
        for index in 0..self.candidates.len().min(BIRTHS) {
            let candidate = self.candidates[index];
            if stock.table.tracks.len() >= self.settings.max_features {
                let idle =
                    stock.table.tracks.iter().enumerate().filter(|(_, track)| track.sighting.is_none());
                match idle.min_by(|(_, a), (_, b)| a.score.total_cmp(&b.score)) {
                    Some((slot, weakest)) if weakest.score < candidate.score => {
                        stock.remove(slot, prediction)?
                    }
                    _ => break,
                }
            }
            self.start(stock, prediction, scan, &candidate)?;
        }
        Ok(())
    }

    /// Lists the strongest static detections that no feature explains.
    fn shortlist(&mut self, scan: &ScanBuffer) {
        self.candidates.clear();
        self.scans += 1;
        let mut weakest = f64::NEG_INFINITY;
        for (index, target) in scan.targets.iter().enumerate() {
            // Chance also breaks the ties of a radar that reports no strength.
            let chance = (scramble(self.scans << 20 | index as u64) >> 32) as f64 / f64::from(u32::MAX);
            let rank = match self.settings.selection {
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

    /// Leaves the candidates that are confirmed, best first, and adds the scan to the history.
    fn appraise(&mut self, information: &MotionInformation, prediction: &ScanPrediction, scan: &ScanBuffer) {
        // The difference of two detections has twice the variance of one, and so has a new feature's innovation.
        let variances = scan.variances.xyz() * 2.0;
        let (history, (axes, origin)) =
            (&mut self.histories[prediction.radar], prediction.world_from_radar());
        self.candidates.retain_mut(|candidate| {
            let target = &scan.targets[candidate.target];
            let mut promise = UNCONFIRMED_PROMISE;
            if self.settings.confirmation {
                let evidence = history
                    .evidence(&(axes * target.position() + origin), &(axes * target.whitening(&variances)));
                if evidence.repeats < MIN_REPEATS {
                    return false;
                }
                promise = evidence.repeats as f64
                    / DEPTH as f64
                    / (1.0 + NEIGHBOUR_PENALTY * evidence.neighbours as f64);
            }
            let worth = match self.settings.selection {
                Selection::Information => information.gain(target, &variances),
                _ => 1.0,
            };
            candidate.score = CREDIT * promise * worth;
            candidate.score > 0.0
        });
        self.candidates.sort_unstable_by(|a, b| b.score.total_cmp(&a.score).then(b.rank.total_cmp(&a.rank)));
        if self.settings.confirmation {
            history.record(&axes, origin, &scan.targets);
        }
    }

    /// Solves the measurement for the feature, whose error is then the noise less what the view's errors caused.
    fn start(
        &mut self,
        stock: &mut Stock,
        prediction: &ScanPrediction,
        scan: &ScanBuffer,
        candidate: &Candidate,
    ) -> Result<(), FilterError> {
        let anchor = &stock.table.anchors[prediction.radar];
        let point_in_body = prediction.view.point_in_body(&scan.targets[candidate.target].position());
        let point = PolarPoint::from_position(
            &anchor.radar.body_from_radar.inverse_transform_point(&point_in_body.into()).coords,
        );
        let (_, wrt_feature, wrt_states) = linearize(anchor, &point, prediction);
        let solved = Matrix3::from(wrt_feature.fixed_rows::<3>(0)).lu().solve(&Matrix3::identity());
        let Some(wrt_noise) = solved.filter(|matrix| matrix.amax() < 1e3) else { return Ok(()) };

        let by_states = -wrt_noise * wrt_states.fixed_rows::<3>(0);
        let (mut terms, mut count) = ([(0, Vector3::zeros()); VIEW_STATES], 0);
        for term in prediction
            .held(by_states.column_iter().map(Vector3::from))
            .filter(|(_, column)| column.amax() > 0.0)
        {
            terms[count] = term;
            count += 1;
        }
        let noise = wrt_noise * Matrix3::from_diagonal(&scan.variances.xyz()) * wrt_noise.transpose();
        stock.covariance.add_slot(&terms[..count], &noise)?;
        stock.table.tracks.push(Track {
            id: self.next_id,
            anchor: prediction.radar,
            point,
            score: candidate.score,
            unused_worth: 0.0,
            hits: 0,
            misses: 0,
            sighting: None,
            recall: Recall::Pending,
            last_innovation: None,
        });
        self.next_id += 1;
        Ok(())
    }
}
