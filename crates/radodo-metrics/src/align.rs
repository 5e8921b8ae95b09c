//! Headings, and the rigid fits of one set of points to another.

use nalgebra::{Matrix3, Matrix4, Quaternion, UnitQuaternion, Vector3};
use radodo_geometry::Pose;

/// The body axis whose direction counts as the heading: x, unless the body is mounted with x near the vertical.
pub(crate) fn heading_axis(world_from_body: &Pose) -> Vector3<f64> {
    let steep = (world_from_body.rotation * Vector3::x()).z.abs() > 0.75;
    if steep { Vector3::y() } else { Vector3::x() }
}

/// The pose with its position and heading, but no tilt.
pub(crate) fn levelled(world_from_body: &Pose, axis_in_body: &Vector3<f64>) -> Pose {
    let axis = world_from_body.rotation * axis_in_body;
    Pose::new(world_from_body.translation.vector, Vector3::z() * axis.y.atan2(axis.x))
}

/// Pairs of points `(a, b)`, each side moved so that its mean is zero.
pub(crate) struct CentredPoints(Vec<(Vector3<f64>, Vector3<f64>)>);

impl CentredPoints {
    pub(crate) fn new(pairs: impl Iterator<Item = (Vector3<f64>, Vector3<f64>)>) -> Self {
        let mut pairs: Vec<_> = pairs.collect();
        let count = pairs.len() as f64;
        let mean_a = pairs.iter().map(|(a, _)| a).sum::<Vector3<f64>>() / count;
        let mean_b = pairs.iter().map(|(_, b)| b).sum::<Vector3<f64>>() / count;
        for (a, b) in &mut pairs {
            *a -= mean_a;
            *b -= mean_b;
        }
        Self(pairs)
    }

    /// What is left of `b − R·a` under the best rotation.
    pub(crate) fn residuals(&self) -> impl Iterator<Item = Vector3<f64>> {
        // Horn's quaternion form never yields a reflection, and on a line or a point any of its tied answers is best.
        let m = self.correlation();
        let skew = Vector3::new(m.m23 - m.m32, m.m31 - m.m13, m.m12 - m.m21);
        let mut form = Matrix4::from_element(m.trace());
        form.fixed_view_mut::<3, 3>(0, 0).copy_from(&(m + m.transpose() - Matrix3::identity() * m.trace()));
        form.fixed_view_mut::<3, 1>(0, 3).copy_from(&skew);
        form.fixed_view_mut::<1, 3>(3, 0).copy_from(&skew.transpose());
        let eigen = form.symmetric_eigen();
        let best = eigen.eigenvectors.column(eigen.eigenvalues.imax()).into_owned();
        self.residuals_under(UnitQuaternion::from_quaternion(Quaternion::from(best)))
    }

    /// What is left of `b − R·a` under the best turn about z.
    pub(crate) fn planar_residuals(&self) -> impl Iterator<Item = Vector3<f64>> {
        let m = self.correlation();
        let turn = (m.m12 - m.m21).atan2(m.m11 + m.m22);
        self.residuals_under(UnitQuaternion::from_axis_angle(&Vector3::z_axis(), turn))
    }

    fn correlation(&self) -> Matrix3<f64> {
        self.0.iter().map(|(a, b)| a * b.transpose()).sum()
    }

    fn residuals_under(&self, b_from_a: UnitQuaternion<f64>) -> impl Iterator<Item = Vector3<f64>> {
        self.0.iter().map(move |(a, b)| b - b_from_a * a)
    }
}
