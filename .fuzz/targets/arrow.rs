//! The Arrow reader on any bytes. It needs small Arrow files to start from.
#![no_main]

mod common;

use sbtree::{Format, InputOptions};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let input = InputOptions::new().format(Format::Arrow);
    common::read(bytes, input.clone().keep_fields(["meta", "scores"]));
    common::read(bytes, input.field("messages[].content"));
});
