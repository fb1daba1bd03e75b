//! The footer of a Parquet file, which has its schema and the places of its columns.

use super::pages::guarded;
use crate::error::Result;
use crate::input::allowance::{Allowance, Claim};
use crate::input::peek::{flaw, unwrapped};
use crate::input::seekable::Seekable;
use parquet::file::metadata::{
    ParquetMetaData, ParquetMetaDataOptions, ParquetMetaDataReader, ParquetStatisticsPolicy,
};
use std::io::Read;

/// What a byte of the footer takes once it is parsed.
const GROWTH: u64 = 8;

/// A copy of the file keeps the columns' statistics, and has a footer of its own.
pub fn parse(
    file: &Seekable,
    allowance: &Allowance,
    is_for_copy: bool,
) -> Result<(ParquetMetaData, Claim)> {
    let mut footer = find(file)?;
    let growth = if is_for_copy { 3 * GROWTH } else { GROWTH };
    let claim = allowance.claim(growth * footer.len(), "its footer alone")?;
    let mut bytes = Vec::new();
    footer.read_to_end(&mut bytes).map_err(unwrapped)?;
    let without_statistics = ParquetMetaDataOptions::new()
        .with_column_stats_policy(ParquetStatisticsPolicy::SkipAll)
        .with_size_stats_policy(ParquetStatisticsPolicy::SkipAll);
    let options = (!is_for_copy).then_some(&without_statistics);
    Ok((guarded(|| ParquetMetaDataReader::decode_metadata_with_options(&bytes, options))?, claim))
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
