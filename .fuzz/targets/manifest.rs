//! The manifest decoder, with and without a good checksum.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| sbtree::internals::exercise_manifest(bytes));
