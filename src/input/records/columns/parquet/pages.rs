//! The pages of a Parquet column: reading them through the counters, and the memory that they take.

use super::thrift::{self, FALSE, I32, Key, STRUCT, TRUE};
use crate::error::{Error, Result};
use crate::input::peek::{damaged, flaw, unwrapped};
use crate::input::seekable::Seekable;
use crate::panics;
use crate::parallel::lock;
use crossbeam::channel::{self, Receiver, Sender};
use parquet::column::page::{Page, PageMetadata, PageReader};
use parquet::errors::ParquetError;
use parquet::file::metadata::ColumnChunkMetaData;
use parquet::file::reader::{ChunkReader, Length};
use parquet::file::serialized_reader::SerializedPageReader;
use std::io::{self, BufReader, Read};
use std::sync::{Arc, Mutex};

const HEADER_READ: usize = 256;
/// Members of a page's header.
const KIND: Key = (1, I32);
const UNPACKED_SIZE: Key = (2, I32);
const PACKED_SIZE: Key = (3, I32);
const DATA_V1: Key = (5, STRUCT);
const DATA_V2: Key = (8, STRUCT);
/// Members of those two.
const VALUES: Key = (1, I32);
const IS_NOT_PACKED: Key = (7, FALSE);
/// A kind of page.
const DICTIONARY_PAGE: u64 = 2;
/// What a dictionary holds for each string, beside its bytes.
const ENTRY_BYTES: u64 = 32;

pub fn damage(cause: impl std::fmt::Display) -> Error {
    flaw(format!("the Parquet file is damaged ({cause})"))
}

/// Calls the parser, which on some damage panics. That is an error like any other.
pub fn guarded<T>(parse: impl FnOnce() -> parquet::errors::Result<T>) -> Result<T> {
    match panics::catch(parse) {
        Some(Ok(value)) => Ok(value),
        outcome => Err(explain(outcome.and_then(|failed| failed.err()))),
    }
}

/// `None` stands for a panic.
#[cold]
fn explain(error: Option<ParquetError>) -> Error {
    match error {
        None => damage("its parser gave up"),
        Some(ParquetError::External(cause)) => match cause.downcast::<io::Error>() {
            Ok(cause) => unwrapped(damaged("Parquet file", *cause)),
            Err(cause) => damage(cause),
        },
        Some(ParquetError::NYI(what)) => {
            flaw(format!("it uses a part of Parquet that is not read ({what})"))
        }
        Some(cause) => damage(cause),
    }
}

/// The file, and what the pages so far would need.
#[derive(Clone)]
pub struct Source {
    file: Seekable,
    /// Until version 2.0, parquet-cpp compressed pages whose header says that they are not.
    pub is_always_packed: bool,
    sizes: Option<Arc<Mutex<Sizes>>>,
}

impl Source {
    pub fn new(file: Seekable, is_always_packed: bool) -> Source {
        Source { file, is_always_packed, sizes: None }
    }

    fn header_at(&self, start: u64) -> io::Result<Vec<u8>> {
        let mut bytes = self.file.from(start);
        let mut header = vec![0; bytes.len().min(HEADER_READ as u64) as usize];
        bytes.read_exact(&mut header).map(|()| header)
    }
}

fn number(header: &[u8], key: Key) -> Option<u64> {
    thrift::member(header, key)?.number().filter(|&number| number <= i32::MAX as u64)
}

fn call_packed(header: &mut [u8]) -> Option<()> {
    let (_, inner) = thrift::find(header, DATA_V2)?;
    let (flag, _) = thrift::find(&header[inner..], IS_NOT_PACKED)?;
    header[inner + flag] ^= FALSE ^ TRUE;
    Some(())
}

/// The bytes of the pages from `start` that have so many values.
pub fn measure(source: &Source, start: u64, mut values: u64) -> Option<u64> {
    let mut end = start;
    while values > 0 {
        let header = source.header_at(end).ok()?;
        end += thrift::struct_len(&header)? as u64 + number(&header, PACKED_SIZE)?;
        if let Some(data) = thrift::member(&header, DATA_V1).or(thrift::member(&header, DATA_V2)) {
            values = values.checked_sub(number(data.bytes, VALUES)?)?;
        }
    }
    Some(end - start)
}

