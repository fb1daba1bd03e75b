//! `sbtree._native`: the library's calls, with plain values in and out. The Python package on top
//! gives them their keywords, types and documentation.

mod changes;
mod cleaning;
// The program's own source, which needs only the library's public API.
#[path = "../../src/cli/mod.rs"]
mod cli;
mod command;
mod errors;
mod fork;
mod index;
mod jobs;
mod notices;
mod settings;

#[pyo3::pymodule]
mod _native {
    #[pymodule_export]
    use super::changes::{build, compact, discard, merge, mums, remove};
    #[pymodule_export]
    use super::cleaning::{CleanJob, Cleaner};
    #[pymodule_export]
    use super::command::run_command;
    #[pymodule_export]
    use super::errors::SbtreeError;
    #[pymodule_export]
    use super::index::Index;
    #[pymodule_export]
    use super::jobs::Rows;
    use pyo3::prelude::*;

    #[pymodule_init]
    fn init(_module: &Bound<PyModule>) -> PyResult<()> {
        // Each extension has its own copy of the standard library, and so its own hook.
        super::cli::process::hide_caught_panics();
        Ok(super::fork::count_forks()?)
    }
}
