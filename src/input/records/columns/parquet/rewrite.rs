//! Writing a Parquet file again, with its schema, metadata, codecs and row groups.
//!
//! A column that loses nothing is copied as it is stored. The others are decoded and encoded a page at
//! a time, by their physical type alone, so that every logical type and nesting stays as it was.

use super::footer::{self, Footer};
use super::pages::{self, Source, damage, guarded};
use super::{additions, categories, column, repetitions};
use crate::error::Result;
use crate::input::InputOptions;
use crate::input::allowance::Allowance;
use crate::input::records::columns::edited::EditedRows;
use crate::input::records::columns::pandas::{self, RangeIndex};
use crate::input::records::columns::selection::Selection;
use crate::input::seekable::{Room, Seekable};
use parquet::basic::{Compression, Type};
use parquet::column::reader::ColumnReaderImpl;
use parquet::column::writer::{ColumnCloseResult, ColumnWriterImpl};
use parquet::data_type::{
    BoolType, ByteArray, ByteArrayType, DataType, DoubleType, FixedLenByteArrayType, FloatType,
    Int32Type, Int64Type, Int96Type,
};
use parquet::file::metadata::{ColumnChunkMetaData, KeyValue, RowGroupMetaData};
use parquet::file::properties::{EnabledStatistics, WriterProperties};
use parquet::file::writer::{SerializedFileWriter, SerializedRowGroupWriter};
use std::io::Write;
use std::path::Path;

/// The writer holds about four: values, their page, its compressed form, and a dictionary.
const PAGE_BYTES: usize = 512 << 10;
/// What Brotli's encoder holds.
const BROTLI_BYTES: u64 = 12 << 20;
/// What a value of a list takes with its levels, as it is read and again in the writer.
const LISTED_VALUE_BYTES: u64 = 96;
/// Where a row is one number. Any other may be as long as a page.
const SHORT_ROWS_AT_ONCE: u64 = 1024;

/// Fails if the footer shows that no copy can be made.
pub fn check_parquet(
    file: &Seekable,
    path: &Path,
    options: &InputOptions,
    allowance: &Allowance,
    marks: bool,
) -> Result<()> {
    let mut footer = Footer::load(file, allowance, true)?;
    Selection::new(&footer.leaves, options, path)?;
    if marks {
        additions::check_unmarked(footer.schema.root_schema(), path)?;
    }
    footer.take_all().map(drop)
}

pub fn rewrite_parquet(
    file: Seekable,
    path: &Path,
    options: &InputOptions,
    rows: &mut EditedRows,
    out: &mut (dyn Write + Send),
) -> Result<()> {
    let mut footer = Footer::load(&file, rows.allowance, true)?;
    let selection = Selection::new(&footer.leaves, options, path)?;
    let (groups, mut notes) = footer.take_all()?;
    let Footer { schema, leaves, source: file, .. } = &footer;
    let all_rows = footer::count_rows(&groups)?;
    let categories = categories::paths(notes.as_deref().unwrap_or_default());
    let of_pandas = notes.iter().flatten().find(|note| note.key == pandas::NOTE_KEY);
    let mut index = of_pandas
        .filter(|_| rows.may_drop(options))
        .and_then(|note| RangeIndex::of(note.value.as_ref()?, leaves, || Some(all_rows)));
    let (mut root, marks) = (schema.root_schema_ptr(), rows.marks());
    if marks {
        additions::check_unmarked(&root, path)?;
    }
    if marks || index.is_some() {
        root = additions::add_to_schema(&root, index.as_ref(), marks)?;
        let extend = |note| additions::add_to_note(note, index.as_ref(), marks);
        notes = notes.map(|notes| notes.into_iter().filter_map(extend).collect());
    }
    let properties = properties(&groups, notes, index.as_ref());
    let mut writer = guarded(|| SerializedFileWriter::new(out, root, properties.into()))?;
    let mut first_row = 0;
    for group in &groups {
        let count = group.num_rows() as u64;
        if count == 0 {
            continue;
        }
        rows.begin_group();
        let memory =
            selection.leaves.iter().map(|&leaf| pages::memory_for(file, group.column(leaf)));
        let read_pages = rows.allowance.claim(memory.sum::<Result<u64>>()?, "its largest pages")?;
        let open = |&leaf: &usize| column::open(file, group.column(leaf), leaves[leaf].sort, 0);
        let mut columns = selection.leaves.iter().map(open).collect::<Result<Vec<_>>>()?;
        selection.read_rows(&mut columns, first_row..first_row + count, rows)?;
        drop((columns, read_pages));
        first_row += count;
        if rows.kept.count() == 0 {
            index.iter_mut().for_each(|index| index.pass(count));
            continue;
        }

        let mut copy = guarded(|| writer.next_row_group())?;
        for (leaf, chunk) in group.columns().iter().enumerate() {
            let is_text = leaf == selection.leaves[0];
            let is_cut = is_text && rows.has_cuts;
            // Under another writer's name, no reader would know that such pages are compressed.
            if !is_cut && !rows.has_drops() && !file.is_always_packed {
                guarded(|| copy.append_column(file, stored(chunk, count)))?;
                continue;
            }
            // The text's old dictionary has all that is cut or dropped.
            let is_category = !is_text && categories.contains(&leaves[leaf].path);
            Recoder { file, chunk, is_category, group: &mut copy }.recode(rows, is_cut)?;
        }
        if let Some(index) = &mut index {
            write_column(&mut copy, |out| additions::write_index(index, rows, out))?;
        }
        if marks {
            write_column(&mut copy, |out| additions::write_marks(rows, out))?;
        }
        guarded(|| copy.close())?;
    }
    guarded(|| writer.close()).map(drop)
}

