//! Compressions, archives and encodings on any bytes, and bzip2 by blocks against the usual decoder.
//! It needs small files of each kind to start from.
#![no_main]

mod common;

use sbtree::internals::exercise_unpacking;
use sbtree::{InputOptions, OnError};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    common::read(
        bytes,
        InputOptions::new().on_error(OnError::Skip).gitignore(bytes.len().is_multiple_of(2)),
    );
    if bytes.starts_with(b"BZh") {
        assert!(exercise_unpacking(bytes, 1) == exercise_unpacking(bytes, 2));
    }
});
