//! The velocity of a car's rear axle: forward is what the wheels measure, and the rest is slip.

use nalgebra::{Matrix3, UnitQuaternion, Vector3};

use super::BodyMotion;

/// The velocity of the middle of the rear axle, along the car's axes.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct AxleVelocity {
    /// Forward, leftward and upward.
    pub value: Vector3<f64>,
    /// By the body's velocity.
    pub wrt_velocity: Matrix3<f64>,
    /// By the body's angular rate.
    pub wrt_angular_rate: Matrix3<f64>,
    /// By a step of `car_from_body`.
    pub wrt_alignment: Matrix3<f64>,
}

/// The rear axle's velocity in a car whose x axis points forward and z axis up.
pub fn axle_velocity(
    car_from_body: &UnitQuaternion<f64>,
    rear_axle_in_body: &Vector3<f64>,
    motion: &BodyMotion,
) -> AxleVelocity {
    let car_from_body = car_from_body.to_rotation_matrix().into_inner();
    let value = car_from_body * (motion.velocity + motion.angular_rate.cross(rear_axle_in_body));
    AxleVelocity {
        value,
        wrt_velocity: car_from_body,
        wrt_angular_rate: -car_from_body * rear_axle_in_body.cross_matrix(),
        wrt_alignment: -value.cross_matrix(),
    }
}
