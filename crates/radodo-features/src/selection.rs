//! Which features go, and which detections take their place.

use nalgebra::{Matrix3, Vector3};
use radodo_filter::{Covariance, FilterError};
use radodo_sensors::model::PolarPoint;

use crate::association::linearize;
use crate::confirmation::{DEPTH, WIDTH};
use crate::echoes::{Claim, Echo, MIN_RANGE};
use crate::memory::Recall;
use crate::outlook::VIEW_STATES;
use crate::tracker::Track;
use crate::{Echoes, Outlook, Selection, Tracker, scramble};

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
const UNCONFIRMED_PROMISE: f64 = 0.3;
/// A feature that is missed this often in a row before it has been matched as often was clutter.
const PROBATION: u32 = 3;

/// A static detection that might become a feature.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Candidate {
    echo: usize,
    rank: f64,
    score: f64,
}

impl Tracker {
    /// Prunes, and starts features from detections that matched none.
    pub(crate) fn renew(
        &mut self,
        covariance: &mut Covariance,
        outlook: &Outlook,
        echoes: &Echoes,
    ) -> Result<(), FilterError> {
        for slot in (0..self.tracks.len()).rev() {
            let track = &self.tracks[slot];
            let clutter = track.hits < PROBATION && track.misses >= PROBATION;
            if clutter || track.point.range < MIN_RANGE {
                self.remove(covariance, outlook, slot)?;
            }
        }

        self.shortlist(outlook, echoes);
        let world_from_radar = |echo: &Echo| {
            outlook
                .world_from_body
                .transform_point(&outlook.view.point_in_body(&echo.position()).into())
                .coords
        };
        let points = self.candidates.iter().map(|candidate| world_from_radar(&echoes.items[candidate.echo]));
        if self.settings.confirmation {
            self.anchors[outlook.radar].history.record(outlook.world_from_body.translation.vector, points);
        }

        self.candidates.retain(|candidate| candidate.score > 0.0);
        self.candidates.sort_unstable_by(|a, b| {
            (b.score, b.rank).partial_cmp(&(a.score, a.rank)).unwrap_or(a.echo.cmp(&b.echo))
        });
        for index in 0..self.candidates.len().min(BIRTHS) {
            let candidate = self.candidates[index];
            if self.tracks.len() >= self.settings.max_features {
                let idle = self.tracks.iter().enumerate().filter(|(_, track)| track.sighting.is_none());
                match idle.min_by(|(_, a), (_, b)| a.score.total_cmp(&b.score)) {
                    Some((slot, weakest)) if weakest.score < candidate.score => {
                        self.remove(covariance, outlook, slot)?
                    }
                    _ => break,
                }
            }
            self.start(covariance, outlook, echoes, &candidate)?;
        }
        Ok(())
    }

