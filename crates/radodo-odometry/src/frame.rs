//! The state of any frame that is fixed to the vehicle.

use nalgebra::{Matrix3, Rotation3, SMatrix, Vector3};
use radodo_geometry::{Pose, Stamp, plain};
use radodo_sensors::Vehicle;
use serde::{Deserialize, Serialize};

use crate::status::Health;

pub(crate) type Matrix12 = SMatrix<f64, 12, 12>;

/// An IMU that is rolled by fewer radians than this is taken to sit square in the car, on a road that slopes.
const CAMBER: f64 = 0.1;

/// The estimate of a frame that is fixed to the vehicle, at one instant.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct FrameState {
    /// On the IMU's clock.
    pub stamp: Stamp,
    /// The best estimate. It takes up corrections, and jumps at a [`Reset`](crate::Reset).
    #[serde(with = "plain")]
    pub world_from_frame: Pose,
    /// The pose that follows the estimated motion alone. It never jumps, and so drifts away from the best estimate.
    ///
    /// The `odom` frame starts as the world frame, and its z axis stays upward.
    #[serde(with = "plain")]
    pub odom_from_frame: Pose,
    /// Of the frame's origin, in m/s.
    #[serde(with = "plain")]
    pub velocity_in_frame: Vector3<f64>,
    /// Without the gyro's bias, in rad/s.
    #[serde(with = "plain")]
    pub angular_rate_in_frame: Vector3<f64>,
    /// The covariance of, in this order: the best position along the world's axes (m); the best attitude about them
    /// (rad), with `true = exp(error)·estimate`; velocity (m/s) and angular rate (rad/s) along the frame's axes.
    ///
    /// The two 6×6 blocks on its diagonal are the pose and twist covariances of ROS.
    #[serde(with = "plain")]
    pub covariance: SMatrix<f64, 12, 12>,
    /// How far to trust it.
    pub health: Health,
}

impl FrameState {
    /// The same state, for a frame that is fixed in this one.
    pub(crate) fn moved_to(&self, old_from_new: &Pose) -> Self {
        let (lever, new_from_old) = (old_from_new.translation.vector, old_from_new.rotation.inverse());
        let mut covariance = self.covariance;
        for _ in 0..2 {
            self.move_errors(&mut covariance, old_from_new);
            covariance.transpose_mut();
        }
        Self {
            world_from_frame: self.world_from_frame * old_from_new,
            odom_from_frame: self.odom_from_frame * old_from_new,
            velocity_in_frame: new_from_old
                * (self.velocity_in_frame + self.angular_rate_in_frame.cross(&lever)),
            angular_rate_in_frame: new_from_old * self.angular_rate_in_frame,
            covariance,
            ..*self
        }
    }

    /// Multiplies by the Jacobian of [`moved_to`](Self::moved_to), which is mostly zeros.
    fn move_errors(&self, errors: &mut Matrix12, old_from_new: &Pose) {
        let (lever, new_from_old) =
            (old_from_new.translation.vector, old_from_new.rotation.inverse().to_rotation_matrix());
        let lever_in_world = self.world_from_frame.rotation * lever;
        for error in &mut errors.data.0 {
            let [position, attitude, velocity, rate] =
                [0, 3, 6, 9].map(|row| Vector3::new(error[row], error[row + 1], error[row + 2]));
            error[..3].copy_from_slice((position + attitude.cross(&lever_in_world)).as_slice());
            error[6..9].copy_from_slice((new_from_old * (velocity + rate.cross(&lever))).as_slice());
            error[9..].copy_from_slice((new_from_old * rate).as_slice());
        }
    }
}

/// The rig says where forward is, but not how the IMU is rolled about it.
pub(crate) fn body_from_rear_axle(vehicle: &Vehicle, up_in_body: &Vector3<f64>) -> Option<Pose> {
    let (forward, axis) = (vehicle.forward_in_body.normalize(), up_in_body.iamax());
    let left_of = |up: &Vector3<f64>| up.cross(&forward).try_normalize(1e-3);
    let level = left_of(up_in_body)?;
    let square = left_of(&Vector3::ith(axis, up_in_body[axis].signum()));
    let left = square.filter(|square| square.angle(&level) < CAMBER).unwrap_or(level);
    let axes =
        Rotation3::from_matrix_unchecked(Matrix3::from_columns(&[forward, left, forward.cross(&left)]));
    Some(Pose::from_parts(vehicle.rear_axle_in_body.into(), axes.into()))
}

#[cfg(test)]
mod tests {
    use nalgebra::SVector;
    use radodo_geometry::{Manifold, numeric_jacobian};

    use super::*;

    impl Manifold<12> for FrameState {
        fn plus(&self, step: &SVector<f64, 12>) -> Self {
            Self {
                world_from_frame: self.world_from_frame.plus(&step.fixed_rows::<6>(0).into()),
                velocity_in_frame: self.velocity_in_frame + step.fixed_rows::<3>(6),
                angular_rate_in_frame: self.angular_rate_in_frame + step.fixed_rows::<3>(9),
                ..*self
            }
        }

        fn minus(&self, origin: &Self) -> SVector<f64, 12> {
            let pose = self.world_from_frame.minus(&origin.world_from_frame);
            let velocity = self.velocity_in_frame - origin.velocity_in_frame;
            let rate = self.angular_rate_in_frame - origin.angular_rate_in_frame;
            SVector::from_iterator(pose.iter().chain(&velocity).chain(&rate).copied())
        }
    }

    #[test]
    fn the_covariance_is_carried_by_the_true_jacobian() {
        let root = Matrix12::from_fn(|row, column| ((row * 31 + column * column * 7) as f64).sin());
        let state = FrameState {
            stamp: Stamp::default(),
            world_from_frame: Pose::new(Vector3::new(4.0, -2.0, 0.3), Vector3::new(0.2, -0.4, 2.0)),
            odom_from_frame: Pose::identity(),
            velocity_in_frame: Vector3::new(1.5, -0.2, 0.1),
            angular_rate_in_frame: Vector3::new(0.1, -0.05, 0.4),
            covariance: root * root.transpose(),
            health: Health::Tracking,
        };
        let frame = Pose::new(Vector3::new(-1.3, 0.4, -0.5), Vector3::new(1.0, 0.3, -0.7));
        let jacobian: Matrix12 = numeric_jacobian(|state: &FrameState| state.moved_to(&frame), &state);
        let miss = state.moved_to(&frame).covariance - jacobian * state.covariance * jacobian.transpose();
        assert!(miss.amax() < 1e-6, "{miss}");
    }

    #[test]
    fn the_rear_axle_frame_is_upright_for_an_imu_that_is_upside_down_and_turned() {
        let mut vehicle = Vehicle::new(Vector3::new(0.1, 1.2, 0.3));
        vehicle.forward_in_body = Vector3::new(0.0, -2.0, 0.0);
        let frame = body_from_rear_axle(&vehicle, &Vector3::new(0.05, 0.2, -0.97)).unwrap();
        assert!((frame * Vector3::x() + Vector3::y()).norm() < 1e-12);
        assert!((frame * Vector3::z() + Vector3::z()).norm() < 1e-12);
        assert_eq!(frame.translation.vector, vehicle.rear_axle_in_body);

        let rolled = Vector3::new(0.6, 0.0, -0.8);
        assert!((body_from_rear_axle(&vehicle, &rolled).unwrap() * Vector3::z() - rolled).norm() < 1e-12);
    }
}
