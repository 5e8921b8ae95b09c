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

#[inline]
pub(crate) fn finite<'a>(
    values: impl IntoIterator<Item = &'a f64>,
    what: &'static str,
) -> Result<(), FilterError> {
    // No early exit, so that it vectorises.
    let all = values.into_iter().fold(true, |all, value| all & (value.abs() < f64::INFINITY));
    if all { Ok(()) } else { Err(FilterError::Value(what)) }
}

#[inline]
pub(crate) fn variances(values: &[f64], what: &'static str) -> Result<(), FilterError> {
    let all = values.iter().all(|variance| (0.0..f64::INFINITY).contains(variance));
    if all { Ok(()) } else { Err(FilterError::Value(what)) }
}
