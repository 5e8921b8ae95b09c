//! The paper's rule: features earn the entropy that their updates take from the vehicle's states, and pay for what
//! prediction adds. The poorest are pruned at a regular interval, and the most informative detections take their slots.

use nalgebra::Vector4;
use radodo_filter::{Covariance, FilterError};

use super::confirmation::{Evidence, History};
use super::entropy::{VEHICLE, Vehicle, entropy};
use super::stock::Stock;
use crate::prediction::ScanPrediction;
use crate::scan::{Claim, ROOM, ScanBuffer};
use crate::settings::TrackerSettings;
use crate::table::{Anchor, Track, linearize};

/// The paper gives neither figure: the seconds between prunings, and the share of the budget that each makes free.
const INTERVAL: f64 = 1.0;
const PRUNED_SHARE: f64 = 0.25;
/// Stands for the variance of a Doppler that is not used.
const UNUSED: f64 = 1e6;

#[derive(Clone, Debug)]
pub(super) struct Ledger {
    settings: TrackerSettings,
    /// The vehicle's states, and their entropy after the last update.
    last: Option<([usize; VEHICLE], f64)>,
    since_pruning: f64,
    /// Each one's expected gain, and its place in the scan.
    candidates: Vec<(f64, usize)>,
}

impl Ledger {
    pub(super) fn new(settings: &TrackerSettings) -> Self {
        Self {
            settings: settings.clone(),
            last: None,
            since_pruning: 0.0,
            candidates: Vec::with_capacity(ROOM),
        }
    }

    pub(super) fn pass_time(&mut self, seconds: f64) {
        self.since_pruning += seconds;
    }

    pub(super) fn note_update(&mut self, covariance: &Covariance) {
        self.last = self.last.and_then(|(states, _)| Some((states, entropy(covariance, &states)?)));
    }

    pub(super) fn renew(
        &mut self,
        stock: &mut Stock,
        history: Option<&History>,
        prediction: &ScanPrediction,
        scan: &ScanBuffer,
    ) -> Result<(), FilterError> {
        let noise = scan.variances.xyz().push(if self.settings.doppler { scan.variances.w } else { UNUSED });
        self.settle(stock, prediction, &noise);
        stock.remove_all(prediction, |anchors, track| !self.is_in_view(anchors, track))?;
        if self.since_pruning >= INTERVAL {
            self.since_pruning = 0.0;
            self.prune(stock, prediction)?;
        }
        // Each radar gets its share of what a pruning makes free.
        let share = self.pruned().div_ceil(stock.table.anchors.len());
        let free = self.settings.max_features.saturating_sub(stock.table.tracks.len()).min(share);
        if free > 0 {
            self.appraise(stock.covariance, history, (prediction, scan), &noise);
            for (_, target) in self.candidates.iter().take(free) {
                stock.start(prediction, (&scan.targets[*target], &scan.variances), 0.0)?;
            }
        }
        Ok(())
    }

    fn pruned(&self) -> usize {
        (PRUNED_SHARE * self.settings.max_features as f64).ceil() as usize
    }

    /// Shares the prediction's entropy among all features, and credits those that are matched.
    fn settle(&mut self, stock: &mut Stock, prediction: &ScanPrediction, noise: &Vector4<f64>) {
        let states = prediction.vehicle_states();
        let now = entropy(stock.covariance, &states);
        let added = now.zip(self.last).map_or(0.0, |(now, (_, before))| (now - before).max(0.0));
        self.last = now.map(|now| (states, now));
        let Some(vehicle) = Vehicle::new(stock.covariance, prediction) else { return };
        let due = added / stock.table.tracks.len() as f64;
        for (slot, track) in stock.table.tracks.iter_mut().enumerate() {
            track.balance -= due;
            if track.sighting.is_some() {
                let (_, wrt_feature, wrt_states) =
                    linearize(&stock.table.anchors[track.anchor], &track.point, prediction);
                track.balance += vehicle.gain(slot, &(wrt_feature, wrt_states), noise);
            }
        }
    }

    fn is_in_view(&self, anchors: &[Anchor], track: &Track) -> bool {
        let point = anchors[track.anchor].point_in_body(&track.point);
        let may_match = |radar: &usize| self.settings.cross_matching || *radar == track.anchor;
        track.sighting.is_some()
            || (0..anchors.len()).filter(may_match).any(|radar| anchors[radar].covers(&point))
    }

    /// Removes the poorest.
    fn prune(&self, stock: &mut Stock, prediction: &ScanPrediction) -> Result<(), FilterError> {
        while stock.table.tracks.len() + self.pruned() > self.settings.max_features {
            let Some((slot, _)) = stock.weakest(|track| track.balance) else { break };
            stock.remove(slot, prediction)?;
        }
        Ok(())
    }

    /// Lists every static detection that no feature explains, by its gain times the chance that it is seen again.
    fn appraise(
        &mut self,
        covariance: &Covariance,
        history: Option<&History>,
        (prediction, scan): (&ScanPrediction, &ScanBuffer),
        noise: &Vector4<f64>,
    ) {
        self.candidates.clear();
        let Some(vehicle) = Vehicle::new(covariance, prediction) else { return };
        let (variances, world_from_radar) = (noise.xyz() * 2.0, prediction.world_from_radar());
        let is_free =
            |index: &usize| scan.targets[*index].is_static() && scan.targets[*index].claim == Claim::Free;
        for index in (0..scan.targets.len()).filter(is_free) {
            let target = &scan.targets[index];
            let evidence = history.map_or(Evidence::default(), |history| {
                history.evidence(target, &variances, &world_from_radar)
            });
            if evidence.confirms() || !self.settings.confirmation {
                let gain = vehicle.promised_gain(
                    prediction,
                    &prediction.view.point_in_body(&target.position()),
                    noise,
                );
                self.candidates.push((evidence.promise() * gain, index));
            }
        }
        self.candidates.sort_unstable_by(|a, b| b.0.total_cmp(&a.0).then(a.1.cmp(&b.1)));
    }
}
