//! Telling rest from a creep, and learning the gyro's bias at rest.
//!
//! No zero velocity is fed to the filter, so its velocity stays a fair witness of whether the rest has ended.

use nalgebra::Vector3;
use radodo_filter::Rows;
use radodo_sensors::model::Propagation;

use crate::imu::{Readings, Step};
use crate::state::layout::{GYRO_BIAS, VELOCITY};
use crate::state::{Belief, Hold};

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
/// In m/s. A faster creep would turn the wheels, or shake the IMU.
const MAX_CREEP_SIGMA: f64 = 0.02;

/// What watches over a rest, besides the IMU.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Lookout {
    /// A radar whose Doppler would show a creep.
    Fine,
    /// Only radars that round a creep to zero.
    Coarse,
    /// No radar, but the wheels stand still.
    WheelsAlone,
    /// A rest can go on, but none can begin.
    Nothing,
    /// Something rules a rest out.
    Objection,
}

/// The integral of the gyro's readings, and its length in seconds.
#[derive(Clone, Copy, Debug, Default)]
struct Block {
    angle: Vector3<f64>,
    /// Of its vertical part.
    variance: f64,
    seconds: f64,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Standstill {
    hold: Hold,
    quiet_seconds: f64,
    /// Where no radar has borne the rest out: the deviation of the creep that it may be, and its seconds so far.
    creep: Option<(f64, f64)>,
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

    pub(crate) fn note_step(&mut self, step: &Step, up: &Vector3<f64>) {
        if self.at_rest() {
            self.filling.angle += step.readings.fixed_rows::<3>(0) * step.seconds;
            self.filling.variance +=
                up.component_mul(up).dot(&step.noise_powers.fixed_rows::<3>(0)) * step.seconds;
            self.filling.seconds += step.seconds;
        }
    }

    /// Decides what to hold from here on, and returns the variance that an unseen creep has added to the position.
    pub(crate) fn judge(
        &mut self,
        belief: &Belief,
        readings: &Readings,
        seconds: f64,
        lookout: Lookout,
    ) -> f64 {
        let slack = if self.at_rest() { 1.5 } else { 1.0 };
        let (up, rate) = (belief.up_in_body(), readings.smooth_rate() - belief.gyro_bias);
        let noise_along_up = up.component_mul(&up).dot(&readings.smooth_variances.fixed_rows::<3>(0));
        let rate_limit = 3.5 * slack * (noise_along_up + up.dot(&(belief.block::<3>(GYRO_BIAS) * up))).sqrt();
        let [rate_sigma, force_sigma] = readings.smooth_sigmas();
        // Radars measure the climb poorly, and nothing climbs on the spot.
        let speed = belief.navigation.velocity_in_body.cross(&up).norm();
        let climb = belief.navigation.velocity_in_body.dot(&up).abs();
        let speed_sigma = belief.level_velocity_sigma();
        let speed_limit = match lookout {
            Lookout::Fine => slack * REST_SPEED,
            Lookout::Coarse => slack * COARSE_REST_SPEED,
            Lookout::WheelsAlone if !self.at_rest() => REST_SPEED + speed_sigma,
            Lookout::WheelsAlone | Lookout::Nothing if self.at_rest() => slack * COARSE_REST_SPEED,
            _ => 0.0,
        };
        // The accelerometer shows moving off before any way is lost.
        let push = (readings.smooth_force() - belief.accel_bias).cross(&up).norm();
        let quiet = speed.max(0.25 * climb) < speed_limit
            && push < MAX_PUSH * slack * force_sigma
            && rate.dot(&up).abs() < rate_limit
            && rate.norm() < MAX_ROCKING + 2.0 * rate_limit.max(3.5 * rate_sigma);
        if !quiet {
            *self = Self::default();
            return 0.0;
        }
        self.quiet_seconds += seconds;
        if self.quiet_seconds < QUIET_FOR {
            return 0.0;
        }
        match lookout {
            Lookout::Fine | Lookout::Coarse => {
                let sees_creep = lookout == Lookout::Fine && speed_sigma < 2.0 * REST_SPEED;
                (self.hold, self.creep) = (if sees_creep { Hold::Place } else { Hold::Heading }, None);
            }
            _ if self.hold != Hold::Place => {
                (self.hold, self.creep) =
                    (Hold::Place, Some(((speed + speed_sigma).min(MAX_CREEP_SIGMA), 0.0)));
            }
            _ => {}
        }
        let Some((sigma, since)) = &mut self.creep else { return 0.0 };
        *since += seconds;
        sigma.powi(2) * seconds * (2.0 * *since - seconds)
    }

    /// At rest the gyro reads its bias about the vertical. The prediction does not use that part, so nothing is counted twice.
    pub(crate) fn push_rows(&mut self, belief: &Belief, seconds: f64, blind: bool, rows: &mut Rows) {
        if self.filling.seconds >= BLOCK
            && let Some(block) = self.full.replace(std::mem::take(&mut self.filling))
        {
            // An axis that has a stand-in reads nothing.
            let up = Vector3::from_fn(|axis, _| {
                if belief.is_lent(GYRO_BIAS + axis) { 0.0 } else { belief.up_in_body()[axis] }
            });
            let residual = block.angle / block.seconds - belief.gyro_bias;
            rows.push(up.dot(&residual), block.variance / block.seconds.powi(2))
                .core(GYRO_BIAS, up.iter().copied());
        }
        if self.at_rest() && blind && seconds > 0.0 {
            for (axis, velocity) in belief.navigation.velocity_in_body.iter().enumerate() {
                rows.push(-velocity, BLIND_SPEED_SIGMA.powi(2) / seconds).core(VELOCITY + axis, [1.0]);
            }
        }
    }
}
