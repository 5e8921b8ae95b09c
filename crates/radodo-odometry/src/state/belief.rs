//! The mean and the covariance of the core states, and the EKF's two steps.

use nalgebra::{Matrix3, SMatrix, SVector, UnitQuaternion, Vector3};
use radodo_features::Tracker;
use radodo_filter::{Covariance, FilterError, Rows};
use radodo_geometry::{Manifold, Pose, so3};
use radodo_sensors::model::{BodyMotion, Navigation, Preintegration, Propagation};
use radodo_sensors::{Imu, Rig};

use crate::input::cursor::{ImuCursor, Step};
use crate::state::heading::FirstHeading;
use crate::state::layout::{ACCEL_BIAS, ATTITUDE, GYRO_BIAS, GYRO_SCALE, Layout, POSITION, VELOCITY};
use crate::state::mounting::Mounting;

/// Wear, pressure and load change a tyre's radius by about this share.
pub(crate) const TYRE_SCALE_SIGMA: f64 = 0.02;
/// The gyro's scale error before any turn.
const GYRO_SCALE_SIGMA: f64 = 0.004;
/// In seconds. A radar that tracks its targets lags by about half a cycle, and one that does not by nothing.
const DOPPLER_LAG_SIGMA: f64 = 0.008;
/// The first tilt comes from the accelerometer, which cannot tell it from accelerating at 1 m/s².
const FIRST_TILT_SIGMA: f64 = 0.1;
/// Before any Doppler, in m/s: a vehicle may be at any speed, but hardly climbs.
const UNKNOWN_SPEED_SIGMA: f64 = 15.0;
const UNKNOWN_CLIMB_SIGMA: f64 = 0.5;
/// The first pose is exact by definition. This keeps its covariance invertible for those who fuse it.
const ORIGIN_SIGMA: f64 = 1e-6;
/// Changes of velocity and rate below these are the IMU's noise, and would feign news of a time offset.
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

#[derive(Debug)]
pub(crate) struct Belief {
    pub(crate) navigation: Navigation,
    pub(crate) gyro_bias: Vector3<f64>,
    pub(crate) accel_bias: Vector3<f64>,
    gyro_scale: f64,
    pub(crate) car_from_body: UnitQuaternion<f64>,
    /// The rear axle's slip angle in radians for each m/s² of cornering.
    pub(crate) slip_gradient: f64,
    /// What the wheels report for each m/s of true speed.
    pub(crate) tyre_scale: f64,
    pub(crate) mountings: Vec<Mounting>,
    pub(crate) covariance: Covariance,
    pub(crate) layout: Layout,
    imu: Imu,
    first_heading: Option<FirstHeading>,
}

impl Belief {
    pub(crate) fn new(rig: &Rig, layout: Layout, max_features: usize) -> Result<Self, FilterError> {
        let mut belief = Self {
            navigation: Navigation { world_from_body: Pose::identity(), velocity_in_body: Vector3::zeros() },
            gyro_bias: Vector3::zeros(),
            accel_bias: Vector3::zeros(),
            gyro_scale: 0.0,
            car_from_body: UnitQuaternion::identity(),
            slip_gradient: 0.0,
            tyre_scale: 1.0,
            mountings: rig.radars.iter().map(Mounting::new).collect(),
            covariance: Covariance::new(layout.size, max_features)?,
            layout,
            imu: rig.imu,
            first_heading: None,
        };
        belief.forget(Some(POSITION), [ORIGIN_SIGMA; 6])?;
        belief.forget(Some(GYRO_BIAS), [rig.imu.gyro_bias_sigma; 3])?;
        belief.forget(Some(ACCEL_BIAS), [rig.imu.accel_bias_sigma; 3])?;
        belief.forget(layout.gyro_scale, [GYRO_SCALE_SIGMA])?;
        for radar in 0..rig.radars.len() {
            belief.forget(layout.mounting(radar), belief.mountings[radar].prior_sigmas)?;
            belief.forget(layout.doppler_lag(radar), [DOPPLER_LAG_SIGMA])?;
        }
        Ok(belief)
    }

    /// Makes consecutive states independent of all else, with these deviations.
    pub(crate) fn forget<const N: usize>(
        &mut self,
        first: Option<usize>,
        sigmas: [f64; N],
    ) -> Result<(), FilterError> {
        let Some(first) = first else { return Ok(()) };
        (first..).zip(sigmas).try_for_each(|(state, sigma)| self.covariance.reset(state, sigma * sigma))
    }

    /// Adds independent noise to three consecutive states.
    pub(crate) fn loosen(&mut self, first: usize, variance: f64) -> Result<(), FilterError> {
        (first..first + 3).try_for_each(|state| self.covariance.add_variance(state, variance))
    }

    pub(crate) fn block<const N: usize>(&self, first: usize) -> SMatrix<f64, N, N> {
        SMatrix::from_fn(|row, column| self.covariance.get(first + row, first + column))
    }

    pub(crate) fn up_in_body(&self) -> Vector3<f64> {
        self.navigation.world_from_body.rotation.inverse_transform_vector(&Vector3::z())
    }

    /// Takes the vertical part out of a vector in the body frame.
    fn levelling(&self) -> Matrix3<f64> {
        Matrix3::identity() - self.up_in_body() * self.up_in_body().transpose()
    }