fn write_column<T: DataType>(
    group: &mut SerializedRowGroupWriter<impl Write + Send>,
    fill: impl FnOnce(&mut ColumnWriterImpl<T>) -> Result<()>,
) -> Result<()> {
    let mut out =
        guarded(|| group.next_column())?.ok_or_else(|| damage("it has too many columns"))?;
    fill(out.typed::<T>())?;
    guarded(|| out.close())
}

fn properties(
    groups: &[RowGroupMetaData],
    notes: Option<Vec<KeyValue>>,
    index: Option<&RangeIndex>,
) -> WriterProperties {
    let mut builder = WriterProperties::builder()
        .set_key_value_metadata(notes)
        .set_data_page_size_limit(PAGE_BYTES)
        .set_dictionary_page_size_limit(PAGE_BYTES)
        // A column that is copied has no index of its pages, and readers expect all or none.
        .set_statistics_enabled(EnabledStatistics::Chunk)
        .set_offset_index_disabled(true);
    for chunk in groups.iter().take(1).flat_map(|group| group.columns()) {
        let column = || chunk.column_path().clone();
        builder = builder
            .set_compression(chunk.compression())
            .set_column_compression(column(), chunk.compression())
            .set_column_dictionary_enabled(column(), chunk.dictionary_page_offset().is_some());
    }
    if let Some(index) = index {
        builder = builder.set_column_dictionary_enabled(index.column.as_str().into(), false);
    }
    builder.build()
}

fn stored(chunk: &ColumnChunkMetaData, rows: u64) -> ColumnCloseResult {
    ColumnCloseResult {
        bytes_written: chunk.compressed_size() as u64,
        rows_written: rows,
        metadata: chunk.clone(),
        bloom_filter: None,
        column_index: None,
        offset_index: None,
    }
}

/// One column of one row group, on its way into the copy.
struct Recoder<'r, 'g, W: Write> {
    file: &'r Source,
    chunk: &'r ColumnChunkMetaData,
    is_category: bool,
    group: &'r mut SerializedRowGroupWriter<'g, W>,
}

impl<W: Write + Send> Recoder<'_, '_, W> {
    fn recode(self, rows: &mut EditedRows, is_cut: bool) -> Result<()> {
        let is_brotli = matches!(self.chunk.compression(), Compression::BROTLI(_));
        let writing = 4 * PAGE_BYTES as u64 + BROTLI_BYTES * u64::from(is_brotli);
        let needed = pages::memory_for(self.file, self.chunk)? + writing;
        let _pages = rows.allowance.claim(needed, "its largest pages")?;
        let longest_list = repetitions::longest_row(self.file, self.chunk)?;
        let _list = rows.allowance.claim(longest_list * LISTED_VALUE_BYTES, "its longest list")?;
        match self.chunk.column_type() {
            Type::BYTE_ARRAY => {
                self.copy::<ByteArrayType>(rows, |rows, values| write_strings(rows, values, is_cut))
            }
            Type::BOOLEAN => self.copy_as_it_is::<BoolType>(rows),
            Type::INT32 => self.copy_as_it_is::<Int32Type>(rows),
            Type::INT64 => self.copy_as_it_is::<Int64Type>(rows),
            Type::INT96 => self.copy_as_it_is::<Int96Type>(rows),
            Type::FLOAT => self.copy_as_it_is::<FloatType>(rows),
            Type::DOUBLE => self.copy_as_it_is::<DoubleType>(rows),
            Type::FIXED_LEN_BYTE_ARRAY => self.copy_as_it_is::<FixedLenByteArrayType>(rows),
        }
    }

