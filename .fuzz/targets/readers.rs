//! The choice of a format and the readers of lines and sequences, on any bytes.
#![no_main]

mod common;

use sbtree::{Format, InputOptions, OnError};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    for format in [Format::Auto, Format::Lines, Format::Fasta, Format::Fastq] {
        common::read(bytes, InputOptions::new().format(format).on_error(OnError::Skip));
    }
});
