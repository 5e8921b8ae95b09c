//! Which velocity is the world's: at the start, and whenever the filter's is in doubt.
//!
//! Gating alone would lock a wrong velocity in, and trusting the largest cluster would follow every passing lorry. So
//! the filter's velocity is held against its best rival before all witnesses, in rounds.

mod panel;
mod witnesses;

use nalgebra::{Matrix3, Vector3};

use self::panel::Panel;
pub(crate) use self::panel::Testimony;
pub(crate) use self::witnesses::{CarWitness, WheelWitness, Witnesses};

/// The lead that decides between two velocities, and the one beyond which the loser is not worth a thought.
const DECISIVE: f64 = 0.7;
const BEYOND_DOUBT: f64 = 2.5;
/// The logarithm of the odds that one unit of lead stands for.
const LOG_ODDS_A_UNIT: f64 = 3.0;
/// The radars' evidence from which a velocity counts as seen: two places.
const SEEN: f64 = 1.0;
/// Seconds for which a lead must hold to decide a start, and to overrule what was once decided.
const DECIDED_AFTER: f64 = 0.25;
const OVERRULED_AFTER: f64 = 0.4;
/// Seconds within which a clear start is decided.
const QUICK_START: f64 = 1.0;
/// Seconds between rounds while all is clear, and while it is not.
const CALM_PERIOD: f64 = 0.25;
const BUSY_PERIOD: f64 = 0.04;
/// The IMU sides with an overruled velocity for this many seconds.
const OUSTED_FOR: f64 = 8.0;
const DRAWS: usize = 32;

