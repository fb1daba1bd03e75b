//! A reader for each format, which cuts a stream of bytes into records.

#[cfg(any(feature = "parquet", feature = "arrow"))]
pub mod columns;
pub mod held;
pub mod ids;
pub mod json;
mod json_string;
pub mod lines;
pub mod scanner;
pub mod sequences;
mod sink;
pub mod table;
pub mod warc;

pub use json_string::{LONGEST_ESCAPE, measure_escape, write_string};
pub use sink::{Label, Landmark, RecordSink, not_for_ids};
