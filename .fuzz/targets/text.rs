//! The decoders of packed text and of its map.
#![no_main]

libfuzzer_sys::fuzz_target!(|input: (u32, &[u8])| sbtree::internals::exercise_text_block(
    input.1, input.0
));
