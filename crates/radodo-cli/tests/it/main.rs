//! The `radodo` binary, end to end.

mod batch;
mod check;
mod eval;
mod run;
mod simulate;
mod support;
