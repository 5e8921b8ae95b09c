//! Looking for the one change to a sensor that best explains its data.

use std::f64::consts::{FRAC_PI_2, FRAC_PI_4, PI};

use nalgebra::{Rotation3, Vector3};

use crate::misfit::{Guess, Misfit, Trial};
use crate::range_votes::speed_scales;

/// The time offset in seconds and the mounting error in radians that calibration takes care of.
pub(crate) const SMALL_LAG: f64 = 0.15;
pub(crate) const SMALL_TURN: f64 = 6.0 * PI / 180.0;
/// Seconds to either side that are searched for a time offset.
const LAG_REACH: f64 = 6.0;
/// The least [`Misfit::gain_over`] that counts as evidence: one window three times better, or several by less.
pub(crate) const DECISIVE: f64 = 1.0;

/// A guess and how it fares.
#[derive(Clone, Debug)]
pub(crate) struct Fit {
    pub(crate) guess: Guess,
    pub(crate) misfit: Misfit,
    /// Over a sensor that always reads zero. A guess that merely silences the sensor gains nothing.
    pub(crate) gain: f64,
}

pub(crate) struct Search<'a> {
    trial: Trial<'a>,
    stated: Guess,
    up_in_body: Vector3<f64>,
    pub(crate) motion: Misfit,
}

impl<'a> Search<'a> {
    pub(crate) fn new(trial: Trial<'a>, stated: Guess) -> Self {
        Self { trial, stated, up_in_body: trial.inertial.up_in_body, motion: trial.motion() }
    }

    pub(crate) fn fit(&self, guess: Guess) -> Fit {
        let misfit = self.trial.misfit(&guess);
        Fit { guess, gain: misfit.gain_over(&self.motion), misfit }
    }

    /// Whether `fit` explains the motion, and decisively better than `rival`.
    pub(crate) fn beats(&self, fit: &Fit, rival: &Fit) -> bool {
        fit.gain > self.bar() && fit.misfit.gain_over(&rival.misfit) > self.bar()
    }

    /// Whether a perfect fit would be decisively better than `fit`.
    pub(crate) fn has_room_above(&self, fit: &Fit) -> bool {
        Misfit(vec![Some(0.0); fit.misfit.0.len()]).gain_over(&fit.misfit) > self.bar()
    }

    /// Small gains add up over a long drive, so the bar rises with the windows in which something happens.
    fn bar(&self) -> f64 {
        DECISIVE.max(0.2 * self.motion.count_above(0.05) as f64)
    }

    /// Descends from `start`, by at most `max_lag` and `max_turn`.
    fn polish(&self, start: Guess, max_lag: f64, max_turn: f64) -> Fit {
        let across = self.up_in_body.cross(&Vector3::ith(self.up_in_body.iamin(), 1.0)).normalize();
        let axes = [self.up_in_body, across, self.up_in_body.cross(&across)];
        let axes = &axes[..if self.trial.measures_vertical { 3 } else { 1 }];
        let mut best = self.fit(start);
        for share in [0.5, 0.25, 0.125, 0.0625] {
            let mut step = |change: &dyn Fn(Guess, f64) -> Guess| {
                let mut trials = [share, -share].into_iter().map(|share| self.fit(change(best.guess, share)));
                if let Some(better) = trials.find(|trial| trial.misfit.gain_over(&best.misfit) > 0.0) {
                    best = better;
                }
            };
            for axis in axes.iter().filter(|_| max_turn > 0.0) {
                step(&|guess, share| turned(guess, axis * share * max_turn));
            }
            step(&|guess, share| Guess { lag: guess.lag + share * max_lag, ..guess });
        }
        best
    }

    fn best_of(&self, guesses: impl IntoIterator<Item = Guess>) -> Guess {
        let fits = guesses.into_iter().map(|guess| self.fit(guess));
        fits.max_by(|a, b| a.gain.total_cmp(&b.gain)).map_or(self.stated, |fit| fit.guess)
    }

    /// The sensor as stated, with the small errors that any has.
    pub(crate) fn as_stated(&self) -> Fit {
        self.polish(self.stated, SMALL_LAG, SMALL_TURN)
    }

    pub(crate) fn other_scale(&self) -> Fit {
        let guesses = speed_scales().into_iter().skip(1).map(|scale| Guess { scale, ..self.stated });
        self.polish(self.best_of(guesses), SMALL_LAG, SMALL_TURN)
    }

    /// `hint` is a lag to look around, besides zero.
    pub(crate) fn other_lag(&self, from: Guess, hint: f64) -> Fit {
        const STEP: f64 = 0.25;
        let around = |centre: f64, reach: f64| {
            let steps = (reach / STEP) as i32;
            (-steps..=steps).map(move |step| centre + f64::from(step) * STEP)
        };
        let lags = around(0.0, LAG_REACH).chain(around(hint, 1.0).filter(|lag| lag.abs() > LAG_REACH));
        let coarse = self.best_of(lags.map(|lag| Guess { lag, ..from }));
        let fine =
            self.polish(Guess { body_from_sensor: self.stated.body_from_sensor, ..coarse }, STEP, SMALL_TURN);
        self.polish(fine.guess, STEP / 2.0, 0.0)
    }

    pub(crate) fn other_heading(&self) -> Fit {
        self.best_heading(self.stated)
    }

    /// Rolled or pitched by a large angle, as well as turned.
    pub(crate) fn other_side_up(&self) -> Fit {
        let tilts = [
            (PI, 0.0),
            (FRAC_PI_2, 0.0),
            (-FRAC_PI_2, 0.0),
            (0.0, FRAC_PI_4),
            (0.0, -FRAC_PI_4),
            (0.0, FRAC_PI_2),
            (0.0, -FRAC_PI_2),
        ];
        let fits = tilts[..if self.trial.measures_vertical { tilts.len() } else { 1 }].iter().map(
            |&(roll, pitch)| {
                let body_from_sensor =
                    self.stated.body_from_sensor * Rotation3::from_euler_angles(roll, pitch, 0.0);
                self.best_heading(Guess { body_from_sensor, ..self.stated })
            },
        );
        fits.max_by(|a, b| a.gain.total_cmp(&b.gain)).unwrap_or_else(|| self.fit(self.stated))
    }

    fn best_heading(&self, start: Guess) -> Fit {
        const STEPS: u32 = 18;
        let step = 2.0 * PI / f64::from(STEPS);
        let coarse =
            self.best_of((0..STEPS).map(|index| turned(start, self.up_in_body * step * f64::from(index))));
        self.polish(coarse, SMALL_LAG, step)
    }
}

pub(crate) fn turned(guess: Guess, turn_in_body: Vector3<f64>) -> Guess {
    Guess { body_from_sensor: Rotation3::new(turn_in_body) * guess.body_from_sensor, ..guess }
}
