//! The sensors' models: values together with their Jacobians, each tested against finite differences.
//!
//! Jacobians are with respect to steps of [`Manifold::plus`](radodo_geometry::Manifold::plus).

mod axle;
mod feature;
mod inertial;
mod radar;

use nalgebra::Vector3;

pub use axle::{AxleVelocity, axle_velocity};
pub use feature::{AnchorMotion, MovedPoint, PolarPoint};
pub use inertial::{Navigation, Preintegration, Propagation};
pub use radar::{Observation, RadarView, ViewJacobian};

/// How the body moves at one instant, along its own axes.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct BodyMotion {
    /// In m/s.
    pub velocity: Vector3<f64>,
    /// In rad/s.
    pub angular_rate: Vector3<f64>,
    /// The rate of change of `velocity`'s components. Only derivatives by time use it.
    pub velocity_rate: Vector3<f64>,
    /// The rate of change of `angular_rate`. Only derivatives by time use it.
    pub angular_acceleration: Vector3<f64>,
}

impl BodyMotion {
    /// A steady motion.
    pub fn new(velocity: Vector3<f64>, angular_rate: Vector3<f64>) -> Self {
        Self {
            velocity,
            angular_rate,
            velocity_rate: Vector3::zeros(),
            angular_acceleration: Vector3::zeros(),
        }
    }
}
