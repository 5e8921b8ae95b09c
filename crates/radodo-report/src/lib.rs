#![doc = include_str!("../README.md")]

mod bag;
mod batch;
mod doubts;
mod error;
mod health;
mod map;
mod number;
mod page;
mod route;
mod run;
mod shard;
mod sources;
mod staging;
mod states;
mod summary;
mod timeline;
mod words;

pub use batch::{Batch, BatchRun, Outcome};
pub use error::Error;
pub use run::RunWriter;
pub use shard::{ParseShardError, Shard};
pub use summary::{Lost, Summary};
