//! The measures on cases whose answers are known.

mod statistics;
mod trajectories;
