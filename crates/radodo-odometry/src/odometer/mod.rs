//! Dead reckoning at the IMU's rate, on the filter's velocity and biases.
//!
//! The filter's corrections of the pose never reach it, so its pose cannot jump.

mod trail;

use nalgebra::{Matrix6, Vector2, Vector3, Vector6};
use radodo_geometry::{Pose, Stamp, so3};
use radodo_sensors::model::Navigation;

pub use self::trail::Motion;
use self::trail::Trail;
use crate::imu::Step;
use crate::state::{Belief, Hold};
use crate::status::Health;

/// The filter is asked for its velocity this often, in seconds.
const FIX_EVERY: f64 = 0.05;
/// At rest it is asked at once if the velocity changes by this many m/s, or the body turns by this many radians.
const STIR: [f64; 2] = [0.01, 0.001];
/// Readings are no guide through a longer gap, in seconds.
const LONGEST_STEP: f64 = 0.25;
/// A velocity with a wider deviation, in m/s, is unknown. The pose then stays where it is.
const UNKNOWN_SPEED: f64 = 2.0;
/// The tilt follows the filter's with this time constant in seconds, and at most at this rate in rad/s.
const LEVELLING: f64 = 0.5;
const MAX_LEVELLING_RATE: f64 = 0.1;
/// What a fault may have done to the pose is taken to have been done over about this many seconds.
const DEBT_SPREAD: f64 = 0.5;

/// What the filter says of the present instant.
#[derive(Clone, Debug)]
pub(crate) struct Fix {
    pub(crate) navigation: Navigation,
    /// Of velocity and angular rate in the body frame, without the gyro's white noise.
    pub(crate) covariance: Matrix6<f64>,
    /// The angular rate over the last moments, in rad/s.
    pub(crate) smooth_rate: Vector3<f64>,
    pub(crate) hold: Hold,
    /// The deviations of position and heading that the monitor has added for faults.
    pub(crate) debt: Vector2<f64>,
    pub(crate) health: Health,
    pub(crate) is_running: bool,
}

/// The last fix, carried on by the IMU.
#[derive(Clone, Debug)]
struct Reckoning {
    navigation: Navigation,
    knows_velocity: bool,
    hold: Hold,
    seconds: f64,
    first_velocity: Vector3<f64>,
    turn: Vector3<f64>,
    /// The debt, lagging by [`DEBT_SPREAD`].
    paid_debt: Vector2<f64>,
}

#[derive(Clone, Debug)]
pub(crate) struct Odometer {
    /// `None` until the first fix.
    pub(crate) odom_from_body: Option<Pose>,
    reckoning: Option<Reckoning>,
    /// Whether a gap lies between the reckoning and the present.
    is_behind: bool,
    is_overruled: bool,
    trail: Trail,
}

impl Odometer {
    pub(crate) fn new() -> Self {
        Self {
            odom_from_body: None,
            reckoning: None,
            is_behind: false,
            is_overruled: false,
            trail: Trail::new(),
        }
    }

    /// Moves on to `time` by a step of raw readings.
    pub(crate) fn advance(&mut self, time: Stamp, step: &Step, belief: &Belief) {
        let (Some(reckoning), Some(odom_from_body)) = (&mut self.reckoning, &mut self.odom_from_body) else {
            return;
        };
        if step.seconds > LONGEST_STEP {
            self.is_behind = true;
            return;
        }
        let (seconds, navigation) = (step.seconds, &mut reckoning.navigation);
        let (rate, force, noise_powers) = belief.corrected(step, 0.0);
        let gravity = navigation.gravity_in_body();
        let (up, mut turn) = (-gravity.normalize(), rate * seconds);
        reckoning.turn += turn;
        if reckoning.hold != Hold::Nothing {
            turn -= up * up.dot(&turn);
        }
        let half_turn = so3::exp(&(turn * 0.5));
        let gain = (half_turn * force + gravity) * seconds;
        let moves = reckoning.knows_velocity && reckoning.hold != Hold::Place;
        let shift =
            if moves { (navigation.velocity_in_body + gain * 0.5) * seconds } else { Vector3::zeros() };
        let old_from_new = Pose::from_parts(shift.into(), half_turn * half_turn);
        navigation.velocity_in_body =
            old_from_new.inverse_transform_vector(&(navigation.velocity_in_body + gain));
        navigation.world_from_body *= old_from_new;
        reckoning.seconds += seconds;

        let tilt = up.cross(&odom_from_body.inverse_transform_vector(&Vector3::z()));
        odom_from_body.rotation *=
            so3::exp(&((tilt / LEVELLING).cap_magnitude(MAX_LEVELLING_RATE) * seconds));
        *odom_from_body *= old_from_new;
        odom_from_body.rotation.renormalize_fast();
        self.trail.extend(time, &old_from_new, &(noise_powers.xyz() * seconds));
    }

