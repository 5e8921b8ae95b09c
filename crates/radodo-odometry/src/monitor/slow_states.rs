//! Biases, scales and mountings that are far outside their priors, or that jump.

use nalgebra::{Vector2, Vector3};
use radodo_features::Tracker;
use radodo_filter::FilterError;

use super::debt::Debt;
use super::drift::{Drift, Kind};
use crate::state::Belief;
use crate::state::layout::{ACCEL_BIAS, ATTITUDE, GYRO_BIAS, POSITION, VELOCITY};

/// The logarithms of the odds against a prior that is grossly off, and against a jump.
const PRIOR_LOG_ODDS: f64 = 3.0;
const JUMP_LOG_ODDS: f64 = 4.0;
/// Real radars err in ways that last, and so feign this many times the evidence. The filter acts only on what is left.
const OVERCONFIDENCE: f64 = 3.0;
/// The pose pays on less than that. Each unit of evidence beyond the first figure costs this share of the worst.
const SUSPECTED_OVERCONFIDENCE: f64 = 1.5;
const PAID_FROM: f64 = 3.0;
const SHARE_A_UNIT: f64 = 0.12;
/// A jump is looked for over these many seconds.
const WINDOWS: [f64; 2] = [0.7, 5.0];
/// Each sign of a jump widens the state by this many of its deviations. A true jump soon gives the next.
const GROWTH: f64 = 3.0;
/// The share of the worst that a state can have done to the pose, which counts as one deviation.
const HARM_SHARE: f64 = 0.25;
/// Below this speed in m/s, the direction of travel means little.
const SLOWEST_COURSE: f64 = 0.1;

/// What may be wrong with a state.
#[derive(Clone, Copy, Debug)]
enum Suspicion {
    Prior,
    Jump { size: f64 },
}

#[derive(Clone, Copy, Debug)]
struct Watched {
    state: usize,
    kind: Kind,
    /// The variance of the prior and of the walk since, until that is retracted or the state jumps.
    prior: Option<f64>,
    variance: f64,
    since_prior: Drift,
    recent: [Drift; WINDOWS.len()],
    /// The size of the jump that has of late been paid for, in each window: for the position and for the heading.
    paid: [Vector2<f64>; WINDOWS.len()],
}

impl Watched {
    fn odds_against_prior(&self, overconfidence: f64) -> Option<f64> {
        let prior = self.prior.filter(|prior| self.variance < *prior)?;
        Some(
            self.since_prior.evidence(prior, self.kind.gross_sigma().powi(2), overconfidence)?.0
                - PRIOR_LOG_ODDS,
        )
    }

    /// Each suspicion, with the logarithm of its odds.
    fn suspicions(&self) -> impl Iterator<Item = (f64, Suspicion)> {
        let jumps = self.recent.iter().filter_map(|drift| {
            let (evidence, size) =
                drift.evidence(self.variance, self.kind.gross_sigma().powi(2), OVERCONFIDENCE)?;
            Some((evidence - JUMP_LOG_ODDS, Suspicion::Jump { size: size.min(self.kind.gross_sigma()) }))
        });
        self.odds_against_prior(OVERCONFIDENCE).map(|odds| (odds, Suspicion::Prior)).into_iter().chain(jumps)
    }

    /// The variance of a measurement that would narrow the gross deviation to the prior.
    fn narrowing(&self) -> Option<f64> {
        Some((self.prior?.recip() - self.kind.gross_sigma().powi(-2)).recip())
    }

    /// One deviation of x, y and heading for the chance that the prior is wrong, while it is kept.
    fn doubt(&self, belief: &Belief) -> Option<Vector3<f64>> {
        let probability = 1.0 / (1.0 + (-self.odds_against_prior(1.0)?).exp());
        let gain = self.since_prior.sum / (self.narrowing()? - self.variance);
        let shift =
            [POSITION, POSITION + 1, ATTITUDE + 2].map(|pose| gain * belief.covariance.get(pose, self.state));
        Some(Vector3::from(shift) * probability.sqrt().min(HARM_SHARE))
    }
}

#[derive(Clone, Debug)]
pub(crate) struct SlowStates {
    watched: Vec<Watched>,
    debt: Debt,
    /// How far the corrections in each window have turned the course and the heading, in radians.
    steered: [Vector2<f64>; WINDOWS.len()],
}

