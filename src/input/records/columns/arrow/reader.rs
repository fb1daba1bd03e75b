//! From an Arrow file's messages to records.

use super::batch::{Batch, Dictionaries};
use super::buffers::{OrDamage, damage};
use super::messages::{self, Message};
use super::schema::Schema;
use crate::error::Result;
use crate::input::InputOptions;
use crate::input::records::RecordSink;
use crate::input::records::columns::cell::{Cell, Column};
use crate::input::records::columns::selection::Selection;
use crate::input::seekable::{Room, Seekable};
use polars_arrow_format::ipc::planus::ReadAsRoot;
use polars_arrow_format::ipc::{DictionaryBatchRef, FooterRef, MessageHeaderRef, SchemaRef};
use std::path::Path;
use std::rc::Rc;

/// The result says whether it ends as it should. A stream need not, but may then be cut short.
pub fn read_arrow(
    file: Seekable,
    path: &Path,
    options: &InputOptions,
    room: Room,
    sink: &mut dyn RecordSink,
) -> Result<bool> {
    let mut reader = Reader::new(path, options, room);
    let Some(footer) = messages::footer(&file)? else {
        let mut rest = file;
        while rest.len() > 0 {
            match Message::take(&mut rest, room)? {
                Some(message) => reader.read(&message, sink)?,
                None => reader.end_table(),
            }
        }
        return Ok(reader.table.is_none());
    };
    let (bytes, _footer) = messages::load(footer, room)?;
    let footer = FooterRef::read_as_root(&bytes).or_damage()?;
    reader.begin_file(footer, bytes.len())?;
    for blocks in [footer.dictionaries(), footer.record_batches()] {
        for block in blocks.or_damage()?.into_iter().flatten() {
            reader.read(&Message::at(&file, block.offset(), room)?, sink)?;
        }
    }
    Ok(true)
}

pub struct Reader<'r> {
    pub path: &'r Path,
    options: &'r InputOptions,
    pub room: Room<'r>,
    table: Option<(Schema, Selection<'r>)>,
    dictionaries: Dictionaries,
    rows: u64,
}

impl<'r> Reader<'r> {
    pub fn new(path: &'r Path, options: &'r InputOptions, room: Room<'r>) -> Reader<'r> {
        Reader { path, options, room, table: None, dictionaries: Dictionaries::default(), rows: 0 }
    }

    pub fn table(&self) -> Option<&(Schema, Selection<'r>)> {
        self.table.as_ref()
    }

    /// From a footer of `len` bytes.
    pub fn begin_file(&mut self, footer: FooterRef, len: usize) -> Result<()> {
        self.begin_table(
            footer.schema().or_damage()?.ok_or_else(|| damage("it has no schema"))?,
            len,
        )
    }

    pub fn begin_table(&mut self, schema: SchemaRef, message_len: usize) -> Result<()> {
        let schema = Schema::parse(schema, message_len as u64)?;
        let selection = Selection::new(&schema.leaves, self.options, self.path)?;
        self.table = Some((schema, selection));
        self.dictionaries.clear();
        Ok(())
    }

    pub fn end_table(&mut self) {
        self.table = None;
    }

    pub fn read(&mut self, message: &Message, sink: &mut dyn RecordSink) -> Result<()> {
        message.version()?;
        match (message.parse()?.header().or_damage()?, &self.table) {
            (Some(MessageHeaderRef::Schema(schema)), _) => {
                self.begin_table(schema, message.description.len())?
            }
            (Some(MessageHeaderRef::DictionaryBatch(batch)), Some((schema, selection))) => {
                add_dictionary(
                    batch,
                    message,
                    schema,
                    selection,
                    self.room,
                    &mut self.dictionaries,
                )?
            }
            (Some(MessageHeaderRef::RecordBatch(batch)), Some((schema, selection))) => {
                let batch = Batch::new(batch, message, schema, self.room)?;
                let open = |&leaf: &usize| batch.column(&schema.fields, leaf, &self.dictionaries);
                let mut columns = selection.leaves.iter().map(open).collect::<Result<Vec<_>>>()?;
                selection.read_rows(&mut columns, self.rows..self.rows + batch.rows, sink)?;
                self.rows += batch.rows;
            }
            _ => return Err(damage("a message is not of a table")),
        }
        Ok(())
    }
}

/// A dictionary is held in memory, if a wanted column uses it.
fn add_dictionary(
    message: DictionaryBatchRef,
    whole: &Message,
    schema: &Schema,
    selection: &Selection,
    room: Room,
    dictionaries: &mut Dictionaries,
) -> Result<()> {
    let id = message.id().or_damage()?;
    let Some(field) =
        selection.leaves.iter().find_map(|&leaf| schema.values_of_dictionary(leaf, id))
    else {
        return Ok(());
    };
    let batch = message.data().or_damage()?.ok_or_else(|| damage("a dictionary has no values"))?;
    let batch = Batch::new(batch, whole, schema, room)?;
    let open =
        || batch.column(std::slice::from_ref(&field), field.leaves.start, &Dictionaries::default());
    let mut bytes = 0;
    for_each_cell(open()?, batch.rows, |_, cell| bytes += cell.bytes().len() as u64)?;
    let earlier = dictionaries.remove(&id).filter(|_| message.is_delta().unwrap_or(false));
    let mut dictionary = earlier.and_then(Rc::into_inner).unwrap_or_default();
    dictionary.reserve(bytes, batch.rows, room.allowance)?;
    let first = dictionary.len();
    for_each_cell(open()?, batch.rows, |row, cell| dictionary.add(first + row as usize, cell))?;
    dictionary.fill_with_nulls(first + batch.rows as usize);
    dictionaries.insert(id, Rc::new(dictionary));
    Ok(())
}

fn for_each_cell(
    mut column: Box<dyn Column>,
    rows: u64,
    mut visit: impl FnMut(u64, Cell),
) -> Result<()> {
    (0..rows).try_for_each(|row| {
        column.next_row(&mut |cell| {
            visit(row, cell);
            Ok(())
        })
    })
}
