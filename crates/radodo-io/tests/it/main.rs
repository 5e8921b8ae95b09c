//! The crate through its public face.

#[cfg(all(feature = "mcap", feature = "sqlite", feature = "datasets"))]
mod bags;
#[cfg(all(feature = "mcap", feature = "sqlite", feature = "datasets"))]
mod datasets;
mod folders;
#[cfg(feature = "ros1")]
mod live;
mod loggers;
mod order;
mod rigs;
mod support;
mod trajectories;
mod writing;
