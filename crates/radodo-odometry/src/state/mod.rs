//! What the filter estimates, and the EKF's two steps.

mod belief;
mod heading;
pub(crate) mod layout;
mod levelling;
mod mounting;
mod prediction;
mod stand_in;
#[cfg(test)]
mod tests;

pub(crate) use belief::{Belief, TYRE_SCALE_SIGMA};
pub(crate) use levelling::FIRST_TILT_SIGMA;
pub(crate) use prediction::Hold;
