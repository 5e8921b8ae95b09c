//! From latitude, longitude and height to metres east, north and up.

use nalgebra::{Rotation3, Vector3};
use radodo_geometry::StampedPose;

/// WGS 84: the equator's radius in metres, and the square of the eccentricity.
const RADIUS: f64 = 6_378_137.0;
const ECCENTRICITY_SQUARED: f64 = 6.694_379_990_14e-3;

/// `place` is degrees north, degrees east and metres up.
fn in_earth(place: &Vector3<f64>) -> Vector3<f64> {
    let ((sin, cos), (across, along)) = (place.x.to_radians().sin_cos(), place.y.to_radians().sin_cos());
    let normal = RADIUS / (1.0 - ECCENTRICITY_SQUARED * sin * sin).sqrt();
    let from_axis = (normal + place.z) * cos;
    Vector3::new(
        from_axis * along,
        from_axis * across,
        (normal * (1.0 - ECCENTRICITY_SQUARED) + place.z) * sin,
    )
}

/// Takes such places to the plane that touches the earth at the first of them.
pub(crate) fn to_metres(poses: &mut [StampedPose]) {
    let Some(origin) = poses.first().map(|pose| pose.world_from_body.translation.vector) else { return };
    let earth_from_world =
        Rotation3::from_euler_angles((90.0 - origin.x).to_radians(), 0.0, (90.0 + origin.y).to_radians());
    for place in poses.iter_mut().map(|pose| &mut pose.world_from_body.translation.vector) {
        *place = earth_from_world.inverse_transform_vector(&(in_earth(place) - in_earth(&origin)));
    }
}
