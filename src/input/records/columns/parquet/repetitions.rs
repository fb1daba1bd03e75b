//! Where the rows of a list column start.
//!
//! The parser holds a whole row of a list, however long. So the repetition levels are taken off each page
//! and read here, and it sees a column with one value a row.

use super::pages::{self, Source, damage, guarded};
use crate::bits::{bits_for, from_little_endian};
use crate::error::Result;
use crate::input::peek::flaw;
use bytes::Bytes;
use parquet::basic::Encoding;
use parquet::column::page::Page;
use parquet::file::metadata::ColumnChunkMetaData;

/// The most values in one row of a column; 0 if it is no list.
pub fn longest_row(file: &Source, chunk: &ColumnChunkMetaData) -> Result<u64> {
    let deepest = chunk.column_descr().max_rep_level().unsigned_abs();
    if deepest == 0 {
        return Ok(0);
    }
    let mut pages = pages::open_filled(file, chunk)?;
    let (mut longest, mut current) = (0, 0);
    while let Some(mut page) = guarded(|| pages.get_next_page())? {
        if page.is_data_page() {
            let mut levels = Repetitions::take(&mut page, bits_for(deepest.into()) as usize)?;
            for _ in 0..page.num_values() {
                current = if levels.next_starts_row()? { 1 } else { current + 1 };
                longest = current.max(longest);
            }
        }
    }
    Ok(longest)
}

/// Levels in runs, each of one level repeated or of packed ones.
#[derive(Default)]
pub struct Repetitions {
    bytes: Bytes,
    width: usize,
    next_bit: usize,
    left_in_run: u64,
    /// `None` in a packed run.
    repeated: Option<u64>,
}

impl Repetitions {
    /// Takes levels of `width` bits off a page.
    pub fn take(page: &mut Page, width: usize) -> Result<Repetitions> {
        let (buffer, start, len) = match page {
            Page::DataPage { buf, rep_level_encoding: Encoding::RLE, .. } => {
                let len = buf.get(..4).map_or(0, from_little_endian) as usize;
                (buf, 4, len)
            }
            Page::DataPageV2 { buf, rep_levels_byte_len, .. } => {
                (buf, 0, std::mem::take(rep_levels_byte_len) as usize)
            }
            _ => return Err(flaw("a list has its levels in an encoding that is not read")),
        };
        if start + len > buffer.len() {
            return Err(damage("a page is shorter than its levels"));
        }
        Ok(Repetitions {
            bytes: buffer.split_to(start + len).slice(start..),
            width,
            ..Repetitions::default()
        })
    }

    fn bits(&mut self, count: usize) -> Result<u64> {
        let bytes = self.bytes.get(self.next_bit / 8..(self.next_bit + count).div_ceil(8));
        let value = from_little_endian(bytes.ok_or_else(|| damage("a page lacks levels"))?)
            >> (self.next_bit % 8);
        self.next_bit += count;
        Ok(value & ((1 << count) - 1))
    }

    pub fn next_starts_row(&mut self) -> Result<bool> {
        while self.left_in_run == 0 {
            let mut header = 0;
            for shift in (0..35).step_by(7) {
                let byte = self.bits(8)?;
                header |= (byte & 0x7f) << shift;
                if byte < 0x80 {
                    break;
                }
            }
            let is_packed = header & 1 == 1;
            self.left_in_run = header / 2 * if is_packed { 8 } else { 1 };
            self.repeated =
                (!is_packed).then(|| self.bits(self.width.next_multiple_of(8))).transpose()?;
        }
        self.left_in_run -= 1;
        Ok(self.repeated.map_or_else(|| self.bits(self.width), Ok)? == 0)
    }
}
