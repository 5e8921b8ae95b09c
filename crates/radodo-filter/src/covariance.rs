//! The storage of the covariance, and the operations that touch only a few of its rows.

use faer::Mat;
use nalgebra::{DMatrix, Matrix3, Vector3};

use crate::error::{finite, fits, variances};
use crate::{FilterError, SLOT, predict, update};

/// At this size the matrix takes 2 GB.
const MAX_STATES: usize = 1 << 14;
/// In numbers.
const CACHE_LINE: usize = 8;

/// The covariance of a core of fixed size, followed by slots of three states each.
///
/// Slots are packed, so that work grows with those in use and not with the capacity.
pub struct Covariance {
    /// Only the lower triangle is kept up: it halves the work, and symmetry cannot be lost.
    pub(crate) lower: Mat<f64>,
    /// For each slot, its own motions since it was last settled: its true error is this times the stored one.
    ///
    /// Applying them to `lower` at every step would take as long as the update.
    pub(crate) deferred: Vec<Matrix3<f64>>,
    pub(crate) core: usize,
    pub(crate) capacity: usize,
    pub(crate) predict: predict::Workspace,
    pub(crate) update: update::Workspace,
}

impl Clone for Covariance {
    /// The workspaces hold nothing between calls, so the copy gets new ones.
    fn clone(&self) -> Self {
        let (core, capacity) = (self.core, self.capacity);
        let mut deferred = Vec::with_capacity(self.deferred.capacity());
        deferred.extend_from_slice(&self.deferred);
        Self {
            lower: self.lower.clone(),
            deferred,
            core,
            capacity,
            predict: predict::Workspace::new(core, capacity),
            update: update::Workspace::new(capacity, core, self.update.rows),
        }
    }
}

impl std::fmt::Debug for Covariance {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Covariance")
            .field("core", &self.core)
            .field("slots", &self.slots())
            .finish_non_exhaustive()
    }
}

impl Covariance {
    /// A zero covariance of `core_size` states, with room for `max_slots` slots: 16384 states in all at most.
    pub fn new(core_size: usize, max_slots: usize) -> Result<Self, FilterError> {
        let capacity = max_slots.saturating_mul(SLOT).saturating_add(core_size);
        fits(capacity <= MAX_STATES, "the capacity")?;
        Ok(Self {
            // Columns are an odd number of cache lines long, so that reading a row uses all cache sets.
            lower: Mat::zeros((capacity.div_ceil(CACHE_LINE) | 1) * CACHE_LINE, capacity),
            core: core_size,
            capacity,
            deferred: Vec::with_capacity(max_slots),
            predict: predict::Workspace::new(core_size, capacity),
            update: update::Workspace::new(capacity, core_size, 0),
        })
    }

    /// The number of slots in use.
    pub fn slots(&self) -> usize {
        self.deferred.len()
    }

    /// The index of the first of a slot's three states.
    #[inline]
    pub fn slot_start(&self, slot: usize) -> usize {
        slot.saturating_mul(SLOT).saturating_add(self.core)
    }

    #[inline]
    pub(crate) fn size(&self) -> usize {
        self.core + SLOT * self.slots()
    }

    /// The covariance of two states. A state beyond those in use counts as exactly known, and gives zero.
    #[inline]
    pub fn get(&self, first: usize, second: usize) -> f64 {
        let (row, column) = (first.max(second), first.min(second));
        if row < self.core { self.lower[(row, column)] } else { self.get_with_slot(row, column) }
    }

    fn get_with_slot(&self, row: usize, column: usize) -> f64 {
        let split = |state: usize| ((state - self.core) / SLOT, (state - self.core) % SLOT);
        let (slot, axis) = split(row);
        if slot >= self.slots() || column < self.core {
            return self.slot_with_core(slot, column)[axis];
        }
        let (other, other_axis) = split(column);
        (self.deferred[slot] * self.stored_block(slot, other) * self.deferred[other].transpose())
            [(axis, other_axis)]
    }

    /// The covariance of a slot's three states, which is zero for a slot not in use.
    #[inline]
    pub fn of_slot(&self, slot: usize) -> Matrix3<f64> {
        self.deferred.get(slot).map_or(Matrix3::zeros(), |deferred| {
            deferred * self.stored_block(slot, slot) * deferred.transpose()
        })
    }

    /// The covariance of a slot's three states with one of the core, which is zero if either does not exist.
    #[inline]
    pub fn slot_with_core(&self, slot: usize, state: usize) -> Vector3<f64> {
        let Some(deferred) = self.deferred.get(slot).filter(|_| state < self.core) else {
            return Vector3::zeros();
        };
        let stored = &self.lower.col_as_slice(state)[self.core + SLOT * slot..][..SLOT];
        deferred * Vector3::new(stored[0], stored[1], stored[2])
    }

