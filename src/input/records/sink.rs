//! What a format's reader gives its records to.

use crate::error::{Error, Result};
use crate::text::MAX_NAME;

/// Takes a file's records from its format's reader.
pub trait RecordSink {
    /// More bytes of the open record.
    fn write(&mut self, bytes: &[u8]) -> Result<()>;

    fn end_record(&mut self, label: Label) -> Result<()>;
}

/// What a record is called.
#[derive(Clone, Copy)]
pub enum Label<'a> {
    /// It is the whole file.
    File,
    /// Its line, or its place among the records, from 1.
    Number(u64),
    Name(&'a [u8]),
}

impl<'a> Label<'a> {
    pub fn name_or_number(name: &'a [u8], number: u64) -> Label<'a> {
        if name.is_empty() { Label::Number(number) } else { Label::Name(name) }
    }
}

/// A fault in a file's content. The scanner adds the file and the line.
pub fn flaw(detail: impl Into<String>) -> Error {
    Error::bad_input("".as_ref(), None, detail)
}

pub fn extend_name(name: &mut Vec<u8>, bytes: &[u8]) -> Result<()> {
    if name.len() + bytes.len() > MAX_NAME {
        return Err(Error::too_large("the name", MAX_NAME as u64));
    }
    name.extend_from_slice(bytes);
    Ok(())
}