    /// Takes the tilt from the accelerometer, whichever way up it is mounted, and keeps the heading.
    pub(crate) fn level(&mut self, cursor: &ImuCursor) -> Result<(), FilterError> {
        let turning = self.angular_rate(&cursor.smooth_rate).cross(&self.navigation.velocity_in_body);
        let up = cursor.smooth_force - self.accel_bias - turning;
        self.first_heading = None;
        let (_, _, yaw) = self.navigation.world_from_body.rotation.euler_angles();
        let (roll, pitch) = (up.y.atan2(up.z), (-up.x).atan2(up.yz().norm()));
        self.navigation.world_from_body.rotation = UnitQuaternion::from_euler_angles(roll, pitch, yaw);
        self.forget(Some(ATTITUDE), [FIRST_TILT_SIGMA; 2])
    }

    /// Makes the present heading the world's, whatever is later learnt of the tilt.
    pub(crate) fn pin_heading(&mut self, rows: &mut Rows) -> Result<(), FilterError> {
        self.first_heading = FirstHeading::new(&self.navigation.world_from_body.rotation);
        if let Some(first) = self.first_heading {
            self.forget(Some(ATTITUDE + 2), [1.0])?;
            rows.push(0.0, ORIGIN_SIGMA.powi(2)).core(ATTITUDE, [first.by_tilt.x, first.by_tilt.y, 1.0]);
            self.covariance.update(rows)?;
            rows.clear();
        }
        Ok(())
    }

    /// The covariance of a velocity of which nothing is known, in the body frame.
    pub(crate) fn unknown_velocity(&self) -> Matrix3<f64> {
        let level = self.levelling();
        level * UNKNOWN_SPEED_SIGMA.powi(2) + (Matrix3::identity() - level) * UNKNOWN_CLIMB_SIGMA.powi(2)
    }

    fn angular_rate(&self, reading: &Vector3<f64>) -> Vector3<f64> {
        (reading - self.gyro_bias) * (1.0 + self.gyro_scale)
    }

    pub(crate) fn motion(&self, cursor: &ImuCursor) -> BodyMotion {
        let mut motion =
            BodyMotion::new(self.navigation.velocity_in_body, self.angular_rate(&cursor.angular_rate()));
        let turning = self.angular_rate(&cursor.smooth_rate).cross(&motion.velocity);
        let velocity_rate =
            cursor.smooth_force - self.accel_bias + self.navigation.gravity_in_body() - turning;
        motion.velocity_rate = beyond(velocity_rate, MIN_VELOCITY_RATE);
        motion.angular_acceleration = beyond(cursor.angular_acceleration(), MIN_ANGULAR_ACCELERATION);
        motion
    }

    /// Adds a step of raw readings to `interval`.
    pub(crate) fn integrate(&self, interval: &mut Preintegration, step: &Step, hold: Hold) {
        let [gyro_guess, accel_guess] = step.guess_densities;
        let mut rate = self.angular_rate(&step.angular_rate);
        if hold != Hold::Nothing {
            rate = self.levelling() * rate;
        }
        let densities =
            [self.imu.gyro_noise_density + gyro_guess, self.imu.accel_noise_density + accel_guess];
        interval.step(&rate, &(step.specific_force - self.accel_bias), step.seconds, densities);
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
        transition.fixed_columns_mut::<3>(GYRO_BIAS).copy_from(&-moved.wrt_angular_rate);
        if self.layout.gyro_scale.is_some() && interval.seconds() > 0.0 {
            transition
                .set_column(GYRO_SCALE, &(moved.wrt_angular_rate * interval.turn() / interval.seconds()));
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
        self.loosen(GYRO_BIAS, self.imu.gyro_bias_walk.powi(2) * seconds)?;
        self.loosen(ACCEL_BIAS, self.imu.accel_bias_walk.powi(2) * seconds)
    }

    pub(crate) fn update(&mut self, rows: &Rows, tracker: &mut Tracker) -> Result<(), FilterError> {
        if rows.is_empty() {
            return Ok(());
        }
        let step = self.covariance.update(rows)?.step;
        let three = |first: usize| Vector3::from_column_slice(&step[first..first + 3]);
        let mut navigation_step = SVector::from_column_slice(&step[..VELOCITY + 3]);
        if let Some(first) = &mut self.first_heading {
            navigation_step[ATTITUDE + 2] += first.follow(&three(ATTITUDE).xy());
        }
        self.navigation = self.navigation.plus(&navigation_step);
        self.gyro_bias += three(GYRO_BIAS);
        self.accel_bias += three(ACCEL_BIAS);
        self.gyro_scale += self.layout.gyro_scale.map_or(0.0, |state| step[state]);
        self.tyre_scale += self.layout.tyre_scale.map_or(0.0, |state| step[state]);
        if let Some(first) = self.layout.alignment {
            self.car_from_body = self.car_from_body.plus(&Vector3::new(0.0, step[first], step[first + 1]));
            self.slip_gradient += step[first + 2];
        }
        for (radar, mounting) in self.mountings.iter_mut().enumerate() {
            mounting.doppler_lag += self.layout.doppler_lag(radar).map_or(0.0, |state| step[state]);
            if let Some(first) = self.layout.mounting(radar) {
                mounting.correct(&so3::exp(&three(first)), step[first + 3]);
            }
        }
        tracker.correct(&step[self.layout.size..]);
        Ok(())
    }
}

/// `value`, shrunk to nothing where it is no larger than `noise`.
fn beyond(value: Vector3<f64>, noise: f64) -> Vector3<f64> {
    value * (1.0 - noise * noise / value.norm_squared()).max(0.0)
}
