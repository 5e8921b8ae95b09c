//! faer's products, on one thread.

use faer::linalg::matmul::matmul;
use faer::linalg::matmul::triangular::{self, BlockStructure};
use faer::{Accum, MatMut, MatRef, Par};

/// `target ← left·right`.
pub(crate) fn set(target: MatMut<f64>, left: MatRef<f64>, right: MatRef<f64>) {
    matmul(target, Accum::Replace, left, right, 1.0, Par::Seq);
}

/// `target += scale·left·right`.
pub(crate) fn add(target: MatMut<f64>, scale: f64, left: MatRef<f64>, right: MatRef<f64>) {
    matmul(target, Accum::Add, left, right, scale, Par::Seq);
}

/// `target += scale·left·right` on and below the diagonal, which is half the work.
pub(crate) fn add_lower(target: MatMut<f64>, scale: f64, left: MatRef<f64>, right: MatRef<f64>) {
    let (lower, whole) = (BlockStructure::TriangularLower, BlockStructure::Rectangular);
    triangular::matmul(target, lower, Accum::Add, left, whole, right, whole, scale, Par::Seq);
}
