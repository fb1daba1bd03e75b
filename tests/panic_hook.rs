//! Damage on which the Parquet parser panics. The hook is the process's, so it is a test file of its own.

mod common;

use common::*;
use sbtree::IndexBuilder;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

/// Three strings as pyarrow writes them with `DELTA_LENGTH_BYTE_ARRAY`, but with lengths that pass the page's end.
const DAMAGED: &[u8] = include_bytes!("data/long_lengths.parquet");

#[test]
fn the_command_prints_only_the_error() {
    let sandbox = Sandbox::new();
    sandbox.write("x.parquet", DAMAGED);
    let output = sandbox.run("build x.parquet -o index -q", b"");
    assert_eq!(output.status.code(), Some(1));
    assert_eq!(
        String::from_utf8_lossy(&output.stderr),
        "sbtree: error: x.parquet: the Parquet file is damaged (its parser gave up)\n"
    );
}

#[test]
fn the_library_gives_an_error_and_leaves_the_programs_hook_alone() {
    static PANICS: AtomicUsize = AtomicUsize::new(0);
    let report = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |info| {
        PANICS.fetch_add(1, Relaxed);
        report(info);
    }));
    let sandbox = Sandbox::new();
    let input = sandbox.write("x.parquet", DAMAGED);
    let error = IndexBuilder::new(sandbox.path("index")).path(input).build().unwrap_err();
    assert!(error.to_string().contains("x.parquet: the Parquet file is damaged"), "{error}");
    assert!(PANICS.load(Relaxed) > 0);
}
