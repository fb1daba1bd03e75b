//! Writes documents, as they stream in, to a segment's document table and to a plain working
//! copy of its text. That has no name, and lasts as long as the result of [`TextWriter::finish`].

use super::fields::FieldsWriter;
use super::{Alphabet, Contents, DocumentTable, MAX_NAME, MAX_TEXT, StoredText, documents, plain};
use crate::block::{CheckedWriter, Context};
use crate::error::{Error, Result};
use std::path::{Path, PathBuf};
use xxhash_rust::xxh3::Xxh3Default;

pub struct TextWriter {
    text: CheckedWriter,
    table: CheckedWriter,
    names: CheckedWriter,
    /// The segment, which gets files for fields when the first come. A temporary text keeps none.
    segment: Option<(Context, PathBuf)>,
    fields: Option<FieldsWriter>,
    per_block: usize,
    /// The bytes in the open text block. A full block stays open: its last byte may end a document.
    filled: usize,
    contents: Contents,
    hasher: Xxh3Default,
    /// Where the open document starts.
    document_start: u64,
    has_other_text: bool,
}

impl TextWriter {
    pub fn create(context: &Context, folder: &Path) -> Result<TextWriter> {
        FieldsWriter::discard(context, folder)?;
        let writer = TextWriter::new(context, |name, salt| {
            CheckedWriter::create(context, &folder.join(name), salt)
        })?;
        Ok(TextWriter { segment: Some((context.clone(), folder.to_owned())), ..writer })
    }

    /// Writes the table too to files without names.
    pub fn temporary(context: &Context) -> Result<TextWriter> {
        TextWriter::new(context, |_, salt| CheckedWriter::temporary(context, salt))
    }

    fn new(
        context: &Context,
        create: impl Fn(&str, u32) -> Result<CheckedWriter>,
    ) -> Result<TextWriter> {
        Ok(TextWriter {
            text: CheckedWriter::temporary(context, plain::SALT)?,
            table: create(documents::TABLE_NAME, documents::TABLE_SALT)?,
            names: create(documents::NAMES_NAME, documents::NAMES_SALT)?,
            segment: None,
            fields: None,
            per_block: plain::bytes_per_block(context.block_size()),
            filled: 0,
            contents: Contents::default(),
            hasher: Xxh3Default::new(),
            document_start: 0,
            has_other_text: false,
        })
    }

    /// For bytes that are the stored form of other symbols.
    pub fn of(mut self, alphabet: Alphabet) -> TextWriter {
        self.contents.alphabet = alphabet;
        self
    }

    pub fn contents(&self) -> Contents {
        self.contents
    }

    /// Adds bytes to the open document.
    pub fn write(&mut self, mut bytes: &[u8]) -> Result<()> {
        self.contents.text_bytes += bytes.len() as u64;
        if self.contents.text_bytes > MAX_TEXT {
            return Err(Error::too_large("the text", MAX_TEXT));
        }
        while !bytes.is_empty() {
            if self.filled == self.per_block {
                self.seal_text_block()?;
            }
            let (now, later) = bytes.split_at(bytes.len().min(self.per_block - self.filled));
            self.text.payload()[self.filled..][..now.len()].copy_from_slice(now);
            (self.filled, bytes) = (self.filled + now.len(), later);
        }
        Ok(())
    }

    fn seal_text_block(&mut self) -> Result<()> {
        self.hasher.update(self.text.payload());
        self.filled = 0;
        self.text.seal()
    }

    /// Gives the open document its fields: a JSON object, or nothing.
    pub fn keep_fields(&mut self, json: &[u8]) -> Result<()> {
        let Some((context, folder)) = self.segment.as_ref().filter(|_| !json.is_empty()) else {
            return Ok(());
        };
        self.contents.field_bytes += json.len() as u64;
        match &mut self.fields {
            Some(fields) => fields,
            None => {
                self.fields.insert(FieldsWriter::create(context, folder, self.contents.documents)?)
            }
        }
        .write(json)
    }

    /// Closes the open document, which may be empty.
    pub fn end_document(&mut self, name: &[u8], is_sequence: bool) -> Result<()> {
        if name.len() > MAX_NAME {
            return Err(Error::too_large("a document's name", MAX_NAME as u64));
        }
        // After an empty document this marks the byte that is marked already.
        if let Some(last) = self.filled.checked_sub(1) {
            plain::mark_end(self.text.payload(), self.per_block, last);
        }
        let is_empty = std::mem::replace(&mut self.document_start, self.contents.text_bytes)
            == self.contents.text_bytes;
        self.has_other_text |= !is_sequence && !is_empty;
        self.contents.is_sequences =
            (self.contents.is_sequences || is_sequence) && !self.has_other_text;
        self.contents.documents += 1;
        self.contents.name_bytes += name.len() as u64;
        self.names.append(name)?;
        self.fields
            .iter_mut()
            .try_for_each(|fields| fields.end_document(self.contents.field_bytes))?;
        self.table.append(&self.contents.text_bytes.to_le_bytes())?;
        self.table.append(
            &(self.contents.name_bytes | (documents::SEQUENCE * u64::from(is_sequence)))
                .to_le_bytes(),
        )
    }

    /// Makes the table durable, and gives it and the working copy for reading.
    pub fn finish(mut self, fold_case: bool) -> Result<(StoredText, DocumentTable)> {
        if self.filled > 0 {
            self.seal_text_block()?;
        }
        self.fields.map_or(Ok(()), FieldsWriter::finish)?;
        let contents = Contents { fingerprint: self.hasher.digest(), ..self.contents };
        let table = DocumentTable::new(self.table.finish()?, self.names.finish()?, contents);
        Ok((StoredText::plain(self.text.finish()?.into(), contents, fold_case), table))
    }
}
