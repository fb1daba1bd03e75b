//! The error for wrong usage, which exits with status 2.

use sbtree::{ErrorKind, escape};
use std::ffi::OsString;
use std::io::Write;

pub fn usage(detail: impl Into<String>) -> sbtree::Error {
    ErrorKind::InvalidArgument { detail: detail.into() }.into()
}

/// Ends the process with what the parser has to say. That may quote any argument.
pub fn exit(error: clap::Error, words: &[OsString]) -> ! {
    let is_safe = |text: &str| escape::message(text) == text;
    if !error.use_stderr() || words.iter().all(|word| is_safe(&word.to_string_lossy())) {
        error.exit();
    }
    for line in error.render().to_string().lines() {
        let _ = writeln!(std::io::stderr(), "{}", escape::message(line));
    }
    std::process::exit(error.exit_code())
}
