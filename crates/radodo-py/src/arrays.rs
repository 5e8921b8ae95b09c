//! Poses and states as flat arrays, row by row.

use numpy::{Element, PyArray1};
use pyo3::prelude::*;
use pyo3::types::PyDict;
use radodo::geometry::Pose;
use radodo::geometry::nalgebra::{Matrix3, Matrix4, Rotation3, RowVector4};
use radodo::odometry::State;

use crate::guard::invalid;

pub(crate) type Array<'py, T = f64> = Bound<'py, PyArray1<T>>;

pub(crate) fn array<T: Element>(py: Python<'_>, values: impl IntoIterator<Item = T>) -> Array<'_, T> {
    PyArray1::from_iter(py, values)
}

pub(crate) fn from_pose<'py>(py: Python<'py>, pose: &Pose) -> Array<'py> {
    PyArray1::from_slice(py, pose.to_homogeneous().transpose().as_slice())
}

pub(crate) fn to_pose(rows: [f64; 16]) -> PyResult<Pose> {
    let matrix = Matrix4::from_row_slice(&rows);
    let axes: Matrix3<f64> = matrix.fixed_view::<3, 3>(0, 0).into();
    // Loose enough for single precision.
    let is_rigid = rows.iter().all(|value| value.abs() <= 1e8)
        && (axes * axes.transpose() - Matrix3::identity()).amax() < 1e-4
        && axes.determinant() > 0.0
        && (matrix.row(3) - RowVector4::new(0.0, 0.0, 0.0, 1.0)).amax() < 1e-4;
    if !is_rigid {
        return Err(invalid("a pose must be a 4×4 matrix of a rotation and a translation within 1e8 m"));
    }
    let mut pose =
        Pose::from_parts(matrix.column(3).xyz().into(), Rotation3::from_matrix_unchecked(axes).into());
    pose.rotation.renormalize();
    Ok(pose)
}

/// The keys are the fields of `radodo.States`.
pub(crate) fn from_states<'py>(py: Python<'py>, states: &[State]) -> PyResult<Bound<'py, PyDict>> {
    let columns = PyDict::new(py);
    let add = |key: &str, values: fn(&State) -> &[f64]| {
        columns.set_item(key, array(py, states.iter().flat_map(values).copied()))
    };
    add("positions", |state| state.world_from_body.translation.vector.as_slice())?;
    add("quaternions_xyzw", |state| state.world_from_body.rotation.coords.as_slice())?;
    add("velocities_in_body", |state| state.velocity_in_body.as_slice())?;
    add("gyro_biases", |state| state.gyro_bias.as_slice())?;
    add("accel_biases", |state| state.accel_bias.as_slice())?;
    add("covariances", |state| state.covariance.as_slice())?;
    columns.set_item("stamps_ns", array(py, states.iter().map(|state| state.stamp.nanos())))?;
    columns.set_item("health", states.iter().map(|state| state.health.to_string()).collect::<Vec<_>>())?;
    Ok(columns)
}
