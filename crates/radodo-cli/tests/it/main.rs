//! The `radodo` binary, end to end.

mod bag;
mod batch;
mod check;
mod eval;
mod released;
mod report;
mod run;
mod simulate;
mod support;
