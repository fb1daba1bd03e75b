//! The pages of a Parquet column: reading them through the counters, and the memory that they take.

use crate::error::{Error, Result};
use crate::input::peek::{damaged, flaw, unwrapped};
use crate::input::seekable::Seekable;
use crate::parallel::lock;
use parquet::column::page::{Page, PageMetadata, PageReader};
use parquet::errors::ParquetError;
use parquet::file::metadata::ColumnChunkMetaData;
use parquet::file::reader::{ChunkReader, Length};
use parquet::file::serialized_reader::SerializedPageReader;
use std::cell::Cell;
use std::io::{self, BufReader, Read};
use std::panic::{self, AssertUnwindSafe};
use std::sync::{Arc, Mutex, Once};

const HEADER_READ: usize = 256;
const DICTIONARY_PAGE: u64 = 2;
/// What a dictionary holds for each string, beside its bytes.
const ENTRY_BYTES: u64 = 32;

pub fn damage(cause: impl std::fmt::Display) -> Error {
    flaw(format!("the Parquet file is damaged ({cause})"))
}

thread_local! {
    static IS_PARSING: Cell<bool> = const { Cell::new(false) };
}

/// Calls the parser, which on some damage panics. That is an error like any other, so it is not printed.
pub fn guarded<T>(parse: impl FnOnce() -> parquet::errors::Result<T>) -> Result<T> {
    static HOOK: Once = Once::new();
    HOOK.call_once(|| {
        let earlier = panic::take_hook();
        panic::set_hook(Box::new(move |info| {
            if !IS_PARSING.get() {
                earlier(info);
            }
        }));
    });
    IS_PARSING.set(true);
    let outcome = panic::catch_unwind(AssertUnwindSafe(parse));
    IS_PARSING.set(false);
    match outcome.map_err(|_| damage("its parser gave up"))? {
        Ok(value) => Ok(value),
        Err(ParquetError::External(cause)) => Err(match cause.downcast::<io::Error>() {
            Ok(cause) => unwrapped(damaged("Parquet file", *cause)),
            Err(cause) => damage(cause),
        }),
        Err(ParquetError::NYI(what)) => {
            Err(flaw(format!("it uses a part of Parquet that is not read ({what})")))
        }
        Err(cause) => Err(damage(cause)),
    }
}

/// The file, and what the pages so far would need.
pub struct Source {
    file: Seekable,
    sizes: Option<Mutex<Sizes>>,
}

#[derive(Default)]
struct Sizes {
    dictionary: u64,
    peak: u64,
}

impl Sizes {
    /// The parser keeps page headers to itself. They start with three numbers, in Thrift's compact form:
    /// the kind of page, and its size unpacked and packed.
    fn add(&mut self, mut header: &[u8]) -> Option<()> {
        let mut number = || {
            let bytes = header.strip_prefix(&[0x15])?;
            let len = bytes.iter().take(5).position(|byte| byte & 0x80 == 0)? + 1;
            header = &bytes[len..];
            Some(
                bytes[..len]
                    .iter()
                    .rev()
                    .fold(0, |value, byte| value << 7 | u64::from(byte & 0x7f))
                    / 2,
            )
        };
        let (kind, unpacked, packed) = (number()?, number()?, number()?);
        self.peak = self.peak.max(self.dictionary + unpacked + packed);
        if kind == DICTIONARY_PAGE {
            self.dictionary = unpacked;
        }
        Some(())
    }
}

impl Length for Source {
    fn len(&self) -> u64 {
        self.file.len()
    }
}

impl ChunkReader for Source {
    type T = BufReader<Seekable>;

    /// The parser reads each page header so.
    fn get_read(&self, start: u64) -> parquet::errors::Result<Self::T> {
        let mut reader = BufReader::with_capacity(HEADER_READ, self.file.from(start));
        if let Some(sizes) = &self.sizes {
            let header = io::BufRead::fill_buf(&mut reader)?;
            lock(sizes)
                .add(header)
                .ok_or_else(|| ParquetError::General("a page has no header".into()))?;
        }
        Ok(reader)
    }

    fn get_bytes(&self, start: u64, len: usize) -> parquet::errors::Result<bytes::Bytes> {
        let mut rest = self.file.from(start);
        if len as u64 > rest.len() {
            return Err(ParquetError::EOF("a page passes the file's end".into()));
        }
        let mut bytes = vec![0; len];
        rest.read_exact(&mut bytes)?;
        Ok(bytes.into())
    }
}

fn reader(source: Arc<Source>, chunk: &ColumnChunkMetaData) -> Result<Box<dyn PageReader>> {
    let start = chunk.dictionary_page_offset().unwrap_or(chunk.data_page_offset());
    if chunk.file_path().is_some_and(|path| !path.is_empty()) {
        return Err(flaw("it only lists the rows of other Parquet files: name those"));
    }
    if start < 0 || chunk.compressed_size() < 0 {
        return Err(damage("a column has an impossible place"));
    }
    Ok(Box::new(guarded(|| SerializedPageReader::new(source, chunk, 0, None))?))
}

pub fn source(file: &Seekable) -> Source {
    Source { file: file.clone(), sizes: None }
}

pub fn open(file: &Seekable, chunk: &ColumnChunkMetaData) -> Result<Box<dyn PageReader>> {
    reader(Arc::new(source(file)), chunk)
}

/// As [`open`], without the data pages that have no values. The parser takes one for the column's end.
pub fn open_filled(file: &Seekable, chunk: &ColumnChunkMetaData) -> Result<Box<dyn PageReader>> {
    Ok(Box::new(Filled(open(file, chunk)?)))
}

struct Filled(Box<dyn PageReader>);

impl PageReader for Filled {
    fn get_next_page(&mut self) -> parquet::errors::Result<Option<Page>> {
        self.peek_next_page().and_then(|_| self.0.get_next_page())
    }

    fn peek_next_page(&mut self) -> parquet::errors::Result<Option<PageMetadata>> {
        loop {
            match self.0.peek_next_page()? {
                Some(page) if !page.is_dict && page.num_levels == Some(0) => {
                    self.0.skip_next_page()?
                }
                other => return Ok(other),
            }
        }
    }

    fn skip_next_page(&mut self) -> parquet::errors::Result<()> {
        self.peek_next_page().and_then(|_| self.0.skip_next_page())
    }
}

impl Iterator for Filled {
    type Item = parquet::errors::Result<Page>;

    fn next(&mut self) -> Option<Self::Item> {
        self.get_next_page().transpose()
    }
}

/// The most that reading a column of a row group holds, from the headers of its pages.
pub fn memory_for(file: &Seekable, chunk: &ColumnChunkMetaData) -> Result<u64> {
    let source = Arc::new(Source { file: file.clone(), sizes: Some(Mutex::default()) });
    let mut pages = reader(source.clone(), chunk)?;
    while guarded(|| pages.peek_next_page())?.is_some() {
        guarded(|| pages.skip_next_page())?;
    }
    let Sizes { dictionary, peak } = source
        .sizes
        .iter()
        .map(|sizes| std::mem::take(&mut *lock(sizes)))
        .next()
        .unwrap_or_default();
    // Damage must not pass for a lack of memory.
    if dictionary.max(peak / 4)
        > chunk.uncompressed_size().max(chunk.compressed_size()).unsigned_abs()
    {
        return Err(damage("a page is larger than its column"));
    }
    Ok(peak + ENTRY_BYTES * (dictionary / 4).min(chunk.num_values().unsigned_abs()))
}
