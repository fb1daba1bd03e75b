//! One Parquet column of one row group, row by row. The parser is handed one page at a time, so that
//! each is gone before the next is unpacked.

use super::pages::{self, Source, damage, guarded};
use super::repetitions::Repetitions;
use crate::bits::bits_for;
use crate::error::Result;
use crate::input::records::columns::cell::{Column, Sort, Visit};
use crossbeam::channel::Sender;
use parquet::basic::{Encoding, Type};
use parquet::column::page::{Page, PageMetadata, PageReader};
use parquet::column::reader::ColumnReaderImpl;
use parquet::data_type::{
    BoolType, ByteArrayType, DataType, DoubleType, FixedLenByteArrayType, FloatType, Int32Type,
    Int64Type, Int96, Int96Type,
};
use parquet::file::metadata::ColumnChunkMetaData;
use parquet::schema::types::{ColumnDescPtr, ColumnDescriptor};

type Show<T> = fn(&<T as DataType>::T, Sort, Visit) -> Result<()>;

struct Typed<T: DataType> {
    pages: Box<dyn PageReader>,
    /// The column as the parser sees it, with no lists.
    flat: ColumnDescPtr,
    parser: Option<(ColumnReaderImpl<T>, Sender<Page>)>,
    /// Whether the parser holds the dictionary, and beside it only its codes.
    has_dictionary: bool,
    left_in_page: u32,
    /// 0 outside a list.
    repetition_bits: usize,
    repetitions: Repetitions,
    /// Whether the next value's level has been read already: it starts a row.
    is_at_row: bool,
    sort: Sort,
    show: Show<T>,
    definitions: Vec<i16>,
    values: Vec<T::T>,
}

/// The column from the row after those that are `passed`.
pub fn open(
    file: &Source,
    chunk: &ColumnChunkMetaData,
    sort: Sort,
    passed: u64,
) -> Result<Box<dyn Column>> {
    let start =
        Start { pages: pages::open(file, chunk)?, column: chunk.column_descr(), sort, passed };
    match chunk.column_type() {
        Type::BYTE_ARRAY => {
            start.typed::<ByteArrayType>(|value, sort, visit| show_bytes(value.data(), sort, visit))
        }
        Type::FIXED_LEN_BYTE_ARRAY => start.typed::<FixedLenByteArrayType>(|value, sort, visit| {
            show_bytes(value.data(), sort, visit)
        }),
        Type::BOOLEAN => {
            start.typed::<BoolType>(|&value, sort, visit| sort.visit(&[value.into()], visit))
        }
        Type::INT32 => {
            start.typed::<Int32Type>(|value, sort, visit| sort.visit(&value.to_le_bytes(), visit))
        }
        Type::INT64 => {
            start.typed::<Int64Type>(|value, sort, visit| sort.visit(&value.to_le_bytes(), visit))
        }
        Type::INT96 => start.typed::<Int96Type>(|value, sort, visit| {
            sort.visit(&nanoseconds(value).to_le_bytes(), visit)
        }),
        Type::FLOAT => {
            start.typed::<FloatType>(|value, sort, visit| sort.visit(&value.to_le_bytes(), visit))
        }
        Type::DOUBLE => {
            start.typed::<DoubleType>(|value, sort, visit| sort.visit(&value.to_le_bytes(), visit))
        }
    }
}

/// Of the numbers that are stored as bytes, only decimals are big-endian.
fn show_bytes(bytes: &[u8], sort: Sort, visit: Visit) -> Result<()> {
    if !matches!(sort, Sort::Decimal { .. }) {
        return sort.visit(bytes, visit);
    }
    let mut bytes = bytes.to_vec();
    sort.swap(&mut bytes);
    sort.visit(&bytes, visit)
}

/// Since 1970. It is stored as the nanoseconds of a day, and that day's Julian number.
fn nanoseconds(time: &Int96) -> i128 {
    const JULIAN_1970: i128 = 2_440_588;
    let [low, high, day] = [0, 1, 2].map(|word| time.data()[word]);
    let within_day = i64::from(high) << 32 | i64::from(low);
    (i128::from(day as i32) - JULIAN_1970) * 86_400_000_000_000 + i128::from(within_day)
}

