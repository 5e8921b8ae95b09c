//! The three loops in which the filter spends its time, on faer's matrices and its vector layer, `pulp`.
//!
//! faer's own products are made for larger and denser operands: here they would spend a third of their time on edges,
//! zeros and the diagonal. These work on whole strips of [`padded`] matrices, and so have no edges.
//!
//! Each is compiled once for each instruction set, and chosen at run time. All that `with_simd` calls must be
//! `#[inline(always)]`, or it is compiled for the oldest processor.

use std::ops::Range;

use faer::{ContiguousFwd, Mat, MatMut, MatRef};
use pulp::{Arch, Simd, WithSimd};

/// Doubles in the widest vector.
pub(crate) const LANES: usize = 8;
/// Vectors in a strip: enough independent sums to keep two multipliers busy.
const STRIP: usize = 8;

/// Zeros, with room for whole strips. Columns are an odd number of cache lines long, so a row uses all cache sets.
pub(crate) fn padded(rows: usize, columns: usize) -> Mat<f64> {
    Mat::zeros(rows.next_multiple_of(STRIP * LANES) + LANES, columns.next_multiple_of(LANES))
}

/// Zeroes the rows from `rows` to the end of their vector, so that a [`Downdate`] leaves the padding alone.
pub(crate) fn clear_padding(matrix: &mut Mat<f64>, rows: usize, columns: usize) {
    (0..columns).for_each(|column| matrix.col_as_slice_mut(column)[rows..][..LANES].fill(0.0));
}

/// Some rows of a matrix. Their bounds are checked here once, and not again for each column.
#[inline(always)]
fn band(matrix: &Mat<f64>, row: usize, rows: usize) -> MatRef<'_, f64, usize, usize, ContiguousFwd> {
    matrix.get(row..row + rows, ..).try_as_col_major().expect("a Mat is stored by columns")
}

#[inline(always)]
fn band_mut(matrix: &mut Mat<f64>, row: usize, rows: usize) -> MatMut<'_, f64, usize, usize, ContiguousFwd> {
    matrix.get_mut(row..row + rows, ..).try_as_col_major_mut().expect("a Mat is stored by columns")
}

#[inline(always)]
fn strip_mut<S: Simd>(matrix: &mut Mat<f64>, row: usize, column: usize) -> &mut [S::f64s] {
    S::as_mut_simd_f64s(&mut matrix.col_as_slice_mut(column)[row..][..STRIP * S::F64_LANES]).0
}

/// `sums += weight·values`.
#[inline(always)]
fn accumulate<S: Simd, const N: usize>(simd: S, sums: &mut [S::f64s; N], weight: f64, values: &[f64]) {
    let (weight, values) = (simd.splat_f64s(weight), S::as_simd_f64s(values).0);
    for index in 0..N {
        sums[index] = simd.mul_add_e_f64s(weight, values[index], sums[index]);
    }
}

/// A matrix `A` as the nonzero entries of each row.
#[derive(Default)]
pub(crate) struct Sparse {
    entries: Vec<(usize, f64)>,
    ends: Vec<usize>,
}

impl Sparse {
    pub(crate) fn with_capacity(rows: usize, entries: usize) -> Self {
        Self { entries: Vec::with_capacity(entries), ends: Vec::with_capacity(rows) }
    }

    pub(crate) fn clear(&mut self) {
        self.entries.clear();
        self.ends.clear();
    }

    #[inline]
    pub(crate) fn push(&mut self, column: usize, value: f64) {
        self.entries.push((column, value));
    }

    #[inline]
    pub(crate) fn end_row(&mut self) {
        self.ends.push(self.entries.len());
    }

    /// `target ← source·Aᵀ`, for at least the first `rows` rows.
    pub(crate) fn apply(&self, source: &Mat<f64>, target: &mut Mat<f64>, rows: usize) {
        Arch::new().dispatch(SparseProduct { sparse: self, source, target, rows });
    }
}

struct SparseProduct<'a> {
    sparse: &'a Sparse,
    source: &'a Mat<f64>,
    target: &'a mut Mat<f64>,
    rows: usize,
}

impl WithSimd for SparseProduct<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { sparse, source, target, rows } = self;
        for row in (0..rows).step_by(STRIP * S::F64_LANES) {
            let (mut start, source) = (0, band(source, row, STRIP * S::F64_LANES));
            for (column, &end) in sparse.ends.iter().enumerate() {
                let mut sums = [simd.splat_f64s(0.0); STRIP];
                for &(from, weight) in &sparse.entries[start..end] {
                    accumulate(simd, &mut sums, weight, source.col(from).as_slice());
                }
                strip_mut::<S>(target, row, column).copy_from_slice(&sums);
                start = end;
            }
        }
    }
}

/// `target ← target·L⁻ᵀ` by substitution, for at least `rows` rows and the first `columns` columns.
pub(crate) struct Whitening<'a> {
    pub(crate) target: &'a mut Mat<f64>,
    pub(crate) factor: &'a Mat<f64>,
    pub(crate) rows: usize,
    pub(crate) columns: usize,
}

impl Whitening<'_> {
    pub(crate) fn run(self) {
        Arch::new().dispatch(self);
    }
}

