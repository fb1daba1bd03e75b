//! The JSON readers on any bytes, and against serde_json.
#![no_main]

mod common;

use common::read;
use sbtree::{Format, InputOptions, OnError};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let input = |format| InputOptions::new().format(format).keep_fields(["other", "m[].c"]);
    read(bytes, input(Format::Json).on_error(OnError::Skip));
    read(bytes, input(Format::Jsonl).on_error(OnError::Skip).field("m[].c"));

    let record = [br#"{"text":"#, bytes, b"}"].concat();
    if let (Some(ours), Ok(serde_json::Value::Object(theirs))) =
        (read(&record, input(Format::Jsonl)), serde_json::from_slice(&record))
    {
        assert_eq!(ours, [theirs["text"].as_str().unwrap().as_bytes()]);
    }
    let record = [br#"[{"text":"x","other":["#, bytes, b"]}]"].concat();
    if serde_json::from_slice::<serde_json::Value>(bytes).is_ok() && bytes.len() < 4096 {
        assert_eq!(read(&record, input(Format::Json)), Some(vec![b"x".to_vec()]));
    }
});