#[derive(Default)]
struct Sizes {
    dictionary: u64,
    peak: u64,
}

impl Sizes {
    /// The parser keeps page headers to itself.
    fn add(&mut self, header: &[u8]) -> Option<()> {
        let [kind, unpacked, packed] =
            [KIND, UNPACKED_SIZE, PACKED_SIZE].map(|key| number(header, key));
        let (kind, unpacked, packed) = (kind?, unpacked?, packed?);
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
    type T = io::Chain<io::Cursor<Vec<u8>>, BufReader<Seekable>>;

    /// The parser reads each page header so.
    fn get_read(&self, start: u64) -> parquet::errors::Result<Self::T> {
        let is_looked_at = self.sizes.is_some() || self.is_always_packed;
        let mut header = if is_looked_at { self.header_at(start)? } else { Vec::new() };
        if let Some(sizes) = &self.sizes {
            lock(sizes)
                .add(&header)
                .ok_or_else(|| ParquetError::General("a page has no header".into()))?;
        }
        if self.is_always_packed {
            call_packed(&mut header);
        }
        let rest = self.file.from(start + header.len() as u64);
        Ok(io::Cursor::new(header).chain(BufReader::with_capacity(HEADER_READ, rest)))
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

pub fn open(file: &Source, chunk: &ColumnChunkMetaData) -> Result<Box<dyn PageReader>> {
    let start = chunk.dictionary_page_offset().unwrap_or(chunk.data_page_offset());
    if chunk.file_path().is_some_and(|path| !path.is_empty()) {
        return Err(flaw("it only lists the rows of other Parquet files: name those"));
    }
    if start < 0 || chunk.compressed_size() < 0 {
        return Err(damage("a column has an impossible place"));
    }
    Ok(Box::new(guarded(|| SerializedPageReader::new(file.clone().into(), chunk, 0, None))?))
}

/// As [`open`], without the data pages that have no values. The parser takes one for the column's end.
pub fn open_filled(file: &Source, chunk: &ColumnChunkMetaData) -> Result<Box<dyn PageReader>> {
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
pub fn memory_for(file: &Source, chunk: &ColumnChunkMetaData) -> Result<u64> {
    let sizes = Arc::new(Mutex::default());
    let mut pages = open(&Source { sizes: Some(sizes.clone()), ..file.clone() }, chunk)?;
    while guarded(|| pages.peek_next_page())?.is_some() {
        guarded(|| pages.skip_next_page())?;
    }
    let Sizes { dictionary, peak } = std::mem::take(&mut *lock(&sizes));
    // Damage must not pass for a lack of memory.
    if dictionary.max(peak / 4)
        > chunk.uncompressed_size().max(chunk.compressed_size()).unsigned_abs()
    {
        return Err(damage("a page is larger than its column"));
    }
    Ok(peak + ENTRY_BYTES * (dictionary / 4).min(chunk.num_values().unsigned_abs()))
}

/// A reader of the pages that are sent to it.
pub fn by_hand() -> (Sender<Page>, Box<dyn PageReader>) {
    let (hand, handed) = channel::unbounded();
    (hand, Box::new(Handed(handed)))
}

struct Handed(Receiver<Page>);

impl Iterator for Handed {
    type Item = parquet::errors::Result<Page>;

    fn next(&mut self) -> Option<parquet::errors::Result<Page>> {
        self.0.try_recv().ok().map(Ok)
    }
}

impl PageReader for Handed {
    fn get_next_page(&mut self) -> parquet::errors::Result<Option<Page>> {
        self.next().transpose()
    }

    fn peek_next_page(&mut self) -> parquet::errors::Result<Option<PageMetadata>> {
        Ok(None)
    }

    fn skip_next_page(&mut self) -> parquet::errors::Result<()> {
        self.get_next_page().map(drop)
    }
}
