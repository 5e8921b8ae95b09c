//! `P ← Φ·P·Φᵀ + Q` without ever forming Φ.

use faer::Mat;
use nalgebra::{Dim, Matrix, Matrix3, Matrix3x6, Storage, Vector3};

use crate::error::{finite, fits, variances};
use crate::kernel::{Downdate, LANES, Sparse, clear_padding, padded};
use crate::{Covariance, FilterError, SHARED, SLOT};

/// A slot's deferred motion is applied once it or its inverse stretches this much, before it costs digits.
const MAX_STRETCH: f64 = 300.0;

/// How the error of one slot moves: `slot ← wrt_self·slot + wrt_shared·shared + noise`.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct SlotMotion {
    /// By the slot's own error.
    pub wrt_self: Matrix3<f64>,
    /// By the six quantities that all slots share.
    pub wrt_shared: Matrix3x6<f64>,
    /// Of the noise, which is independent for each state.
    pub variances: Vector3<f64>,
}

impl SlotMotion {
    /// A motion with these fields.
    pub fn new(wrt_self: Matrix3<f64>, wrt_shared: Matrix3x6<f64>, variances: Vector3<f64>) -> Self {
        Self { wrt_self, wrt_shared, variances }
    }
}

pub(crate) struct Workspace {
    sparse: Sparse,
    /// Every state's covariance with the outputs (the moved core states, then the shared quantities), and then `G`.
    with_outputs: Mat<f64>,
    with_inputs: Mat<f64>,
    among_outputs: Mat<f64>,
    /// `[−U G −U]`, whose overlapping halves give `−(U·Gᵀ + G·Uᵀ)` as one product.
    factors: Mat<f64>,
}

impl Workspace {
    pub(crate) fn new(core: usize, capacity: usize) -> Self {
        let outputs = core + SHARED;
        Self {
            sparse: Sparse::with_capacity(outputs.max(3 * SHARED), outputs * core + 3 * SHARED * SHARED),
            with_outputs: padded(capacity, outputs + SHARED),
            with_inputs: padded(outputs, core),
            among_outputs: padded(outputs, outputs),
            factors: padded(capacity, 3 * SHARED),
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
        self.predict.sparse.clear();
        for output in 0..outputs {
            for input in (0..inputs).filter(|input| jacobian[(output, *input)] != 0.0) {
                finite(&[jacobian[(output, input)]], "the Jacobian")?;
                self.predict.sparse.push(input, jacobian[(output, input)]);
            }
            self.predict.sparse.end_row();
        }
        noise.column_iter().try_for_each(|column| finite(column.iter(), "the noise"))?;

        self.move_slots(slots, outputs)?;
        self.correlate_outputs(outputs, inputs);
        for (index, column) in noise.column_iter().enumerate() {
            let target = self.predict.among_outputs.col_as_slice_mut(index);
            target.iter_mut().zip(&column).for_each(|(target, noise)| *target += noise);
        }
        self.apply_outputs(outputs - SHARED);
        Ok(())
    }

    /// Adds each slot's own motion to what it has deferred, and takes its noise and `G` back to the stored coordinates.
    fn move_slots(&mut self, slots: &[SlotMotion], outputs: usize) -> Result<(), FilterError> {
        fits(slots.len() == self.slots(), "the list of slot motions")?;
        for motion in slots {
            finite(motion.wrt_self.as_slice(), "a slot's motion")?;
            finite(motion.wrt_shared.as_slice(), "a slot's motion")?;
            variances(motion.variances.as_slice(), "a slot's noise")?;
        }
        for (slot, motion) in slots.iter().enumerate() {
            let deferred = motion.wrt_self * self.deferred[slot];
            self.deferred[slot] = deferred;
            let tame = |matrix: &Matrix3<f64>| matrix.norm_squared() < MAX_STRETCH * MAX_STRETCH;
            let back =
                deferred.try_inverse().filter(|back| tame(&deferred) && tame(back)).unwrap_or_else(|| {
                    self.settle(slot);
                    Matrix3::identity()
                });

            let start = self.slot_start(slot);
            let noise = back * Matrix3::from_diagonal(&motion.variances) * back.transpose();
            for axis in 0..SLOT {
                let target = &mut self.lower.col_as_slice_mut(start + axis)[start..][..SLOT];
                (axis..SLOT).for_each(|row| target[row] += noise[(row, axis)]);
            }
            for (shared, column) in (back * motion.wrt_shared).data.0.iter().enumerate() {
                self.predict.with_outputs.col_as_slice_mut(outputs + shared)[start..][..SLOT]
                    .copy_from_slice(column);
            }
        }
        Ok(())
    }

    /// `P·Jᵀ` and `J·P·Jᵀ`.
    fn correlate_outputs(&mut self, outputs: usize, inputs: usize) {
        let size = self.size();
        self.mirror(inputs);
        let Workspace { sparse, with_outputs, with_inputs, among_outputs, .. } = &mut self.predict;
        sparse.apply(&self.lower, with_outputs, size);
        with_inputs.get_mut(..outputs, ..inputs).copy_from(with_outputs.get(..inputs, ..outputs).transpose());
        sparse.apply(with_inputs, among_outputs, outputs);
    }

    /// Moves the core, and adds to the slots what the shared quantities bring: a term of rank twelve.
    fn apply_outputs(&mut self, moved: usize) {
        let (core, size, outputs) = (self.core, self.size(), moved + SHARED);
        let Workspace { sparse, with_outputs, among_outputs, factors, .. } = &mut self.predict;
        // From here on the leading rows stand for the moved states, and no longer for their old values.
        for output in 0..outputs {
            let column = with_outputs.col_as_slice_mut(output);
            column[..moved].copy_from_slice(&among_outputs.col_as_slice(output)[..moved]);
            if output < moved {
                self.lower.col_as_slice_mut(output)[..size].copy_from_slice(&column[..size]);
            }
        }

        // C·Gᵀ + G·Cᵀ + G·M·Gᵀ = U·Gᵀ + G·Uᵀ with U = C + ½·G·M. For the core, G is zero.
        sparse.clear();
        for column in 0..3 * SHARED {
            let shared = column % SHARED;
            if column / SHARED == 1 {
                with_outputs.col_as_slice_mut(outputs + shared)[..core].fill(0.0);
                sparse.push(outputs + shared, 1.0);
            } else {
                sparse.push(moved + shared, -1.0);
                for other in 0..SHARED {
                    sparse.push(outputs + other, -0.5 * among_outputs[(moved + other, moved + shared)]);
                }
            }
            sparse.end_row();
        }
        sparse.apply(with_outputs, factors, size);
        clear_padding(factors, size, 3 * SHARED);

        let (target, split) = (&mut self.lower, core - core % LANES);
        let (rows, firsts) = (split..size, [SHARED, 2 * SHARED]);
        Downdate { target, rows: rows.clone(), columns: 0..split, factors, firsts, rank: SHARED }.run();
        Downdate { target, rows, columns: split..size, factors, firsts: [0, SHARED], rank: 2 * SHARED }.run();
    }
}
