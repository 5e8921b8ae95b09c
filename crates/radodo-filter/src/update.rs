//! `P ← P − V·Vᵀ` with `V = P·Hᵀ·L⁻ᵀ` and `S = L·Lᵀ`, from the few columns of H that are not zero, and with no inverse.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::factor::{cholesky_in_place, cholesky_in_place_scratch};
use faer::linalg::triangular_solve::solve_lower_triangular_in_place;
use faer::{Mat, Par};
use nalgebra::{Matrix3, Vector3};

use crate::error::{finite, fits, variances};
use crate::{Covariance, FilterError, Rows, SLOT, product};

/// What an update asks of the mean, and what it was worth.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Correction<'a> {
    /// To be applied as `state ⊞ step`: the core, then each slot.
    pub step: &'a [f64],
    /// `rᵀ·S⁻¹·r`, whose mean is the number of rows when the filter is consistent.
    pub normalized_innovation: f64,
    factor: &'a Mat<f64>,
    variances: &'a [f64],
}

impl Correction<'_> {
    /// The fall of the state's entropy in nats: `½·ln(det S / det R)`.
    pub fn information_gain(&self) -> f64 {
        let ratios = self
            .variances
            .iter()
            .enumerate()
            .map(|(row, variance)| self.factor[(row, row)].powi(2) / variance);
        0.5 * ratios.map(f64::ln).sum::<f64>()
    }
}

pub(crate) struct Workspace {
    pub(crate) rows: usize,
    /// The states that any row touches, their whole columns of `P`, and H for them alone.
    touched: Vec<usize>,
    columns: Mat<f64>,
    jacobian: Mat<f64>,
    /// For each state, its place in `touched`.
    place: Vec<Option<usize>>,
    /// `P·Hᵀ` and then `V`. The residuals ride along as one more row, so one solve whitens both.
    gain: Mat<f64>,
    touched_gain: Mat<f64>,
    innovation: Mat<f64>,
    variances: Vec<f64>,
    pub(crate) step: Mat<f64>,
    cholesky: MemBuffer,
}

impl Workspace {
    pub(crate) fn new(capacity: usize, core: usize, rows: usize) -> Self {
        let touched = capacity.min(core + SLOT * rows);
        Self {
            rows,
            touched: Vec::with_capacity(touched),
            columns: Mat::zeros(capacity, touched),
            jacobian: Mat::zeros(rows, touched),
            place: vec![None; capacity],
            gain: Mat::zeros(capacity + 1, rows),
            touched_gain: Mat::zeros(touched, rows),
            innovation: Mat::zeros(rows, rows),
            variances: Vec::with_capacity(rows),
            step: Mat::zeros(capacity, 1),
            cholesky: MemBuffer::new(cholesky_in_place_scratch::<f64>(rows, Par::Seq, Default::default())),
        }
    }
}

/// Takes the slots' part of a step out of the stored coordinates.
pub(crate) fn to_true_coordinates(steps: &mut [f64], deferred: &[Matrix3<f64>]) {
    for (step, deferred) in steps.chunks_exact_mut(SLOT).zip(deferred) {
        step.copy_from_slice((deferred * Vector3::from_column_slice(step)).as_slice());
    }
}

impl Covariance {
    /// Makes room for updates of up to `rows` rows, which would otherwise be made when first needed.
    pub fn reserve_rows(&mut self, rows: usize) {
        if rows > self.update.rows {
            self.update = Workspace::new(self.capacity, self.core, rows);
        }
    }

    /// Takes in the measurements.
    pub fn update(&mut self, rows: &Rows) -> Result<Correction<'_>, FilterError> {
        self.check(rows)?;
        self.reserve_rows(rows.len());
        self.gather(rows);
        self.factor_innovation(rows)?;

        let (size, count) = (self.size(), rows.len());
        let Workspace { gain, innovation, variances, step, .. } = &mut self.update;
        rows.residuals.iter().enumerate().for_each(|(row, residual)| gain[(size, row)] = *residual);
        let mut whitened = gain.get_mut(..size + 1, ..count);
        let factor = innovation.get(..count, ..count);
        solve_lower_triangular_in_place(factor, whitened.as_mut().transpose_mut(), Par::Seq);
        let (gain, residuals) = whitened.as_ref().split_at_row(size);
        let normalized_innovation = (0..count).map(|row| residuals[(0, row)].powi(2)).sum();

