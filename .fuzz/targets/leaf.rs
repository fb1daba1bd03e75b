//! The compact leaf's decoder, and its searches against its forks.
#![no_main]

libfuzzer_sys::fuzz_target!(|input: (&[u8], &[u8])| sbtree::internals::exercise_leaf(
    input.1, input.0
));
