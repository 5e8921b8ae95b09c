//! faer's products, on one thread.

use faer::linalg::matmul::matmul;
use faer::linalg::matmul::triangular::{self, BlockStructure};
use faer::{Accum, MatMut, MatRef, Par};

/// `target ← left·right`.
pub(crate) fn set(target: MatMut<f64>, left: MatRef<f64>, right: MatRef<f64>) {
    matmul(target, Accum::Replace, left, right, 1.0, Par::Seq);
    leave_avx();
}

/// `target += scale·left·right`.
pub(crate) fn add(target: MatMut<f64>, scale: f64, left: MatRef<f64>, right: MatRef<f64>) {
    matmul(target, Accum::Add, left, right, scale, Par::Seq);
    leave_avx();
}

/// `target += scale·left·right` on and below the diagonal, which is half the work.
pub(crate) fn add_lower(target: MatMut<f64>, scale: f64, left: MatRef<f64>, right: MatRef<f64>) {
    let (lower, whole) = (BlockStructure::TriangularLower, BlockStructure::Rectangular);
    triangular::matmul(target, lower, Accum::Add, left, whole, right, whole, scale, Par::Seq);
    leave_avx();
}

/// faer's kernels leave the upper halves of the vector registers in use. Until those are cleared, code that mixes SSE
/// and AVX stalls: on one processor, the C library's sine took six times as long.
fn leave_avx() {
    #[cfg(target_arch = "x86_64")]
    if let Some(simd) = pulp::x86::V3::try_new() {
        simd.avx._mm256_zeroupper();
    }
}
