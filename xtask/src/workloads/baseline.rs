//! What the estimator is measured against. Both run on faer, on one thread.

use std::hint::black_box;

use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, Par};
use nalgebra::{DMatrix, DVector};
use radodo_filter::{DenseCovariance, FilterError};

use crate::scattered;

/// About the size of the filter's state with 50 features.
const SIZE: usize = 180;

/// One dense 180×180 matrix product: the unit in which times are given, since it scales with the machine.
pub struct Product {
    factor: Mat<f64>,
    result: Mat<f64>,
}

impl Default for Product {
    fn default() -> Self {
        Self {
            factor: Mat::from_fn(SIZE, SIZE, |row, column| scattered(row * SIZE + column, 0)),
            result: Mat::zeros(SIZE, SIZE),
        }
    }
}

impl Product {
    /// Multiplies once.
    pub fn run(&mut self) {
        matmul(&mut self.result, Accum::Replace, black_box(&self.factor), &self.factor, 1.0, Par::Seq);
        black_box(&self.result);
    }
}

/// The covariance work of the EKF as the paper prints it: a whole Φ at every IMU step and a whole H at every scan.
///
/// Dense products take as long whatever the matrices hold. Forming Φ and H, and association, are not charged to it.
pub struct DenseFilter {
    covariance: DenseCovariance,
    transition: DMatrix<f64>,
    noise: DMatrix<f64>,
}

fn filled(rows: usize) -> DMatrix<f64> {
    DMatrix::from_fn(rows, SIZE, |row, column| scattered((row * SIZE + column).pow(2), 1) - 0.5)
}

impl DenseFilter {
    /// A filter of 180 states.
    pub fn new() -> Result<Self, FilterError> {
        let identity = DMatrix::identity(SIZE, SIZE);
        Ok(Self {
            covariance: DenseCovariance::new(&identity)?,
            transition: &identity * 0.99 + filled(SIZE) * 1e-4,
            noise: identity * 1e-3,
        })
    }

    /// One IMU step.
    pub fn predict(&mut self) -> Result<(), FilterError> {
        self.covariance.predict(&self.transition, &self.noise)
    }

    /// One scan with this many matches, of four rows each.
    pub fn update(&mut self, matches: usize) -> Result<(), FilterError> {
        let rows = (4 * matches).min(SIZE);
        let ones = DVector::repeat(rows, 1.0);
        self.covariance.update(&self.transition.rows(0, rows).into(), &ones, &ones).map(drop)
    }
}
