//! What speaks for or against a velocity, besides the radars.
//!
//! Each witness objects by the square of its residual, but only up to a limit, since it may be the one at fault. The
//! limits are in the units of the radars' evidence, where 2 is a lone radar's view of about six places.

use nalgebra::{Matrix3, Vector3};

const WHEEL_LIMIT: f64 = 2.5;
/// For the right speed with the less likely sign.
const WHEEL_SIGN_LIMIT: f64 = 1.0;
/// For a slight slip, and for driving sideways.
const AXLE_LIMITS: [f64; 2] = [1.5, 4.0];
const INERTIAL_LIMIT: f64 = 1.5;
/// For any motion, while the IMU is as quiet as at rest and no wheel says otherwise.
const QUIET_LIMIT: f64 = 1.5;
/// For a climb, which fits all detections near the horizon. It may be this many m/s, and this share of the level speed.
const CLIMB_LIMIT: f64 = 3.0;
const CLIMB: f64 = 1.5;
const CLIMB_SHARE: f64 = 0.3;
/// What every witness allows: in m/s, and as a share of the speed.
const SLACK: f64 = 0.07;
const SLACK_SHARE: f64 = 0.05;

#[derive(Clone, Copy, Debug)]
pub(crate) struct WheelWitness {
    pub(crate) speed: f64,
    pub(crate) dead_band: f64,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct CarWitness {
    /// The axle's velocity less the body's.
    pub(crate) axle_from_body: Vector3<f64>,
    pub(crate) forward: Option<Vector3<f64>>,
    pub(crate) wheel: Option<WheelWitness>,
}

/// All vectors are along the body's axes.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Witnesses {
    /// The filter's velocity, and its covariance.
    pub(crate) velocity: Vector3<f64>,
    pub(crate) covariance: Matrix3<f64>,
    /// The covariance of a velocity of which nothing is known.
    pub(crate) unknown: Matrix3<f64>,
    pub(crate) up: Vector3<f64>,
    /// How far the acceleration may be off, in m/s².
    pub(crate) acceleration_sigma: f64,
    pub(crate) imu_is_quiet: bool,
    pub(crate) car: Option<CarWitness>,
}

fn slack(speed: f64) -> f64 {
    SLACK + SLACK_SHARE * speed.abs()
}

fn objection(deviations: f64, limit: f64) -> f64 {
    (0.5 * deviations * deviations).min(limit)
}

impl Witnesses {
    fn wheel(&self) -> Option<(CarWitness, WheelWitness)> {
        self.car.and_then(|car| Some((car, car.wheel?)))
    }

    /// The velocities that the wheels propose.
    pub(super) fn by_wheels(&self) -> impl Iterator<Item = Vector3<f64>> {
        let proposals = self.wheel().and_then(|(car, wheel)| {
            let along = car.forward? * if wheel.speed.abs() < wheel.dead_band { 0.0 } else { wheel.speed };
            Some([along - car.axle_from_body, -along - car.axle_from_body])
        });
        proposals.into_iter().flatten()
    }

    pub(super) fn wheels_agree_with(&self, velocity: &Vector3<f64>) -> bool {
        self.wheel().is_some() && self.wheels_against(velocity) < 0.8 * WHEEL_LIMIT
    }

    /// Wheels that read zero from the start may be dead, so the IMU has to be at rest too.
    pub(super) fn wheels_prove(&self, velocity: &Vector3<f64>, has_history: bool) -> bool {
        let turn = self.wheel().is_some_and(|(_, wheel)| wheel.speed.abs() >= wheel.dead_band);
        self.wheels_agree_with(velocity) && (turn || has_history || self.imu_is_quiet)
    }

    fn wheels_against(&self, velocity: &Vector3<f64>) -> f64 {
        let Some((car, wheel)) = self.wheel() else { return 0.0 };
        let axle = velocity + car.axle_from_body;
        let speed = axle.cross(&self.up).norm();
        if wheel.speed.abs() < wheel.dead_band {
            return objection((speed - wheel.dead_band).max(0.0) / SLACK, WHEEL_LIMIT);
        }
        let is_reversed = car.forward.is_some_and(|forward| axle.dot(&forward) * wheel.speed < 0.0);
        let deviations = (speed - wheel.speed.abs()) / (slack(speed) + 0.3 * wheel.dead_band);
        // Wheels stall and slip, but they hardly race under a car that stands.
        let limit = WHEEL_LIMIT + 0.5 * (wheel.speed.abs() - speed).max(0.0).ln_1p();
        objection(deviations, limit).max(if is_reversed { WHEEL_SIGN_LIMIT } else { 0.0 })
    }

    fn axle_against(&self, velocity: &Vector3<f64>) -> f64 {
        let Some((car, forward)) = self.car.and_then(|car| Some((car, car.forward?))) else { return 0.0 };
        let axle = velocity + car.axle_from_body;
        let (sideways, [slight, full]) = (axle.dot(&self.up.cross(&forward)), AXLE_LIMITS);
        let limit = slight + (full - slight) * (sideways / axle.norm().max(SLACK)).powi(2);
        objection(sideways / (2.0 * slack(axle.norm())), limit)
    }

    /// `inertial` is where the IMU has carried a velocity that was once decided.
    pub(super) fn against(&self, velocity: &Vector3<f64>, inertial: Option<&Vector3<f64>>) -> f64 {
        let imu = match inertial {
            Some(inertial) => objection(self.deviations(&(velocity - inertial)), INERTIAL_LIMIT),
            None if self.imu_is_quiet && self.wheel().is_none() => {
                objection(velocity.cross(&self.up).norm() / SLACK, QUIET_LIMIT)
            }
            None => 0.0,
        };
        let climb = velocity.dot(&self.up) / (CLIMB + CLIMB_SHARE * velocity.cross(&self.up).norm());
        imu + objection(climb, CLIMB_LIMIT) + self.wheels_against(velocity) + self.axle_against(velocity)
    }

    /// The size of a change of the filter's velocity, in its deviations.
    pub(crate) fn deviations(&self, change: &Vector3<f64>) -> f64 {
        let covariance = self.covariance + Matrix3::identity() * SLACK * SLACK;
        covariance.cholesky().map_or(0.0, |factor| change.dot(&factor.solve(change)).sqrt())
    }

    /// Whether two velocities are too far apart to be one. Radars measure the climb poorly.
    pub(super) fn tell_apart(&self, first: &Vector3<f64>, second: &Vector3<f64>) -> bool {
        let change = first - second;
        change.cross(&self.up).norm().hypot(0.3 * change.dot(&self.up))
            > 2.5 * slack(first.norm().min(second.norm()))
    }
}
