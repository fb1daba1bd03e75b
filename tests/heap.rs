//! What threads leave on the heap. It reads the process's memory, so it is a test file of its own.
#![cfg(target_os = "linux")]

mod common;

use common::*;
use sbtree::{Algorithm, IndexBuilder, Options};

fn resident_kib() -> u64 {
    let status = std::fs::read_to_string("/proc/self/status").unwrap();
    let line = status.lines().find_map(|line| line.strip_prefix("RssAnon:")).unwrap();
    line.split_whitespace().next().unwrap().parse().unwrap()
}

/// Whatever a phase's threads leave is outside M in all later phases.
#[test]
fn sixteen_threads_that_sort_every_byte_value_leave_little() {
    let sandbox = Sandbox::new();
    let text = sandbox.write("t", random_text(21, 1 << 20, &Vec::from_iter(0..=u8::MAX)));
    let before = resident_kib();
    let builder = IndexBuilder::new(sandbox.path("index")).path(text).algorithm(Algorithm::Dc21);
    builder.options(Options::new().memory(128 << 20).threads(16)).build().unwrap();
    let left = resident_kib().saturating_sub(before);
    assert!(left < 8 << 10, "{left} KiB");
}