struct Start<'s> {
    pages: Box<dyn PageReader>,
    column: &'s ColumnDescriptor,
    sort: Sort,
    passed: u64,
}

impl Start<'_> {
    fn typed<T: DataType>(self, show: Show<T>) -> Result<Box<dyn Column>> {
        let Start { pages, column, sort, passed } = self;
        let mut typed = Typed::<T> {
            pages,
            flat: ColumnDescriptor::new(
                column.self_type_ptr(),
                column.max_def_level(),
                0,
                column.path().clone(),
            )
            .into(),
            parser: None,
            has_dictionary: false,
            left_in_page: 0,
            repetition_bits: bits_for(column.max_rep_level().unsigned_abs().into()) as usize,
            repetitions: Repetitions::default(),
            is_at_row: false,
            sort,
            show,
            definitions: Vec::new(),
            values: Vec::new(),
        };
        typed.pass(passed)?;
        Ok(Box::new(typed))
    }
}

impl<T: DataType> Typed<T> {
    fn pass(&mut self, mut rows: u64) -> Result<()> {
        // Outside a list, a page's header says how many rows it has.
        while self.repetition_bits == 0 && rows > 0 {
            match guarded(|| self.pages.peek_next_page())? {
                Some(PageMetadata { is_dict: true, .. }) => drop(self.load_page()?),
                Some(PageMetadata { num_levels: Some(own), .. }) if own as u64 <= rows => {
                    guarded(|| self.pages.skip_next_page())?;
                    rows -= own as u64;
                }
                _ => break,
            }
        }
        (0..rows).try_for_each(|_| self.next_row(&mut |_| Ok(())))
    }

    /// Says whether there was another.
    fn load_page(&mut self) -> Result<bool> {
        self.parser.take_if(|_| !self.has_dictionary);
        self.repetitions = Repetitions::default();
        let Some(mut page) = guarded(|| self.pages.get_next_page())? else { return Ok(false) };
        if page.is_data_page() {
            self.left_in_page = page.num_values();
            if self.left_in_page == 0 {
                return Ok(true);
            }
            if self.repetition_bits > 0 {
                self.repetitions = Repetitions::take(&mut page, self.repetition_bits)?;
            }
        }
        // A writer whose dictionary has grown too large never goes back to it.
        self.has_dictionary = page.is_dictionary_page()
            || matches!(page.encoding(), Encoding::PLAIN_DICTIONARY | Encoding::RLE_DICTIONARY);
        self.parser.take_if(|_| !self.has_dictionary);
        let (_, hand) = self.parser.get_or_insert_with(|| {
            let (hand, handed) = pages::by_hand();
            (ColumnReaderImpl::new(self.flat.clone(), handed), hand)
        });
        Ok(hand.send(page).is_ok())
    }

    fn has_value(&mut self) -> Result<bool> {
        while self.left_in_page == 0 {
            if !self.load_page()? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    fn take_value(&mut self, visit: Visit) -> Result<()> {
        let Typed { parser, definitions, values, .. } = self;
        definitions.clear();
        let read = parser
            .as_mut()
            .map(|(parser, _)| guarded(|| parser.read_records(1, Some(definitions), None, values)));
        if !matches!(read.transpose()?, Some((1, ..))) {
            return Err(damage("a page has fewer values than it says"));
        }
        self.left_in_page -= 1;
        values.drain(..).try_for_each(|value| (self.show)(&value, self.sort, visit))
    }
}

impl<T: DataType> Column for Typed<T> {
    fn next_row(&mut self, visit: Visit) -> Result<()> {
        let is_list = self.repetition_bits > 0;
        if !self.has_value()?
            || (is_list && !self.is_at_row && !self.repetitions.next_starts_row()?)
        {
            return Err(damage("a column lacks a row of its row group"));
        }
        loop {
            self.take_value(visit)?;
            let goes_on = is_list && self.has_value()?;
            self.is_at_row = goes_on && self.repetitions.next_starts_row()?;
            if !goes_on || self.is_at_row {
                return Ok(());
            }
        }
    }
}
