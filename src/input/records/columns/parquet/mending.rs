//! A footer, made fit for the parser, which refuses all of it for one member that it does not expect.
//!
//! What is not needed is left out: the columns that are not wanted, and the members whose number an old
//! or private version of the format used for something else. The numbers are those of `parquet.thrift`.

use super::pages::{damage, guarded};
use super::thrift::{self, I32, Key, Member};
use crate::error::{Error, Result};
use crate::input::peek::flaw;
use crate::input::records::columns::selection::Leaf;
use parquet::file::metadata::ParquetMetaDataReader;
use parquet::schema::types::SchemaDescPtr;

mod file {
    use crate::input::records::columns::parquet::thrift::{BINARY, I32, I64, Key, LIST};
    pub const VERSION: Key = (1, I32);
    pub const SCHEMA: Key = (2, LIST);
    pub const ROWS: Key = (3, I64);
    pub const ROW_GROUPS: Key = (4, LIST);
    pub const NOTES: Key = (5, LIST);
    pub const WRITER: Key = (6, BINARY);
}

mod element {
    use crate::input::records::columns::parquet::thrift::{BINARY, I32, Key, STRUCT};
    pub const PHYSICAL_TYPE: Key = (1, I32);
    pub const REPETITION: Key = (3, I32);
    pub const NAME: Key = (4, BINARY);
    pub const CHILDREN: Key = (5, I32);
    pub const CONVERTED_TYPE: Key = (6, I32);
    pub const SCALE: Key = (7, I32);
    pub const PRECISION: Key = (8, I32);
    pub const LOGICAL_TYPE: Key = (10, STRUCT);
    /// Within the logical type, and within that.
    pub const DECIMAL: Key = (5, STRUCT);
    pub const DECIMAL_SCALE: Key = (1, I32);
    pub const DECIMAL_PRECISION: Key = (2, I32);
    /// A physical type.
    pub const BYTE_ARRAY: u64 = 6;
}

mod group {
    use crate::input::records::columns::parquet::thrift::{I64, Key, LIST};
    pub const CHUNKS: Key = (1, LIST);
    pub const SIZE: Key = (2, I64);
    pub const ROWS: Key = (3, I64);
}

mod chunk {
    use crate::input::records::columns::parquet::thrift::{BINARY, I32, I64, Key, LIST, STRUCT};
    pub const OTHER_FILE: Key = (1, BINARY);
    pub const OFFSET: Key = (2, I64);
    pub const DETAILS: Key = (3, STRUCT);
    pub const ENCRYPTION: Key = (8, STRUCT);
    /// Within the details: type, codec, values, two sizes and the first page of data.
    pub const REQUIRED: [Key; 6] = [(1, I32), (4, I32), (5, I64), (6, I64), (7, I64), (9, I64)];
    pub const ENCODINGS: Key = (2, LIST);
    pub const DICTIONARY: Key = (11, I64);
    /// Of values, of pages, of sizes and of shapes.
    pub const STATISTICS: [Key; 4] = [(12, STRUCT), (13, LIST), (16, STRUCT), (17, STRUCT)];
    /// No chunk with those members is shorter, which bounds what a damaged footer unfolds to.
    pub const LEAST_BYTES: usize = 16;
}

/// Which columns of each row group are parsed.
#[derive(Clone, Copy)]
pub enum Chunks<'c> {
    Only(&'c [usize]),
    /// And the file's notes.
    All {
        has_statistics: bool,
    },
}

fn broken() -> Error {
    damage("its footer cannot be followed")
}

pub fn writer(footer: &[u8]) -> Option<&str> {
    str::from_utf8(thrift::member(footer, file::WRITER)?.string()?).ok()
}

/// The schema, and the leaves that it has as plain bytes since the parser does not take their type.
pub fn schema(footer: &[u8]) -> Result<(SchemaDescPtr, Vec<usize>)> {
    let elements = thrift::member(footer, file::SCHEMA).ok_or_else(broken)?.bytes;
    let (mut leaves, mut untyped) = (0, Vec::new());
    let schema = parse_schema(elements).or_else(|_| {
        let mended = thrift::edit_list(elements, |own| {
            let own = with_plain_name(own)?;
            let children = thrift::member(&own, element::CHILDREN).and_then(Member::number);
            if thrift::member(&own, element::PHYSICAL_TYPE).is_none() || children > Some(0) {
                return Some(own);
            }
            leaves += 1;
            let choices = [own.clone(), with_one_type(&own)?];
            choices.into_iter().find(|own| is_taken(own)).or_else(|| {
                untyped.push(leaves - 1);
                as_plain_bytes(&own)
            })
        });
        parse_schema(&mended.ok_or_else(broken)?)
    })?;
    Ok((schema, untyped))
}

fn parse_schema(elements: &[u8]) -> Result<SchemaDescPtr> {
    let footer = thrift::new_struct(|out| thrift::push(file::SCHEMA, elements, out));
    guarded(|| ParquetMetaDataReader::decode_schema(&footer))
}

/// Whether the parser takes a schema of this one leaf.
fn is_taken(leaf: &[u8]) -> bool {
    let root = thrift::new_struct(|out| {
        thrift::push_string(element::NAME, "", out);
        thrift::push_number(element::CHILDREN, 1, out);
    });
    parse_schema(&thrift::new_list(2, [&root, leaf].concat())).is_ok()
}

fn with_plain_name(element: &[u8]) -> Option<Vec<u8>> {
    thrift::edit_struct(element, |member, out| {
        match member.key {
            element::NAME => {
                thrift::push_string(member.key, &String::from_utf8_lossy(member.string()?), out)
            }
            _ => member.write(out),
        }
        Some(())
    })
}