    /// Lists the strongest static detections, and scores those that no feature explains.
    fn shortlist(&mut self, outlook: &Outlook, echoes: &Echoes) {
        self.candidates.clear();
        self.scans += 1;
        for (index, echo) in echoes.items.iter().enumerate().filter(|(_, echo)| echo.is_static()) {
            // Chance also breaks the ties of a radar that reports no strength.
            let chance = scramble(self.scans << 20 | index as u64) as f64 / u64::MAX as f64;
            let rank = if self.settings.selection == Selection::Random {
                chance
            } else {
                echo.strength + STRENGTH_JITTER * chance
            };
            self.candidates.push(Candidate { echo: index, rank, score: 0.0 });
        }
        if self.candidates.len() > WIDTH {
            self.candidates.select_nth_unstable_by(WIDTH, |a, b| b.rank.total_cmp(&a.rank));
            self.candidates.truncate(WIDTH);
        }

        // The difference of two detections has twice the variance of one, and so has a new feature's innovation.
        let variances = echoes.variances.xyz() * 2.0;
        let sigmas = variances.map(f64::sqrt);
        let history = &self.anchors[outlook.radar].history;
        let origin = outlook.view.point_in_body(&Vector3::zeros());
        let shortlist = self.candidates.len().min(SHORTLIST);
        if shortlist < self.candidates.len() {
            let key = |candidate: &Candidate| {
                if echoes.items[candidate.echo].claim != Claim::Free { f64::MIN } else { candidate.rank }
            };
            self.candidates.select_nth_unstable_by(shortlist, |a, b| key(b).total_cmp(&key(a)));
        }
        for candidate in &mut self.candidates[..shortlist] {
            let echo = &echoes.items[candidate.echo];
            if echo.claim != Claim::Free {
                continue;
            }
            let point_in_body = outlook.view.point_in_body(&echo.position());
            let mut promise = UNCONFIRMED_PROMISE;
            if self.settings.confirmation {
                let [leftward, upward] = echo.across();
                let whitening = [
                    echo.direction / sigmas.x,
                    leftward / (sigmas.y * echo.value.x),
                    upward / (sigmas.z * echo.value.x),
                ]
                .map(|axis| outlook.world_from_body.rotation * (outlook.view.point_in_body(&axis) - origin));
                let evidence = history.evidence(
                    &outlook.world_from_body.transform_point(&point_in_body.into()).coords,
                    &whitening,
                );
                if evidence.repeats < MIN_REPEATS {
                    continue;
                }
                promise = evidence.repeats as f64
                    / DEPTH as f64
                    / (1.0 + NEIGHBOUR_PENALTY * evidence.neighbours as f64);
            }
            let worth = match self.settings.selection {
                Selection::Information => self.ledger.gain(outlook, echo, &point_in_body, &variances),
                _ => 1.0,
            };
            candidate.score = CREDIT * promise * worth;
        }
    }

    fn remove(
        &mut self,
        covariance: &mut Covariance,
        outlook: &Outlook,
        slot: usize,
    ) -> Result<(), FilterError> {
        self.remember(slot, covariance, outlook);
        covariance.swap_remove_slot(slot)?;
        self.tracks.swap_remove(slot);
        Ok(())
    }

    /// Solves the measurement for the feature, whose error is then the noise less what the view's errors caused.
    fn start(
        &mut self,
        covariance: &mut Covariance,
        outlook: &Outlook,
        echoes: &Echoes,
        candidate: &Candidate,
    ) -> Result<(), FilterError> {
        let anchor = &self.anchors[outlook.radar];
        let point_in_body = outlook.view.point_in_body(&echoes.items[candidate.echo].position());
        let point = PolarPoint::from_position(
            &anchor.radar.body_from_radar.inverse_transform_point(&point_in_body.into()).coords,
        );
        let (_, wrt_feature, wrt_states) = linearize(anchor, &point, outlook);
        let solved = Matrix3::from(wrt_feature.fixed_rows::<3>(0)).lu().solve(&Matrix3::identity());
        let Some(wrt_noise) = solved.filter(|matrix| matrix.amax() < 1e3) else { return Ok(()) };

        let by_states = -wrt_noise * wrt_states.fixed_rows::<3>(0);
        let (mut terms, mut count) = ([(0, Vector3::zeros()); VIEW_STATES], 0);
        for term in
            outlook.held(by_states.column_iter().map(Vector3::from)).filter(|(_, column)| column.amax() > 0.0)
        {
            terms[count] = term;
            count += 1;
        }
        let noise = wrt_noise * Matrix3::from_diagonal(&echoes.variances.xyz()) * wrt_noise.transpose();
        covariance.add_slot(&terms[..count], &noise)?;
        self.tracks.push(Track {
            id: self.next_id,
            anchor: outlook.radar,
            point,
            score: candidate.score,
            unused_worth: 0.0,
            hits: 0,
            misses: 0,
            sighting: None,
            recall: Recall::Pending,
        });
        self.next_id += 1;
        Ok(())
    }
}
