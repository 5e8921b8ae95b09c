//! The car's pose in space, and its derivatives by finite differences.
//!
//! The site frame is the car park's. The car frame has its origin in the middle of the rear axle, x forward and z up.

use nalgebra::{Rotation3, UnitQuaternion, Vector3};
use radodo_geometry::Pose;

use crate::path::Path;
use crate::terrain::Terrain;

const AXLE_HEIGHT: f64 = 0.32;
/// Radians of roll, pitch and side slip for each m/s² of acceleration.
const COMPLIANCE: [f64; 3] = [0.007, 0.004, 0.003];
/// Half the span of every finite difference, in seconds: short against the motion, long against rounding.
pub(crate) const HALF_SPAN: f64 = 0.002;

#[derive(Clone, Debug)]
pub(crate) struct Motion {
    pub(crate) path: Path,
    pub(crate) terrain: Terrain,
    /// 0 for a rigid car.
    pub(crate) suspension: f64,
    /// The path's time at which the recording starts.
    pub(crate) start: f64,
}

impl Motion {
    pub(crate) fn duration(&self) -> f64 {
        self.path.duration() - self.start
    }

    /// The car's pose, `time` seconds into the recording.
    pub(crate) fn site_from_car(&self, time: f64) -> Pose {
        let point = self.path.at(time + self.start);
        let place = point.site_from_car.translation.vector;
        let (height, gradient) = self.terrain.height_and_gradient(&place.into());
        let heading = point.site_from_car.rotation * nalgebra::Vector2::x();
        let forward = heading.push(gradient.dot(&heading)).normalize();
        let up = (-gradient).push(1.0).normalize();
        let on_ground = Rotation3::from_basis_unchecked(&[forward, up.cross(&forward), up]);
        let leftward = point.curvature * point.speed.powi(2);
        let [roll, pitch, slip] = COMPLIANCE.map(|compliance| compliance * self.suspension);
        let lean = Vector3::new(roll * leftward, -pitch * point.acceleration, slip * leftward);
        let rotation = UnitQuaternion::from(on_ground) * UnitQuaternion::new(lean);
        Pose::from_parts(place.push(height + AXLE_HEIGHT).into(), rotation)
    }

    /// The poses of something fixed to the car, [`HALF_SPAN`] before, at and after `time`.
    pub(crate) fn stencil(&self, time: f64, car_from_part: &Pose) -> Stencil {
        Stencil([-HALF_SPAN, 0.0, HALF_SPAN].map(|offset| self.site_from_car(time + offset) * car_from_part))
    }
}

/// Three poses of one part in the site frame, close together in time.
pub(crate) struct Stencil(pub(crate) [Pose; 3]);

impl Stencil {
    pub(crate) fn site_from_part(&self) -> &Pose {
        &self.0[1]
    }

    pub(crate) fn velocity_in_part(&self) -> Vector3<f64> {
        let [before, _, after] = self.0.map(|pose| pose.translation.vector);
        self.0[1].inverse_transform_vector(&(after - before)) / (2.0 * HALF_SPAN)
    }

    pub(crate) fn acceleration_in_site(&self) -> Vector3<f64> {
        let [before, now, after] = self.0.map(|pose| pose.translation.vector);
        ((after - now) - (now - before)) / HALF_SPAN.powi(2)
    }

    pub(crate) fn rate_in_part(&self) -> Vector3<f64> {
        (self.0[0].rotation.inverse() * self.0[2].rotation).scaled_axis() / (2.0 * HALF_SPAN)
    }
}
