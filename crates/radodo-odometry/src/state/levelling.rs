//! Starting afresh on tilt and velocity, with the heading kept.

use nalgebra::{Matrix3, UnitQuaternion, Vector3};
use radodo_filter::{FilterError, Rows};

use super::belief::{Belief, ORIGIN_SIGMA};
use super::heading::{FirstHeading, STEEPEST};
use super::layout::{ATTITUDE, VELOCITY};
use crate::imu::ImuCursor;

/// The first tilt comes from the accelerometer, which cannot tell it from accelerating at 1 m/s².
pub(crate) const FIRST_TILT_SIGMA: f64 = 0.1;
/// Before any Doppler, in m/s: a vehicle may be at any speed, but hardly climbs.
const UNKNOWN_SPEED_SIGMA: f64 = 15.0;
const UNKNOWN_CLIMB_SIGMA: f64 = 0.5;

impl Belief {
    /// The upward direction in the body frame as the accelerometer has it, and how far its noise turns that, in radians.
    pub(crate) fn measured_up(&self, cursor: &ImuCursor) -> (Vector3<f64>, f64) {
        let readings = self.readings(cursor);
        let gravity = self.navigation.gravity_in_body().norm();
        let (force, sigma) = match readings.smooth_sigmas()[1] {
            sigma if sigma < 0.3 * FIRST_TILT_SIGMA * gravity => (readings.smooth_force(), sigma),
            _ => cursor.mean_force(),
        };
        let turning = self.angular_rate(&readings.smooth_rate()).cross(&self.navigation.velocity_in_body);
        ((force - self.accel_bias - turning).try_normalize(1e-9).unwrap_or(Vector3::z()), sigma / gravity)
    }

    /// Takes the tilt from the accelerometer, by a turn about a level axis. That leaves the heading alone, whichever
    /// way up the IMU is mounted.
    pub(crate) fn level(&mut self, cursor: &ImuCursor) -> Result<(), FilterError> {
        let ((up, sigma), rotation) = (self.measured_up(cursor), self.navigation.world_from_body.rotation);
        let righting = UnitQuaternion::rotation_between(&(rotation * up), &Vector3::z())
            .unwrap_or_else(|| UnitQuaternion::from_axis_angle(&Vector3::x_axis(), std::f64::consts::PI));
        self.navigation.world_from_body.rotation = righting * rotation;
        self.first_heading = None;
        self.forget(Some(ATTITUDE), [FIRST_TILT_SIGMA.hypot(sigma); 2])
    }

    /// As [`level`](Self::level), for the first pose. Its heading is by definition that of the body's x axis, and stays
    /// the world's whatever is later learnt of the tilt.
    pub(crate) fn level_first_pose(
        &mut self,
        cursor: &ImuCursor,
        rows: &mut Rows,
    ) -> Result<(), FilterError> {
        let heading = |rotation: &UnitQuaternion<f64>| {
            let ahead = rotation * Vector3::x();
            (ahead.z.abs() < STEEPEST).then(|| ahead.y.atan2(ahead.x))
        };
        let before = heading(&self.navigation.world_from_body.rotation);
        self.level(cursor)?;
        let rotation = &mut self.navigation.world_from_body.rotation;
        if let Some((before, after)) = before.zip(heading(rotation)) {
            *rotation = UnitQuaternion::from_axis_angle(&Vector3::z_axis(), before - after) * *rotation;
        }
        self.pin_heading(rows)
    }

    fn pin_heading(&mut self, rows: &mut Rows) -> Result<(), FilterError> {
        self.first_heading = FirstHeading::new(&self.navigation.world_from_body.rotation);
        if let Some(first) = self.first_heading {
            rows.clear();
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

    pub(crate) fn forget_velocity(&mut self) -> Result<(), FilterError> {
        self.navigation.velocity_in_body = Vector3::zeros();
        self.forget(Some(VELOCITY), [UNKNOWN_CLIMB_SIGMA; 3])?;
        let body_from_world = self.navigation.world_from_body.rotation.inverse();
        [Vector3::x(), Vector3::y()].into_iter().try_for_each(|level| {
            let along = body_from_world * level * UNKNOWN_SPEED_SIGMA;
            self.covariance.add_shared_noise(&[0, 1, 2].map(|axis| (VELOCITY + axis, along[axis])))
        })
    }
}
