//! Looking for the one change to a sensor that best explains its data.

use std::f64::consts::{FRAC_PI_2, FRAC_PI_4, PI};

use nalgebra::{Rotation3, Vector3};

use crate::misfit::{Guess, Misfit, Trial};
use crate::quantile;

/// The time offset in seconds and the mounting error in radians that calibration takes care of.
pub(crate) const SMALL_LAG: f64 = 0.15;
pub(crate) const SMALL_TURN: f64 = 6.0 * PI / 180.0;
/// Seconds to either side that are searched for a time offset.
const LAG_REACH: f64 = 6.0;
const LAG_STEP: f64 = 0.25;
/// The least [`Misfit::gain_over`] that counts as evidence: one window three times better, or several by less.
pub(crate) const DECISIVE: f64 = 1.0;

/// A guess and how it fares.
#[derive(Clone, Debug)]
pub(crate) struct Fit {
    pub(crate) guess: Guess,
    pub(crate) misfit: Misfit,
    /// Over a sensor that always reads zero. A guess that merely silences the sensor gains nothing.
    pub(crate) gain: f64,
    motion: Misfit,
}

impl Fit {
    /// The motion that there is to explain in each window, and the misfit that is left.
    pub(crate) fn windows(&self) -> impl Iterator<Item = (f64, f64)> {
        self.motion
            .windows
            .iter()
            .zip(&self.misfit.windows)
            .filter_map(|(motion, misfit)| motion.zip(*misfit))
    }
}

pub(crate) struct Search<'a> {
    trial: Trial<'a>,
    stated: Guess,
    up_in_body: Vector3<f64>,
    motion: Misfit,
    /// A car that the sensor has moving briskly throughout.
    is_cruising: bool,
}

impl<'a> Search<'a> {
    pub(crate) fn new(trial: Trial<'a>, stated: Guess) -> Self {
        let slowest =
            quantile(trial.track.iter().map(|velocity| velocity.in_sensor.norm() * stated.scale.abs()), 0.05);
        let motion = trial.motion(stated.lag);
        let is_cruising = trial.car.is_some() && slowest > Some(1.0) && motion.count_above(0.0) >= 3;
        Self { trial, stated, up_in_body: trial.inertial.up_in_body, motion, is_cruising }
    }

    pub(crate) fn fit(&self, guess: Guess) -> Fit {
        let misfit = self.trial.misfit(&guess);
        // A sensor that is all but silenced would otherwise be credited with what the lag alone does.
        let is_smaller = guess.scale.abs() < self.stated.scale.abs() && guess.lag != self.stated.lag;
        let is_near = (guess.lag - self.stated.lag).abs() <= SMALL_LAG && !is_smaller;
        let motion = if is_near { self.motion.clone() } else { self.trial.motion(guess.lag) };
        Fit { guess, gain: misfit.explains(&motion), misfit, motion }
    }

    /// Whether `fit` explains the motion, and decisively better than `rival`.
    pub(crate) fn beats(&self, fit: &Fit, rival: &Fit) -> bool {
        let (misfit, needs_motion) = match fit.guess.scale.abs() == rival.guess.scale.abs() {
            // A steady drive shows the IMU nothing, yet the axle cannot move sideways all the way.
            true => (fit.misfit.clone(), !self.is_cruising || fit.guess.lag.abs() > SMALL_LAG),
            // A smaller unit shrinks the noise too, which proves nothing.
            false => (fit.misfit.where_moving(&fit.motion, 0.06), true),
        };
        let over = misfit.gain_over(&rival.misfit);
        // What is far better than the rig need explain less.
        let needed = self.bar() * if over > 2.0 * self.bar() { 0.5 } else { 1.0 };
        // Any sensor that is wrong is better when muffled, so a smaller unit has to explain most of some motion.
        let is_muffled = fit.guess.scale.abs() < rival.guess.scale.abs()
            && fit.windows().all(|(motion, misfit)| 2.0 * misfit > motion);
        (!needs_motion || fit.gain > needed)
            && !is_muffled
            && over > self.bar()
            && self.is_close(fit)
            && is_consistent(fit, rival)
    }

    /// Whether `fit` leaves little but noise in most windows that move. Among traffic, a wrong guess can be better
    /// than the right one, but it is not close.
    pub(crate) fn is_close(&self, fit: &Fit) -> bool {
        self.closeness(fit).map(|is_close| if is_close { 1 } else { -1 }).sum::<i32>() > 0
    }

    /// For each window that moves, whether `fit` leaves little but noise.
    pub(crate) fn closeness(&self, fit: &Fit) -> impl Iterator<Item = bool> {
        let noise = |motion: f64| 0.1 + 0.15 * if self.is_cruising { 1.5 } else { motion.min(1.5) };
        let moving = fit.windows().filter(|(motion, misfit)| self.is_cruising || motion.max(*misfit) > 0.1);
        moving.map(move |(motion, misfit)| misfit < noise(motion))
    }

    /// Whether the IMU alone speaks against `fit`. The car's axis and its wheels can be wrong too.
    pub(crate) fn imu_objects(&self, fit: &Fit, rival: &Fit) -> bool {
        let by_imu = Trial { car: None, ..self.trial };
        by_imu.misfit(&rival.guess).gain_over(&by_imu.misfit(&fit.guess)) > DECISIVE / 4.0
    }

