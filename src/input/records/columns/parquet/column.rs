//! One Parquet column of one row group, row by row.

use super::pages::{self, damage, guarded};
use crate::error::Result;
use crate::input::records::columns::cell::{Cell, Column, Sort, Visit};
use crate::input::seekable::Seekable;
use parquet::column::reader::{ColumnReader, ColumnReaderImpl, get_column_reader};
use parquet::data_type::DataType;
use parquet::file::metadata::ColumnChunkMetaData;

type Show<T> = fn(&<T as DataType>::T, Sort, Visit) -> Result<()>;

struct Typed<T: DataType> {
    reader: ColumnReaderImpl<T>,
    sort: Sort,
    show: Show<T>,
    definitions: Vec<i16>,
    repetitions: Vec<i16>,
    values: Vec<T::T>,
}

/// The column from the row after those that are `passed`.
pub fn open(
    file: &Seekable,
    chunk: &ColumnChunkMetaData,
    sort: Sort,
    passed: u64,
) -> Result<Box<dyn Column>> {
    let pages = pages::open(file, chunk)?;
    match get_column_reader(chunk.column_descr_ptr(), pages) {
        ColumnReader::ByteArrayColumnReader(reader) => {
            typed(reader, sort, passed, |value, _, visit| visit(Cell::Text(value.data())))
        }
        ColumnReader::BoolColumnReader(reader) => {
            typed(reader, sort, passed, |&value, sort, visit| {
                sort.visit_bits(value.into(), 8, visit)
            })
        }
        ColumnReader::Int32ColumnReader(reader) => {
            typed(reader, sort, passed, |&value, sort, visit| {
                sort.visit_bits(value as u64, 32, visit)
            })
        }
        ColumnReader::Int64ColumnReader(reader) => {
            typed(reader, sort, passed, |&value, sort, visit| {
                sort.visit_bits(value as u64, 64, visit)
            })
        }
        ColumnReader::Int96ColumnReader(reader) => {
            typed(reader, sort, passed, |value, sort, visit| {
                sort.visit_bits(value.to_micros() as u64, 64, visit)
            })
        }
        ColumnReader::FloatColumnReader(reader) => {
            typed(reader, sort, passed, |value, sort, visit| {
                sort.visit_bits(value.to_bits().into(), 32, visit)
            })
        }
        ColumnReader::DoubleColumnReader(reader) => {
            typed(reader, sort, passed, |value, sort, visit| {
                sort.visit_bits(value.to_bits(), 64, visit)
            })
        }
        ColumnReader::FixedLenByteArrayColumnReader(_) => {
            Err(damage("a column is not of its type"))
        }
    }
}

fn typed<T: DataType>(
    mut reader: ColumnReaderImpl<T>,
    sort: Sort,
    passed: u64,
    show: Show<T>,
) -> Result<Box<dyn Column>> {
    guarded(|| reader.skip_records(passed as usize))?;
    let (definitions, repetitions) = (Vec::new(), Vec::new());
    Ok(Box::new(Typed { reader, sort, show, definitions, repetitions, values: Vec::new() }))
}

impl<T: DataType> Column for Typed<T> {
    /// A value keeps its whole page in memory, so none is read ahead.
    fn next_row(&mut self, visit: Visit) -> Result<()> {
        let Typed { reader, definitions, repetitions, values, .. } = self;
        definitions.clear();
        repetitions.clear();
        let (rows, ..) =
            guarded(|| reader.read_records(1, Some(definitions), Some(repetitions), values))?;
        if rows != 1 {
            return Err(damage("a column has fewer rows than its row group"));
        }
        values.drain(..).try_for_each(|value| (self.show)(&value, self.sort, visit))
    }
}
