//! What the filter estimates, and the EKF's two steps.

pub(crate) mod belief;
pub(crate) mod heading;
pub(crate) mod layout;
pub(crate) mod mounting;