    /// Whether a fit that leaves only a good sensor's noise would be decisively better than `fit`.
    pub(crate) fn has_room_above(&self, fit: &Fit) -> bool {
        fit.misfit.room() > self.bar()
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
        let mut best = (start, self.trial.misfit(&start));
        for share in [0.5, 0.25, 0.125, 0.0625] {
            let mut step = |change: &dyn Fn(Guess, f64) -> Guess| {
                let guesses = [share, -share].map(|share| change(best.0, share));
                let mut trials = guesses.into_iter().map(|guess| (guess, self.trial.misfit(&guess)));
                if let Some(better) = trials.find(|trial| trial.1.gain_over(&best.1) > 0.0) {
                    best = better;
                }
            };
            for axis in axes {
                step(&|guess, share| turned(guess, axis * share * max_turn));
            }
            step(&|guess, share| Guess { lag: guess.lag + share * max_lag, ..guess });
        }
        self.fit(best.0)
    }

    fn best_of(&self, guesses: impl IntoIterator<Item = Guess>) -> Guess {
        let fits = guesses.into_iter().map(|guess| self.fit(guess));
        fits.max_by(|a, b| a.gain.total_cmp(&b.gain)).map_or(self.stated, |fit| fit.guess)
    }

    /// The sensor as stated, with the small errors that any has.
    pub(crate) fn as_stated(&self) -> Fit {
        self.polish(self.stated, SMALL_LAG, SMALL_TURN)
    }

    pub(crate) fn other_scale(&self, scales: &[f64]) -> Fit {
        let guesses = scales.iter().map(|&scale| Guess { scale, ..self.stated });
        self.polish(self.best_of(guesses), SMALL_LAG, SMALL_TURN)
    }

    /// With speeds larger or smaller by any factor that is beyond doubt, where the IMU alone demands that. Traffic
    /// changes the speed that a radar reads, but not its accelerations.
    pub(crate) fn free_scale(&self) -> Option<Fit> {
        let times = |guess: Guess, factor: f64| Guess { scale: guess.scale * factor, ..guess };
        let refined = |from: Guess| {
            let closer = |best, step| self.best_of([best, times(best, step), times(best, 1.0 / step)]);
            [1.2, 1.1, 1.05, 1.025].into_iter().fold(from, closer)
        };
        // The ranges have shown that the scale is wrong, but tell its size only roughly.
        if self.stated.scale.abs() != 1.0 {
            return Some(self.polish(refined(self.stated), SMALL_LAG, SMALL_TURN));
        }
        let by_imu = Search::new(Trial { car: None, ..self.trial }, self.stated);
        let coarse =
            by_imu.best_of([0.4, 0.6, 1.0, 1.6, 2.5, 4.0, 6.0].map(|factor| times(self.stated, factor)));
        let is_gross = |guess: &Guess| !(0.7..1.4).contains(&guess.scale.abs());
        let best = Some(coarse).filter(is_gross).map(refined).filter(is_gross)?;
        let (fit, as_stated) = (by_imu.polish(best, SMALL_LAG, SMALL_TURN), by_imu.as_stated());
        // Where the wheels will have to agree as well, the IMU need only take their side.
        let has_wheel = self.trial.car.is_some_and(|car| !car.wheel.is_empty());
        let is_likely = has_wheel && fit.misfit.gain_over(&as_stated.misfit) > DECISIVE / 2.0;
        (is_likely || by_imu.beats(&fit, &as_stated)).then(|| self.polish(best, SMALL_LAG, SMALL_TURN))
    }

    pub(crate) fn other_lag(&self, from: Guess) -> Fit {
        let steps = (LAG_REACH / LAG_STEP) as i32;
        self.near_lag(
            self.best_of((-steps..=steps).map(|step| Guess { lag: f64::from(step) * LAG_STEP, ..from })).lag,
        )
    }

    pub(crate) fn near_lag(&self, lag: f64) -> Fit {
        self.polish(Guess { lag, ..self.stated }, LAG_STEP * 0.7, SMALL_TURN)
    }

    /// With no roll or pitch at all, as most radars are.
    pub(crate) fn level(&self) -> Option<Fit> {
        let top = self.stated.body_from_sensor * Vector3::z();
        let levelling = Rotation3::rotation_between(&top, &self.up_in_body)
            .filter(|_| top.dot(&self.up_in_body) < 0.97)?;
        Some(self.polish(
            Guess { body_from_sensor: levelling * self.stated.body_from_sensor, ..self.stated },
            SMALL_LAG,
            SMALL_TURN,
        ))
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

/// A true fault is there all the time. So its mend spoils no window that `rival` explains, and if it helps in
/// one window only, it leaves nothing but noise there, and that is not the only one with data.
fn is_consistent(fit: &Fit, rival: &Fit) -> bool {
    let windows = fit.misfit.windows.iter().zip(&rival.misfit.windows).zip(&rival.motion.windows);
    let windows: Vec<_> =
        windows.filter_map(|((own, theirs), motion)| Some(((*own)?, (*theirs)?, (*motion)?))).collect();
    let floor = fit.misfit.floor_with(&rival.misfit);
    let is_worse = |own: f64, theirs: f64| own.hypot(floor) > 1.5 * theirs.hypot(floor);
    let spoils = windows.iter().any(|&(own, theirs, motion)| theirs < 0.5 * motion && is_worse(own, theirs));
    let helped: Vec<_> = windows.iter().filter(|(own, theirs, _)| *theirs > 1.5 * own + 0.01).collect();
    let noise = if windows.len() > 2 { 0.12 } else { 0.035 };
    let is_whole = 2 * windows.len() >= fit.misfit.windows.len();
    !spoils && (helped.len() > 1 || is_whole && helped.iter().any(|(own, ..)| *own < noise))
}

fn turned(guess: Guess, turn_in_body: Vector3<f64>) -> Guess {
    Guess { body_from_sensor: Rotation3::new(turn_in_body) * guess.body_from_sensor, ..guess }
}
