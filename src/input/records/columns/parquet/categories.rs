//! A column of categories, written with the dictionary that it had.
//!
//! Readers take the categories, and their order, from the dictionary. But the writer lists values as they
//! come, and only those. So it is first given the old dictionary as the rows of one page, the *primer*,
//! and that page is left out of the file.

use super::pages::{self, Source, damage, guarded};
use crate::bits::bits_for;
use crate::error::Result;
use crate::input::records::columns::pandas;
use crate::input::seekable::{Room, Spill};
use parquet::basic::Encoding;
use parquet::column::page::{CompressedPage, Page, PageWriteSpec, PageWriter};
use parquet::column::reader::ColumnReaderImpl;
use parquet::column::writer::{ColumnCloseResult, ColumnWriterImpl};
use parquet::data_type::DataType;
use parquet::errors::{ParquetError, Result as Parsed};
use parquet::file::metadata::{ColumnChunkMetaData, KeyValue};
use parquet::file::properties::{EnabledStatistics, WriterProperties};
use parquet::file::writer::{SerializedPageWriter, TrackedWrite};
use parquet::schema::types::ColumnDescriptor;
use std::io::{self, Write};

/// The primer has as many rows as each page, so a small dictionary is repeated up to these.
const LEAST_ROWS_IN_PAGE: usize = 4096;
/// What a row of the primer takes: its value, its levels, and its entry and code in the writer.
const PRIMER_ROW_BYTES: usize = 128;

/// The paths of the leaves that the file's notes call categories.
pub fn paths(notes: &[KeyValue]) -> Vec<String> {
    let of_note = |note: &KeyValue| match &*note.key {
        pandas::NOTE_KEY => Some(pandas::categorical_columns(note.value.as_ref()?)),
        #[cfg(feature = "arrow")]
        super::additions::ARROW_KEY => {
            use base64::prelude::{BASE64_STANDARD, Engine};
            let schema = BASE64_STANDARD.decode(note.value.as_ref()?).ok()?;
            crate::input::records::columns::arrow::coded_paths(&schema)
        }
        _ => None,
    };
    notes.iter().filter_map(of_note).flatten().collect()
}

/// The first page of a column, if that is a dictionary with values.
pub fn dictionary(file: &Source, chunk: &ColumnChunkMetaData) -> Result<Option<Page>> {
    let mut pages = pages::open(file, chunk)?;
    let is_there = guarded(|| pages.peek_next_page())?.is_some_and(|page| page.is_dict);
    let page = if is_there { guarded(|| pages.get_next_page())? } else { None };
    Ok(page.filter(|page| page.num_values() > 0))
}

/// A new column with the `dictionary` of `chunk`, and the rows that `fill` writes.
pub fn write<T: DataType>(
    chunk: &ColumnChunkMetaData,
    dictionary: Page,
    page_bytes: usize,
    room: Room,
    fill: impl FnOnce(&mut ColumnWriterImpl<T>) -> Result<()>,
) -> Result<(Source, ColumnCloseResult)> {
    let column = chunk.column_descr_ptr();
    let (len, bytes) = (dictionary.num_values() as usize, dictionary.buffer().len());
    if len > bytes {
        return Err(damage("a dictionary has fewer values than it says"));
    }
    let rows = len.max(LEAST_ROWS_IN_PAGE);
    // The writer holds all codes until it has written the dictionary.
    let codes = chunk.num_values().unsigned_abs() / 8;
    let codes = codes.saturating_mul(u64::from(bits_for(len as u64)) + 1);
    let held = codes.saturating_add((4 * bytes + rows * PRIMER_ROW_BYTES) as u64);
    let _held = room.allowance.claim(held, "a column of categories")?;
    let properties = WriterProperties::builder()
        .set_compression(chunk.compression())
        .set_dictionary_page_size_limit(bytes + page_bytes)
        .set_data_page_row_count_limit(rows)
        .set_data_page_size_limit(page_bytes + 8 * rows)
        // They would count the primer.
        .set_statistics_enabled(EnabledStatistics::None)
        .set_offset_index_disabled(true);

    let mut copy = Spill::new(room);
    let mut tracked = TrackedWrite::new(Appender(&mut copy));
    let pages = SerializedPageWriter::new(&mut tracked);
    let pages = Box::new(WithoutPrimer { pages, primer_rows: Some(rows), end: 0 });
    let mut out = ColumnWriterImpl::<T>::new(column.clone(), properties.build().into(), pages);
    let primer: Vec<_> = values::<T>(&column, dictionary)?.into_iter().cycle().take(rows).collect();
    let (definitions, repetitions) = (vec![column.max_def_level(); rows], vec![0; rows]);
    guarded(|| out.write_batch(&primer, Some(&definitions), Some(&repetitions)))?;
    fill(&mut out)?;
    let mut closed = guarded(|| out.close())?;
    guarded(|| tracked.into_inner())?;
    closed.rows_written -= rows as u64;
    let metadata = closed.metadata.into_builder().clear_page_encoding_stats();
    closed.metadata = guarded(|| metadata.build())?;
    Ok((Source::new(copy.finish()?, false), closed))
}

/// A dictionary is laid out as the plain page of a column without nulls.
fn values<T: DataType>(column: &ColumnDescriptor, dictionary: Page) -> Result<Vec<T::T>> {
    let len = dictionary.num_values() as usize;
    let (hand, handed) = pages::by_hand();
    let _ = hand.send(Page::DataPage {
        buf: dictionary.buffer().clone(),
        num_values: dictionary.num_values(),
        encoding: Encoding::PLAIN,
        def_level_encoding: Encoding::RLE,
        rep_level_encoding: Encoding::RLE,
        statistics: None,
    });
    let flat = ColumnDescriptor::new(column.self_type_ptr(), 0, 0, column.path().clone());
    let mut reader = ColumnReaderImpl::<T>::new(flat.into(), handed);
    let mut values = Vec::new();
    guarded(|| reader.read_records(len, None, None, &mut values)).map(|_| values)
}

struct Appender<'a, 'r>(&'a mut Spill<'r>);

impl Write for Appender<'_, '_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.write(bytes).map(|()| bytes.len()).map_err(io::Error::other)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

struct WithoutPrimer<P> {
    pages: P,
    /// Until it has come.
    primer_rows: Option<usize>,
    /// Of the pages so far.
    end: u64,
}

impl<P: PageWriter> PageWriter for WithoutPrimer<P> {
    fn write_page(&mut self, page: CompressedPage) -> Parsed<PageWriteSpec> {
        match self.primer_rows.take_if(|_| page.compressed_page().is_data_page()) {
            None => {
                self.pages.write_page(page).inspect(|own| self.end = own.offset + own.bytes_written)
            }
            Some(rows) if rows == page.num_values() as usize => {
                Ok(PageWriteSpec { offset: self.end, ..PageWriteSpec::new() })
            }
            Some(_) => Err(ParquetError::NYI("categories of this size".into())),
        }
    }

    fn close(&mut self) -> Parsed<()> {
        self.pages.close()
    }
}