/// A logical type overrules the older members that say the same, and a decimal's scale is 0 unless given.
fn with_one_type(leaf: &[u8]) -> Option<Vec<u8>> {
    let logical = thrift::member(leaf, element::LOGICAL_TYPE);
    let decimal = logical.and_then(|own| thrift::member(own.bytes, element::DECIMAL));
    let number = |old: Key, new: Key| {
        let found = decimal.map_or(thrift::member(leaf, old), |own| thrift::member(own.bytes, new));
        found.and_then(Member::number).unwrap_or(0)
    };
    thrift::edit_struct(leaf, |member, out| {
        match member.key {
            element::CONVERTED_TYPE if logical.is_some() => {}
            element::SCALE | element::PRECISION => {}
            element::NAME => {
                member.write(out);
                let scale = number(element::SCALE, element::DECIMAL_SCALE);
                thrift::push_number(element::SCALE, scale, out);
                let precision = number(element::PRECISION, element::DECIMAL_PRECISION);
                thrift::push_number(element::PRECISION, precision, out);
            }
            _ => member.write(out),
        }
        Some(())
    })
}

fn as_plain_bytes(leaf: &[u8]) -> Option<Vec<u8>> {
    thrift::edit_struct(leaf, |member, out| {
        match member.key {
            element::PHYSICAL_TYPE => thrift::push_number(member.key, element::BYTE_ARRAY, out),
            element::REPETITION | element::NAME => member.write(out),
            _ => {}
        }
        Some(())
    })
}

/// A footer with the row groups, but not the schema.
pub fn row_groups(footer: &[u8], leaves: &[Leaf], chunks: Chunks) -> Result<Vec<u8>> {
    let chunks_left = footer.len() / chunk::LEAST_BYTES;
    let mut mender = Mender { leaves, chunks, chunks_left, refusal: None };
    let mended = thrift::edit_struct(footer, |member, out| {
        match member.key {
            file::VERSION | file::ROWS => member.write(out),
            file::ROW_GROUPS => {
                let groups = thrift::edit_list(member.bytes, |group| mender.group(group))?;
                thrift::push(member.key, &groups, out);
            }
            file::NOTES if matches!(chunks, Chunks::All { .. }) => {
                let notes = thrift::edit_list(member.bytes, |note| mender.note(note))?;
                thrift::push(member.key, &notes, out);
            }
            _ => {}
        }
        Some(())
    });
    mended.ok_or_else(|| mender.refusal.map_or_else(broken, flaw))
}

struct Mender<'m> {
    leaves: &'m [Leaf],
    chunks: Chunks<'m>,
    chunks_left: usize,
    /// Why it gave up, if not for damage.
    refusal: Option<String>,
}

impl Mender<'_> {
    fn refuse<T>(&mut self, reason: String) -> Option<T> {
        self.refusal = Some(reason);
        None
    }

    fn note(&mut self, note: &[u8]) -> Option<Vec<u8>> {
        thrift::edit_struct(note, |member, out| {
            member.write(out);
            match str::from_utf8(member.string()?) {
                Ok(_) => Some(()),
                Err(_) => self.refuse("its metadata is not UTF-8, and cannot be copied".into()),
            }
        })
    }

    fn group(&mut self, group: &[u8]) -> Option<Vec<u8>> {
        thrift::edit_struct(group, |member, out| {
            match member.key {
                group::CHUNKS => {
                    let mut leaves = 0..self.leaves.len();
                    let chunk = |chunk: &[u8]| self.chunk(chunk, leaves.next()?);
                    thrift::push(member.key, &thrift::edit_list(member.bytes, chunk)?, out);
                }
                group::SIZE | group::ROWS => member.write(out),
                _ => {}
            }
            Some(())
        })
    }

    fn chunk(&mut self, chunk: &[u8], leaf: usize) -> Option<Vec<u8>> {
        self.chunks_left = self.chunks_left.checked_sub(1)?;
        let (mut other_file, mut details) = (None, None);
        if !matches!(self.chunks, Chunks::Only(wanted) if !wanted.contains(&leaf)) {
            if thrift::member(chunk, chunk::ENCRYPTION).is_some() {
                let path = &self.leaves[leaf].path;
                return self.refuse(format!("the column '{path}' is encrypted: decrypt it first"));
            }
            other_file = thrift::member(chunk, chunk::OTHER_FILE);
            details = Some(self.details(thrift::member(chunk, chunk::DETAILS)?.bytes)?);
        }
        Some(thrift::new_struct(|out| {
            other_file.inspect(|member| member.write(out));
            thrift::push_number(chunk::OFFSET, 0, out);
            thrift::push(chunk::DETAILS, &details.unwrap_or_else(empty_details), out);
        }))
    }

    fn details(&self, details: &[u8]) -> Option<Vec<u8>> {
        thrift::edit_struct(details, |member, out| {
            match (member.key, self.chunks) {
                // Each page says its own encoding.
                (chunk::ENCODINGS, Chunks::Only(_)) => push_no_encodings(out),
                (chunk::ENCODINGS | chunk::DICTIONARY, _) => member.write(out),
                (key, _) if chunk::REQUIRED.contains(&key) => member.write(out),
                (key, Chunks::All { has_statistics: true }) if chunk::STATISTICS.contains(&key) => {
                    member.write(out)
                }
                _ => {}
            }
            Some(())
        })
    }
}

fn push_no_encodings(out: &mut Vec<u8>) {
    // A list's first byte has its length above the kind of its elements.
    thrift::push(chunk::ENCODINGS, &[I32], out);
}

/// Those of a column without pages.
fn empty_details() -> Vec<u8> {
    thrift::new_struct(|out| {
        chunk::REQUIRED.into_iter().for_each(|key| thrift::push_number(key, 0, out));
        push_no_encodings(out);
    })
}
