//! The `radodo` binary, end to end.

mod eval;
mod simulate;
mod support;
