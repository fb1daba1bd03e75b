//! The CSV reader on any bytes, and on cells that are quoted as the standard says.
#![no_main]

mod common;

use common::read;
use sbtree::{Format, InputOptions, OnError};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let input = InputOptions::new().format(Format::Csv).keep_fields(["n"]);
    read(bytes, input.clone().on_error(OnError::Skip));

    let cells: Vec<_> =
        bytes.split(|&byte| byte == 0).filter(|cell| !cell.is_empty()).take(99).collect();
    let mut table = b"n;text\r\n".to_vec();
    for cell in &cells {
        table.extend(b"1;\"");
        table.extend(cell.split(|&byte| byte == b'"').collect::<Vec<_>>().join(&b"\"\""[..]));
        table.extend(b"\"\r\n");
    }
    assert_eq!(read(&table, input).unwrap(), cells);
});