        product::set(step.get_mut(..size, ..), gain, residuals.transpose());
        let step = &mut step.col_as_slice_mut(0)[..size];
        to_true_coordinates(&mut step[self.core..], &self.deferred);
        finite(&*step, "the correction")?;

        product::add_lower(self.lower.get_mut(..size, ..size), -1.0, gain, gain.transpose());
        variances.clone_from(&rows.variances);
        Ok(Correction { step, normalized_innovation, factor: innovation, variances })
    }

    fn check(&self, rows: &Rows) -> Result<(), FilterError> {
        finite(&rows.residuals, "a residual")?;
        variances(&rows.variances, "a row")?;
        fits(rows.core.iter().all(|(_, state, _)| *state < self.core), "a row's core state")?;
        finite(rows.core.iter().map(|(_, _, coefficient)| coefficient), "a row")?;
        for (slot, coefficients) in rows.slots.iter().flatten() {
            fits(*slot < self.slots(), "a row's slot")?;
            finite(coefficients, "a row")?;
        }
        Ok(())
    }

    /// Writes H in the stored coordinates, and copies out the columns of `P` that it touches.
    fn gather(&mut self, rows: &Rows) {
        let size = self.size();
        let Workspace { touched, columns, jacobian, place, .. } = &mut self.update;
        touched.drain(..).for_each(|state| place[state] = None);
        let mut enter = |row: usize, state: usize, coefficient: f64| {
            let column = *place[state].get_or_insert_with(|| {
                jacobian.col_as_slice_mut(touched.len())[..rows.len()].fill(0.0);
                touched.push(state);
                touched.len() - 1
            });
            jacobian[(row, column)] += coefficient;
        };
        rows.core.iter().for_each(|&(row, state, coefficient)| enter(row, state, coefficient));
        for (row, slot) in rows.slots.iter().enumerate() {
            let Some((slot, coefficients)) = *slot else { continue };
            let stored = self.deferred[slot].tr_mul(&Vector3::from(coefficients));
            (0..SLOT).for_each(|axis| enter(row, self.core + SLOT * slot + axis, stored[axis]));
        }
        for (column, &state) in touched.iter().enumerate() {
            let (above, below) = columns.col_as_slice_mut(column)[..size].split_at_mut(state);
            above.iter_mut().zip(self.lower.row(state).iter()).for_each(|(target, source)| *target = *source);
            below.copy_from_slice(&self.lower.col_as_slice(state)[state..size]);
        }
    }

    /// Forms `P·Hᵀ`, and the Cholesky factor of `S = H·(P·Hᵀ) + R`.
    fn factor_innovation(&mut self, rows: &Rows) -> Result<(), FilterError> {
        let (size, count) = (self.size(), rows.len());
        let Workspace { touched, columns, jacobian, gain, touched_gain, innovation, cholesky, .. } =
            &mut self.update;
        let jacobian = jacobian.get(..count, ..touched.len());
        product::set(
            gain.get_mut(..size, ..count),
            columns.get(..size, ..touched.len()),
            jacobian.transpose(),
        );
        for row in 0..count {
            let (target, source) = (touched_gain.col_as_slice_mut(row), gain.col_as_slice(row));
            target.iter_mut().zip(&*touched).for_each(|(target, state)| *target = source[*state]);
        }
        product::set(
            innovation.get_mut(..count, ..count),
            jacobian,
            touched_gain.get(..touched.len(), ..count),
        );
        rows.variances.iter().enumerate().for_each(|(row, variance)| innovation[(row, row)] += variance);
        let (factor, stack) = (innovation.get_mut(..count, ..count), MemStack::new(cholesky));
        match cholesky_in_place(factor, Default::default(), Par::Seq, stack, Default::default()) {
            Ok(_) => Ok(()),
            Err(_) => Err(FilterError::NotPositiveDefinite),
        }
    }
}
