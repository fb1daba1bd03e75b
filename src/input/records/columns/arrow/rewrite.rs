//! Writing an Arrow file or stream again, message by message, with its schema and its compression.

use super::batch::{Batch, Place};
use super::body::{self, ALIGNMENT, Body};
use super::buffers::{OrDamage, damage};
use super::filter::{Choice, Filter};
use super::messages::{self, CONTINUATION, FILE_MAGIC, Message};
use super::reader::Reader;
use crate::error::{Error, Result};
use crate::input::InputOptions;
use crate::input::peek::unwrapped;
use crate::input::records::columns::edited::EditedRows;
use crate::input::records::columns::flags::Flags;
use crate::input::records::held::{MARK_FIELD, already_marked};
use crate::input::seekable::{Room, Seekable};
use polars_arrow_format::ipc::planus::{Builder, ReadAsRoot};
use polars_arrow_format::ipc::{self, FooterRef, MessageHeader, MessageRef};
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
        && let Some(ipc::MessageHeaderRef::Schema(schema)) =
            message.parse()?.header().or_damage()?
    {
        reader.begin_table(schema, message.description.len())?;
    }
    check_table(&reader, marks)
}

/// A dictionary is copied as it is, so it would keep all text that is cut or dropped.
fn check_table(reader: &Reader, marks: bool) -> Result<()> {
    let Some((schema, selection)) = reader.table() else { return Ok(()) };
    let is_mark = |name: &str| name.split(['[', '.']).next() == Some(MARK_FIELD);
    if marks && schema.leaves.iter().any(|leaf| is_mark(&leaf.path)) {
        return Err(already_marked(reader.path));
    }
    if !marks && schema.fields.iter().any(|field| field.has_dictionary_for(selection.leaves[0])) {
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
    let mut copier = Copier { reader: Reader::new(path, options, room), rows, out, offset: 0 };
    let Some(footer) = messages::footer(&file)? else {
        let mut rest = file;
        while rest.len() > 0 {
            match Message::take(&mut rest, room)? {
                Some(message) => drop(copier.copy(message)?),
                None => copier.write_description(&[]).map(|_| copier.reader.end_table())?,
            }
        }
        return Ok(());
    };

    let (bytes, _footer) = messages::load(footer, room)?;
    let footer = FooterRef::read_as_root(&bytes).or_damage()?;
    copier.reader.begin_file(footer, bytes.len())?;
    let mut footer = ipc::Footer::try_from(footer).or_damage()?;
    footer.schema.iter_mut().try_for_each(|schema| copier.add_marks(schema))?;
    copier.write(FILE_MAGIC)?;
    copier.write(&[0; 2])?;
    let header = footer.schema.clone().map(MessageHeader::Schema);
    let first =
        ipc::Message { version: footer.version, header, body_length: 0, custom_metadata: None };
    copier.write_description(Builder::new().finish(first, None))?;
    for block in footer.dictionaries.iter_mut().chain(&mut footer.record_batches).flatten() {
        *block = copier.copy(Message::at(&file, block.offset, room)?)?;
    }
    copier.write_description(&[])?;
    let mut builder = Builder::new();
    let footer = builder.finish(footer, None);
    [footer, &(footer.len() as u32).to_le_bytes(), FILE_MAGIC]
        .iter()
        .try_for_each(|part| copier.write(part))
}

/// A message's description, with its length before it.
fn framed(description: &[u8]) -> Vec<u8> {
    let len = description.len().next_multiple_of(ALIGNMENT as usize);
    let mut bytes =
        [&(CONTINUATION as u32).to_le_bytes(), &(len as u32).to_le_bytes(), description].concat();
    bytes.resize(8 + len, 0);
    bytes
}

fn mark_field() -> ipc::Field {
    let field = |name: &str, kind, children| ipc::Field {
        name: Some(name.to_owned()),
        nullable: true,
        type_: Some(kind),
        dictionary: None,
        children: Some(children),
        custom_metadata: None,
    };
    let list = |name, element| field(name, ipc::Type::List(ipc::List {}.into()), vec![element]);
    let number = ipc::Type::Int(ipc::Int { bit_width: 64, is_signed: true }.into());
    list(MARK_FIELD, list("item", field("item", number, Vec::new())))
}

/// A message that holds a schema, with the field of the marks added.
#[cfg(feature = "parquet")]
pub fn marked_schema(message: &[u8]) -> Option<Vec<u8>> {
    let unframed = message.strip_prefix(&[0xff; 4]).unwrap_or(message).get(4..)?;
    let message = MessageRef::read_as_root(unframed).ok()?;
    let Some(ipc::MessageHeaderRef::Schema(schema)) = message.header().ok()? else { return None };
    // This bounds what the schema unfolds to.
    super::schema::Schema::parse(schema, unframed.len() as u64).ok()?;
    let mut message = ipc::Message::try_from(message).ok()?;
    if let Some(MessageHeader::Schema(schema)) = &mut message.header {
        schema.fields.get_or_insert_default().push(mark_field());
    }
    Some(framed(Builder::new().finish(message, None)))
}

struct Copier<'c, 'a, 'h> {
    reader: Reader<'c>,
    rows: &'c mut EditedRows<'a, 'h>,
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

    fn add_marks(&self, schema: &mut ipc::Schema) -> Result<()> {
        check_table(&self.reader, self.rows.marks())?;
        schema.fields.get_or_insert_default().extend(self.rows.marks().then(mark_field));
        Ok(())
    }

    /// Edits a message, and says where it now lies.
    fn copy(&mut self, message: Message) -> Result<ipc::Block> {
        self.rows.begin_group();
        self.reader.read(&message, self.rows)?;
        let old = message.parse()?;
        let mut new = ipc::Message::try_from(old).or_damage()?;
        let mut body = None;
        match (&mut new.header, old.header().or_damage()?) {
            (Some(MessageHeader::Schema(schema)), _) => self.add_marks(schema)?,
            (
                Some(MessageHeader::RecordBatch(new)),
                Some(ipc::MessageHeaderRef::RecordBatch(old)),
            ) => {
                let batch = Batch::new(old, message.body.clone(), self.reader.room)?;
                body = Some(self.edit(&batch, new)?);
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
        batch: &Batch,
        description: &mut ipc::RecordBatch,
    ) -> Result<crate::block::SpillQueue> {
        let (schema, selection) = self.reader.table().ok_or_else(|| damage("it has no schema"))?;
        let (has_drops, has_cuts) = (self.rows.has_drops(), self.rows.has_cuts);
        let kept = std::mem::replace(&mut self.rows.kept, Flags::new(self.rows.allowance));
        let mut body =
            Body::new(self.rows.context, description.compression.as_ref().map(|own| own.codec));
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
