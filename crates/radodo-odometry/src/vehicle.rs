//! What being a car adds: a rear axle that does not slip, and the speed of its wheels.

use std::collections::VecDeque;

use nalgebra::{Matrix3, Rotation3, SVector, UnitQuaternion, Vector3};
use radodo_filter::{FilterError, Rows};
use radodo_geometry::Stamp;
use radodo_sensors::model::{AxleVelocity, BodyMotion, axle_velocity};
use radodo_sensors::{Vehicle, Wheel, WheelSample};

use crate::belief::Belief;
use crate::layout::{GYRO_BIAS, VELOCITY};

/// The rows are added at most this often, in seconds. The deviations below are for that rate.
const PERIOD: f64 = 0.045;
/// The rear axle's sideways speed in m/s: a floor, and a slip angle for each m/s² of cornering.
const SIDEWAYS_SIGMA: f64 = 0.02;
const SLIP_PER_ACCELERATION: f64 = 0.02;
/// Its upward speed in m/s: a floor, and the body's pitching on its springs as a share of the speed.
const UPWARD_SIGMA: f64 = 0.05;
const PITCHING_SIGMA: f64 = 0.02;
/// How far the direction of travel may differ from the rig's, in radians.
const PITCH_SIGMA: f64 = 0.03;
const YAW_SIGMA: f64 = 0.005;
/// A direction of travel that is off by more than this, in radians, means that the IMU is turned in the car.
const TURNED_BEYOND: f64 = 0.1;
/// The speed in m/s at which the direction of travel is judged.
const JUDGING_SPEED: f64 = 0.3;
/// Wear, pressure and load change a tyre's radius by about this share.
pub(crate) const TYRE_SCALE_SIGMA: f64 = 0.02;
/// Wheel encoders stall below about this speed, in m/s.
const DEAD_BAND: f64 = 0.3;
/// Tyres creep by about this share of the speed for each m/s² that they push or brake.
const CREEP_PER_ACCELERATION: f64 = 0.01;
/// How far the wheels' stamps may be off, in seconds.
const WHEEL_LATENCY_SIGMA: f64 = 0.05;
/// A residual of this many deviations is a skid or a spin.
const SLIP_GATE: f64 = 3.5;
/// The wheels are then ignored for this many seconds.
const SLIP_PAUSE: f64 = 0.5;
const WHEEL_FACTOR: f64 = 1.0;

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

/// One component of the axle's velocity as a measurement, with one further state of its own.
struct AxleRow {
    residual: f64,
    variance: f64,
    /// By velocity and gyro bias, which are neighbours in the layout.
    wrt_motion: SVector<f64, 6>,
    own: (usize, f64),
}

impl AxleRow {
    fn new(
        axle: &AxleVelocity,
        axis: usize,
        scale: f64,
        measured: f64,
        sigma: f64,
        own: (usize, f64),
    ) -> Self {
        const { assert!(GYRO_BIAS == VELOCITY + 3) };
        let (by_velocity, by_bias) = (axle.wrt_velocity.row(axis), -axle.wrt_angular_rate.row(axis));
        let wrt_motion =
            SVector::from_iterator(by_velocity.iter().chain(&by_bias).map(|value| value * scale));
        Self { residual: measured - scale * axle.value[axis], variance: sigma * sigma, wrt_motion, own }
    }

    /// Adds the row unless it fails the gate, and says whether it did.
    fn push_if_plausible(&self, belief: &Belief, rows: &mut Rows) -> bool {
        let (state, coefficient) = self.own;
        let cross = SVector::<f64, 6>::from_fn(|row, _| belief.covariance.get(VELOCITY + row, state));
        let innovation_variance = self
            .wrt_motion
            .dot(&(belief.block::<6>(VELOCITY) * self.wrt_motion + cross * (2.0 * coefficient)))
            + coefficient.powi(2) * belief.covariance.get(state, state)
            + self.variance;
        let plausible = self.residual.powi(2) < SLIP_GATE.powi(2) * innovation_variance;
        if plausible {
            rows.push(self.residual, self.variance)
                .core(VELOCITY, self.wrt_motion.iter().copied())
                .core(state, [coefficient]);
        }
        plausible
    }
}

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
            let cornering = speed * (belief.car_from_body * motion.angular_rate).z.abs();
            let sideways = SIDEWAYS_SIGMA.hypot(SLIP_PER_ACCELERATION * cornering * speed);
            AxleRow::new(&axle, 1, 1.0, 0.0, sideways, (pitch + 1, axle.wrt_alignment.m23))
                .push_if_plausible(belief, rows);
            let upward = UPWARD_SIGMA.hypot(PITCHING_SIGMA * speed);
            AxleRow::new(&axle, 2, 1.0, 0.0, upward, (pitch, axle.wrt_alignment.m32))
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
        let unsteady = acceleration * WHEEL_LATENCY_SIGMA.hypot(CREEP_PER_ACCELERATION * measured);
        let sigma = self.wheel.speed_sigma.hypot(unsteady) * WHEEL_FACTOR;
        let row = AxleRow::new(axle, 0, belief.tyre_scale, measured, sigma, (state, axle.value.x));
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
        belief.forget(belief.layout.alignment, sigmas)?;
        self.aligned = true;
        Ok(true)
    }
}
