//! Telling rest from a creep, and learning the gyro's bias at rest.
//!
//! No zero velocity is fed to the filter, so its velocity stays a fair witness of whether the rest has ended.

use nalgebra::Vector3;
use radodo_filter::Rows;
use radodo_sensors::Imu;
use radodo_sensors::model::Propagation;

use crate::input::cursor::{ImuCursor, SMOOTHING, Step};
use crate::state::belief::{Belief, Hold};
use crate::state::layout::{GYRO_BIAS, VELOCITY};

/// Below this speed in m/s the vehicle may be at rest; half as much again ends the rest.
const REST_SPEED: f64 = 0.012;
/// The same where Doppler is rounded to zero, and the speed rests on the features alone.
const COARSE_REST_SPEED: f64 = 0.04;
/// Or a level acceleration of this many deviations.
const MAX_PUSH: f64 = 4.0;
/// An idling engine shakes the body by less than this, in rad/s.
const MAX_ROCKING: f64 = 0.015;
/// How long all must be quiet before the rest begins, in seconds.
const QUIET_FOR: f64 = 0.2;
/// The gyro is averaged over blocks of this many seconds.
const BLOCK: f64 = 0.15;
/// With no radar to watch, the velocity is pulled to zero this gently (m/s over a second), so that moving off shows.
const BLIND_SPEED_SIGMA: f64 = 0.005;

/// The integral of the gyro's readings, and its length in seconds.
#[derive(Clone, Copy, Debug, Default)]
struct Block {
    angle: Vector3<f64>,
    seconds: f64,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Standstill {
    hold: Hold,
    quiet_seconds: f64,
    filling: Block,
    /// Used only once the next block is full, so that the first instants of moving off never count as bias.
    full: Option<Block>,
}

impl Standstill {
    pub(crate) fn hold(&self) -> Hold {
        self.hold
    }

    pub(crate) fn at_rest(&self) -> bool {
        self.hold != Hold::Nothing
    }

    /// Whether a rest is likely to outlast what the IMU has measured since the last scan.
    pub(crate) fn survives(moved: &Propagation) -> bool {
        moved.navigation.velocity_in_body.norm() < 2.0 * REST_SPEED
            && moved.old_from_new.rotation.angle() < 0.002
    }

    pub(crate) fn note_step(&mut self, step: &Step) {
        if self.at_rest() {
            self.filling.angle += step.angular_rate * step.seconds;
            self.filling.seconds += step.seconds;
        }
    }

    /// Decides what to hold from here on. While `blind` a rest can go on, but none can begin.
    pub(crate) fn judge(
        &mut self,
        belief: &Belief,
        cursor: &ImuCursor,
        imu: &Imu,
        seconds: f64,
        coarse: bool,
        blind: bool,
    ) {
        let slack = if self.at_rest() { 1.5 } else { 1.0 };
        let (up, rate) = (belief.up_in_body(), cursor.smooth_rate - belief.gyro_bias);
        let rate_variance =
            imu.gyro_noise_density.powi(2) / (2.0 * SMOOTHING) + up.dot(&(belief.block::<3>(GYRO_BIAS) * up));
        let rate_limit = 3.5 * slack * rate_variance.sqrt();
        // Radars measure the climb poorly, and nothing climbs on the spot.
        let speed = belief.navigation.velocity_in_body.cross(&up).norm();
        let climb = belief.navigation.velocity_in_body.dot(&up).abs();
        // The accelerometer shows moving off before any way is lost.
        let push = (cursor.smooth_force - belief.accel_bias).cross(&up).norm();
        let push_limit = MAX_PUSH * slack * imu.accel_noise_density / (2.0 * SMOOTHING).sqrt();
        let quiet = speed.max(0.25 * climb) < slack * if coarse { COARSE_REST_SPEED } else { REST_SPEED }
            && push < push_limit
            && rate.dot(&up).abs() < rate_limit
            && rate.norm() < MAX_ROCKING + 2.0 * rate_limit
            && !cursor.in_gap()
            && (self.at_rest() || !blind);
        if !quiet {
            *self = Self::default();
            return;
        }
        self.quiet_seconds += seconds;
        if self.quiet_seconds >= QUIET_FOR {
            self.hold = if coarse { Hold::Heading } else { Hold::Place };
        }
    }

    /// At rest the gyro reads its bias about the vertical. The prediction does not use that part, so nothing is counted twice.
    pub(crate) fn push_rows(
        &mut self,
        belief: &Belief,
        imu: &Imu,
        seconds: f64,
        blind: bool,
        rows: &mut Rows,
    ) {
        if self.filling.seconds >= BLOCK
            && let Some(block) = self.full.replace(std::mem::take(&mut self.filling))
        {
            let (up, residual) = (belief.up_in_body(), block.angle / block.seconds - belief.gyro_bias);
            rows.push(up.dot(&residual), imu.gyro_noise_density.powi(2) / block.seconds)
                .core(GYRO_BIAS, up.iter().copied());
        }
        if self.at_rest() && blind && seconds > 0.0 {
            for (axis, velocity) in belief.navigation.velocity_in_body.iter().enumerate() {
                rows.push(-velocity, BLIND_SPEED_SIGMA.powi(2) / seconds).core(VELOCITY + axis, [1.0]);
            }
        }
    }
}
