//! Stored fields: a JSON object or nothing for each document, and where each ends.
//!
//! A segment in which no document has any has neither file.

use super::{Contents, MAX_FIELDS};
use crate::block::{
    CHECKSUM_BYTES, CheckedFile, CheckedWriter, Context, Folder, HeldBlock, Session, names,
};
use crate::error::Result;
use std::path::Path;

/// The name and the salt of the values, and of their ends.
const FILES: [(&str, u32); 2] =
    [("fields", u32::from_le_bytes(*b"flds")), ("field-ends", u32::from_le_bytes(*b"fend"))];
pub const END_BYTES: u64 = 8;

pub struct StoredFields {
    values: CheckedFile,
    ends: CheckedFile,
    len: u64,
}

impl StoredFields {
    pub fn blocks(contents: Contents, block_size: usize) -> [u64; 2] {
        let ends =
            if contents.field_bytes > 0 { contents.documents.saturating_mul(END_BYTES) } else { 0 };
        [contents.field_bytes, ends]
            .map(|bytes| bytes.div_ceil((block_size - CHECKSUM_BYTES) as u64))
    }

    pub fn open(
        context: &Context,
        folder: &Folder,
        contents: Contents,
    ) -> Result<Option<StoredFields>> {
        if contents.field_bytes == 0 {
            return Ok(None);
        }
        let blocks = StoredFields::blocks(contents, context.block_size());
        let open = |file: usize| folder.open(context, FILES[file].0, FILES[file].1, blocks[file]);
        Ok(Some(StoredFields { values: open(0)?, ends: open(1)?, len: contents.field_bytes }))
    }

    pub fn files(&self) -> [&CheckedFile; 2] {
        [&self.values, &self.ends]
    }

    /// Those of a document. `held` keeps the blocks that were read last.
    pub fn read(
        &self,
        session: &mut Session,
        held: &mut [HeldBlock; 2],
        number: u64,
    ) -> Result<Vec<u8>> {
        let mut end_of = |number: u64| {
            let mut end = [0; END_BYTES as usize];
            session
                .read_bytes(&self.ends, number * END_BYTES, &mut end, &mut held[1])
                .map(|()| u64::from_le_bytes(end))
        };
        let start = number.checked_sub(1).map_or(Ok(0), &mut end_of)?;
        let end = end_of(number)?;
        let len = end.checked_sub(start).filter(|&len| len <= MAX_FIELDS as u64 && end <= self.len);
        let len = len
            .ok_or_else(|| self.ends.damaged(format!("document {number} has impossible bounds")))?;
        let mut json = vec![0; len as usize];
        session.read_bytes(&self.values, start, &mut json, &mut held[0]).map(|()| json)
    }
}

pub struct FieldsWriter {
    values: CheckedWriter,
    ends: CheckedWriter,
}

impl FieldsWriter {
    /// For a segment whose first documents, so many, have had none.
    pub fn create(context: &Context, folder: &Path, documents: u64) -> Result<FieldsWriter> {
        let create = |file: usize| {
            CheckedWriter::create(context, &folder.join(FILES[file].0), FILES[file].1)
        };
        let mut writer = FieldsWriter { values: create(0)?, ends: create(1)? };
        (0..documents).try_for_each(|_| writer.end_document(0))?;
        Ok(writer)
    }

    /// Deletes what an earlier run has written.
    pub fn discard(context: &Context, folder: &Path) -> Result<()> {
        let paths = FILES.map(|(name, _)| folder.join(name));
        paths
            .iter()
            .filter(|path| path.exists())
            .try_for_each(|path| names::remove_file(context, path))
    }

    pub fn write(&mut self, json: &[u8]) -> Result<()> {
        self.values.append(json)
    }

    pub fn end_document(&mut self, end: u64) -> Result<()> {
        self.ends.append(&end.to_le_bytes())
    }

    pub fn finish(self) -> Result<()> {
        self.values.finish().and(self.ends.finish()).map(drop)
    }
}
