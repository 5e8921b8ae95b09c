//! All the radars together, judging another way to read the IMU.

use std::cell::OnceCell;

use super::{Suspect, radar};
use crate::inertial::Inertial;
use crate::misfit::{Car, Misfit};
use crate::search::{DECISIVE, Fit, Search};

pub(super) struct Jury<'a> {
    jurors: Vec<Juror<'a>>,
}

/// A radar against the IMU as it is.
struct Juror<'a> {
    suspect: &'a Suspect<'a>,
    search: Search<'a>,
    unpolished: Misfit,
    /// The best that it does by a change of its own. That is slow to find, and a sound recording never asks.
    best: OnceCell<Fit>,
}

impl<'a> Jury<'a> {
    pub(super) fn new(suspects: &'a [Suspect<'a>], inertial: &'a Inertial, car: Option<Car<'a>>) -> Self {
        let juror = |suspect: &'a Suspect<'a>| {
            let (trial, stated) = (suspect.trial(inertial, car), suspect.stated());
            Juror {
                suspect,
                search: Search::new(trial, stated),
                unpolished: trial.misfit(&stated),
                best: OnceCell::new(),
            }
        };
        Self { jurors: suspects.iter().map(juror).collect() }
    }

    /// How much better the radars fit `other`, where most fit it closely, and decisively better than they can be made
    /// to fit the IMU as it is.
    pub(super) fn gain_of(&self, other: &Inertial, car: Option<Car>) -> Option<f64> {
        let count = self.jurors.len();
        if self.glance_at(other, car) < DECISIVE / 2.0 {
            return None;
        }
        let (mut gain, mut in_favour, mut against) = (0.0, 0, 0);
        for Juror { suspect, search, best, .. } in &self.jurors {
            let rival = best.get_or_init(|| radar::best_fit(suspect, search));
            let mended = Search::new(suspect.trial(other, car), suspect.stated());
            let (fit, as_stated) = (mended.as_stated(), search.as_stated());
            let over_rival = fit.misfit.gain_over(&rival.misfit);
            gain += over_rival / count as f64;
            // One that looks into traffic fits neither, and abstains.
            match mended.beats(&fit, &as_stated) {
                true => in_favour += 1,
                false => {
                    against += usize::from(search.is_close(&as_stated) || !search.has_room_above(&as_stated))
                }
            }
        }
        // One fault of the IMU is likelier than the same fault in each of several radars, so a tie goes to it.
        let bar = if count > 1 { -DECISIVE / 4.0 } else { DECISIVE / 2.0 };
        (in_favour > against && 2 * in_favour >= count && gain > bar).then_some(gain)
    }

    /// The mean gain of `other`, with the radars exactly as stated.
    pub(super) fn glance_at(&self, other: &Inertial, car: Option<Car>) -> f64 {
        let gain = |Juror { suspect, unpolished, .. }: &Juror| {
            suspect.trial(other, car).misfit(&suspect.stated()).gain_over(unpolished)
        };
        self.jurors.iter().map(gain).sum::<f64>() / self.jurors.len().max(1) as f64
    }
}
