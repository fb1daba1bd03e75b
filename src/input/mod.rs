//! From the user's files to documents and patterns.
//!
//! A file passes through `unpack`, `decode` and one format's reader, as a stream: no line, record
//! or folder listing has to fit in memory.

mod decode;
mod detect;
mod file;
mod jsonl;
mod lines;
mod patterns;
mod peek;
mod scanner;
mod sequences;
mod settings;
mod shard;
mod source;
#[cfg(test)]
mod tests;
mod unpack;
mod walk;

pub use patterns::{Pattern, PatternReader};
pub use settings::{Format, InputOptions};
pub use shard::Shard;
pub use source::{Corpus, DocumentSink, Source};

use crate::error::{Error, Result};
use crate::text::MAX_NAME;

/// Takes a file's records from its format's reader.
trait RecordSink {
    /// More bytes of the open record.
    fn write(&mut self, bytes: &[u8]) -> Result<()>;

    fn end_record(&mut self, label: Label) -> Result<()>;
}

/// What a record is called.
#[derive(Clone, Copy)]
enum Label<'a> {
    /// It is the whole file.
    File,
    /// Its line, or its place among the records, from 1.
    Number(u64),
    Name(&'a [u8]),
}

impl<'a> Label<'a> {
    fn name_or_number(name: &'a [u8], number: u64) -> Label<'a> {
        if name.is_empty() { Label::Number(number) } else { Label::Name(name) }
    }
}

/// A fault in a file's content. The scanner adds the file and the line.
fn flaw(detail: impl Into<String>) -> Error {
    Error::bad_input("".as_ref(), None, detail)
}

fn extend_name(name: &mut Vec<u8>, bytes: &[u8]) -> Result<()> {
    if name.len() + bytes.len() > MAX_NAME {
        return Err(Error::too_large("the name", MAX_NAME as u64));
    }
    name.extend_from_slice(bytes);
    Ok(())
}