/// What the filter has to do.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Ruling {
    /// It knew no velocity, and is to take this one.
    Adopt(Vector3<f64>),
    /// It is to give up its own for this one.
    Replace {
        velocity: Vector3<f64>,
        /// The seconds for which the two have been in dispute.
        seconds: f64,
        /// Whether the radars supported the old one too, so that the filter has learnt from a false world.
        was_seen: bool,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Phase {
    /// The filter has no velocity to speak of.
    Vacant,
    /// It follows the leader, which may yet lose.
    Undecided,
    Decided,
}

#[derive(Clone, Copy, Debug)]
struct Rival {
    /// Less what the panel has carried.
    velocity: Vector3<f64>,
    /// By how much the filter's velocity leads it.
    lead: f64,
    /// The age at which the dispute began.
    since: f64,
}

#[derive(Clone, Debug)]
pub(crate) struct Arbiter {
    panel: Panel,
    phase: Phase,
    /// Whether any velocity has been decided since the start, so that the IMU has one to carry.
    has_history: bool,
    rival: Option<Rival>,
    /// What would be added to the filter's velocity to undo the last overruling, and the age at that.
    ousted: Option<(Vector3<f64>, f64)>,
    age: f64,
    last_round: f64,
    /// The sign of a decisive lead, and the age since which it has held.
    streak: (i8, f64),
    /// The deviation of the position, in metres, that the present dispute adds.
    doubt: f64,
    /// That of disputes which have ended without the radars' word.
    debt: f64,
}

impl Arbiter {
    pub(crate) fn new(radars: usize) -> Self {
        Self {
            panel: Panel::new(radars),
            phase: Phase::Vacant,
            has_history: false,
            rival: None,
            ousted: None,
            age: 0.0,
            last_round: f64::NEG_INFINITY,
            streak: (0, 0.0),
            doubt: 0.0,
            debt: 0.0,
        }
    }

    /// The filter's velocity has become too uncertain to screen a scan by.
    pub(crate) fn vacate(&mut self) {
        (self.phase, self.rival, self.ousted) = (Phase::Vacant, None, None);
        self.debt += std::mem::take(&mut self.doubt);
    }

    pub(crate) fn is_vacant(&self) -> bool {
        self.phase == Phase::Vacant
    }

    pub(crate) fn has_history(&self) -> bool {
        self.has_history
    }

    /// Whether the pose may rest on a velocity that is not the world's.
    pub(crate) fn is_undecided(&self) -> bool {
        self.phase == Phase::Undecided || !self.has_history
    }

    pub(crate) fn is_disputed(&self) -> bool {
        self.rival.is_some_and(|rival| rival.lead < DECISIVE)
    }

    pub(crate) fn is_sure(&self) -> bool {
        self.phase == Phase::Decided && !self.is_disputed()
    }

    pub(crate) fn doubt(&self) -> f64 {
        self.doubt
    }

    /// The deviation of the position that has to be paid for good.
    pub(crate) fn take_debt(&mut self) -> f64 {
        std::mem::take(&mut self.debt)
    }

    /// Moves on to `age`. The IMU has changed the filter's velocity from `before` to `after`.
    pub(crate) fn pass_time(&mut self, age: f64, before: &Vector3<f64>, after: &Vector3<f64>) {
        if let Some(rival) = self.rival {
            let probability = 1.0 / (1.0 + (LOG_ODDS_A_UNIT * rival.lead).exp());
            self.doubt +=
                probability.sqrt() * (rival.velocity + self.panel.carried - before).norm() * (age - self.age);
        }
        self.age = age;
        self.panel.pass_time(age, &(after - before));
    }

    pub(crate) fn hear(
        &mut self,
        testimony: &Testimony,
        rays: impl ExactSizeIterator<Item = (Vector3<f64>, f64, f64)>,
    ) {
        self.panel.hear(testimony, rays);
    }

    pub(crate) fn is_round_due(&self) -> bool {
        let period = match self.phase {
            _ if !self.has_history && self.age < CALM_PERIOD => 0.0,
            Phase::Decided if !self.is_disputed() => CALM_PERIOD,
            _ => BUSY_PERIOD,
        };
        self.age - self.last_round >= period
    }

    pub(crate) fn hold_round(&mut self, witnesses: &Witnesses) -> Option<Ruling> {
        self.last_round = self.age;
        self.ousted = self.ousted.filter(|(_, since)| self.age - since < OUSTED_FOR);
        let own = witnesses.velocity;
        let inertial =
            self.has_history.then(|| own + self.ousted.map_or(Vector3::zeros(), |(change, _)| change));
        let incumbent = (self.phase != Phase::Vacant).then_some(&own);
        let own_evidence = self.panel.open_round(incumbent, witnesses.acceleration_sigma);
        let best = self.best_rival(witnesses, incumbent, inertial.as_ref());
        if self.phase == Phase::Vacant {
            let (velocity, _) = best?;
            (self.phase, self.streak) = (Phase::Undecided, (0, self.age));
            return Some(Ruling::Adopt(velocity));
        }

        let own_score = own_evidence - witnesses.against(&own, inertial.as_ref());
        let since = self.rival.map_or(self.age, |rival| rival.since);
        let rival = |(velocity, score)| Rival {
            velocity: velocity - self.panel.carried,
            lead: own_score - score,
            since,
        };
        self.rival = best.map(rival).filter(|rival| rival.lead < BEYOND_DOUBT);
        let is_seen = own_evidence >= SEEN;
        if self.rival.is_none() {
            let doubt = std::mem::take(&mut self.doubt);
            // A start that was in doubt for long is mostly ended by the car moving off, and not by evidence.
            let is_refuted = is_seen && (self.has_history || self.age < QUICK_START);
            self.debt += if is_refuted { 0.0 } else { doubt };
            self.ousted = None;
        }
        let lead = self.rival.map_or(f64::INFINITY, |rival| rival.lead);
        let side = i8::from(lead >= DECISIVE && (is_seen || witnesses.wheels_prove(&own, self.has_history)))
            - i8::from(lead <= -DECISIVE);
        if side != self.streak.0 {
            self.streak = (side, self.age);
        }
        let held = self.age - self.streak.1;
        let is_beaten = match self.phase {
            Phase::Decided => side < 0 && held >= OVERRULED_AFTER,
            // A smaller margin, but enough that two near equals do not take turns.
            _ => lead < -0.5 * DECISIVE,
        };
        if side > 0 && held >= DECIDED_AFTER {
            (self.phase, self.has_history) = (Phase::Decided, true);
        }
        let (velocity, _) = best.filter(|_| is_beaten)?;
        // If the IMU had sided with the winner all along, there is no one left to speak for the loser.
        let undoing = inertial.map(|inertial| inertial - velocity).filter(|_| self.ousted.is_none());
        self.ousted = undoing.map(|change| (change, self.age));
        self.debt += std::mem::take(&mut self.doubt);
        (self.rival, self.streak) = (None, (0, self.age));
        Some(Ruling::Replace { velocity, seconds: self.age - since, was_seen: is_seen })
    }

    /// The best velocity other than the incumbent that some witness speaks for, and its score.
    fn best_rival(
        &mut self,
        witnesses: &Witnesses,
        incumbent: Option<&Vector3<f64>>,
        inertial: Option<&Vector3<f64>>,
    ) -> Option<(Vector3<f64>, f64)> {
        let prior = witnesses.unknown.try_inverse().unwrap_or(Matrix3::identity());
        let wheels_object = incumbent.is_none_or(|own| !witnesses.wheels_agree_with(own));
        let mut best: Option<(Vector3<f64>, f64)> = None;
        let weigh = |panel: &Panel, velocity: Vector3<f64>, is_backed: bool| {
            if incumbent.is_some_and(|own| !witnesses.tell_apart(own, &velocity)) {
                return None;
            }
            let evidence = panel.evidence(&velocity);
            let is_backed =
                is_backed || evidence >= SEEN || wheels_object && witnesses.wheels_agree_with(&velocity);
            is_backed.then(|| (velocity, evidence - witnesses.against(&velocity, inertial)))
        };
        let better = |best: Option<(Vector3<f64>, f64)>, other: Option<(Vector3<f64>, f64)>| {
            other.filter(|other| best.is_none_or(|best| other.1 > best.1)).or(best)
        };
        let at_rest = (Vector3::zeros(), incumbent.is_some() && inertial.is_none() && witnesses.imu_is_quiet);
        let ousted = inertial.filter(|_| self.ousted.is_some()).map(|velocity| (*velocity, true));
        let last = self.rival.map(|rival| (rival.velocity + self.panel.carried, false));
        let by_wheels = witnesses.by_wheels().map(|velocity| (velocity, false));
        for (velocity, is_backed) in by_wheels.chain([at_rest]).chain(ousted).chain(last) {
            best = better(best, weigh(&self.panel, velocity, is_backed));
        }
        for trial in 0..DRAWS {
            let drawn = self.panel.draw(trial, witnesses, &prior);
            best = better(best, drawn.and_then(|velocity| weigh(&self.panel, velocity, false)));
        }
        let (rough, score) = best?;
        let refined = self.panel.refine(&self.panel.refine(&rough, &prior), &prior);
        // A fit that slides over to the incumbent was no rival.
        let is_apart = incumbent.is_none_or(|own| witnesses.tell_apart(own, &refined));
        weigh(&self.panel, refined, true)
            .filter(|(_, refined)| *refined > score - DECISIVE)
            .map(|(velocity, refined)| (velocity, refined.max(score)))
            .or(best.filter(|_| is_apart))
    }
}
