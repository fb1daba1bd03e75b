//! A reader for each format, which cuts a stream of bytes into records.

pub mod jsonl;
pub mod lines;
pub mod scanner;
pub mod sequences;
mod sink;

pub use sink::{Label, RecordSink, extend_name, flaw};
