//! The `radodo` binary, end to end.

mod batch;
mod eval;
mod run;
mod simulate;
mod support;