    /// The filter has given its velocity up for one that differs by `jump_in_body`.
    pub(crate) fn note_reset(&mut self, jump_in_body: &Vector3<f64>) {
        self.trail.doubt_velocity(jump_in_body);
        self.is_overruled = true;
    }

    /// The stamps of the past no longer mean what they did.
    pub(crate) fn forget_trail(&mut self) {
        self.trail.clear();
    }

    pub(crate) fn needs_fix(&self) -> bool {
        self.reckoning.as_ref().is_none_or(|reckoning| {
            let stirs = reckoning.hold != Hold::Nothing
                && ((reckoning.navigation.velocity_in_body - reckoning.first_velocity).norm() > STIR[0]
                    || reckoning.turn.norm() > STIR[1]);
            self.is_behind || self.is_overruled || stirs || reckoning.seconds >= FIX_EVERY
        })
    }

    pub(crate) fn fix(&mut self, time: Stamp, fix: &Fix) {
        let Fix { navigation, hold, health, .. } = *fix;
        let knows_velocity =
            fix.is_running && fix.covariance.fixed_view::<3, 3>(0, 0).trace() < UNKNOWN_SPEED.powi(2);
        let odom_from_body = self.odom_from_body.get_or_insert(navigation.world_from_body);
        let last = self.reckoning.take();
        // Radars and wheels have carried the filter through the gap.
        if self.is_behind
            && !self.is_overruled
            && knows_velocity
            && health != Health::Lost
            && let Some(last) = last.as_ref().filter(|last| last.knows_velocity)
        {
            *odom_from_body *= last.navigation.world_from_body.inv_mul(&navigation.world_from_body);
        }
        if self.is_behind || !knows_velocity {
            self.trail.clear();
        }
        let paid_debt = last.map_or(fix.debt, |last| {
            last.paid_debt.lerp(&fix.debt, last.seconds / (DEBT_SPREAD + last.seconds)).inf(&fix.debt)
        });
        if knows_velocity {
            self.trail.begin(
                time,
                fix.covariance + unmodelled(fix, &((fix.debt - paid_debt) / DEBT_SPREAD)),
                health,
            );
        }
        self.reckoning = Some(Reckoning {
            navigation,
            knows_velocity,
            hold,
            seconds: 0.0,
            first_velocity: navigation.velocity_in_body,
            turn: Vector3::zeros(),
            paid_debt,
        });
        (self.is_behind, self.is_overruled) = (false, false);
    }

    pub(crate) fn motion(&self, earlier: Stamp, later: Stamp, body_from_frame: &Pose) -> Option<Motion> {
        self.trail.motion(earlier, later, body_from_frame)
    }
}

/// The mean square of the motion that a rest withholds, and of that which runs up debt at these rates.
fn unmodelled(fix: &Fix, debt_rates: &Vector2<f64>) -> Matrix6<f64> {
    let up = -fix.navigation.gravity_in_body().normalize();
    let (vertical, mut square) = (up * up.transpose(), Matrix6::zeros());
    let level = nalgebra::Matrix3::identity() - vertical;
    square.fixed_view_mut::<3, 3>(0, 0).copy_from(&(level * debt_rates.x.powi(2)));
    square.fixed_view_mut::<3, 3>(3, 3).copy_from(&(vertical * debt_rates.y.powi(2)));
    let mut withheld = Vector6::zeros();
    if fix.hold == Hold::Place {
        withheld.fixed_rows_mut::<3>(0).copy_from(&fix.navigation.velocity_in_body);
    }
    if fix.hold != Hold::Nothing {
        withheld.fixed_rows_mut::<3>(3).copy_from(&(vertical * fix.smooth_rate));
    }
    square + withheld * withheld.transpose()
}
