//! Writing an Arrow file or stream again, message by message, with its schema and its compression.

use super::additions::add_to_schema;
use super::batch::{Batch, Place};
use super::body::{self, Body};
use super::buffers::{OrDamage, damage};
use super::filter::{Choice, Filter};
use super::messages::{self, FILE_MAGIC, Message, framed};
use super::reader::Reader;
use crate::error::{Error, Result};
use crate::input::InputOptions;
use crate::input::peek::{flaw, unwrapped};
use crate::input::records::columns::edited::EditedRows;
use crate::input::records::columns::flags::Flags;
use crate::input::records::columns::pandas::{NOTE_KEY, RangeIndex};
use crate::input::records::held::{MARK_FIELD, already_marked};
use crate::input::seekable::{Room, Seekable};
use polars_arrow_format::ipc::planus::{self, Builder, ReadAsRoot};
use polars_arrow_format::ipc::{self, FooterRef, MessageHeader, MessageHeaderRef};
use std::io::Write;
use std::path::Path;

/// Fails if the schema shows that no copy can be made.
pub fn check_arrow(
    mut file: Seekable,
    path: &Path,
    options: &InputOptions,
    room: Room,
    marks: bool,
) -> Result<()> {
    let mut reader = Reader::new(path, options, room);
    if let Some(footer) = messages::footer(&file)? {
        let (bytes, _footer) = messages::load(footer, room)?;
        reader.begin_file(FooterRef::read_as_root(&bytes).or_damage()?, bytes.len())?;
    } else if let Some(message) = Message::take(&mut file, room)?
        && let Some(MessageHeaderRef::Schema(schema)) = message.parse()?.header().or_damage()?
    {
        reader.begin_table(schema, message.description.len())?;
    }
    check_table(&reader, marks)
}

/// A dictionary is copied as it is, so it would keep all text that is cut or dropped.
fn check_table(reader: &Reader, marks: bool) -> Result<()> {
    let Some((schema, selection)) = reader.table() else { return Ok(()) };
    if schema.is_big_endian {
        return Err(Error::invalid(format!(
            "{} is big-endian Arrow, which is not written: read and write it with pyarrow first",
            reader.path.display()
        )));
    }
    if marks && schema.leaves.iter().any(|leaf| leaf.is_in_field(MARK_FIELD)) {
        return Err(already_marked(reader.path));
    }
    if !marks && schema.has_dictionary_for(selection.leaves[0]) {
        return Err(Error::invalid(format!(
            "{} has its text in a dictionary, from which nothing can be removed: cast it to strings",
            reader.path.display()
        )));
    }
    Ok(())
}

pub fn rewrite_arrow(
    file: Seekable,
    path: &Path,
    options: &InputOptions,
    room: Room,
    rows: &mut EditedRows,
    out: &mut dyn Write,
) -> Result<()> {
    let (reader, may_drop) = (Reader::new(path, options, room), rows.may_drop(options));
    let mut copier = Copier { reader, rows, may_drop, index: None, out, offset: 0 };
    let Some(footer) = messages::footer(&file)? else {
        let mut rest = file;
        while rest.len() > 0 {
            match Message::take(&mut rest, room)? {
                Some(message) => drop(copier.copy(message, || rows_in_stream(rest.clone(), room))?),
                None => copier.write_description(&[]).map(|_| copier.reader.end_table())?,
            }
        }
        return Ok(());
    };

    let (bytes, _footer) = messages::load(footer, room)?;
    let footer = FooterRef::read_as_root(&bytes).or_damage()?;
    copier.reader.begin_file(footer, bytes.len())?;
    let mut footer = ipc::Footer::try_from(footer).map_err(cannot_copy)?;
    if let Some(schema) = &mut footer.schema {
        let batches = footer.record_batches.as_deref().unwrap_or_default();
        copier.add_fields(schema, || rows_in_file(&file, batches, room))?;
    }
    copier.write(FILE_MAGIC)?;
    copier.write(&[0; 2])?;
    let header = footer.schema.clone().map(MessageHeader::Schema);
    // Version 0.14 left its version out of the footer.
    footer.version = footer.version.max(ipc::MetadataVersion::V4);
    let first =
        ipc::Message { version: footer.version, header, body_length: 0, custom_metadata: None };
    copier.write_description(Builder::new().finish(first, None))?;
    for block in footer.dictionaries.iter_mut().chain(&mut footer.record_batches).flatten() {
        *block = copier.copy(Message::at(&file, block.offset, room)?, || None)?;
    }
    copier.write_description(&[])?;
    let mut builder = Builder::new();
    let footer = builder.finish(footer, None);
    [footer, &(footer.len() as u32).to_le_bytes(), FILE_MAGIC]
        .iter()
        .try_for_each(|part| copier.write(part))
}

/// What was read without a fault may yet have a type or a note that cannot be written.
fn cannot_copy(cause: planus::Error) -> Error {
    flaw(format!("its schema or metadata cannot be copied ({cause})"))
}

fn rows_of(message: &Message) -> Option<u64> {
    match message.parse().ok()?.header().ok()?? {
        MessageHeaderRef::RecordBatch(batch) => batch.length().ok()?.try_into().ok(),
        _ => Some(0),
    }
}

