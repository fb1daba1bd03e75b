//! The footer of a Parquet file, which has its schema and the places of its columns.

use super::mending::{self, Chunks};
use super::pages::{self, Source, damage, guarded};
use super::schema;
use crate::error::Result;
use crate::input::allowance::{Allowance, Claim};
use crate::input::peek::{flaw, unwrapped};
use crate::input::records::columns::cell::Sort;
use crate::input::records::columns::selection::Leaf;
use crate::input::seekable::Seekable;
use parquet::file::metadata::{
    ColumnChunkMetaData, KeyValue, ParquetMetaData, ParquetMetaDataOptions, ParquetMetaDataReader,
    RowGroupMetaData,
};
use parquet::schema::types::SchemaDescPtr;
use std::io::Read;

/// What a byte of the footer takes once it is parsed.
const GROWTH: u64 = 8;
/// No page lies before the end of the magic number.
const FIRST_PAGE: i64 = 4;

pub struct Footer {
    pub schema: SchemaDescPtr,
    pub leaves: Vec<Leaf>,
    pub source: Source,
    /// The leaves whose type the parser does not take. `schema` has them as plain bytes.
    untyped: Vec<usize>,
    /// Until version 1.2.9, parquet-mr left the header of a dictionary out of its column's size.
    has_short_sizes: bool,
    /// Until the row groups are parsed.
    bytes: Vec<u8>,
    _claim: Claim,
}

impl Footer {
    /// A copy of the file keeps the columns' statistics, and has a footer of its own.
    pub fn load(file: &Seekable, allowance: &Allowance, is_for_copy: bool) -> Result<Footer> {
        let mut footer = find(file)?;
        let growth = if is_for_copy { 3 * GROWTH } else { GROWTH };
        let _claim = allowance.claim(growth * footer.len(), "its footer alone")?;
        let mut bytes = vec![0; footer.len() as usize];
        footer.read_exact(&mut bytes).map_err(unwrapped)?;
        let (schema, untyped) = mending::schema(&bytes)?;
        let mut leaves = schema::leaves(&schema);
        for &leaf in &untyped {
            leaves.get_mut(leaf).ok_or_else(|| damage("its schema is no tree"))?.sort = Sort::Other;
        }
        let writer = mending::writer(&bytes).unwrap_or_default();
        let has_short_sizes = is_before(writer, "parquet-mr", [1, 2, 9]);
        let source = Source::new(file.clone(), is_before(writer, "parquet-cpp", [2, 0, 0]));
        Ok(Footer { schema, leaves, source, untyped, has_short_sizes, bytes, _claim })
    }

    /// In these, only the `wanted` leaves have their places.
    pub fn take_row_groups(&mut self, wanted: &[usize]) -> Result<Vec<RowGroupMetaData>> {
        let metadata = self.parse(Chunks::Only(wanted))?;
        self.place_columns(metadata)
    }

    /// The row groups with all their columns, and the notes of the file's writer.
    pub fn take_all(&mut self) -> Result<(Vec<RowGroupMetaData>, Option<Vec<KeyValue>>)> {
        let untyped = self.untyped.first().map(|&leaf| self.leaves[leaf].path.as_str());
        if let Some(name) = untyped.or(schema::of_unknown_type(self.schema.root_schema())) {
            return Err(flaw(format!("the column '{name}' is of a type that cannot be copied")));
        }
        let metadata = self
            .parse(Chunks::All { has_statistics: true })
            .or_else(|_| self.parse(Chunks::All { has_statistics: false }))?;
        let notes = metadata.file_metadata().key_value_metadata().cloned();
        Ok((self.place_columns(metadata)?, notes))
    }

    fn parse(&self, chunks: Chunks) -> Result<ParquetMetaData> {
        let bytes = mending::row_groups(&self.bytes, &self.leaves, chunks)?;
        let options = ParquetMetaDataOptions::new().with_schema(self.schema.clone());
        guarded(|| ParquetMetaDataReader::decode_metadata_with_options(&bytes, Some(&options)))
    }

    fn place_columns(&mut self, metadata: ParquetMetaData) -> Result<Vec<RowGroupMetaData>> {
        self.bytes = Vec::new();
        let mut groups = metadata.into_builder().take_row_groups();
        for chunk in groups.iter_mut().flat_map(|group| group.columns_mut()) {
            self.place(chunk)?;
        }
        Ok(groups)
    }

    /// Corrects where a column starts and ends.
    fn place(&self, chunk: &mut ColumnChunkMetaData) -> Result<()> {
        // Some writers say 0 for no dictionary, and for no data.
        let data = chunk.data_page_offset();
        let is_first = |&own: &i64| own >= FIRST_PAGE && (own <= data || data < FIRST_PAGE);
        let dictionary = chunk.dictionary_page_offset().filter(is_first);
        let mut size = chunk.compressed_size();
        if self.has_short_sizes {
            let start = dictionary.unwrap_or(data) as u64;
            let found = pages::measure(&self.source, start, chunk.num_values() as u64);
            size = found.map_or(size, |found| size.max(found as i64));
        }
        if (dictionary, size) != (chunk.dictionary_page_offset(), chunk.compressed_size()) {
            let builder = chunk.clone().into_builder().set_dictionary_page_offset(dictionary);
            *chunk = guarded(|| builder.set_total_compressed_size(size).build())?;
        }
        Ok(())
    }
}

pub fn count_rows(groups: &[RowGroupMetaData]) -> Result<u64> {
    let mut counts = groups.iter().map(|group| u64::try_from(group.num_rows()).ok());
    let sum = counts.try_fold(0u64, |sum, count| sum.checked_add(count?));
    sum.ok_or_else(|| damage("a row group has an impossible size"))
}

/// Whether a `writer` such as `parquet-mr version 1.8.0 (build 0fda)` is an earlier version of `program`.
fn is_before(writer: &str, program: &str, version: [u32; 3]) -> bool {
    let mut words = writer.split(' ');
    let is_program = words.next() == Some(program);
    let own = words.skip_while(|&word| word != "version").nth(1).unwrap_or_default();
    is_program && own.split(['.', '-']).map_while(|number| number.parse::<u32>().ok()).lt(version)
}

fn find(file: &Seekable) -> Result<Seekable> {
    let cut_short = || flaw("the Parquet file is cut short: it has no footer");
    let end = file.len().checked_sub(8).ok_or_else(cut_short)?;
    let mut tail = [0; 8];
    file.from(end).read_exact(&mut tail).map_err(unwrapped)?;
    let start = end
        .checked_sub(crate::bits::from_little_endian(&tail[..4]))
        .filter(|_| tail.ends_with(b"PAR1"));
    Ok(file.slice(start.ok_or_else(cut_short)?..end))
}
