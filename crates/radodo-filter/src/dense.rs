//! The textbook EKF, which knows nothing of structure.

use faer::linalg::solvers::Solve;
use faer::{Mat, MatRef, Side};
use nalgebra::{DMatrix, DVector};

use crate::FilterError;
use crate::error::fits;

/// A covariance moved by whole Φ, Q and H: the oracle for tests and the baseline for benchmarks.
#[derive(Clone, Debug)]
pub struct DenseCovariance(Mat<f64>);

fn view(matrix: &DMatrix<f64>) -> MatRef<'_, f64> {
    MatRef::from_column_major_slice(matrix.as_slice(), matrix.nrows(), matrix.ncols())
}

impl DenseCovariance {
    /// Starts from a symmetric matrix.
    pub fn new(covariance: &DMatrix<f64>) -> Result<Self, FilterError> {
        fits(covariance.is_square(), "the covariance")?;
        Ok(Self(view(covariance).to_owned()))
    }

    /// A copy of the matrix.
    pub fn to_matrix(&self) -> DMatrix<f64> {
        DMatrix::from_fn(self.0.nrows(), self.0.ncols(), |row, column| self.0[(row, column)])
    }

    /// `P ← Φ·P·Φᵀ + Q`. A Φ that is not square adds or drops states.
    pub fn predict(&mut self, transition: &DMatrix<f64>, noise: &DMatrix<f64>) -> Result<(), FilterError> {
        fits(transition.ncols() == self.0.nrows(), "the transition")?;
        fits(noise.shape() == (transition.nrows(), transition.nrows()), "the noise")?;
        self.0 = view(transition) * &self.0 * view(transition).transpose() + view(noise);
        Ok(())
    }

    /// `P ← (I − K·H)·P`, for measurements of independent noise. Returns the step `K·residuals`.
    pub fn update(
        &mut self,
        jacobian: &DMatrix<f64>,
        residuals: &DVector<f64>,
        variances: &DVector<f64>,
    ) -> Result<DVector<f64>, FilterError> {
        let (size, rows) = (self.0.nrows(), residuals.len());
        fits(jacobian.shape() == (rows, size) && variances.len() == rows, "the measurement")?;
        let projected = view(jacobian) * &self.0;
        let mut innovation = &projected * view(jacobian).transpose();
        (0..rows).for_each(|row| innovation[(row, row)] += variances[row]);
        let factor = innovation.llt(Side::Lower).map_err(|_| FilterError::NotPositiveDefinite)?;
        let gain = factor.solve(&projected).transpose().to_owned();
        let updated = (Mat::<f64>::identity(size, size) - &gain * view(jacobian)) * &self.0;
        self.0 =
            Mat::from_fn(size, size, |row, column| 0.5 * (updated[(row, column)] + updated[(column, row)]));
        let step = &gain * MatRef::from_column_major_slice(residuals.as_slice(), rows, 1);
        Ok(DVector::from_column_slice(step.col_as_slice(0)))
    }
}
