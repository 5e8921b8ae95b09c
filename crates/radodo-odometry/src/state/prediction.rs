//! Moving the belief on by the IMU, or by what stands in for it.

use nalgebra::{SMatrix, Vector2, Vector3, Vector6};
use radodo_features::Tracker;
use radodo_filter::FilterError;
use radodo_sensors::model::{BodyMotion, Preintegration, Propagation};

use super::belief::Belief;
use super::layout::{ACCEL_BIAS, ATTITUDE, GYRO_BIAS, GYRO_SCALE, POSITION};
use super::stand_in::StandIn;
use super::{pool_error, priors};
use crate::imu::{ImuCursor, Readings, Step};

/// Changes of velocity and rate below these, or within three deviations, are the IMU's noise, and
/// would feign news of a time offset.
const MIN_VELOCITY_RATE: f64 = 0.1;
const MIN_ANGULAR_ACCELERATION: f64 = 0.05;

/// Where the relative pose sits among the outputs of a prediction.
const SHIFT: usize = 9;
const TURN: usize = 12;

/// The outputs of a prediction, by the inertial states.
pub(crate) type Transition = SMatrix<f64, 15, { GYRO_SCALE + 1 }>;

/// What the prediction leaves as it is. Roll and pitch always run on: a body rocks on its springs before it moves off,
/// and a tilt that is missed then turns gravity into a false acceleration.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Hold {
    #[default]
    Nothing,
    /// The radar cannot rule out a creep, so the position stays free.
    Heading,
    /// Heading and position.
    Place,
}

impl Belief {
    pub(crate) fn angular_rate(&self, reading: &Vector3<f64>) -> Vector3<f64> {
        (reading - self.gyro_bias) * (1.0 + self.gyro_scale)
    }

    /// Whether the bias in `state` is lent to a stand-in.
    pub(crate) fn is_lent(&self, state: usize) -> bool {
        state.checked_sub(GYRO_BIAS).and_then(|axis| *self.stand_ins.get(axis)?).is_some()
    }

    /// The gyro's and the accelerometer's biases, without what a stand-in has added.
    pub(crate) fn true_biases(&self) -> (Vector3<f64>, Vector3<f64>) {
        let of = |first: usize, biases: &Vector3<f64>| {
            Vector3::from_fn(|axis, _| {
                self.stand_ins[first + axis].map_or(biases[axis], |stand_in| stand_in.bias.0)
            })
        };
        (of(0, &self.gyro_bias), of(3, &self.accel_bias))
    }

    fn bias_mut(&mut self, axis: usize) -> &mut f64 {
        if axis < 3 { &mut self.gyro_bias[axis] } else { &mut self.accel_bias[axis - 3] }
    }

    /// Lets a model stand in for each axis that has failed, and takes back each that has returned.
    pub(crate) fn follow_outages(&mut self, cursor: &ImuCursor) -> Result<(), FilterError> {
        for axis in 0..6 {
            let state = GYRO_BIAS + axis;
            match (cursor.outage(axis), self.stand_ins[axis]) {
                (Some(seconds), None) => {
                    let (readings, bias) = (cursor.readings(), (*self.bias_mut(axis), self.variance(state)));
                    let stand_in = StandIn::new(
                        axis,
                        readings.smooth[axis],
                        self.up_in_body()[axis % 3],
                        self.on_car,
                        bias,
                    );
                    self.covariance.add_variance(
                        state,
                        stand_in.walk_power * seconds + readings.smooth_variances[axis],
                    )?;
                    self.stand_ins[axis] = Some(stand_in);
                }
                (None, Some(StandIn { bias: (mean, variance), .. })) => {
                    *self.bias_mut(axis) = mean;
                    self.covariance.reset(state, variance)?;
                    self.stand_ins[axis] = None;
                }
                _ => {}
            }
        }
        Ok(())
    }

    /// The cursor's readings, with the stand-ins in their places.
    pub(crate) fn readings(&self, cursor: &ImuCursor) -> Readings {
        let mut readings = cursor.readings();
        for (axis, stand_in) in self.stand_ins.iter().enumerate() {
            let Some(stand_in) = stand_in else { continue };
            readings.smooth[axis] = stand_in.reading;
            readings.smooth_variances[axis] = self.variance(GYRO_BIAS + axis) + stand_in.noise_power;
            if axis < 3 {
                (readings.angular_rate[axis], readings.angular_acceleration[axis]) = (stand_in.reading, 0.0);
                readings.rate_variances[axis] = stand_in.noise_power;
            }
        }
        readings
    }

    pub(crate) fn motion(&self, readings: &Readings) -> BodyMotion {
        let mut motion =
            BodyMotion::new(self.navigation.velocity_in_body, self.angular_rate(&readings.angular_rate));
        let turning = self.angular_rate(&readings.smooth_rate()).cross(&motion.velocity);
        let velocity_rate =
            readings.smooth_force() - self.accel_bias + self.navigation.gravity_in_body() - turning;
        motion.velocity_rate =
            beyond(velocity_rate, MIN_VELOCITY_RATE.max(3.0 * readings.smooth_sigmas()[1]));
        let noise = MIN_ANGULAR_ACCELERATION.max(3.0 * readings.angular_acceleration_sigma());
        motion.angular_acceleration = beyond(readings.angular_acceleration, noise);
        motion
    }

    pub(crate) fn judge_turn(&mut self, readings: &Readings) {
        let noise = 3.0 * readings.smooth_variances.fixed_rows::<3>(0).sum().sqrt();
        self.turn_share = share_beyond(&self.angular_rate(&readings.smooth_rate()), noise);
    }

