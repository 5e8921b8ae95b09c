//! Whether each source and each slow state still fits, and how far the estimate can be trusted.

mod debt;
mod drift;
mod health;
mod moment;
mod resets;
mod slow_states;
mod standing;

pub(crate) use health::{Evidence, HealthMonitor};
pub(crate) use moment::Moment;
pub(crate) use resets::Resets;
pub(crate) use slow_states::SlowStates;
pub(crate) use standing::{GATE, Standing, shared_misfit};
