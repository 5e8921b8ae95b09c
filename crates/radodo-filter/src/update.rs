//! `P ← P − V·Vᵀ` with `V = P·Hᵀ·L⁻ᵀ` and `S = L·Lᵀ`, without ever forming H or an inverse.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::factor::{cholesky_in_place, cholesky_in_place_scratch};
use faer::linalg::matmul::matmul;
use faer::linalg::matmul::triangular::{self, BlockStructure};

use faer::{Accum, Mat, Par};

use crate::error::{finite, fits};
use crate::kernel::{Kernel, STRIP, Whitening, vectorized};
use crate::{Covariance, FilterError, Rows, SLOT};

/// What an update asks of the mean, and what it was worth.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Correction<'a> {
    /// To be applied as `state ⊞ step`: the core, then each slot.
    pub step: &'a [f64],
    /// The fall of the state's entropy in nats: `½·ln(det S / det R)`.
    pub information_gain: f64,
    /// `rᵀ·S⁻¹·r`, whose mean is the number of rows when the filter is consistent.
    pub normalized_innovation: f64,
}

pub(crate) struct Workspace {
    /// `P·Hᵀ` and then `V`. The residuals ride along as one more row, so one solve whitens both.
    gain: Mat<f64>,
    innovation: Mat<f64>,
    /// The core states that any row touches, their whole columns of `P`, and H for them alone.
    touched: Vec<usize>,
    touched_columns: Mat<f64>,
    touched_jacobian: Mat<f64>,
    /// For each core state, its place in `touched`.
    place: Vec<Option<usize>>,
    slot_columns: [Vec<f64>; SLOT],
    strip: Vec<[f64; STRIP]>,
    step: Mat<f64>,
    cholesky: MemBuffer,
}

impl Workspace {
    pub(crate) fn new(capacity: usize, core: usize, rows: usize) -> Self {
        Self {
            gain: Mat::zeros((capacity + 1).next_multiple_of(STRIP), rows),
            innovation: Mat::zeros(rows, rows),
            touched: Vec::with_capacity(core),
            touched_columns: Mat::zeros(capacity, core),
            touched_jacobian: Mat::zeros(rows, core),
            place: vec![None; core],
            slot_columns: std::array::from_fn(|_| vec![0.0; capacity]),
            strip: vec![[0.0; STRIP]; rows],
            step: Mat::zeros(capacity, 1),
            cholesky: MemBuffer::new(cholesky_in_place_scratch::<f64>(rows, Par::Seq, Default::default())),
        }
    }
}

impl Covariance {
    /// Makes room for updates of up to `rows` rows, which would otherwise be made when first needed.
    pub fn reserve_rows(&mut self, rows: usize) {
        if rows > self.update.innovation.nrows() {
            self.update = Workspace::new(self.lower.nrows(), self.core, rows);
        }
    }

    /// Takes in the measurements. Rows of one slot are cheapest when they follow one another.
    pub fn update(&mut self, rows: &Rows) -> Result<Correction<'_>, FilterError> {
        self.check(rows)?;
        self.reserve_rows(rows.len());
        let (size, count) = (self.size(), rows.len());
        self.multiply_core_part(rows);
        vectorized(SlotPart(self, rows));
        self.form_innovation(rows);

        let Workspace { gain, innovation, step, cholesky, strip, .. } = &mut self.update;
        let (factor, stack) = (innovation.get_mut(..count, ..count), MemStack::new(cholesky));
        cholesky_in_place(factor, Default::default(), Par::Seq, stack, Default::default())
            .map_err(|_| FilterError::NotPositiveDefinite)?;
        let factor = innovation.get(..count, ..count);
        for (row, residual) in rows.residuals.iter().enumerate() {
            let padding = &mut gain.col_as_slice_mut(row)[size..(size + 1).next_multiple_of(STRIP)];
            padding.fill(0.0);
            padding[0] = *residual;
        }
        vectorized(Whitening { gain, rows: size + 1, factor, strip });