    /// The angular rate, specific force and noise powers of a step of raw readings, `elapsed` seconds ahead.
    #[inline]
    pub(crate) fn corrected(&self, step: &Step, elapsed: f64) -> (Vector3<f64>, Vector3<f64>, Vector6<f64>) {
        let (mut readings, mut powers) = (step.readings, step.noise_powers * self.imu_inflation);
        for (axis, stand_in) in self.stand_ins.iter().enumerate() {
            if let Some(StandIn { reading, walk_power, noise_power, .. }) = stand_in {
                readings[axis] = *reading;
                powers[axis] = noise_power + walk_power * (elapsed + 0.5 * step.seconds).powi(2);
            }
        }
        let rate = self.angular_rate(&readings.fixed_rows::<3>(0).into());
        (rate, readings.fixed_rows::<3>(3) - self.accel_bias, powers)
    }

    /// Adds a step of raw readings to `interval`.
    pub(crate) fn integrate(&self, interval: &mut Preintegration, step: &Step, hold: Hold) {
        let (mut rate, force, powers) = self.corrected(step, interval.seconds());
        if hold != Hold::Nothing {
            rate = self.levelling() * rate;
        }
        interval.step_by_axis(&rate, &force, step.seconds, powers.map(f64::sqrt).into());
    }

    /// Where `interval` leads, without going there.
    pub(crate) fn propagate(&self, interval: &Preintegration, hold: Hold) -> (Propagation, Transition) {
        let mut moved = interval.propagate(&self.navigation);
        let mut transition = Transition::zeros();
        transition.fixed_columns_mut::<9>(POSITION).copy_from(&moved.wrt_navigation);
        transition.fixed_columns_mut::<3>(ACCEL_BIAS).copy_from(&-moved.wrt_specific_force);
        if hold != Hold::Nothing {
            // Neither the gyro's bias nor its noise reaches the heading.
            let levelling = self.levelling();
            moved.wrt_angular_rate *= levelling;
            for _ in 0..2 {
                let turn = levelling * moved.noise.fixed_rows::<3>(TURN);
                moved.noise.fixed_rows_mut::<3>(TURN).copy_from(&turn);
                moved.noise.row_mut(ATTITUDE + 2).fill(0.0);
                moved.noise.transpose_mut();
            }
        }
        transition
            .fixed_columns_mut::<3>(GYRO_BIAS)
            .copy_from(&(moved.wrt_angular_rate * -(1.0 + self.gyro_scale)));
        if self.layout.gyro_scale.is_some() && interval.seconds() > 0.0 {
            transition.set_column(
                GYRO_SCALE,
                &(moved.wrt_angular_rate
                    * interval.turn()
                    * (self.turn_share / (interval.seconds() * (1.0 + self.gyro_scale)))),
            );
        }
        if hold == Hold::Place {
            // The velocity runs on, so that it shows when the rest ends; but it moves nothing.
            moved.navigation.world_from_body.translation = self.navigation.world_from_body.translation;
            moved.old_from_new.translation.vector = Vector3::zeros();
            for output in (POSITION..POSITION + 3).chain(SHIFT..TURN) {
                transition.row_mut(output).fill(0.0);
                moved.noise.row_mut(output).fill(0.0);
                moved.noise.column_mut(output).fill(0.0);
            }
            transition.fixed_view_mut::<3, 3>(POSITION, POSITION).fill_with_identity();
        }
        (moved, transition)
    }

    pub(crate) fn predict(
        &mut self,
        interval: &Preintegration,
        hold: Hold,
        tracker: &mut Tracker,
    ) -> Result<(), FilterError> {
        let seconds = interval.seconds();
        let (moved, transition) = self.propagate(interval, hold);
        let slots = tracker.advance(&moved.old_from_new, seconds);
        self.covariance.predict(&transition.columns(0, self.layout.inertial_size()), &moved.noise, slots)?;
        self.navigation = moved.navigation;
        for (axis, stand_in) in self.stand_ins.iter().enumerate() {
            self.covariance
                .add_variance(GYRO_BIAS + axis, stand_in.map_or(0.0, |model| model.walk_power) * seconds)?;
        }
        self.loosen(GYRO_BIAS, self.imu.gyro_bias_walk.powi(2) * seconds)?;
        self.loosen(ACCEL_BIAS, self.imu.accel_bias_walk.powi(2) * seconds)?;
        let metres = moved.old_from_new.translation.vector.norm();
        self.driven += Vector2::new(1.0, self.navigation.velocity_in_body.norm()) * metres;
        self.age(seconds, metres)
    }

    /// Lets the mountings and the tyres walk, and the lasting errors fade.
    fn age(&mut self, seconds: f64, metres: f64) -> Result<(), FilterError> {
        let Self { covariance, layout, mountings, .. } = self;
        let rotations = layout.radars.iter().filter_map(|states| states.rotation);
        let walking = rotations.flat_map(|first| (first..).zip(priors::MOUNT_ROTATION));
        for (state, prior) in walking.chain(layout.tyre_scale.zip(Some(priors::TYRE_SCALE))) {
            covariance.add_variance(state, prior.walked(covariance.get(state, state).max(0.0), metres))?;
        }
        let kept = pool_error::kept(seconds, metres);
        for (mounting, states) in mountings.iter_mut().zip(&layout.radars) {
            mounting.pool_error *= kept;
            for state in states.pool_error.into_iter().flat_map(|first| first..first + 2) {
                covariance.fade(state, kept, 1.0)?;
            }
        }
        Ok(())
    }
}

/// `value`, shrunk to nothing where it is no larger than `noise`.
fn beyond(value: Vector3<f64>, noise: f64) -> Vector3<f64> {
    value * share_beyond(&value, noise)
}

fn share_beyond(value: &Vector3<f64>, noise: f64) -> f64 {
    (1.0 - noise * noise / value.norm_squared()).max(0.0)
}
