//! `P ← Φ·P·Φᵀ + Q` without ever forming Φ.

use faer::linalg::matmul::matmul;
use faer::linalg::matmul::triangular::{self, BlockStructure};
use faer::{Accum, Mat, MatRef, Par};
use nalgebra::{Dim, Matrix, Matrix3, Matrix3x6, Storage};

use crate::error::{finite, fits};
use crate::kernel::{Kernel, vectorized};
use crate::{Covariance, FilterError, SHARED, SLOT};

/// How the error of one slot moves: `slot ← wrt_self·slot + wrt_shared·shared`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct SlotMotion {
    /// By the slot's own error.
    pub wrt_self: Matrix3<f64>,
    /// By the six quantities that all slots share.
    pub wrt_shared: Matrix3x6<f64>,
}

/// A block-diagonal matrix of 3×3 blocks has five diagonals, two on either side.
const REACH: usize = SLOT - 1;
const BANDS: usize = 2 * REACH + 1;

pub(crate) struct Workspace {
    /// The slots' own blocks by diagonal. A product with them is then five vector passes, with no shuffles.
    bands: [Vec<f64>; BANDS],
    /// Copies of up to three columns, padded by `REACH` at both ends.
    columns: [Vec<f64>; SLOT],
    jacobian: Mat<f64>,
    /// Every state's covariance with the outputs: the moved core states, then the shared quantities.
    with_outputs: Mat<f64>,
    among_outputs: Mat<f64>,
    /// `[U G U]`, whose overlapping halves give `U·Gᵀ + G·Uᵀ` as one product.
    factors: Mat<f64>,
}

impl Workspace {
    pub(crate) fn new(core: usize, capacity: usize) -> Self {
        let outputs = core + SHARED;
        Self {
            bands: std::array::from_fn(|_| vec![0.0; capacity]),
            columns: std::array::from_fn(|_| vec![0.0; capacity + 2 * REACH]),
            jacobian: Mat::zeros(outputs, core),
            with_outputs: Mat::zeros(capacity, outputs),
            among_outputs: Mat::zeros(outputs, outputs),
            factors: Mat::zeros(capacity - core, 3 * SHARED),
        }
    }
}

impl Covariance {
    /// Moves the covariance one step on.
    ///
    /// The outputs are the new values of the leading core states, followed by six shared quantities that
    /// drive the slots and are not kept. They are `jacobian` times the leading core states, plus noise of
    /// covariance `noise`. Core states beyond those stay as they are. `slots` has one entry for each slot.
    pub fn predict<Outputs: Dim, Inputs: Dim>(
        &mut self,
        jacobian: &Matrix<f64, Outputs, Inputs, impl Storage<f64, Outputs, Inputs>>,
        noise: &Matrix<f64, Outputs, Outputs, impl Storage<f64, Outputs, Outputs>>,
        slots: &[SlotMotion],
    ) -> Result<(), FilterError> {
        let (outputs, inputs) = jacobian.shape();
        fits((SHARED..=self.core + SHARED).contains(&outputs) && inputs <= self.core, "the Jacobian")?;
        fits(noise.shape() == (outputs, outputs), "the noise")?;
        for (source, column) in jacobian.column_iter().zip(0..) {
            let target = &mut self.predict.jacobian.col_as_slice_mut(column)[..outputs];
            target.iter_mut().zip(source.iter()).for_each(|(target, source)| *target = *source);
            finite(target, "the Jacobian")?;
        }
        for (source, column) in noise.column_iter().zip(0..) {
            let target = &mut self.predict.among_outputs.col_as_slice_mut(column)[..outputs];
            target.iter_mut().zip(source.iter()).for_each(|(target, source)| *target = *source);
            finite(target, "the noise")?;
        }
        self.predict_loaded(outputs - SHARED, inputs, slots)
    }

    fn predict_loaded(
        &mut self,
        moved: usize,
        inputs: usize,
        slots: &[SlotMotion],
    ) -> Result<(), FilterError> {
        fits(slots.len() == self.slots, "the list of slot motions")?;
        for (slot, motion) in slots.iter().enumerate() {
            finite(motion.wrt_self.as_slice(), "a slot's motion")?;
            finite(motion.wrt_shared.as_slice(), "a slot's motion")?;
            for axis in 0..SLOT {
                let row = SLOT * slot + axis;
                for (band, values) in self.predict.bands.iter_mut().enumerate() {
                    let column = (axis + band).wrapping_sub(REACH);
                    values[row] = if column < SLOT { motion.wrt_self[(axis, column)] } else { 0.0 };
                }
                for shared in 0..SHARED {
                    self.predict.factors[(row, SHARED + shared)] = motion.wrt_shared[(axis, shared)];
                }
            }
        }
        vectorized(OwnBlocks(self, slots));
        self.apply_outputs(moved, inputs);
        Ok(())
    }

