//! `P ← P − V·Vᵀ` with `V = P·Hᵀ·L⁻ᵀ` and `S = L·Lᵀ`, without ever forming H or an inverse.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::factor::{cholesky_in_place, cholesky_in_place_scratch};
use faer::{Mat, Par};
use nalgebra::{Matrix3, Vector3};

use crate::error::{finite, fits, variances};
use crate::kernel::{Downdate, Sparse, Whitening, clear_padding, padded};
use crate::{Covariance, FilterError, Rows, SLOT};

/// The room that is made for the entries of a row of H. More only make a list grow once.
const ENTRIES_A_ROW: usize = 16;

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
    sparse: Sparse,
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
            columns: padded(capacity, touched),
            sparse: Sparse::with_capacity(rows, ENTRIES_A_ROW * rows),
            place: vec![None; capacity],
            gain: padded(capacity + 1, rows),
            touched_gain: padded(rows, touched),
            innovation: padded(rows, rows),
            variances: Vec::with_capacity(rows),
            step: padded(capacity, 1),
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
        let Workspace { sparse, gain, innovation, variances, step, .. } = &mut self.update;
        rows.residuals.iter().enumerate().for_each(|(row, residual)| gain[(size, row)] = *residual);
        Whitening { target: gain, factor: innovation, rows: size + 1, columns: count }.run();
        let normalized_innovation = (0..count).map(|row| gain[(size, row)].powi(2)).sum();

        sparse.clear();
        (0..count).for_each(|row| sparse.push(row, gain[(size, row)]));
        sparse.end_row();
        sparse.apply(gain, step, size);
        let step = &mut step.col_as_slice_mut(0)[..size];
        to_true_coordinates(&mut step[self.core..], &self.deferred);
        finite(&*step, "the correction")?;

        clear_padding(gain, size, count);
        let target = &mut self.lower;
        Downdate { target, rows: 0..size, columns: 0..size, factors: gain, firsts: [0, 0], rank: count }
            .run();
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
        let Workspace { touched, columns, sparse, place, .. } = &mut self.update;
        touched.drain(..).for_each(|state| place[state] = None);
        sparse.clear();
        let mut place_of = |state: usize| {
            *place[state].get_or_insert_with(|| {
                touched.push(state);
                touched.len() - 1
            })
        };
        let mut core = rows.core.iter().peekable();
        for (row, slot) in rows.slots.iter().enumerate() {
            while let Some((_, state, coefficient)) = core.next_if(|(of_row, ..)| *of_row == row) {
                sparse.push(place_of(*state), *coefficient);
            }
            if let Some((slot, coefficients)) = *slot {
                for (axis, coefficient) in
                    self.deferred[slot].tr_mul(&Vector3::from(coefficients)).iter().enumerate()
                {
                    sparse.push(place_of(self.core + SLOT * slot + axis), *coefficient);
                }
            }
            sparse.end_row();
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
        let Workspace { touched, columns, sparse, gain, touched_gain, innovation, cholesky, .. } =
            &mut self.update;
        sparse.apply(columns, gain, size);
        for (column, &state) in touched.iter().enumerate() {
            let target = &mut touched_gain.col_as_slice_mut(column)[..count];
            target.iter_mut().zip(gain.row(state).iter()).for_each(|(target, source)| *target = *source);
        }
        sparse.apply(touched_gain, innovation, count);
        rows.variances.iter().enumerate().for_each(|(row, variance)| innovation[(row, row)] += variance);
        let (factor, stack) = (innovation.get_mut(..count, ..count), MemStack::new(cholesky));
        match cholesky_in_place(factor, Default::default(), Par::Seq, stack, Default::default()) {
            Ok(_) => Ok(()),
            Err(_) => Err(FilterError::NotPositiveDefinite),
        }
    }
}
