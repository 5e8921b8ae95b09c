//! Loops that faer has no fast routine for, compiled once for each instruction set and chosen at run time.

use faer::{Mat, MatRef};
use pulp::{Arch, Simd, WithSimd};

/// Plain loops for the compiler to vectorise. All that `run` calls must be `#[inline(always)]`, or it is compiled for
/// the oldest processor; a closure would be too, since its call is not inlined.
pub(crate) trait Kernel {
    fn run(self);
}

pub(crate) fn vectorized(kernel: impl Kernel) {
    struct Dispatched<K>(K);

    impl<K: Kernel> WithSimd for Dispatched<K> {
        type Output = ();

        #[inline(always)]
        fn with_simd<S: Simd>(self, _: S) {
            self.0.run();
        }
    }

    Arch::new().dispatch(Dispatched(kernel));
}

/// Rows that [`Whitening`] takes at once: eight vector registers of four.
pub(crate) const STRIP: usize = 32;

/// `gain ← gain·L⁻ᵀ` by substitution, for a `gain` that is padded to whole strips.
pub(crate) struct Whitening<'a> {
    pub(crate) gain: &'a mut Mat<f64>,
    pub(crate) rows: usize,
    pub(crate) factor: MatRef<'a, f64>,
    pub(crate) strip: &'a mut [[f64; STRIP]],
}

impl Kernel for Whitening<'_> {
    #[inline(always)]
    fn run(self) {
        for start in (0..self.rows).step_by(STRIP) {
            for column in 0..self.factor.nrows() {
                let target = &mut self.gain.col_as_slice_mut(column)[start..start + STRIP];
                let mut values = [0.0; STRIP];
                values.copy_from_slice(target);
                for (earlier, solved) in self.strip[..column].iter().enumerate() {
                    let coefficient = self.factor[(column, earlier)];
                    for row in 0..STRIP {
                        values[row] -= coefficient * solved[row];
                    }
                }
                let scale = self.factor[(column, column)].recip();
                for value in &mut values {
                    *value *= scale;
                }
                self.strip[column] = values;
                target.copy_from_slice(&values);
            }
        }
    }
}
