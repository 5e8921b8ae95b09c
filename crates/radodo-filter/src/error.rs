//! Why an operation was refused.

/// Why an operation was refused. The covariance is then as it was.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum FilterError {
    /// An index or a matrix does not fit the state.
    #[error("{0} does not fit the state")]
    Shape(&'static str),
    /// A value is NaN or infinite, or a variance is negative.
    #[error("{0} is not finite, or a variance in it is negative")]
    Value(&'static str),
    /// Every slot is taken.
    #[error("every slot is taken")]
    Full,
    /// The innovation covariance has no Cholesky factor.
    #[error("the innovation covariance is not positive definite")]
    NotPositiveDefinite,
}

pub(crate) fn fits(condition: bool, what: &'static str) -> Result<(), FilterError> {
    if condition { Ok(()) } else { Err(FilterError::Shape(what)) }
}

pub(crate) fn finite(values: &[f64], what: &'static str) -> Result<(), FilterError> {
    // No early exit, so that it vectorises.
    let all = values.iter().fold(true, |all, value| all & value.is_finite());
    if all { Ok(()) } else { Err(FilterError::Value(what)) }
}