    /// A copy of the whole symmetric matrix.
    pub fn to_matrix(&self) -> DMatrix<f64> {
        DMatrix::from_fn(self.size(), self.size(), |row, column| self.get(row, column))
    }

    /// Adds independent noise to one state: a prior, or a random walk.
    #[inline]
    pub fn add_variance(&mut self, state: usize, variance: f64) -> Result<(), FilterError> {
        fits(state < self.size(), "the index")?;
        variances(&[variance], "the variance")?;
        self.settle_state(state);
        self.lower[(state, state)] += variance;
        Ok(())
    }

    /// Moves a Gauss–Markov state of the core on: it keeps the share `kept` of its value, and tends to `variance`.
    pub fn fade(&mut self, state: usize, kept: f64, variance: f64) -> Result<(), FilterError> {
        fits(state < self.core, "the index")?;
        variances(&[variance, kept, 1.0 - kept], "the variance or the share")?;
        (0..state).for_each(|other| self.lower[(state, other)] *= kept);
        let size = self.size();
        let column = &mut self.lower.col_as_slice_mut(state)[state..size];
        column.iter_mut().for_each(|value| *value *= kept);
        column[0] = column[0] * kept + (1.0 - kept * kept) * variance;
        Ok(())
    }

    /// Forgets all that is known of one state, and gives it `variance`.
    pub fn reset(&mut self, state: usize, variance: f64) -> Result<(), FilterError> {
        fits(state < self.size(), "the index")?;
        variances(&[variance], "the variance")?;
        self.settle_state(state);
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
        if start + SLOT > self.capacity {
            return Err(FilterError::Full);
        }
        finite(noise.as_slice(), "the noise")?;
        for (state, coefficient) in wrt_states {
            fits(*state < start, "the index")?;
            finite(coefficient.as_slice(), "the Jacobian")?;
        }
        wrt_states.iter().for_each(|(state, _)| self.settle_state(*state));
        for column in 0..start {
            let mut cross = Vector3::zeros();
            for (state, coefficient) in wrt_states {
                cross += coefficient * self.stored(*state, column);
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
        self.deferred.push(Matrix3::identity());
        Ok(self.slots() - 1)
    }

    /// Marginalises a slot. The last slot takes its number, as in [`Vec::swap_remove`].
    pub fn swap_remove_slot(&mut self, slot: usize) -> Result<(), FilterError> {
        fits(slot < self.slots(), "the slot")?;
        let (hole, last) = (self.slot_start(slot), self.slot_start(self.slots() - 1));
        for axis in 0..SLOT {
            for other in (0..last).filter(|other| !(hole..hole + SLOT).contains(other)) {
                self.set(hole + axis, other, self.lower[(last + axis, other)]);
            }
            for other in 0..=axis {
                self.set(hole + axis, hole + other, self.lower[(last + axis, last + other)]);
            }
        }
        self.deferred.swap_remove(slot);
        Ok(())
    }

    /// Applies the motion that a slot has deferred, so that its stored coordinates are the true ones.
    pub(crate) fn settle(&mut self, slot: usize) {
        let (start, own) = (self.slot_start(slot), self.of_slot(slot));
        let deferred = std::mem::replace(&mut self.deferred[slot], Matrix3::identity());
        for other in (0..start).chain(start + SLOT..self.size()) {
            let cross = deferred * Vector3::from_fn(|axis, _| self.stored(start + axis, other));
            (0..SLOT).for_each(|axis| self.set(start + axis, other, cross[axis]));
        }
        for axis in 0..SLOT {
            self.lower.col_as_slice_mut(start + axis)[start..][..SLOT]
                .copy_from_slice(own.column(axis).as_slice());
        }
    }

    #[inline]
    fn settle_state(&mut self, state: usize) {
        if let Some(offset) = state.checked_sub(self.core) {
            self.settle(offset / SLOT);
        }
    }

    #[inline]
    fn stored(&self, first: usize, second: usize) -> f64 {
        self.lower[(first.max(second), first.min(second))]
    }

    #[inline]
    fn stored_block(&self, first: usize, second: usize) -> Matrix3<f64> {
        let (top, left) = (self.core + SLOT * first, self.core + SLOT * second);
        Matrix3::from_fn(|row, column| self.stored(top + row, left + column))
    }

    #[inline]
    fn set(&mut self, first: usize, second: usize, value: f64) {
        self.lower[(first.max(second), first.min(second))] = value;
    }

    /// Fills in the upper half of the first `size` columns, so that they can be read whole.
    pub(crate) fn mirror(&mut self, size: usize) {
        for column in 0..size {
            for row in 0..column {
                self.lower[(row, column)] = self.lower[(column, row)];
            }
        }
    }
}
