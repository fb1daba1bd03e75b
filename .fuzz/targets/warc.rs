//! The WARC reader on any bytes, and on any bytes as a response.
#![no_main]

mod common;

use common::read;
use sbtree::{Format, InputOptions, OnError};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let input = InputOptions::new().format(Format::Warc).keep_fields(["WARC-Date"]);
    read(bytes, input.clone().on_error(OnError::Skip));
    let headers =
        |kind| format!("WARC/1.0\r\nWARC-Type: {kind}\r\nContent-Length: {}\r\n\r\n", bytes.len());
    read(&[headers("response").as_bytes(), bytes].concat(), input.clone());
    let page = read(&[headers("conversion").as_bytes(), bytes].concat(), input);
    assert!(bytes.is_empty() || page.unwrap() == [bytes]);
});