impl WithSimd for Whitening<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { target, factor, rows, columns } = self;
        for row in (0..rows).step_by(STRIP * S::F64_LANES) {
            for column in 0..columns {
                let mut sums = [simd.splat_f64s(0.0); STRIP];
                let (solved, weights) = (
                    band(target, row, STRIP * S::F64_LANES).subcols(0, column),
                    factor.get(column, ..column),
                );
                for earlier in 0..column {
                    accumulate(simd, &mut sums, weights[earlier], solved.col(earlier).as_slice());
                }
                let scale = simd.splat_f64s(factor[(column, column)].recip());
                for (value, sum) in strip_mut::<S>(target, row, column).iter_mut().zip(sums) {
                    *value = simd.mul_f64s(simd.sub_f64s(*value, sum), scale);
                }
            }
        }
    }
}

/// `target −= A·Bᵀ` on and below the diagonal, where `A` and `B` are `rank` consecutive columns of `factors` each.
///
/// The ranges start at multiples of [`LANES`], and are rounded up to such. The upper half gets stray values.
pub(crate) struct Downdate<'a> {
    pub(crate) target: &'a mut Mat<f64>,
    pub(crate) rows: Range<usize>,
    pub(crate) columns: Range<usize>,
    pub(crate) factors: &'a Mat<f64>,
    /// The first columns of `A` and of `B`.
    pub(crate) firsts: [usize; 2],
    pub(crate) rank: usize,
}

impl Downdate<'_> {
    pub(crate) fn run(self) {
        Arch::new().dispatch(self);
    }

    #[inline(always)]
    fn tiles<S: Simd, const WIDTH: usize>(mut self, simd: S) {
        let end = self.rows.end.next_multiple_of(S::F64_LANES);
        for column in self.columns.clone().step_by(WIDTH) {
            let mut row = self.rows.start.max(column - column % S::F64_LANES);
            while row < end {
                // Four vectors are split evenly, since a tile one vector high leaves the multipliers waiting.
                row += match (end - row) / S::F64_LANES {
                    1 => self.tile::<S, 1, WIDTH>(simd, row, column),
                    2 | 4 => self.tile::<S, 2, WIDTH>(simd, row, column),
                    _ => self.tile::<S, 3, WIDTH>(simd, row, column),
                };
            }
        }
    }

    /// Does one tile, whose sums stay in registers, and returns how many rows it had.
    #[inline(always)]
    fn tile<S: Simd, const HEIGHT: usize, const WIDTH: usize>(
        &mut self,
        simd: S,
        row: usize,
        column: usize,
    ) -> usize {
        let mut sums = [[simd.splat_f64s(0.0); HEIGHT]; WIDTH];
        let left = band(self.factors, row, HEIGHT * S::F64_LANES).subcols(self.firsts[0], self.rank);
        let right = band(self.factors, column, WIDTH).subcols(self.firsts[1], self.rank);
        for term in 0..self.rank {
            let (left, right) = (left.col(term).as_slice(), right.col(term).as_slice());
            for offset in 0..WIDTH {
                accumulate(simd, &mut sums[offset], right[offset], left);
            }
        }
        let mut target = band_mut(self.target, row, HEIGHT * S::F64_LANES).subcols_mut(column, WIDTH);
        for (offset, sums) in sums.iter().enumerate() {
            let values = S::as_mut_simd_f64s(target.as_mut().col_mut(offset).as_slice_mut()).0;
            for (value, sum) in values.iter_mut().zip(sums) {
                *value = simd.sub_f64s(*value, *sum);
            }
        }
        HEIGHT * S::F64_LANES
    }
}

impl WithSimd for Downdate<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        if S::REGISTER_COUNT >= 32 { self.tiles::<S, 8>(simd) } else { self.tiles::<S, 4>(simd) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The oracle test sees only the widest instruction set of the machine. This runs the narrower ones too.
    fn agrees_with_faer(simd: impl Simd) {
        let filled = |seed: usize| {
            let mut matrix = padded(70, 70);
            (0..70 * 70).for_each(|at| matrix[(at % 70, at / 70)] = ((at * at + seed) as f64).sin());
            matrix
        };
        let (factors, before) = (filled(1), filled(2));
        let mut target = before.clone();
        let (rows, columns) = (8..70, 0..70);
        simd.vectorize(Downdate {
            target: &mut target,
            rows,
            columns,
            factors: &factors,
            firsts: [2, 5],
            rank: 7,
        });
        let expected = before.get(.., ..70) - factors.get(.., 2..9) * factors.get(..70, 5..12).transpose();
        for (row, column) in (8..70).flat_map(|row| (0..=row).map(move |column| (row, column))) {
            assert!((target[(row, column)] - expected[(row, column)]).abs() < 1e-12);
        }

        let mut sparse = Sparse::default();
        let factor =
            Mat::from_fn(5, 5, |row, column| if row < column { 0.0 } else { (1 + row * column) as f64 });
        for row in 0..5 {
            (0..=row).for_each(|column| sparse.push(column, factor[(row, column)]));
            sparse.end_row();
        }
        simd.vectorize(SparseProduct { sparse: &sparse, source: &before, target: &mut target, rows: 70 });
        assert!((target.get(..70, ..5) - before.get(..70, ..5) * factor.transpose()).norm_max() < 1e-12);
        simd.vectorize(Whitening { target: &mut target, factor: &factor, rows: 70, columns: 5 });
        assert!((target.get(..70, ..5) - before.get(..70, ..5)).norm_max() < 1e-12);
    }

    #[test]
    fn every_instruction_set_gives_the_same() {
        agrees_with_faer(pulp::Scalar::new());
        #[cfg(target_arch = "x86_64")]
        {
            pulp::x86::V3::try_new().into_iter().for_each(agrees_with_faer);
            pulp::x86::V4::try_new().into_iter().for_each(agrees_with_faer);
        }
    }
}
