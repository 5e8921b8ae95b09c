//! Whether the sources fit, and how far the estimate can be trusted.

pub(crate) mod health;
pub(crate) mod watchdog;