/// Of the table whose batches follow. Damage is left for the copying to report.
fn rows_in_stream(mut rest: Seekable, room: Room) -> Option<u64> {
    let mut rows = 0u64;
    while rest.len() > 0
        && let Some(message) = Message::take(&mut rest, room).ok()?
    {
        rows = rows.checked_add(rows_of(&message)?)?;
    }
    Some(rows)
}

fn rows_in_file(file: &Seekable, batches: &[ipc::Block], room: Room) -> Option<u64> {
    batches.iter().try_fold(0u64, |rows, block| {
        rows.checked_add(rows_of(&Message::at(file, block.offset, room).ok()?)?)
    })
}

struct Copier<'c, 'a, 'h> {
    reader: Reader<'c>,
    rows: &'c mut EditedRows<'a, 'h>,
    may_drop: bool,
    index: Option<RangeIndex>,
    out: &'c mut dyn Write,
    offset: u64,
}

impl Copier<'_, '_, '_> {
    fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.offset += bytes.len() as u64;
        self.out.write_all(bytes).map_err(unwrapped)
    }

    /// An empty one ends a stream. The result lacks the length of the body.
    fn write_description(&mut self, description: &[u8]) -> Result<ipc::Block> {
        let bytes = framed(description);
        let block = ipc::Block {
            offset: self.offset as i64,
            meta_data_length: bytes.len() as i32,
            body_length: 0,
        };
        self.write(&bytes).map(|()| block)
    }

    /// `count` gives the rows of the schema's table.
    fn add_fields(
        &mut self,
        schema: &mut ipc::Schema,
        count: impl FnOnce() -> Option<u64>,
    ) -> Result<()> {
        check_table(&self.reader, self.rows.marks())?;
        let (own, _) = self.reader.table().ok_or_else(|| damage("it has no schema"))?;
        let mut notes = schema.custom_metadata.iter().flatten();
        let note = notes.find(|note| self.may_drop && note.key.as_deref() == Some(NOTE_KEY));
        self.index = note.and_then(|note| RangeIndex::of(note.value.as_ref()?, &own.leaves, count));
        add_to_schema(schema, self.index.as_ref(), self.rows.marks());
        Ok(())
    }

    /// Edits a message, and says where it now lies. If it starts a table, `count` gives that one's rows.
    fn copy(
        &mut self,
        message: Message,
        count: impl FnOnce() -> Option<u64>,
    ) -> Result<ipc::Block> {
        self.rows.begin_group();
        self.reader.read(&message, self.rows)?;
        let old = message.parse()?;
        let mut new = ipc::Message::try_from(old).map_err(cannot_copy)?;
        let mut body = None;
        match (&mut new.header, old.header().or_damage()?) {
            (Some(MessageHeader::Schema(schema)), _) => self.add_fields(schema, count)?,
            (Some(MessageHeader::RecordBatch(new)), Some(MessageHeaderRef::RecordBatch(old))) => {
                body = Some(self.edit(&message, old, new)?);
            }
            _ => {}
        }
        let len = body.as_ref().map_or(message.body.len(), |body| body.len());
        new.body_length = len as i64;
        let block = self.write_description(Builder::new().finish(new, None))?;
        match &mut body {
            Some(body) => body::pour(body, self.out)?,
            None => body::copy(message.body, self.out)?,
        }
        self.offset += len;
        Ok(ipc::Block { body_length: len as i64, ..block })
    }

    /// Gives the new body of a batch, and makes `description` fit it.
    fn edit(
        &mut self,
        message: &Message,
        old: ipc::RecordBatchRef,
        description: &mut ipc::RecordBatch,
    ) -> Result<crate::block::SpillQueue> {
        let (schema, selection) = self.reader.table().ok_or_else(|| damage("it has no schema"))?;
        let batch = &Batch::new(old, message, schema, self.reader.room)?;
        let (has_drops, has_cuts) = (self.rows.has_drops(), self.rows.has_cuts);
        let kept = std::mem::replace(&mut self.rows.kept, Flags::new(self.rows.allowance));
        let mut body = Body::new(self.rows.context, batch.codec);
        let text_leaf = selection.leaves[0];
        let mut filter =
            Filter { batch, rows: self.rows, body: &mut body, place: Place::default(), text_leaf };
        for field in &schema.fields {
            let is_cut = has_cuts && field.leaves.contains(&text_leaf);
            match has_drops || is_cut {
                true => {
                    filter.filter(field, Choice { kept: &kept, edited: is_cut.then_some(&kept) })?
                }
                false => filter.copy(field)?,
            }
        }
        if let Some(index) = &mut self.index {
            filter.add_numbers(index.take(&kept))?;
        }
        if filter.rows.marks() {
            filter.add_marks()?;
        }
        description.length = kept.count() as i64;
        (description.nodes, description.buffers) = (Some(body.nodes), Some(body.buffers));
        description.variadic_buffer_counts =
            Some(body.viewed_counts).filter(|counts| !counts.is_empty());
        Ok(body.bytes)
    }
}
