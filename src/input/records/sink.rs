//! What a format's reader gives its records to.

use crate::error::{Error, Result};
use crate::input::peek::flaw;
use crate::text::{MAX_FIELDS, MAX_NAME};
use std::ops::Range;

/// Takes a file's records from its format's reader.
pub trait RecordSink {
    /// More bytes of the open record.
    fn write(&mut self, bytes: &[u8]) -> Result<()>;

    /// More ids of the open record.
    fn write_ids(&mut self, _ids: &[u32]) -> Result<()> {
        Err(not_for_ids())
    }

    /// The value, as JSON, that the open record has for the field of this number among those to keep.
    fn keep_field(&mut self, _number: usize, _json: &[u8]) -> Result<()> {
        Ok(())
    }

    /// Only a sink that writes the file again needs these.
    fn note(&mut self, _landmark: Landmark) -> Result<()> {
        Ok(())
    }

    /// If not, a label may be wrong, and costs nothing.
    fn wants_names(&self) -> bool {
        true
    }

    /// Whether a number may stand where the text is expected, as it is written.
    fn takes_numbers(&self) -> bool {
        false
    }

    fn end_record(&mut self, label: Label) -> Result<()>;

    /// Drops the open record, which is broken, or else gives the error back.
    fn pass_over(&mut self, error: Error) -> Result<()> {
        Err(error)
    }
}

/// Where things lie in a file, once it is unpacked and decoded. Those of a record come before its end.
pub enum Landmark {
    /// The start of a line or row, which may hold a record.
    Line(u64),
    /// A string of the record's text: within its quotes in JSON, and with them in a table.
    String(Range<u64>),
    /// In a format of columns, the next bytes written start a string.
    #[cfg_attr(not(any(feature = "parquet", feature = "arrow")), allow(dead_code))]
    Value,
    /// Where the record can take one more field, after so many empty cells.
    FieldsEnd { offset: u64, missing_cells: usize },
    Header {
        end: u64,
        separator: u8,
        has_quotes: bool,
        /// Whether a space follows each separator.
        is_padded: bool,
    },
    /// A table with tabs, which has had no quotes so far, has quoting from the next row on.
    Quoting,
}

/// What a record is called.
#[derive(Clone, Copy)]
pub enum Label<'a> {
    /// It is the whole file.
    File,
    /// Its line, or its place among the records, from 1. Broken records count too.
    Number(u64),
    Name(&'a [u8]),
}

impl<'a> Label<'a> {
    pub fn name_or_number(name: &'a [u8], number: u64) -> Label<'a> {
        if name.is_empty() { Label::Number(number) } else { Label::Name(name) }
    }
}

pub fn not_for_ids() -> Error {
    Error::invalid(
        "files of ids are only for the documents of a token index, and for its overlap and score",
    )
}

fn extend_within(what: &str, limit: usize, value: &mut Vec<u8>, bytes: &[u8]) -> Result<()> {
    if value.len() + bytes.len() > limit {
        return Err(flaw(Error::too_large(what, limit as u64).to_string()));
    }
    value.extend_from_slice(bytes);
    Ok(())
}

pub fn extend_name(name: &mut Vec<u8>, bytes: &[u8]) -> Result<()> {
    extend_within("the name", MAX_NAME, name, bytes)
}

pub fn extend_field(field: &mut Vec<u8>, bytes: &[u8]) -> Result<()> {
    extend_within("a kept field", MAX_FIELDS, field, bytes)
}

pub fn lacks_name(id_field: &str) -> Error {
    flaw(format!("the record has no string or number in the field '{id_field}'"))
}

/// The first few of `names`, for a message.
pub fn listed(names: impl IntoIterator<Item = impl AsRef<[u8]>>) -> String {
    const MOST: usize = 30;
    let mut shown = Vec::new();
    for name in names {
        let name: String = String::from_utf8_lossy(name.as_ref()).chars().take(80).collect();
        // Between backticks alone, it would look like the name of a setting.
        let name = if name.contains('`') { format!("'{name}'") } else { name };
        if !shown.contains(&name) && shown.len() <= MOST {
            shown.push(if shown.len() == MOST { "...".to_owned() } else { name });
        }
    }
    if shown.is_empty() { "none".to_owned() } else { shown.join(", ") }
}
