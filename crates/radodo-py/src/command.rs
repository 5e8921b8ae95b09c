//! The `radodo` command, within Python's process.

use std::ffi::OsString;
use std::path::PathBuf;

use pyo3::prelude::*;
use pyo3::types::PyDict;
use radodo_cli::hosted;
use serde_json::json;

use crate::arrays::from_states;
use crate::guard::{detached, failed, listen};

/// Runs a command on the terminal, and returns its exit status. `program` is this module's file.
#[pyfunction]
pub(crate) fn main(py: Python<'_>, arguments: Vec<OsString>, program: PathBuf) -> PyResult<u8> {
    detached(py, || Ok(hosted::main(arguments, program)))
}

/// Runs a command, and returns its output, its warnings, a run's states, and a run's calibration as JSON.
#[pyfunction]
pub(crate) fn call(
    py: Python<'_>,
    arguments: Vec<OsString>,
) -> PyResult<(String, Vec<String>, Bound<'_, PyDict>, String)> {
    let kept = detached(py, || hosted::call(arguments, listen).map_err(failed))?;
    Ok((kept.output, kept.notes, from_states(py, &kept.states)?, json!(kept.calibration).to_string()))
}
