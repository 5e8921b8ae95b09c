//! The storage of the covariance, and the operations that touch only a few of its rows.

use faer::Mat;
use nalgebra::{DMatrix, Matrix3, Vector3};

use crate::error::{finite, fits};
use crate::{FilterError, SLOT, predict, update};

/// At this size the matrix takes 2 GB.
const MAX_STATES: usize = 1 << 14;

/// The covariance of a core of fixed size, followed by slots of three states each.
///
/// Slots are packed, so that work grows with those in use and not with the capacity.
pub struct Covariance {
    /// Only the lower triangle is kept up: it halves the work, and symmetry cannot be lost.
    pub(crate) lower: Mat<f64>,
    pub(crate) core: usize,
    pub(crate) slots: usize,
    pub(crate) predict: predict::Workspace,
    pub(crate) update: update::Workspace,
}

impl std::fmt::Debug for Covariance {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Covariance")
            .field("core", &self.core)
            .field("slots", &self.slots)
            .finish_non_exhaustive()
    }
}

impl Covariance {
    /// A zero covariance of `core_size` states, with room for `max_slots` slots: 16384 states in all at most.
    pub fn new(core_size: usize, max_slots: usize) -> Result<Self, FilterError> {
        let capacity = max_slots.saturating_mul(SLOT).saturating_add(core_size);
        fits(capacity <= MAX_STATES, "the capacity")?;
        Ok(Self {
            lower: Mat::zeros(capacity, capacity),
            core: core_size,
            slots: 0,
            predict: predict::Workspace::new(core_size, capacity),
            update: update::Workspace::new(capacity, core_size, 0),
        })
    }

    /// The number of slots in use.
    pub fn slots(&self) -> usize {
        self.slots
    }

    /// The index of the first of a slot's three states.
    #[inline]
    pub fn slot_start(&self, slot: usize) -> usize {
        slot.saturating_mul(SLOT).saturating_add(self.core)
    }

    #[inline]
    pub(crate) fn size(&self) -> usize {
        self.core + SLOT * self.slots
    }

    /// The covariance of two states. A state beyond those in use counts as exactly known, and gives zero.
    #[inline]
    pub fn get(&self, first: usize, second: usize) -> f64 {
        let (row, column) = (first.max(second), first.min(second));
        if row < self.size() { self.lower[(row, column)] } else { 0.0 }
    }

    /// A copy of the whole symmetric matrix.
    pub fn to_matrix(&self) -> DMatrix<f64> {
        DMatrix::from_fn(self.size(), self.size(), |row, column| self.get(row, column))
    }

    /// Adds independent noise to one state: a prior, or a random walk.
    #[inline]
    pub fn add_variance(&mut self, state: usize, variance: f64) -> Result<(), FilterError> {
        fits(state < self.size(), "the index")?;
        finite(&[variance.sqrt()], "the variance")?;
        self.lower[(state, state)] += variance;
        Ok(())
    }

    /// Forgets all that is known of one state, and gives it `variance`.
    pub fn reset(&mut self, state: usize, variance: f64) -> Result<(), FilterError> {
        fits(state < self.size(), "the index")?;
        finite(&[variance.sqrt()], "the variance")?;
        for other in 0..self.size() {
            self.set(state, other, 0.0);
        }
        self.set(state, state, variance);
        Ok(())
    }

    /// Appends a slot whose error is `Σ coefficient·(error of that state)` plus `noise`, and returns its number.
    pub fn add_slot(
        &mut self,
        wrt_states: &[(usize, Vector3<f64>)],
        noise: &Matrix3<f64>,
    ) -> Result<usize, FilterError> {
        let start = self.size();
        if start + SLOT > self.lower.nrows() {
            return Err(FilterError::Full);
        }
        finite(noise.as_slice(), "the noise")?;
        for (state, coefficient) in wrt_states {
            fits(*state < start, "the index")?;
            finite(coefficient.as_slice(), "the Jacobian")?;
        }
        for column in 0..start {
            let mut cross = Vector3::zeros();
            for (state, coefficient) in wrt_states {
                cross += coefficient * self.get(*state, column);
            }
            self.lower.col_as_slice_mut(column)[start..start + SLOT].copy_from_slice(cross.as_slice());
        }
        let mut own = *noise;
        for (state, coefficient) in wrt_states {
            own += Vector3::from_fn(|axis, _| self.lower[(start + axis, *state)]) * coefficient.transpose();
        }
        for (offset, column) in own.column_iter().enumerate() {
            self.lower.col_as_slice_mut(start + offset)[start..start + SLOT]
                .copy_from_slice(column.as_slice());
        }
        self.slots += 1;
        Ok(self.slots - 1)
    }

    /// Marginalises a slot. The last slot takes its number, as in [`Vec::swap_remove`].
    pub fn swap_remove_slot(&mut self, slot: usize) -> Result<(), FilterError> {
        fits(slot < self.slots, "the slot")?;
        let (hole, last) = (self.slot_start(slot), self.slot_start(self.slots - 1));
        for axis in 0..SLOT {
            for other in (0..last).filter(|other| !(hole..hole + SLOT).contains(other)) {
                self.set(hole + axis, other, self.lower[(last + axis, other)]);
            }
            for other in 0..=axis {
                self.set(hole + axis, hole + other, self.lower[(last + axis, last + other)]);
            }
        }
        self.slots -= 1;
        Ok(())
    }

    #[inline]
    fn set(&mut self, first: usize, second: usize, value: f64) {
        self.lower[(first.max(second), first.min(second))] = value;
    }

    /// Fills in the upper half of a square on the diagonal, so that its columns can be read whole.
    #[inline]
    pub(crate) fn mirror(&mut self, start: usize, size: usize) {
        for column in start..start + size {
            for row in start..column {
                self.lower[(row, column)] = self.lower[(column, row)];
            }
        }
    }
}
