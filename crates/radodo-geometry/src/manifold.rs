//! The ⊞ and ⊟ operators, and finite differences through them.

use nalgebra::{SMatrix, SVector};

/// A space with `N` degrees of freedom in which small steps are vectors.
pub trait Manifold<const N: usize> {
    /// `self ⊞ step`.
    #[must_use]
    fn plus(&self, step: &SVector<f64, N>) -> Self;

    /// `self ⊟ origin`: the shortest step for which `origin ⊞ step` is `self`.
    fn minus(&self, origin: &Self) -> SVector<f64, N>;
}

impl<const N: usize> Manifold<N> for SVector<f64, N> {
    fn plus(&self, step: &Self) -> Self {
        self + step
    }

    fn minus(&self, origin: &Self) -> Self {
        self - origin
    }
}

/// The Jacobian of `f` at `x` by central differences, good to about 1e-9 for values near one.
pub fn numeric_jacobian<X: Manifold<N>, Y: Manifold<M>, const N: usize, const M: usize>(
    f: impl Fn(&X) -> Y,
    x: &X,
) -> SMatrix<f64, M, N> {
    const STEP: f64 = 1e-6;
    let centre = f(x);
    let mut jacobian = SMatrix::<f64, M, N>::zeros();
    for axis in 0..N {
        let mut step = SVector::<f64, N>::zeros();
        step[axis] = STEP;
        let ahead = f(&x.plus(&step)).minus(&centre);
        let behind = f(&x.plus(&-step)).minus(&centre);
        jacobian.set_column(axis, &((ahead - behind) / (2.0 * STEP)));
    }
    jacobian
}
