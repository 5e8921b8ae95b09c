//! Which features go, and which detections take their place: by a shortlist, or by the paper's rule.

mod confirmation;
mod entropy;
mod ledger;
mod shortlist;
mod stock;

use radodo_filter::{Covariance, FilterError};

use self::confirmation::History;
use self::ledger::Ledger;
use self::shortlist::Shortlist;
pub(crate) use self::stock::Stock;
use crate::information::MotionInformation;
use crate::prediction::ScanPrediction;
use crate::scan::{MIN_RANGE, ScanBuffer};
use crate::settings::{Selection, TrackerSettings};

#[derive(Clone, Debug)]
enum Rule {
    Shortlist(Shortlist),
    Ledger(Ledger),
}

#[derive(Clone, Debug)]
pub(crate) struct Manager {
    rule: Rule,
    /// One for each radar, where the rule looks at past scans.
    histories: Vec<History>,
}

impl Manager {
    pub(crate) fn new(settings: &TrackerSettings, radars: usize) -> Self {
        let rule = match settings.selection {
            Selection::Information if !settings.shortlist => Rule::Ledger(Ledger::new(settings)),
            _ => Rule::Shortlist(Shortlist::new(settings)),
        };
        let looks_back = settings.confirmation || matches!(rule, Rule::Ledger(_));
        Self { rule, histories: (0..radars).filter(|_| looks_back).map(|_| History::default()).collect() }
    }

    pub(crate) fn clear(&mut self) {
        self.histories.iter_mut().for_each(History::clear);
    }

    pub(crate) fn pass_time(&mut self, seconds: f64) {
        if let Rule::Ledger(ledger) = &mut self.rule {
            ledger.pass_time(seconds);
        }
    }

    pub(crate) fn note_update(&mut self, covariance: &Covariance) {
        if let Rule::Ledger(ledger) = &mut self.rule {
            ledger.note_update(covariance);
        }
    }

    /// Prunes, and starts features from detections that matched none.
    pub(crate) fn renew(
        &mut self,
        stock: &mut Stock,
        information: &MotionInformation,
        prediction: &ScanPrediction,
        scan: &ScanBuffer,
    ) -> Result<(), FilterError> {
        stock.remove_all(prediction, |_, track| track.point.range < MIN_RANGE)?;
        let history = self.histories.get(prediction.radar);
        match &mut self.rule {
            Rule::Shortlist(shortlist) => shortlist.renew(stock, information, history, prediction, scan)?,
            Rule::Ledger(ledger) => ledger.renew(stock, history, prediction, scan)?,
        }
        if let Some(history) = self.histories.get_mut(prediction.radar) {
            let (axes, origin) = prediction.world_from_radar();
            history.record(&axes, origin, &scan.targets);
        }
        Ok(())
    }
}
