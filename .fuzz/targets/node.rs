//! The block decoder and every search step, on any bytes.
#![no_main]

libfuzzer_sys::fuzz_target!(|input: (&[u8], &[u8])| sbtree::internals::exercise_node(
    input.0, input.1
));
