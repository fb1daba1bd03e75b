//! The `sbtree` command, run from this module so that a wheel holds the library once.

use pyo3::prelude::*;
use std::ffi::OsString;

/// The status of a Rust program that panics.
const PANICKED: u8 = 101;

/// Runs a command line and ends the process, as the program does.
#[pyfunction]
pub fn run_command(words: Vec<OsString>) {
    let status = std::panic::catch_unwind(|| crate::cli::main(&words)).unwrap_or(PANICKED);
    // Unlike Python's exit, this flushes Rust's standard output.
    std::process::exit(status.into())
}
