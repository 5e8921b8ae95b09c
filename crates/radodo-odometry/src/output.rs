//! What the estimator tells its caller.

use nalgebra::{SMatrix, Vector3};
use radodo_geometry::{Pose, Stamp, plain};
use serde::{Deserialize, Serialize};

use crate::status::Health;

/// The estimate at one instant.
///
/// The world's z axis points up, and its origin and heading are those of the first pose, unless that was
/// [given](crate::Estimator::reset_to).
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct State {
    /// On the IMU's clock. Those of scans never go back, so they keep to the old one if it is set back by over 2 s.
    pub stamp: Stamp,
    /// The pose of the IMU.
    #[serde(with = "plain")]
    pub world_from_body: Pose,
    /// In m/s.
    #[serde(with = "plain")]
    pub velocity_in_body: Vector3<f64>,
    /// What is subtracted from the gyro's reading, in rad/s.
    #[serde(with = "plain")]
    pub gyro_bias: Vector3<f64>,
    /// What is subtracted from the accelerometer's reading, in m/s².
    #[serde(with = "plain")]
    pub accel_bias: Vector3<f64>,
    /// The covariance of, in this order: position along the world's axes (m); attitude about the world's axes (rad),
    /// with `true = exp(error)·estimate`; velocity along the body's axes (m/s).
    #[serde(with = "plain")]
    pub covariance: SMatrix<f64, 9, 9>,
    /// How far to trust it.
    pub health: Health,
}

impl State {
    /// In m/s.
    pub fn velocity_in_world(&self) -> Vector3<f64> {
        self.world_from_body.rotation * self.velocity_in_body
    }
}

/// The estimate after one scan, which rests on nothing later than that scan.
///
/// Stamps never decrease, but two scans can share one. The later estimate then replaces the earlier.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct ScanEstimate {
    /// At the scan's stamp plus the radar's estimated time offset.
    pub state: State,
    /// The radar's index in the rig.
    pub radar: usize,
    /// Detections in the scan.
    pub detections: usize,
    /// Those whose Doppler fits a static world.
    pub static_detections: usize,
    /// Features that the scan updated.
    pub matches: usize,
    /// Those of them that another radar saw first.
    pub cross_matches: usize,
    /// Features in the filter.
    pub features: usize,
    pub(crate) static_points_in_body: Vec<Vector3<f64>>,
}

impl ScanEstimate {
    /// Clears it for a new scan.
    pub(crate) fn begin(&mut self, radar: usize, detections: usize) {
        (self.radar, self.detections) = (radar, detections);
        (self.static_detections, self.matches, self.cross_matches) = (0, 0, 0);
        self.static_points_in_body.clear();
    }

    /// The static detections, for a map.
    pub fn static_points_in_world(&self) -> impl Iterator<Item = Vector3<f64>> {
        let rotation = self.state.world_from_body.rotation.to_rotation_matrix();
        let origin = self.state.world_from_body.translation.vector;
        self.static_points_in_body.iter().map(move |point| rotation * point + origin)
    }
}

/// A static point that the filter tracks.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Feature {
    /// It keeps this number for life, and no other gets it.
    pub id: u64,
    /// In metres.
    pub position_in_world: Vector3<f64>,
}
