//! What being a car adds: a rear axle that does not slip, and the speed of its wheels.

use std::collections::VecDeque;

use nalgebra::{Matrix3, Rotation3, UnitQuaternion, Vector3};
use radodo_filter::{FilterError, Rows};
use radodo_geometry::Stamp;
use radodo_sensors::model::{AxleVelocity, BodyMotion, axle_velocity};
use radodo_sensors::{Vehicle, Wheel, WheelSample};

use crate::state::belief::{Belief, TYRE_SCALE_SIGMA};
use crate::state::layout::{GYRO_BIAS, VELOCITY};

/// The rows are added at most this often, in seconds. The deviations below are for that rate.
const PERIOD: f64 = 0.045;
/// The rear axle's sideways speed in m/s: a floor, and a slip angle for each m/s² of cornering.
const SIDEWAYS_SIGMA: f64 = 0.003;
const SLIP_PER_ACCELERATION: f64 = 0.006;
/// The prior of the slip angle in radians for each m/s² of cornering.
const SLIP_GRADIENT_SIGMA: f64 = 0.008;
/// Its upward speed in m/s: a floor, and the body's pitching on its springs as a share of the speed.
const UPWARD_SIGMA: f64 = 0.05;
const PITCHING_SIGMA: f64 = 0.02;
/// How far the direction of travel may differ from the rig's, in radians.
const PITCH_SIGMA: f64 = 0.03;
const YAW_SIGMA: f64 = 0.002;
/// A direction of travel that is off by more than this, in radians, means that the IMU is turned in the car.
const TURNED_BEYOND: f64 = 0.1;
/// The speed in m/s at which the direction of travel is judged.
const JUDGING_SPEED: f64 = 0.3;
/// Wheel encoders stall below about this speed, in m/s.
const DEAD_BAND: f64 = 0.15;
/// What the gate allows beyond the noise, in m/s: an encoder's steps.
const WHEEL_TOLERANCE: f64 = 0.02;
/// How far the wheels' stamps may be off, in seconds.
const WHEEL_LATENCY_SIGMA: f64 = 0.05;
/// A residual of this many deviations is a skid or a spin.
const SLIP_GATE: f64 = 3.5;
/// The wheels are then ignored for this many seconds.
const SLIP_PAUSE: f64 = 0.5;
/// A row takes the mean of several readings, whose deviation is this share of one's.
const WHEEL_AVERAGING: f64 = 0.4;

#[derive(Clone, Debug)]
pub(crate) struct Car {
    vehicle: Vehicle,
    wheel: Wheel,
    aligned: bool,
    /// Whether the wheels have said which way is forward.
    oriented: bool,
    last_used: Option<Stamp>,
    last_slip: Option<Stamp>,
}

/// One component of the axle's velocity as a measurement.
struct AxleRow {
    residual: f64,
    variance: f64,
    /// A further deviation that the gate allows.
    tolerance: f64,
    /// Each state and its coefficient: velocity, gyro bias, and two of the row's own.
    terms: [(usize, f64); 8],
}

impl AxleRow {
    /// The row of `scale` times the velocity along `axis`.
    fn new(
        axle: &AxleVelocity,
        axis: usize,
        scale: f64,
        measured: f64,
        sigma: f64,
        own: [(usize, f64); 2],
    ) -> Self {
        let terms = std::array::from_fn(|term| match term {
            0..3 => (VELOCITY + term, scale * axle.wrt_velocity[(axis, term)]),
            3..6 => (GYRO_BIAS + term - 3, -scale * axle.wrt_angular_rate[(axis, term - 3)]),
            _ => own[term - 6],
        });
        Self { residual: measured - scale * axle.value[axis], variance: sigma * sigma, tolerance: 0.0, terms }
    }

    /// Adds the row unless it fails the gate, and says whether it did.
    fn push_if_plausible(&self, belief: &Belief, rows: &mut Rows) -> bool {
        let pairs = self.terms.iter().flat_map(|first| self.terms.iter().map(move |second| (first, second)));
        let predicted: f64 = pairs.map(|((i, a), (j, b))| a * b * belief.covariance.get(*i, *j)).sum();
        let plausible =
            self.residual.powi(2) < SLIP_GATE.powi(2) * (predicted + self.variance + self.tolerance.powi(2));
        if plausible {
            let mut row = rows.push(self.residual, self.variance);
            self.terms.iter().for_each(|(state, coefficient)| _ = row.core(*state, [*coefficient]));
        }
        plausible
    }
}

/// Fills the place of a term that a row does not need.
const NO_TERM: (usize, f64) = (0, 0.0);

impl Car {
    pub(crate) fn new(vehicle: Vehicle, wheel: Wheel, belief: &mut Belief) -> Result<Self, FilterError> {
        belief.forget(belief.layout.tyre_scale, [TYRE_SCALE_SIGMA])?;
        Ok(Self { vehicle, wheel, aligned: false, oriented: false, last_used: None, last_slip: None })
    }

