//! The readers of Arrow and Parquet on any bytes. It needs small files of both to start from.
#![no_main]

mod common;

use sbtree::{Format, InputOptions};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let input = InputOptions::new().format(if bytes.starts_with(b"PAR1") {
        Format::Parquet
    } else {
        Format::Arrow
    });
    common::read(bytes, input.clone().keep_fields(["meta", "scores"]));
    common::read(bytes, input.field("messages[].content"));
});
