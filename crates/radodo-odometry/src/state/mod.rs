//! What the filter estimates, and the EKF's two steps.

mod belief;
mod heading;
pub(crate) mod layout;
mod levelling;
mod mounting;
pub(crate) mod pool_error;
mod prediction;
pub(crate) mod priors;
mod stand_in;
#[cfg(test)]
mod tests;

pub(crate) use belief::Belief;
pub(crate) use levelling::FIRST_TILT_SIGMA;
pub(crate) use prediction::Hold;