impl SlowStates {
    pub(crate) fn new(belief: &Belief) -> Self {
        let layout = &belief.layout;
        let mut kinds: Vec<_> = (0..3)
            .flat_map(|axis| {
                [(Some(GYRO_BIAS + axis), Kind::GyroBias), (Some(ACCEL_BIAS + axis), Kind::AccelBias)]
            })
            .collect();
        kinds.extend([(layout.gyro_scale, Kind::GyroScale), (layout.tyre_scale, Kind::TyreScale)]);
        kinds.extend([
            (layout.alignment, Kind::Tilt),
            (layout.alignment.map(|pitch| pitch + 1), Kind::CarYaw),
        ]);
        kinds.extend([
            (layout.doppler_scale, Kind::DopplerScale),
            (layout.shared_time_offset, Kind::TimeOffset),
        ]);
        for states in &layout.radars {
            let angles = [0, 1, 2].map(|axis| states.rotation.map(|first| first + axis));
            kinds.extend(angles.into_iter().zip([Kind::Tilt, Kind::Tilt, Kind::RadarYaw]));
            kinds.extend([(states.time_offset, Kind::TimeOffset), (states.doppler_bias, Kind::DopplerBias)]);
        }
        let watch = |(state, kind): (Option<usize>, Kind)| {
            let (since_prior, recent) = Default::default();
            Some(Watched {
                state: state?,
                kind,
                prior: None,
                variance: 0.0,
                since_prior,
                recent,
                paid: Default::default(),
            })
        };
        let mut states = Self {
            watched: kinds.into_iter().filter_map(watch).collect(),
            debt: Debt::default(),
            steered: Default::default(),
        };
        states.begin(belief, 0..layout.size);
        states
    }

    /// Takes the present variances of these states as their priors.
    pub(crate) fn begin(&mut self, belief: &Belief, states: std::ops::Range<usize>) {
        for watched in self.watched.iter_mut().filter(|watched| states.contains(&watched.state)) {
            watched.variance = belief.variance(watched.state);
            watched.prior = Some(watched.variance);
            (watched.since_prior, watched.recent) = Default::default();
        }
    }

    /// What the pose's covariance lacks: for jumps, and for priors that the data speak against.
    pub(crate) fn debt(&self, belief: &Belief) -> Debt {
        let (mut debt, free) =
            (self.debt, self.watched.iter().filter(|watched| !belief.is_lent(watched.state)));
        free.filter_map(|watched| watched.doubt(belief)).for_each(|doubt| debt.add_shift(&doubt));
        debt
    }

    pub(crate) fn move_by(&mut self, shift_in_world: &Vector3<f64>) {
        self.debt.move_by(shift_in_world);
    }

    /// Call it just before an update.
    pub(crate) fn note_variances(&mut self, belief: &Belief) {
        for watched in &mut self.watched {
            let variance = belief.variance(watched.state);
            let walked = (variance - std::mem::replace(&mut watched.variance, variance)).max(0.0);
            // Else a retraction would give back more than the state has ever learnt, without bound.
            if let Some(prior) =
                watched.prior.as_mut().filter(|prior| **prior > 0.0 && !belief.is_lent(watched.state))
            {
                *prior += walked;
            }
        }
    }

    /// Call it just after, with the seconds since the last one. It frees the state that most needs it, if any does.
    ///
    /// The result says whether a prior was retracted, which moves the whole estimate.
    pub(crate) fn review(
        &mut self,
        belief: &mut Belief,
        tracker: &mut Tracker,
        seconds: f64,
        may_judge: bool,
    ) -> Result<bool, FilterError> {
        self.follow(belief, Some(seconds));
        if !may_judge {
            return Ok(false);
        }
        self.pay_for_jumps(belief, seconds);
        let free = self.watched.iter().enumerate().filter(|(_, watched)| !belief.is_lent(watched.state));
        let suspicions = free
            .flat_map(|(index, watched)| watched.suspicions().map(move |(odds, what)| (odds, index, what)));
        let Some((_, index, suspicion)) =
            suspicions.filter(|(odds, ..)| *odds > 0.0).max_by(|a, b| a.0.total_cmp(&b.0))
        else {
            return Ok(false);
        };
        let Watched { state, kind, variance, since_prior, .. } = self.watched[index];
        tracing::info!(?kind, state, ?suspicion, "a slow state is set free");
        match (suspicion, self.watched[index].narrowing()) {
            (Suspicion::Jump { size }, _) => {
                if kind == Kind::AccelBias {
                    belief.loosen(VELOCITY, (HARM_SHARE * size * WINDOWS[0]).powi(2))?;
                }
                self.watched.iter_mut().for_each(|watched| watched.recent = Default::default());
                self.loosen(belief, state, size.min(GROWTH * variance.sqrt()))?;
            }
            // This leaves the filter as if it had been given the gross deviation from the start.
            (Suspicion::Prior, Some(narrowing)) => {
                self.watched[index].prior = None;
                belief.retract(state, -since_prior.sum, narrowing, tracker)?;
                self.follow(belief, None);
            }
            (Suspicion::Prior, None) => {}
        }
        Ok(matches!(suspicion, Suspicion::Prior))
    }

