//! `P ← Φ·P·Φᵀ + Q` without ever forming Φ.

use faer::Mat;
use nalgebra::{Dim, Matrix, Matrix3, Matrix3x6, Storage, Vector3};

use crate::error::{finite, fits, variances};
use crate::{Covariance, FilterError, SHARED, SLOT, product};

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
    jacobian: Mat<f64>,
    /// Every state's covariance with the outputs: the moved core states, then the shared quantities.
    with_outputs: Mat<f64>,
    among_outputs: Mat<f64>,
    /// `[U G U]` with a row for each slot's state. Its overlapping halves give `U·Gᵀ + G·Uᵀ` as one product.
    factors: Mat<f64>,
}

impl Workspace {
    pub(crate) fn new(core: usize, capacity: usize) -> Self {
        let outputs = core + SHARED;
        Self {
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
        for (input, column) in jacobian.column_iter().enumerate() {
            let target = &mut self.predict.jacobian.col_as_slice_mut(input)[..outputs];
            target.iter_mut().zip(&column).for_each(|(target, value)| *target = *value);
            finite(&*target, "the Jacobian")?;
        }
        for (output, column) in noise.column_iter().enumerate() {
            let target = &mut self.predict.among_outputs.col_as_slice_mut(output)[..outputs];
            target.iter_mut().zip(&column).for_each(|(target, value)| *target = *value);
            finite(&*target, "the noise")?;
        }

        self.move_slots(slots)?;
        self.correlate_outputs(outputs, inputs);
        self.apply_outputs(outputs - SHARED);
        Ok(())
    }

    /// Adds each slot's own motion to what it has deferred, and takes its noise and `G` back to the stored coordinates.
    fn move_slots(&mut self, slots: &[SlotMotion]) -> Result<(), FilterError> {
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
                self.predict.factors.col_as_slice_mut(SHARED + shared)[SLOT * slot..][..SLOT]
                    .copy_from_slice(column);
            }
        }
        Ok(())
    }

    /// Forms `P·Jᵀ`, and adds `J·P·Jᵀ` to the outputs' noise.
    fn correlate_outputs(&mut self, outputs: usize, inputs: usize) {
        let size = self.size();
        self.mirror(inputs);
        let Workspace { jacobian, with_outputs, among_outputs, .. } = &mut self.predict;
        let jacobian = jacobian.get(..outputs, ..inputs);
        let with_inputs = self.lower.get(..size, ..inputs);
        product::set(with_outputs.get_mut(..size, ..outputs), with_inputs, jacobian.transpose());
        let among_outputs = among_outputs.get_mut(..outputs, ..outputs);
        product::add(among_outputs, 1.0, jacobian, with_outputs.get(..inputs, ..outputs));
    }

    /// Moves the core, and adds to the slots what the shared quantities bring: a term of rank twelve.
    fn apply_outputs(&mut self, moved: usize) {
        let (core, size, shared) = (self.core, self.size(), moved..moved + SHARED);
        let Workspace { with_outputs, among_outputs, factors, .. } = &mut self.predict;
        // From here on the leading rows stand for the moved states, and no longer for their old values.
        for output in 0..shared.end {
            let column = with_outputs.col_as_slice_mut(output);
            column[..moved].copy_from_slice(&among_outputs.col_as_slice(output)[..moved]);
            if output < moved {
                self.lower.col_as_slice_mut(output)[..size].copy_from_slice(&column[..size]);
            }
        }

        // Among the slots, C·Gᵀ + G·Cᵀ + G·M·Gᵀ = U·Gᵀ + G·Uᵀ with U = C + ½·G·M.
        let (mut u, rest) = factors.get_mut(..size - core, ..).split_at_col_mut(SHARED);
        let (g, mut u_again) = rest.split_at_col_mut(SHARED);
        u.copy_from(with_outputs.get(core..size, shared.clone()));
        product::add(u.as_mut(), 0.5, g.as_ref(), among_outputs.get(shared.clone(), shared.clone()));
        u_again.copy_from(u);

        // The core has no G, so its covariance with the slots gains only G·Cᵀ.
        let core_with_shared = with_outputs.get(..core, shared);
        product::add(self.lower.get_mut(core..size, ..core), 1.0, g.as_ref(), core_with_shared.transpose());
        let [u_g, g_u] = [0, SHARED].map(|first| factors.get(..size - core, first..first + 2 * SHARED));
        product::add_lower(self.lower.get_mut(core..size, core..size), 1.0, u_g, g_u.transpose());
    }
}
