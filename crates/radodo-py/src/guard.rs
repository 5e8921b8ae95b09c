//! What stands between Rust and Python: errors and panics become ordinary exceptions, and Ctrl-C is heard.

use std::cell::Cell;
use std::io;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::time::{Duration, Instant};

use pyo3::exceptions::{PyRuntimeError, PyValueError};
use pyo3::prelude::*;

/// Asking for signals takes the GIL, for which a busy Python thread makes us wait.
const LISTEN_EVERY: Duration = Duration::from_millis(100);

thread_local! {
    static LISTENED: Cell<Instant> = Cell::new(Instant::now());
}

/// Does `work`. Left to pyo3, a panic would become a `BaseException`, which `except Exception` misses.
pub(crate) fn guarded<T>(work: impl FnOnce() -> PyResult<T>) -> PyResult<T> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|payload| {
        Err(payload.downcast::<PyErr>().map_or_else(
            |payload| {
                let text = payload.downcast_ref::<String>().map(String::as_str);
                let text = text.or(payload.downcast_ref::<&str>().copied()).unwrap_or("a panic");
                PyRuntimeError::new_err(format!("a bug in radodo: {text}"))
            },
            |interrupt| *interrupt,
        ))
    })
}

/// As [`guarded`], without the GIL.
pub(crate) fn detached<T: Send>(py: Python<'_>, work: impl FnOnce() -> PyResult<T> + Send) -> PyResult<T> {
    LISTENED.set(Instant::now());
    py.detach(|| guarded(work))
}

/// Runs Python's signal handlers. If one raises, this unwinds to [`guarded`], and half-written files go on the way.
pub(crate) fn listen() {
    if LISTENED.get().elapsed() >= LISTEN_EVERY {
        if let Err(interrupt) = Python::attach(|py| py.check_signals()) {
            resume_unwind(Box::new(interrupt));
        }
        LISTENED.set(Instant::now());
    }
}

pub(crate) fn invalid(error: impl ToString) -> PyErr {
    PyValueError::new_err(error.to_string())
}

/// An `OSError` where the operating system refused, and else a `ValueError`.
pub(crate) fn failed(failure: impl Into<radodo_cli::hosted::Failure>) -> PyErr {
    let failure = failure.into();
    match failure.refusal {
        Some(kind) => io::Error::new(kind, failure.message).into(),
        None => invalid(failure.message),
    }
}
