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
use crate::input::peek::{Peeked, flaw};
use crate::input::records::RecordSink;
use crate::input::seekable::{Room, Seekable};
use batch::{Batch, Dictionaries};
use buffers::{OrDamage, damage};
use polars_arrow_format::ipc::planus::ReadAsRoot;
use polars_arrow_format::ipc::{DictionaryBatchRef, MessageHeaderRef, MessageRef};
use schema::Schema;
use std::io::Read;
use std::path::Path;
use std::rc::Rc;

const FILE_MAGIC: &[u8] = b"ARROW1";
const CONTINUATION: u64 = 0xffff_ffff;

/// The result says whether the last stream has its end marker, without which it may be cut short.
pub fn read_arrow(
    file: Seekable,
    path: &Path,
    options: &InputOptions,
    room: Room,
    sink: &mut dyn RecordSink,
) -> Result<bool> {
    let (mut rest, is_file) = messages(file)?;
    let mut table = None;
    let mut dictionaries = Dictionaries::default();
    let mut rows = 0;
    while rest.len() > 0 {
        // Before version 0.15 there was only the length.
        let len = match take_word(&mut rest)? {
            CONTINUATION => take_word(&mut rest)?,
            len => len,
        };
        if len == 0 {
            table = None;
            continue;
        }
        let description = take(&mut rest, len)?;
        let _description = room.allowance.claim(len, "the description of a batch")?;
        let mut bytes = vec![0; len as usize];
        description.clone().read_exact(&mut bytes).or_damage()?;
        let message = MessageRef::read_as_root(&bytes).or_damage()?;
        let body = take(&mut rest, message.body_length().or_damage()? as u64)?;
        match (message.header().or_damage()?, &table) {
            (Some(MessageHeaderRef::Schema(schema)), _) => {
                let schema = Schema::parse(schema, len)?;
                let selection = Selection::new(&schema.leaves, options, path)?;
                table = Some((schema, selection));
                dictionaries = Dictionaries::default();
            }
            (Some(MessageHeaderRef::DictionaryBatch(batch)), Some((schema, selection))) => {
                add_dictionary(batch, body, schema, selection, room, &mut dictionaries)?
            }
            (Some(MessageHeaderRef::RecordBatch(batch)), Some((schema, selection))) => {
                let batch = Batch::new(batch, body, room)?;
                let open = |&leaf: &usize| batch.column(&schema.fields, leaf, &dictionaries);
                let mut columns = selection.leaves.iter().map(open).collect::<Result<Vec<_>>>()?;
                selection.read_rows(&mut columns, rows..rows + batch.rows, sink)?;
                rows += batch.rows;
            }
            _ => return Err(damage("a message is not of a table")),
        }
    }
    Ok(is_file || table.is_none())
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

/// A file is a stream between two magic numbers, with a footer that only says where its messages are.
fn messages(file: Seekable) -> Result<(Seekable, bool)> {
    let has_magic_at = |at| Peeked::new(file.slice(at..at + 6)).look_at(6) == FILE_MAGIC;
    if !has_magic_at(0) {
        return Ok((file, false));
    }
    let cut_short = || flaw("the Arrow file is cut short: it has no footer");
    let tail =
        file.len().checked_sub(10).filter(|&tail| has_magic_at(tail + 4)).ok_or_else(cut_short)?;
    let end = tail.checked_sub(take_word(&mut file.from(tail))?).ok_or_else(cut_short)?;
    Ok((file.slice(8..end), true))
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
