//! All the radars together, judging another way to read the IMU.

use std::cell::OnceCell;
use std::cmp::Ordering;

use super::{Suspect, radar};
use crate::inertial::Inertial;
use crate::misfit::{Car, Misfit};
use crate::search::{DECISIVE, Fit, Search};

pub(super) struct Jury<'a> {
    jurors: Vec<Juror<'a>>,
}

/// In favour of another way to read the IMU.
#[derive(Clone, Copy)]
pub(super) struct Ruling {
    /// Over the best that the radars do by changes of their own.
    pub(super) gain: f64,
    /// Otherwise the radars only lean that way, as on a drive that hardly turns.
    pub(super) is_certain: bool,
}

impl Ruling {
    /// The better of two is the certain one, and then the one that gains more.
    pub(super) fn compare(&self, other: &Self) -> Ordering {
        self.is_certain.cmp(&other.is_certain).then(self.gain.total_cmp(&other.gain))
    }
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

    /// Whether the radars fit `other` better than they can be made to fit the IMU as it is.
    pub(super) fn rule_on(&self, other: &Inertial, car: Option<Car>) -> Option<Ruling> {
        let count = self.jurors.len();
        if self.glance_at(other, car) < DECISIVE / 2.0 {
            return None;
        }
        let (mut gain, mut in_favour, mut against) = (0.0, 0, 0);
        let (mut leaning, mut objecting) = (0, 0);
        for Juror { suspect, search, best, .. } in &self.jurors {
            let rival = best.get_or_init(|| radar::best_fit(suspect, search));
            let mended = Search::new(suspect.trial(other, car), suspect.stated());
            let (fit, as_stated) = (mended.as_stated(), search.as_stated());
            gain += fit.misfit.gain_over(&rival.misfit) / count as f64;
            let over_stated = fit.misfit.gain_over(&as_stated.misfit);
            leaning += usize::from(over_stated > DECISIVE / 2.0 && mended.is_close(&fit));
            objecting += usize::from(over_stated < -DECISIVE / 4.0);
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
        let is_carried = in_favour > against && 2 * in_favour >= count;
        // A radar near the axle feels little of a turn, so it need only not object.
        let is_unopposed = objecting == 0 && leaning > 1 && 2 * leaning > count;
        let is_certain = is_carried || in_favour > 1;
        ((is_carried || is_unopposed) && gain > bar).then_some(Ruling { gain, is_certain })
    }

    /// The mean gain of `other`, with the radars exactly as stated.
    pub(super) fn glance_at(&self, other: &Inertial, car: Option<Car>) -> f64 {
        let gain = |Juror { suspect, unpolished, .. }: &Juror| {
            suspect.trial(other, car).misfit(&suspect.stated()).gain_over(unpolished)
        };
        self.jurors.iter().map(gain).sum::<f64>() / self.jurors.len().max(1) as f64
    }
}
