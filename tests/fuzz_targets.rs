//! Compiles the targets in `.fuzz/` without libFuzzer, and runs each on a few random inputs.
// Each target is a program, with its own `no_main` and its own copy of `common`.
#![allow(unused_attributes, clippy::duplicate_mod)]

extern crate self as libfuzzer_sys;

/// Stands in for the macro of that name.
#[macro_export]
macro_rules! fuzz_target {
    (|$input:ident: $kind:ty| $body:expr) => {
        pub fn run($input: $kind) {
            $body
        }
    };
}

#[path = "../.fuzz/targets/columns.rs"]
mod columns;
#[path = "../.fuzz/targets/containers.rs"]
mod containers;
#[path = "../.fuzz/targets/json.rs"]
mod json;
#[path = "../.fuzz/targets/leaf.rs"]
mod leaf;
#[path = "../.fuzz/targets/manifest.rs"]
mod manifest;
#[path = "../.fuzz/targets/node.rs"]
mod node;
#[path = "../.fuzz/targets/readers.rs"]
mod readers;
#[path = "../.fuzz/targets/table.rs"]
mod table;
#[path = "../.fuzz/targets/text.rs"]
mod text;
#[path = "../.fuzz/targets/warc.rs"]
mod warc;

type Target = (&'static str, fn(&[u8]));

const TARGETS: &[Target] = &[
    ("columns", columns::run),
    ("containers", containers::run),
    ("json", json::run),
    ("leaf", |bytes| leaf::run((b"ab", bytes))),
    ("manifest", manifest::run),
    ("node", |bytes| node::run((bytes, b"ab"))),
    ("readers", readers::run),
    ("table", table::run),
    ("text", |bytes| text::run((512, bytes))),
    ("warc", warc::run),
];

#[test]
fn every_target_is_compiled_here() {
    let paths = include_str!("../.fuzz/Cargo.toml").lines();
    let names =
        paths.filter_map(|line| line.strip_prefix("path = \"targets/")?.strip_suffix(".rs\""));
    let mut names = Vec::from_iter(names);
    names.sort();
    assert_eq!(names, Vec::from_iter(TARGETS.iter().map(|(name, _)| *name)));
}

#[test]
fn no_target_panics_on_a_few_random_inputs() {
    let mut random = fastrand::Rng::with_seed(1);
    for len in [0, 1, 40, 512] {
        let bytes = Vec::from_iter((0..len).map(|_| random.alphanumeric() as u8));
        TARGETS.iter().for_each(|(_, run)| run(&bytes));
    }
}