    pub(crate) fn push_rows(
        &mut self,
        belief: &mut Belief,
        motion: &BodyMotion,
        now: Stamp,
        wheel: &mut VecDeque<WheelSample>,
        rows: &mut Rows,
    ) -> Result<(), FilterError> {
        if self.last_used.is_some_and(|last| now.seconds_since(last) < PERIOD) {
            return Ok(());
        }
        self.last_used = Some(now);
        let (mut count, mut speeds, mut ages) = (0.0, 0.0, 0.0);
        for sample in wheel.drain(..wheel.partition_point(|sample| sample.stamp <= now)) {
            let age = now.seconds_since(sample.stamp);
            if age < 3.0 * PERIOD {
                (count, speeds, ages) = (count + 1.0, speeds + sample.speed, ages + age);
            }
        }
        if !self.aligned && !self.align(belief, motion)? {
            return Ok(());
        }

        let axle = axle_velocity(&belief.car_from_body, &self.vehicle.rear_axle_in_body, motion);
        let speed = axle.value.x.abs();
        if let Some(pitch) = belief.layout.alignment {
            let (yaw, slip) = (pitch + 1, pitch + 2);
            // The slip angle grows with the cornering acceleration, and the axle drifts to the outside of the turn.
            let cornering = speed * axle.value.x * (belief.car_from_body * motion.angular_rate).z;
            let sigma = SIDEWAYS_SIGMA.hypot(SLIP_PER_ACCELERATION * cornering);
            let own = [(yaw, axle.wrt_alignment.m23), (slip, cornering)];
            AxleRow::new(&axle, 1, 1.0, -belief.slip_gradient * cornering, sigma, own)
                .push_if_plausible(belief, rows);

            let sigma = UPWARD_SIGMA.hypot(PITCHING_SIGMA * speed);
            AxleRow::new(&axle, 2, 1.0, 0.0, sigma, [(pitch, axle.wrt_alignment.m32), NO_TERM])
                .push_if_plausible(belief, rows);
        }
        if count > 0.0 {
            let acceleration = (belief.car_from_body * motion.velocity_rate).x;
            self.push_wheel_row(
                belief,
                &axle,
                (speeds + ages * acceleration) / count,
                acceleration,
                now,
                rows,
            )?;
        }
        Ok(())
    }

    fn push_wheel_row(
        &mut self,
        belief: &mut Belief,
        axle: &AxleVelocity,
        measured: f64,
        acceleration: f64,
        now: Stamp,
        rows: &mut Rows,
    ) -> Result<(), FilterError> {
        let Some(state) = belief.layout.tyre_scale else { return Ok(()) };
        if measured.abs().min(axle.value.x.abs()) < DEAD_BAND {
            return Ok(());
        }
        if !std::mem::replace(&mut self.oriented, true) && measured * axle.value.x < 0.0 {
            // The IMU faces backward. Turning the car's frame over its z axis would flip the pitch state's sign.
            belief.tyre_scale = -belief.tyre_scale;
        }
        let sigma = self.wheel.speed_sigma * WHEEL_AVERAGING;
        let mut row =
            AxleRow::new(axle, 0, belief.tyre_scale, measured, sigma, [(state, axle.value.x), NO_TERM]);
        row.tolerance = (acceleration * WHEEL_LATENCY_SIGMA).hypot(WHEEL_TOLERANCE);
        let paused = self.last_slip.is_some_and(|slip| now.seconds_since(slip) < SLIP_PAUSE);
        if !paused && !row.push_if_plausible(belief, rows) {
            self.last_slip = Some(now);
        }
        Ok(())
    }

    /// Finds the car's axes in the body frame, once it moves fast enough to check the rig's. Says whether it has.
    fn align(&mut self, belief: &mut Belief, motion: &BodyMotion) -> Result<bool, FilterError> {
        let travel =
            axle_velocity(&UnitQuaternion::identity(), &self.vehicle.rear_axle_in_body, motion).value;
        let up = belief.up_in_body();
        let covariance = belief.block::<3>(VELOCITY);
        let level_sigma = (covariance.trace() - up.dot(&(covariance * up))).max(0.0).sqrt();
        let level_travel = travel - up * up.dot(&travel);
        if level_travel.norm() < JUDGING_SPEED.max(3.0 * level_sigma / TURNED_BEYOND) {
            return Ok(false);
        }
        let stated = self.vehicle.forward_in_body.normalize();
        let level_stated = stated - up * up.dot(&stated);
        let as_stated = level_stated.norm() > 0.95
            && level_stated.normalize().cross(&level_travel.normalize()).norm() < TURNED_BEYOND;
        let (forward, sigmas) = if as_stated {
            // A tilt of the stated axis is either a slope or a pitched IMU.
            (stated, [PITCH_SIGMA.hypot(up.dot(&stated)), YAW_SIGMA])
        } else {
            tracing::info!(
                "the car does not drive along the rig's forward axis, so its own direction is taken"
            );
            (level_travel.normalize(), [TURNED_BEYOND; 2])
        };
        let left = up.cross(&forward).normalize();
        let body_from_car = Rotation3::from_matrix_unchecked(Matrix3::from_columns(&[
            forward,
            left,
            Vector3::cross(&forward, &left),
        ]));
        belief.car_from_body = UnitQuaternion::from_rotation_matrix(&body_from_car).inverse();
        belief.forget(belief.layout.alignment, [sigmas[0], sigmas[1], SLIP_GRADIENT_SIGMA])?;
        self.aligned = true;
        Ok(true)
    }
}
