//! Every format's reader on any bytes, and the JSONL reader against serde_json.
#![no_main]

use sbtree::{Format, InputOptions, Options, PatternReader};
use std::sync::LazyLock;

static OPTIONS: LazyLock<Options> = LazyLock::new(|| Options::new().memory(1 << 20));

fn read(bytes: &[u8], format: Format) -> Option<Vec<Vec<u8>>> {
    let mut patterns = Vec::new();
    let reader = PatternReader::new("input", bytes).input(InputOptions::new().format(format));
    let keep = |pattern: sbtree::Pattern| Ok(patterns.push(pattern.bytes.to_vec()));
    reader.options(OPTIONS.clone()).for_each(keep).ok().map(|()| patterns)
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    for format in [Format::Auto, Format::Lines, Format::Fasta, Format::Fastq] {
        read(bytes, format);
    }
    read(bytes, Format::Jsonl);

    let record = [br#"{"text":"#, bytes, b"}"].concat();
    if let (Some(ours), Ok(serde_json::Value::Object(theirs))) = (read(&record, Format::Jsonl), serde_json::from_slice(&record)) {
        assert_eq!(ours, [theirs["text"].as_str().unwrap().as_bytes()]);
    }
    let record = [br#"{"text":"x","other":["#, bytes, b"]}"].concat();
    let is_json = serde_json::from_slice::<serde_json::Value>(bytes).is_ok();
    if is_json && !bytes.contains(&b'\n') && bytes.len() < 4096 {
        assert_eq!(read(&record, Format::Jsonl), Some(vec![b"x".to_vec()]));
    }
});