    fn copy_as_it_is<T: DataType>(self, rows: &mut EditedRows) -> Result<()> {
        self.copy::<T>(rows, |_, _| Ok(()))
    }

    /// Copies the rows that stay, whose values `edit` may change.
    fn copy<T: DataType>(
        self,
        rows: &mut EditedRows,
        edit: impl Fn(&mut EditedRows, &mut [T::T]) -> Result<()>,
    ) -> Result<()> {
        let Recoder { file, chunk, is_category, group } = self;
        let room = Room { context: Some(rows.context), allowance: rows.allowance };
        let fill = |out: &mut ColumnWriterImpl<T>| copy_rows(file, chunk, rows, edit, out);
        match is_category.then(|| categories::dictionary(file, chunk)).transpose()?.flatten() {
            Some(dictionary) => {
                let (pages, closed) = categories::write(chunk, dictionary, PAGE_BYTES, room, fill)?;
                guarded(|| group.append_column(&pages, closed))
            }
            None => write_column(group, fill),
        }
    }
}

fn copy_rows<T: DataType>(
    file: &Source,
    chunk: &ColumnChunkMetaData,
    rows: &mut EditedRows,
    edit: impl Fn(&mut EditedRows, &mut [T::T]) -> Result<()>,
    out: &mut ColumnWriterImpl<T>,
) -> Result<()> {
    let column = chunk.column_descr_ptr();
    let (has_nulls, is_list) = (column.max_def_level() > 0, column.max_rep_level() > 0);
    let is_short = !is_list && chunk.column_type() != Type::BYTE_ARRAY;
    let most = if is_short { SHORT_ROWS_AT_ONCE } else { 1 };
    let mut reader = ColumnReaderImpl::<T>::new(column, pages::open_filled(file, chunk)?);
    let (mut definitions, mut repetitions, mut values) = (Vec::new(), Vec::new(), Vec::new());
    let mut row = 0;
    while row < rows.kept.len() {
        let stays = rows.kept.get(row);
        let alike =
            (row..rows.kept.len().min(row + most)).take_while(|&row| rows.kept.get(row) == stays);
        let count = alike.count();
        let read = || {
            reader.read_records(count, Some(&mut definitions), Some(&mut repetitions), &mut values)
        };
        if guarded(read)?.0 != count {
            return Err(damage("a column lacks a row of its row group"));
        }
        if stays {
            edit(rows, &mut values)?;
            let levels =
                (has_nulls.then_some(&definitions[..]), is_list.then_some(&repetitions[..]));
            guarded(|| out.write_batch(&values, levels.0, levels.1))?;
        }
        definitions.clear();
        repetitions.clear();
        values.clear();
        row += count as u64;
    }
    Ok(())
}

/// Gives each value bytes of its own: the writer keeps some, and they must not hold on to their pages.
fn write_strings(rows: &mut EditedRows, values: &mut [ByteArray], is_cut: bool) -> Result<()> {
    // The writer makes a page of a row, however long, and compresses that.
    let len: usize = values.iter().map(ByteArray::len).sum();
    let _row = (len > PAGE_BYTES)
        .then(|| rows.allowance.claim(5 * len as u64, "its longest row"))
        .transpose()?;
    for value in values {
        let mut own = Vec::new();
        if is_cut {
            let len =
                rows.string_lens.pop_number()?.ok_or_else(|| damage("its text has changed"))?;
            rows.strings.take(len, |bytes| {
                own.extend_from_slice(bytes);
                Ok(())
            })?;
        } else {
            own.extend_from_slice(value.data());
        }
        *value = own.into();
    }
    Ok(())
}
