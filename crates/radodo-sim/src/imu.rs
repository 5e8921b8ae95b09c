//! The IMU: the true motion, through skewed axes, with walking biases and white noise.

use nalgebra::Vector3;
use radodo_sensors::ImuSample;

use crate::random::{Purpose, Random};
use crate::receiver::rounded;
use crate::{Drive, Effect};

/// In seconds.
pub(crate) const IMU_PERIOD: f64 = 0.01;
/// Standard gravity, in m/s².
const GRAVITY: f64 = 9.806_65;

#[derive(Clone, Debug)]
pub(crate) struct SimulatedImu {
    gyro_bias: Vector3<f64>,
    accel_bias: Vector3<f64>,
    random: Random,
}

impl SimulatedImu {
    pub(crate) fn power_on(drive: &Drive) -> Self {
        let (imu, mut random) = (&drive.scenario.imu, Random::new(drive.seed, Purpose::Imu, 0));
        let (gyro_bias, accel_bias) =
            (random.normal_vector(imu.gyro_bias_sigma), random.normal_vector(imu.accel_bias_sigma));
        Self { gyro_bias, accel_bias, random }
    }

    /// The instantaneous reading at `time`. Call it once a period.
    pub(crate) fn read(&mut self, drive: &Drive, time: f64) -> ImuSample {
        let (imu, root_period) = (&drive.scenario.imu, IMU_PERIOD.sqrt());
        let stencil = drive.motion.stencil(time, &drive.hardware.car_from_body);
        let force_in_site = stencil.acceleration_in_site() + Vector3::z() * GRAVITY;
        let [gyro_gain, accel_gain] = &drive.hardware.imu_gains;
        let mut rate = gyro_gain * stencil.rate_in_part() + self.gyro_bias;
        let mut force =
            accel_gain * stencil.site_from_part().inverse_transform_vector(&force_in_site) + self.accel_bias;
        rate += self.random.normal_vector(imu.gyro_noise_density / root_period);
        force += self.random.normal_vector(imu.accel_noise_density / root_period);
        self.gyro_bias += self.random.normal_vector(imu.gyro_bias_walk * root_period);
        self.accel_bias += self.random.normal_vector(imu.accel_bias_walk * root_period);
        if drive.scenario.has(Effect::Quantisation) {
            (rate, force) = (rate.map(|value| rounded(value, 1e5)), force.map(|value| rounded(value, 1e3)));
        }
        ImuSample::new(Drive::stamp_at(time), force, rate)
    }
}