    /// A jump does harm long before it is certain, so it is paid for by its evidence, and for as long as it shows.
    fn pay_for_jumps(&mut self, belief: &Belief, seconds: f64) {
        let (speed, up) = (belief.navigation.velocity_in_body.norm(), belief.up_in_body());
        self.note_steering(belief, seconds);
        for Watched { state, kind, variance, recent, paid, .. } in &mut self.watched {
            for (((drift, paid), window), steered) in recent.iter().zip(paid).zip(WINDOWS).zip(self.steered) {
                *paid *= window / (window + seconds);
                let Some((evidence, size)) =
                    drift.evidence(*variance, kind.gross_sigma().powi(2), SUSPECTED_OVERCONFIDENCE)
                else {
                    continue;
                };
                let due = size.min(kind.gross_sigma())
                    * ((evidence - PAID_FROM) * SHARE_A_UNIT).clamp(0.0, HARM_SHARE);
                let due = match kind {
                    // A yaw can have harmed the pose only by way of the corrections.
                    Kind::CarYaw | Kind::RadarYaw => steered.map(|angle| due.min(HARM_SHARE * angle.abs())),
                    Kind::GyroBias => Vector2::repeat(due * up[*state - GYRO_BIAS].abs()),
                    _ => Vector2::repeat(due),
                };
                let unpaid = (due - *paid).sup(&Vector2::zeros());
                *paid += unpaid;
                let (position, heading) = kind.harm(window, speed);
                let turn = unpaid.y * heading;
                self.debt.accrue(unpaid.x * position + 0.5 * turn * speed * window, turn);
            }
        }
    }

    fn note_steering(&mut self, belief: &Belief, seconds: f64) {
        let (velocity, up) = (belief.navigation.velocity_in_body, belief.up_in_body());
        let step = |first: usize| Vector3::from_column_slice(&belief.last_step[first..first + 3]);
        let turn = step(ATTITUDE).z - up.dot(&step(GYRO_BIAS)) * WINDOWS[1];
        let swerve =
            up.cross(&velocity).dot(&step(VELOCITY)) / velocity.norm_squared().max(SLOWEST_COURSE.powi(2));
        for (steered, window) in self.steered.iter_mut().zip(WINDOWS) {
            *steered = *steered * (window / (window + seconds)) + Vector2::new(turn + swerve, turn);
        }
    }

    /// Pays for an error that goes on.
    pub(crate) fn accrue(&mut self, position: f64, heading: f64) {
        self.debt.accrue(position, heading);
    }

    /// Lets a state move by `sigma`, unless the rig fixes it.
    pub(crate) fn loosen(
        &mut self,
        belief: &mut Belief,
        state: usize,
        sigma: f64,
    ) -> Result<(), FilterError> {
        let is_meant = |watched: &&mut Watched| watched.state == state && watched.prior != Some(0.0);
        let Some(watched) = self.watched.iter_mut().find(is_meant) else { return Ok(()) };
        self.debt.add_shift(&watched.doubt(belief).unwrap_or_default());
        watched.prior = None;
        let room = (watched.kind.gross_sigma().powi(2) - belief.variance(state)).max(0.0);
        belief.covariance.add_variance(state, room.min(sigma * sigma))
    }

    /// Lets the biases move by a `rate` in rad/s and a `force` in m/s².
    pub(crate) fn loosen_imu(
        &mut self,
        belief: &mut Belief,
        rate: f64,
        force: f64,
    ) -> Result<(), FilterError> {
        (0..3).try_for_each(|axis| {
            self.loosen(belief, GYRO_BIAS + axis, rate)?;
            self.loosen(belief, ACCEL_BIAS + axis, force)
        })
    }

    /// Books the last correction. A retraction, which has no `seconds`, is no news and gives variance back.
    fn follow(&mut self, belief: &Belief, seconds: Option<f64>) {
        let fadings = WINDOWS.map(|window| seconds.map_or(0.0, |seconds| window / (window + seconds)));
        for watched in self.watched.iter_mut().filter(|watched| !belief.is_lent(watched.state)) {
            let (step, variance) = (belief.last_step[watched.state], belief.variance(watched.state));
            let learnt = std::mem::replace(&mut watched.variance, variance) - variance;
            watched.since_prior.add(step, learnt, 1.0);
            for (drift, fading) in watched.recent.iter_mut().zip(fadings) {
                match seconds {
                    Some(_) => drift.add(step, learnt.max(0.0), fading),
                    None => *drift = Drift::default(),
                }
            }
        }
    }
}