        let (root, whitened) = (gain.get(..size, ..count), gain.get(size..size + 1, ..count));
        matmul(step.get_mut(..size, ..), Accum::Replace, root, whitened.transpose(), 1.0, Par::Seq);
        finite(&step.col_as_slice(0)[..size], "the correction")?;
        triangular::matmul(
            self.lower.get_mut(..size, ..size),
            BlockStructure::TriangularLower,
            Accum::Add,
            root,
            BlockStructure::Rectangular,
            root.transpose(),
            BlockStructure::Rectangular,
            -1.0,
            Par::Seq,
        );
        let gain_of = |row: usize| 0.5 * (factor[(row, row)].powi(2) / rows.variances[row]).ln();
        Ok(Correction {
            step: &step.col_as_slice(0)[..size],
            information_gain: (0..count).map(gain_of).sum(),
            normalized_innovation: (0..count).map(|row| whitened[(0, row)].powi(2)).sum(),
        })
    }

    fn check(&self, rows: &Rows) -> Result<(), FilterError> {
        finite(&rows.residuals, "a residual")?;
        if !rows.variances.iter().all(|variance| (0.0..f64::INFINITY).contains(variance)) {
            return Err(FilterError::Value("a row"));
        }
        for (_, state, coefficient) in &rows.core {
            fits(*state < self.core, "a row's core state")?;
            finite(&[*coefficient], "a row")?;
        }
        for (slot, coefficients) in rows.slots.iter().flatten() {
            fits(*slot < self.slots, "a row's slot")?;
            finite(coefficients, "a row")?;
        }
        Ok(())
    }

    /// Sets `gain` to `P·Hᵀ` for the core's part of H, as one product over the states that it touches.
    fn multiply_core_part(&mut self, rows: &Rows) {
        let (size, count) = (self.size(), rows.len());
        let Workspace { gain, touched, touched_columns, touched_jacobian, place, .. } = &mut self.update;
        touched.clear();
        place.fill(None);
        for &(row, state, coefficient) in &rows.core {
            let column = *place[state].get_or_insert_with(|| {
                read_column(&self.lower, state, &mut touched_columns.col_as_slice_mut(touched.len())[..size]);
                touched_jacobian.col_as_slice_mut(touched.len())[..count].fill(0.0);
                touched.push(state);
                touched.len() - 1
            });
            touched_jacobian[(row, column)] += coefficient;
        }
        let columns = touched_columns.get(..size, ..touched.len());
        let jacobian = touched_jacobian.get(..count, ..touched.len());
        matmul(gain.get_mut(..size, ..count), Accum::Replace, columns, jacobian.transpose(), 1.0, Par::Seq);
    }

    #[inline(always)]
    fn add_slot_part(&mut self, rows: &Rows) {
        let size = self.size();
        let Workspace { gain, slot_columns, .. } = &mut self.update;
        let mut loaded = None;
        for (row, entry) in rows.slots.iter().enumerate() {
            let Some((slot, [a, b, c])) = *entry else { continue };
            if loaded.replace(slot) != Some(slot) {
                for (axis, column) in slot_columns.iter_mut().enumerate() {
                    read_column(&self.lower, self.core + SLOT * slot + axis, &mut column[..size]);
                }
            }
            let [x, y, z] = &*slot_columns;
            for (((target, x), y), z) in gain.col_as_slice_mut(row)[..size].iter_mut().zip(x).zip(y).zip(z) {
                *target += a * x + b * y + c * z;
            }
        }
    }

    /// The lower triangle of `S = H·(P·Hᵀ) + R`.
    fn form_innovation(&mut self, rows: &Rows) {
        let count = rows.len();
        let Workspace { gain, innovation, touched, touched_columns, touched_jacobian, .. } = &mut self.update;
        // The columns of P have served, so their place takes the touched rows of P·Hᵀ.
        if touched_columns.nrows() < count {
            *touched_columns = Mat::zeros(count, self.core);
        }
        for (column, state) in touched.iter().enumerate() {
            touched_columns.col_mut(column).get_mut(..count).copy_from(gain.get(*state, ..count).transpose());
        }
        let jacobian = touched_jacobian.get(..count, ..touched.len());
        let gain_rows = touched_columns.get(..count, ..touched.len()).transpose();
        matmul(innovation.get_mut(..count, ..count), Accum::Replace, jacobian, gain_rows, 1.0, Par::Seq);
        for column in 0..count {
            let (target, source) = (innovation.col_as_slice_mut(column), gain.col_as_slice(column));
            target[column] += rows.variances[column];
            for (target, entry) in target[column..].iter_mut().zip(&rows.slots[column..]) {
                if let Some((slot, [a, b, c])) = entry {
                    let source = &source[self.core + SLOT * slot..][..SLOT];
                    *target += a * source[0] + b * source[1] + c * source[2];
                }
            }
        }
    }
}

struct SlotPart<'a>(&'a mut Covariance, &'a Rows);

impl Kernel for SlotPart<'_> {
    #[inline(always)]
    fn run(self) {
        self.0.add_slot_part(self.1);
    }
}

/// One whole column of a symmetric matrix of which only the lower triangle is kept.
#[inline(always)]
fn read_column(lower: &Mat<f64>, index: usize, target: &mut [f64]) {
    let (above, below) = target.split_at_mut(index);
    above.iter_mut().zip(lower.row(index).iter()).for_each(|(target, source)| *target = *source);
    below.copy_from_slice(&lower.col_as_slice(index)[index..][..below.len()]);
}
