//! Arrow IPC files and streams. The crate parses each message's description, and the buffers of the
//! wanted columns are streamed from where they lie. So a batch need not fit in memory, as it must for
//! the usual reader: Hugging Face puts a thousand documents in one, however long they are.

mod batch;
mod buffers;
mod schema;

use super::cell::{Cell, Column};
use super::selection::Selection;
use crate::bits::from_little_endian;
use crate::error::Result;
use crate::input::InputOptions;
use crate::input::allowance::Claim;
use crate::input::peek::{Peeked, flaw};
use crate::input::records::RecordSink;
use crate::input::seekable::{Room, Seekable};
use batch::{Batch, Dictionaries};
use buffers::{OrDamage, damage};
use polars_arrow_format::ipc::planus::ReadAsRoot;
use polars_arrow_format::ipc::{
    DictionaryBatchRef, FooterRef, MessageHeaderRef, MessageRef, SchemaRef,
};
use schema::Schema;
use std::io::Read;
use std::path::Path;
use std::rc::Rc;

const FILE_MAGIC: &[u8] = b"ARROW1";
const CONTINUATION: u64 = 0xffff_ffff;

/// The result says whether it ends as it should. A stream need not, but may then be cut short.
pub fn read_arrow(
    file: Seekable,
    path: &Path,
    options: &InputOptions,
    room: Room,
    sink: &mut dyn RecordSink,
) -> Result<bool> {
    let mut reader = Reader {
        path,
        options,
        room,
        sink,
        table: None,
        dictionaries: Dictionaries::default(),
        rows: 0,
    };
    let Some(footer) = footer(&file)? else {
        let mut rest = file;
        while rest.len() > 0 {
            reader.take_message(&mut rest)?;
        }
        return Ok(reader.table.is_none());
    };
    let (bytes, _footer) = load(footer, room)?;
    let footer = FooterRef::read_as_root(&bytes).or_damage()?;
    reader.begin_table(
        footer.schema().or_damage()?.ok_or_else(|| damage("it has no schema"))?,
        bytes.len(),
    )?;
    for blocks in [footer.dictionaries(), footer.record_batches()] {
        for block in blocks.or_damage()?.into_iter().flatten() {
            if !reader.take_message(&mut file.from(block.offset() as u64))? {
                return Err(damage("a batch is not where its footer says"));
            }
        }
    }
    Ok(true)
}

struct Reader<'r> {
    path: &'r Path,
    options: &'r InputOptions,
    room: Room<'r>,
    sink: &'r mut dyn RecordSink,
    table: Option<(Schema, Selection<'r>)>,
    dictionaries: Dictionaries,
    rows: u64,
}

impl Reader<'_> {
    fn begin_table(&mut self, schema: SchemaRef, message_len: usize) -> Result<()> {
        let schema = Schema::parse(schema, message_len as u64)?;
        let selection = Selection::new(&schema.leaves, self.options, self.path)?;
        self.table = Some((schema, selection));
        self.dictionaries.clear();
        Ok(())
    }

    /// Says whether it was more than the end of a stream.
    fn take_message(&mut self, rest: &mut Seekable) -> Result<bool> {
        // Before version 0.15 there was only the length.
        let len = match take_word(rest)? {
            CONTINUATION => take_word(rest)?,
            len => len,
        };
        if len == 0 {
            self.table = None;
            return Ok(false);
        }
        let (bytes, _description) = load(take(rest, len)?, self.room)?;
        let message = MessageRef::read_as_root(&bytes).or_damage()?;
        let body = take(rest, message.body_length().or_damage()? as u64)?;
        match (message.header().or_damage()?, &self.table) {
            (Some(MessageHeaderRef::Schema(schema)), _) => self.begin_table(schema, bytes.len())?,
            (Some(MessageHeaderRef::DictionaryBatch(batch)), Some((schema, selection))) => {
                add_dictionary(batch, body, schema, selection, self.room, &mut self.dictionaries)?
            }
            (Some(MessageHeaderRef::RecordBatch(batch)), Some((schema, selection))) => {
                let batch = Batch::new(batch, body, self.room)?;
                let open = |&leaf: &usize| batch.column(&schema.fields, leaf, &self.dictionaries);
                let mut columns = selection.leaves.iter().map(open).collect::<Result<Vec<_>>>()?;
                selection.read_rows(&mut columns, self.rows..self.rows + batch.rows, self.sink)?;
                self.rows += batch.rows;
            }
            _ => return Err(damage("a message is not of a table")),
        }
        Ok(true)
    }
}

fn load(mut description: Seekable, room: Room) -> Result<(Vec<u8>, Claim)> {
    let claim = room.allowance.claim(description.len(), "the description of its batches")?;
    let mut bytes = vec![0; description.len() as usize];
    description.read_exact(&mut bytes).or_damage().map(|()| (bytes, claim))
}

fn take(rest: &mut Seekable, len: u64) -> Result<Seekable> {
    if len > rest.len() {
        return Err(flaw("the Arrow file is cut short or damaged (a message passes its end)"));
    }
    let taken = rest.slice(0..len);
    *rest = rest.from(len);
    Ok(taken)
}

fn take_word(rest: &mut Seekable) -> Result<u64> {
    let mut bytes = [0; 4];
    take(rest, 4)?.read_exact(&mut bytes).or_damage()?;
    Ok(from_little_endian(&bytes))
}

/// A file, unlike a stream, ends with its schema and the places of its batches.
fn footer(file: &Seekable) -> Result<Option<Seekable>> {
    let has_magic_at = |at| Peeked::new(file.slice(at..at + 6)).look_at(6) == FILE_MAGIC;
    if !has_magic_at(0) {
        return Ok(None);
    }
    let cut_short = || flaw("the Arrow file is cut short: it has no footer");
    let end =
        file.len().checked_sub(10).filter(|&end| has_magic_at(end + 4)).ok_or_else(cut_short)?;
    let start = end.checked_sub(take_word(&mut file.from(end))?).ok_or_else(cut_short)?;
    Ok(Some(file.slice(start..end)))
}

/// A dictionary is held in memory, if a wanted column uses it.
fn add_dictionary(
    message: DictionaryBatchRef,
    body: Seekable,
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
    let batch = Batch::new(batch, body, room)?;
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
