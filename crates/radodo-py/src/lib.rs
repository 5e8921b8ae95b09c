//! The private module `radodo._native`. It deals in flat arrays and JSON; `python/radodo` gives them shape and types.

mod arrays;
mod command;
mod estimator;
mod guard;
mod recording;

#[pyo3::pymodule]
mod _native {
    #[pymodule_export]
    use crate::command::{call, main};
    #[pymodule_export]
    use crate::estimator::Estimator;
    #[pymodule_export]
    use crate::recording::read;

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
