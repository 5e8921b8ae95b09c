//! Headings, and the rigid fits of one set of points to another.

use nalgebra::{Matrix3, Matrix4, Quaternion, SVector, UnitQuaternion, Vector3};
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

/// Any number of pairs of points `(a, b)`, held as the triangular factor of the matrix with rows `[1, a, b]`.
///
/// Its last six rows have the second moments of the centred pairs, and so stand in for them in a fit. Summing those
/// moments directly would lose half the digits of a small misfit.
#[derive(Clone, Debug)]
pub(crate) struct PointPairs {
    origin: Vector3<f64>,
    rows: [SVector<f64, 7>; 7],
}

impl PointPairs {
    pub(crate) fn near(origin: Vector3<f64>) -> Self {
        Self { origin, rows: [SVector::zeros(); 7] }
    }

    /// Rotates a new row into the factor.
    pub(crate) fn add(&mut self, a: &Vector3<f64>, b: &Vector3<f64>) {
        let (a, b) = (a - self.origin, b - self.origin);
        let mut new = SVector::from([1.0, a.x, a.y, a.z, b.x, b.y, b.z]);
        for (index, row) in self.rows.iter_mut().enumerate() {
            let length = row[index].hypot(new[index]);
            if length > 0.0 {
                let (cos, sin) = (row[index] / length, new[index] / length);
                (*row, new) = (*row * cos + new * sin, new * cos - *row * sin);
            }
        }
    }

    /// The sum of squared distances that the best rigid fit leaves.
    pub(crate) fn misfit(&self) -> f64 {
        // Horn's quaternion form never yields a reflection, and on a line or a point any of its tied answers is best.
        let m = self.correlation();
        let skew = Vector3::new(m.m23 - m.m32, m.m31 - m.m13, m.m12 - m.m21);
        let mut form = Matrix4::from_element(m.trace());
        form.fixed_view_mut::<3, 3>(0, 0).copy_from(&(m + m.transpose() - Matrix3::identity() * m.trace()));
        form.fixed_view_mut::<3, 1>(0, 3).copy_from(&skew);
        form.fixed_view_mut::<1, 3>(3, 0).copy_from(&skew.transpose());
        let eigen = form.symmetric_eigen();
        let best = eigen.eigenvectors.column(eigen.eigenvalues.imax()).into_owned();
        let b_from_a = UnitQuaternion::from_quaternion(Quaternion::from(best));
        self.centred().map(|(a, b)| (b - b_from_a * a).norm_squared()).sum()
    }

    /// The sum of squared horizontal distances that the best shift and turn about z leave.
    pub(crate) fn planar_misfit(&self) -> f64 {
        let m = self.correlation();
        let b_from_a = UnitQuaternion::new(Vector3::z() * (m.m12 - m.m21).atan2(m.m11 + m.m22));
        self.centred().map(|(a, b)| (b - b_from_a * a).xy().norm_squared()).sum()
    }

    fn correlation(&self) -> Matrix3<f64> {
        self.centred().map(|(a, b)| a * b.transpose()).sum()
    }

    fn centred(&self) -> impl Iterator<Item = (Vector3<f64>, Vector3<f64>)> {
        self.rows[1..].iter().map(|row| (row.fixed_rows::<3>(1).into(), row.fixed_rows::<3>(4).into()))
    }
}