    /// `P ← F·P·Fᵀ` for the block-diagonal `F` of the slots' own motions.
    #[inline(always)]
    fn apply_own_blocks(&mut self, slots: &[SlotMotion]) {
        let (core, size) = (self.core, self.size());
        for column in 0..core {
            let target = &mut self.lower.col_as_slice_mut(column)[core..size];
            self.predict.columns[0][REACH..][..target.len()].copy_from_slice(target);
            multiply_banded(target, &self.predict.bands, 0, &self.predict.columns[0]);
        }
        for (slot, motion) in slots.iter().enumerate() {
            let start = core + SLOT * slot;
            self.mirror(start, SLOT);
            let [x, y, z] = [0, 1, 2].map(|axis| &self.lower.col_as_slice(start + axis)[start..size]);
            for (axis, mixed) in self.predict.columns.iter_mut().enumerate() {
                let [a, b, c] = [0, 1, 2].map(|column| motion.wrt_self[(axis, column)]);
                for (((mixed, x), y), z) in mixed[REACH..].iter_mut().zip(x).zip(y).zip(z) {
                    *mixed = a * x + b * y + c * z;
                }
            }
            for (axis, mixed) in self.predict.columns.iter().enumerate() {
                let target = &mut self.lower.col_as_slice_mut(start + axis)[start..size];
                multiply_banded(target, &self.predict.bands, SLOT * slot, mixed);
            }
        }
    }

    /// Moves the core, and adds to the slots what the shared quantities bring: a term of rank twelve.
    fn apply_outputs(&mut self, moved: usize, inputs: usize) {
        let (core, size, outputs) = (self.core, self.size(), moved + SHARED);
        self.mirror(0, inputs);
        let Workspace { jacobian, with_outputs, among_outputs, factors, .. } = &mut self.predict;
        let jacobian = jacobian.get(..outputs, ..inputs);
        let columns = self.lower.get(..size, ..inputs);
        matmul(
            with_outputs.get_mut(..size, ..outputs),
            Accum::Replace,
            columns,
            jacobian.transpose(),
            1.0,
            Par::Seq,
        );
        add_product(
            among_outputs,
            0..outputs,
            0..outputs,
            jacobian,
            with_outputs.get(..inputs, ..outputs),
            1.0,
        );

        // From here on the leading rows stand for the moved states, and no longer for their old values.
        with_outputs.get_mut(..moved, ..outputs).copy_from(among_outputs.get(..moved, ..outputs));
        self.lower.get_mut(..size, ..moved).copy_from(with_outputs.get(..size, ..moved));

        let rows = size - core;
        let wrt_shared = factors.get(..rows, SHARED..2 * SHARED);
        let shared_with_core = with_outputs.get(..core, moved..outputs).transpose();
        add_product(&mut self.lower, core..size, 0..core, wrt_shared, shared_with_core, 1.0);

        // C·Gᵀ + G·Cᵀ + G·M·Gᵀ = U·Gᵀ + G·Uᵀ with U = C + ½·G·M.
        let among_shared = among_outputs.get(moved..outputs, moved..outputs);
        add_product(with_outputs, core..size, moved..outputs, wrt_shared, among_shared, 0.5);
        for first in [0, 2 * SHARED] {
            factors
                .get_mut(..rows, first..first + SHARED)
                .copy_from(with_outputs.get(core..size, moved..outputs));
        }
        triangular::matmul(
            self.lower.get_mut(core..size, core..size),
            BlockStructure::TriangularLower,
            Accum::Add,
            factors.get(..rows, ..2 * SHARED),
            BlockStructure::Rectangular,
            factors.get(..rows, SHARED..).transpose(),
            BlockStructure::Rectangular,
            1.0,
            Par::Seq,
        );
    }
}

struct OwnBlocks<'a>(&'a mut Covariance, &'a [SlotMotion]);

impl Kernel for OwnBlocks<'_> {
    #[inline(always)]
    fn run(self) {
        self.0.apply_own_blocks(self.1);
    }
}

fn add_product(
    target: &mut Mat<f64>,
    rows: std::ops::Range<usize>,
    columns: std::ops::Range<usize>,
    left: MatRef<'_, f64>,
    right: MatRef<'_, f64>,
    scale: f64,
) {
    matmul(target.get_mut(rows, columns), Accum::Add, left, right, scale, Par::Seq);
}

/// `target ← F·column` from `first_row` on. What lies in the padding meets only zeros of the bands.
#[inline(always)]
fn multiply_banded(target: &mut [f64], bands: &[Vec<f64>; BANDS], first_row: usize, padded: &[f64]) {
    let rows = target.len();
    let band = |index: usize| (&bands[index][first_row..][..rows], &padded[index..][..rows]);
    let ((a, v), (b, w), (c, x), (d, y), (e, z)) = (band(0), band(1), band(2), band(3), band(4));
    for row in 0..rows {
        target[row] =
            (a[row] * v[row] + b[row] * w[row]) + (c[row] * x[row] + d[row] * y[row]) + e[row] * z[row];
    }
}
