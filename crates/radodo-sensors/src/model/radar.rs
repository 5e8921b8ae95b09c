//! What a moving radar measures of a static point.

use nalgebra::{Matrix3, Matrix4x3, SMatrix, SVector, Vector3, Vector4};
use radodo_geometry::{Pose, so3};

use super::BodyMotion;

/// A radar's pose and velocity at the instant of one scan.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct RadarView {
    radar_from_body: Matrix3<f64>,
    radar_in_body: Vector3<f64>,
    velocity: Vector3<f64>,
    angular_rate: Vector3<f64>,
    velocity_jacobian: ViewJacobian<3>,
}

/// The derivatives of `M` quantities by what a [`RadarView`] is made from.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct ViewJacobian<const M: usize> {
    /// By the body's velocity.
    pub wrt_velocity: SMatrix<f64, M, 3>,
    /// By the body's angular rate.
    pub wrt_angular_rate: SMatrix<f64, M, 3>,
    /// By a turn of the radar about its own axes: `body_from_radar·exp(δ)`.
    pub wrt_mounting: SMatrix<f64, M, 3>,
    /// By the time of the scan.
    pub wrt_time: SVector<f64, M>,
}

/// The expected detection of a static point.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Observation {
    /// Range, azimuth, elevation and Doppler.
    pub value: Vector4<f64>,
    /// By the point in the body frame. Its last row couples Doppler to the estimated bearing.
    pub wrt_point: Matrix4x3<f64>,
    /// By the motion and the calibration.
    pub wrt_view: ViewJacobian<4>,
}

impl RadarView {
    /// The view of a scan taken `delay` seconds after the instant of `motion`, to first order in `delay`.
    pub fn new(body_from_radar: &Pose, motion: &BodyMotion, delay: f64) -> Self {
        let lever = body_from_radar.translation.vector;
        let from_body = body_from_radar.rotation.inverse().to_rotation_matrix().into_inner();
        let velocity_in_body = motion.velocity + motion.angular_rate.cross(&lever);
        let acceleration = from_body * (motion.velocity_rate + motion.angular_acceleration.cross(&lever));
        let velocity = from_body * velocity_in_body + acceleration * delay;
        Self {
            radar_from_body: from_body * so3::exp(&(motion.angular_rate * -delay)).to_rotation_matrix(),
            radar_in_body: lever + velocity_in_body * delay,
            velocity,
            angular_rate: from_body * motion.angular_rate,
            velocity_jacobian: ViewJacobian {
                wrt_velocity: from_body,
                wrt_angular_rate: -from_body * lever.cross_matrix(),
                wrt_mounting: velocity.cross_matrix(),
                wrt_time: acceleration,
            },
        }
    }

    /// The radar's velocity along its own axes. A static point in direction `u` has Doppler `−u·velocity`.
    #[inline]
    pub fn velocity_in_radar(&self) -> Vector3<f64> {
        self.velocity
    }

    /// The derivatives of [`velocity_in_radar`](Self::velocity_in_radar).
    #[inline]
    pub fn velocity_jacobian(&self) -> &ViewJacobian<3> {
        &self.velocity_jacobian
    }

    /// The radar's axes in the body frame.
    #[inline]
    pub fn body_from_radar_axes(&self) -> Matrix3<f64> {
        self.radar_from_body.transpose()
    }

    /// A point of the body frame in the radar's.
    #[inline]
    pub fn point_in_radar(&self, point_in_body: &Vector3<f64>) -> Vector3<f64> {
        self.radar_from_body * (point_in_body - self.radar_in_body)
    }

    /// A point of the radar's frame in the body's.
    #[inline]
    pub fn point_in_body(&self, point_in_radar: &Vector3<f64>) -> Vector3<f64> {
        self.radar_from_body.tr_mul(point_in_radar) + self.radar_in_body
    }

    /// What a static point's Doppler gains for each second by which the radar's velocities are older than its positions.
    ///
    /// A radar that tracks its targets reports a velocity vector, and Doppler is then its projection on a ray that has
    /// since turned. The gain grows with range times the square of the turn rate.
    #[inline]
    pub fn doppler_by_lag(&self, direction_in_radar: &Vector3<f64>, range: f64) -> f64 {
        let sweep = self.angular_rate.cross(direction_in_radar);
        sweep.dot(&(sweep * range + self.velocity)) + direction_in_radar.dot(&self.velocity_jacobian.wrt_time)
    }

    /// What the radar should measure of a static point. On the radar's z axis the Jacobians are not finite.
    #[inline(always)]
    pub fn observe(&self, point_in_body: &Vector3<f64>) -> Observation {
        let point = self.point_in_radar(point_in_body);
        let (range, level_range) = (point.norm(), point.xy().norm());
        let (inverse_range, inverse_level) = (range.recip(), level_range.recip());
        let along = point * inverse_range;
        let leftward = Vector3::new(-point.y, point.x, 0.0) * inverse_level;
        let doppler = -along.dot(&self.velocity);
        let by_point = Matrix4x3::from_rows(&[
            along.transpose(),
            leftward.transpose() * inverse_level,
            along.cross(&leftward).transpose() * inverse_range,
            (self.velocity + along * doppler).transpose() * -inverse_range,
        ]);

        let by_velocity = &self.velocity_jacobian;
        let doppler_only = |jacobian: &Matrix3<f64>| {
            let mut rows = Matrix4x3::zeros();
            rows.set_row(3, &-along.tr_mul(jacobian));
            rows
        };
        // A turned radar sees point and velocity turn alike, so its Doppler stays.
        let mut wrt_mounting = by_point * point.cross_matrix();
        wrt_mounting.row_mut(0).fill(0.0);
        wrt_mounting.row_mut(3).fill(0.0);
        let mut wrt_time = by_point * -(self.velocity + self.angular_rate.cross(&point));
        wrt_time.w -= along.dot(&by_velocity.wrt_time);

        Observation {
            value: Vector4::new(range, point.y.atan2(point.x), point.z.atan2(level_range), doppler),
            wrt_point: by_point * self.radar_from_body,
            wrt_view: ViewJacobian {
                wrt_velocity: doppler_only(&by_velocity.wrt_velocity),
                wrt_angular_rate: doppler_only(&by_velocity.wrt_angular_rate),
                wrt_mounting,
                wrt_time,
            },
        }
    }
}
