//! The mean and the covariance of the core states, and their correction.

use nalgebra::{Matrix3, SMatrix, SVector, UnitQuaternion, Vector2, Vector3};
use radodo_features::Tracker;
use radodo_filter::{Covariance, FilterError, Rows};
use radodo_geometry::{Manifold, Pose};
use radodo_sensors::model::Navigation;
use radodo_sensors::{Imu, Rig};

use super::heading::FirstHeading;
use super::layout::{ACCEL_BIAS, ATTITUDE, GYRO_BIAS, Layout, POSITION, VELOCITY};
use super::mounting::Mounting;
use super::priors;
use super::stand_in::StandIn;

/// In m/s, and as a share. A sound radar has neither to speak of, so the states are there to be set free.
const DOPPLER_BIAS_SIGMA: f64 = 3e-4;
const DOPPLER_SCALE_SIGMA: f64 = 1e-4;
/// The gyro's scale stays within this of the rig's. With no radar, the axle is content with a gyro that reads nothing.
const MAX_GYRO_SCALE: f64 = 0.2;
/// The first pose is exact by definition. This keeps its covariance invertible for those who fuse it.
pub(super) const ORIGIN_SIGMA: f64 = 1e-6;

#[derive(Clone, Debug)]
pub(crate) struct Belief {
    pub(crate) navigation: Navigation,
    pub(crate) gyro_bias: Vector3<f64>,
    pub(crate) accel_bias: Vector3<f64>,
    /// The share that is added to the gyro's reading.
    pub(crate) gyro_scale: f64,
    pub(crate) car_from_body: UnitQuaternion<f64>,
    /// The rear axle's slip angle in radians for each m/s² of cornering.
    pub(crate) slip_gradient: f64,
    /// What the wheels report for each m/s of true speed.
    pub(crate) tyre_scale: f64,
    /// The share that the radars add to every Doppler, as with a wrong carrier frequency.
    pub(crate) doppler_scale: f64,
    pub(crate) mountings: Vec<Mounting>,
    pub(crate) covariance: Covariance,
    pub(crate) layout: Layout,
    /// The core's part of the last correction.
    pub(crate) last_step: Vec<f64>,
    /// What the IMU's noise powers are multiplied by, while the other sources agree that it does not fit.
    pub(crate) imu_inflation: f64,
    /// The share of the angular rate that is no noise. The rest would feign news of the gyro's scale.
    pub(crate) turn_share: f64,
    /// The metres driven, and their sum weighted by the speed.
    pub(super) driven: Vector2<f64>,
    pub(super) imu: Imu,
    pub(super) on_car: bool,
    /// For each axis of the gyro and then of the accelerometer, whose biases are consecutive states.
    pub(super) stand_ins: [Option<StandIn>; 6],
    pub(super) first_heading: Option<FirstHeading>,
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
            doppler_scale: 0.0,
            mountings: rig.radars.iter().map(Mounting::new).collect(),
            covariance: Covariance::new(layout.size, max_features)?,
            last_step: vec![0.0; layout.size],
            layout,
            imu_inflation: 1.0,
            turn_share: 1.0,
            driven: Vector2::zeros(),
            imu: rig.imu,
            on_car: rig.vehicle.is_some(),
            stand_ins: [None; 6],
            first_heading: None,
        };
        belief.forget(Some(POSITION), [ORIGIN_SIGMA; 6])?;
        belief.forget_calibration(rig)?;
        Ok(belief)
    }

    /// Takes every bias, scale and mounting back to what the rig states.
    pub(crate) fn forget_calibration(&mut self, rig: &Rig) -> Result<(), FilterError> {
        (self.gyro_bias, self.accel_bias) = (Vector3::zeros(), Vector3::zeros());
        let wheel = rig.wheel.unwrap_or_default();
        (self.gyro_scale, self.tyre_scale) = (rig.imu.gyro_scale.recip() - 1.0, wheel.tyre_scale);
        (self.doppler_scale, self.stand_ins) = (0.0, [None; 6]);
        self.forget(Some(GYRO_BIAS), [rig.imu.gyro_bias_sigma; 3])?;
        self.forget(Some(ACCEL_BIAS), [rig.imu.accel_bias_sigma; 3])?;
        self.forget(self.layout.gyro_scale, [priors::GYRO_SCALE.unless(rig.imu.gyro_scale_sigma)])?;
        self.forget(self.layout.tyre_scale, [priors::TYRE_SCALE.unless(wheel.tyre_scale_sigma)])?;
        self.forget(self.layout.doppler_scale, [DOPPLER_SCALE_SIGMA])?;
        self.forget(self.layout.shared_time_offset, [priors::SHARED_TIME_OFFSET.sigma])?;
        for (index, radar) in rig.radars.iter().enumerate() {
            let states = self.layout.radars[index];
            self.mountings[index] = Mounting::new(radar);
            self.forget(states.rotation, priors::rotation_sigmas(radar))?;
            self.forget(states.position, priors::position_sigmas(radar))?;
            self.forget(states.time_offset, [priors::TIME_OFFSET.unless(radar.time_offset_sigma)])?;
            self.forget(states.doppler_lag, [priors::DOPPLER_LAG.unless(radar.doppler_lag_sigma)])?;
            self.forget(states.range_coupling, [priors::RANGE_COUPLING.unless(radar.range_coupling_sigma)])?;
            self.forget(states.doppler_bias, [DOPPLER_BIAS_SIGMA])?;
            self.forget(states.pool_error, [1.0; 2])?;
        }
        Ok(())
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

    /// Pays for what a source may have done unnoticed: metres along each horizontal axis, and radians of heading.
    pub(crate) fn doubt_pose(&mut self, position_sigma: f64, heading_sigma: f64) -> Result<(), FilterError> {
        self.covariance.add_variance(POSITION, position_sigma.powi(2))?;
        self.covariance.add_variance(POSITION + 1, position_sigma.powi(2))?;
        self.covariance.add_variance(ATTITUDE + 2, heading_sigma.powi(2))
    }

    /// The speed at which the mean metre so far was driven.
    pub(crate) fn usual_speed(&self) -> f64 {
        self.driven.y / self.driven.x.max(f64::MIN_POSITIVE)
    }

    pub(crate) fn variance(&self, state: usize) -> f64 {
        self.covariance.get(state, state).max(0.0)
    }

    /// The deviation of the velocity's level part: the root of the sum over both directions.
    pub(crate) fn level_velocity_sigma(&self) -> f64 {
        let (covariance, up) = (self.block::<3>(VELOCITY), self.up_in_body());
        (covariance.trace() - up.dot(&(covariance * up))).max(0.0).sqrt()
    }

    pub(crate) fn block<const N: usize>(&self, first: usize) -> SMatrix<f64, N, N> {
        SMatrix::from_fn(|row, column| self.covariance.get(first + row, first + column))
    }

    pub(crate) fn up_in_body(&self) -> Vector3<f64> {
        self.navigation.world_from_body.rotation.inverse_transform_vector(&Vector3::z())
    }

    /// Takes the vertical part out of a vector in the body frame.
    pub(crate) fn levelling(&self) -> Matrix3<f64> {
        Matrix3::identity() - self.up_in_body() * self.up_in_body().transpose()
    }

    pub(crate) fn update(&mut self, rows: &Rows, tracker: &mut Tracker) -> Result<(), FilterError> {
        if rows.is_empty() {
            self.last_step.fill(0.0);
            return Ok(());
        }
        let (core, slots) = self.covariance.update(rows)?.step.split_at(self.layout.size);
        self.last_step.copy_from_slice(core);
        tracker.correct(slots);
        tracker.note_update(&self.covariance);
        self.apply_last_step();
        Ok(())
    }

    /// Takes back a direct measurement of one state, such as its prior, and all that followed from it.
    pub(crate) fn retract(
        &mut self,
        state: usize,
        residual: f64,
        variance: f64,
        tracker: &mut Tracker,
    ) -> Result<(), FilterError> {
        let (core, slots) = self.covariance.retract(state, residual, variance)?.split_at(self.layout.size);
        self.last_step.copy_from_slice(core);
        tracker.correct(slots);
        self.apply_last_step();
        Ok(())
    }

    pub(super) fn apply_last_step(&mut self) {
        let step = &self.last_step;
        let three = |first: usize| Vector3::from_column_slice(&step[first..first + 3]);
        let mut navigation_step = SVector::from_column_slice(&step[..VELOCITY + 3]);
        if let Some(first) = &mut self.first_heading {
            navigation_step[ATTITUDE + 2] += first.follow(&three(ATTITUDE).xy());
        }
        self.navigation = self.navigation.plus(&navigation_step);
        self.gyro_bias += three(GYRO_BIAS);
        self.accel_bias += three(ACCEL_BIAS);
        if let Some(state) = self.layout.gyro_scale {
            let stated = self.imu.gyro_scale.recip() - 1.0;
            self.gyro_scale =
                (self.gyro_scale + step[state]).clamp(stated - MAX_GYRO_SCALE, stated + MAX_GYRO_SCALE);
        }
        self.doppler_scale += self.layout.doppler_scale.map_or(0.0, |state| step[state]);
        self.tyre_scale += self.layout.tyre_scale.map_or(0.0, |state| step[state]);
        if let Some(first) = self.layout.alignment {
            self.car_from_body = self.car_from_body.plus(&Vector3::new(0.0, step[first], step[first + 1]));
            self.slip_gradient += step[first + 2];
        }
        for (mounting, states) in self.mountings.iter_mut().zip(&self.layout.radars) {
            mounting.correct(states, step);
        }
    }
}
