//! Backward search over a BWT on disk, with rank samples: the core of a compressed index.
//!
//! Each pattern byte takes two rank queries at places that the byte before decides, so a search
//! costs O(|P|) reads where the String B-tree's costs O(|P|/B + log_B N).

use crate::bits::{array, from_little_endian};
use crate::block::{BlockNo, Cache, CheckedFile, CheckedWriter, HeldBlock, Role, Session, Streams};
use crate::error::Result;
use crate::store::Index;
use crate::suffix::bwt;
use crate::text::{Text, TextCursor};
use std::path::Path;

const COUNT_BYTES: usize = 5;
const SALT: u32 = u32::from_le_bytes(*b"bwt ");

/// The file is a row of pages: for each byte in use its count before the page, then symbols.
/// With a small alphabet a page is one block; else the symbols have a block after the counts'.
pub struct BackwardIndex {
    file: CheckedFile,
    page: Page,
    /// For each byte in use, its place among the counts and the first row that starts with it.
    alphabet: [Option<(usize, u64)>; 256],
    rows: u64,
    sentinel_row: u64,
}

#[derive(Clone, Copy)]
struct Page {
    blocks: u64,
    counts_per_block: usize,
    /// Where the symbols start in the page's last block, and how many they are.
    symbols_at: usize,
    symbols: u64,
}

impl BackwardIndex {
    /// Builds it at `path`, from an index of one document.
    pub fn build(index: &Index, path: &Path) -> Result<BackwardIndex> {
        let context = index.context();
        let segment = index.single_segment()?;
        let len = segment.len();
        let mut totals = [0u64; 256];
        let mut cursor = TextCursor::new(context, segment)?;
        for position in 0..len {
            let (window, at) = cursor.at(position)?;
            totals[usize::from(window.symbols()[at])] += 1;
        }
        drop(cursor);
        let used = (0..256).filter(|&byte| totals[byte] > 0).collect::<Vec<_>>();
        let mut alphabet = [None; 256];
        let mut rows = 1;
        for (slot, &byte) in used.iter().enumerate() {
            alphabet[byte] = Some((slot, rows));
            rows += totals[byte];
        }

        let mut out = CheckedWriter::create(context, path, SALT)?;
        let payload = out.payload().len();
        let counts_per_block = out.payload().len() / COUNT_BYTES;
        let symbols_at =
            Some(used.len() * COUNT_BYTES).filter(|&bytes| bytes <= payload / 2).unwrap_or(0);
        let blocks =
            1 + if symbols_at > 0 { 0 } else { used.len().div_ceil(counts_per_block) as u64 };
        let page =
            Page { blocks, counts_per_block, symbols_at, symbols: (payload - symbols_at) as u64 };
        let mut seen = [0u64; 256];
        let mut row = 0;
        let mut sentinel_row = 0;
        let mut write = |symbol: Option<u8>| {
            if row % page.symbols == 0 {
                for bytes in used.chunks(counts_per_block) {
                    let slots = out.payload().chunks_mut(COUNT_BYTES).zip(bytes);
                    slots.for_each(|(slot, &byte)| {
                        slot.copy_from_slice(&seen[byte].to_le_bytes()[..COUNT_BYTES])
                    });
                    if symbols_at == 0 {
                        out.seal()?;
                    }
                }
            }
            // The sentinel is stored and counted as a 0, and `rank` takes it off again.
            out.payload()[symbols_at + (row % page.symbols) as usize] = symbol.unwrap_or(0);
            seen[usize::from(symbol.unwrap_or(0))] += 1;
            sentinel_row = if symbol.is_none() { row } else { sentinel_row };
            row += 1;
            if row % page.symbols == 0 || row == rows + 1 { out.seal() } else { Ok(()) }
        };
        let order =
            |ask: crate::sort::Ask| segment.scan_suffixes(context, |suffix| ask(suffix.position.0));
        let share = index.workspace().claim_all(Streams(1));
        bwt::transform(
            context,
            segment,
            share.bytes() - context.lone_stream_bytes(),
            order,
            &mut write,
        )?;
        // One row more, so that the rank at the very end has a page.
        write(Some(0))?;

        Ok(BackwardIndex { file: out.finish()?, page, alphabet, rows, sentinel_row })
    }

    /// The number of matches, and the reads.
    pub fn count(&self, cache: &Cache, pattern: &[u8]) -> Result<(u64, u64)> {
        let mut session = Session::new(Some(cache));
        let mut held = Default::default();
        let mut rows = 0..self.rows;
        for &byte in pattern.iter().rev() {
            let Some((slot, first_row)) =
                self.alphabet[usize::from(byte)].filter(|_| !rows.is_empty())
            else {
                return Ok((0, session.tally.reads()));
            };
            let mut step = |row| {
                self.rank(&mut session, &mut held, byte, slot, row).map(|rank| first_row + rank)
            };
            rows = step(rows.start)?..step(rows.end)?;
        }
        Ok((rows.end - rows.start, session.tally.reads()))
    }

    /// How often `byte` occurs before `row`.
    fn rank(
        &self,
        session: &mut Session,
        held: &mut [HeldBlock; 2],
        byte: u8,
        slot: usize,
        row: u64,
    ) -> Result<u64> {
        let Page { blocks, counts_per_block, symbols_at, symbols } = self.page;
        let first_block = row / symbols * blocks;
        let counts = BlockNo(first_block + (slot / counts_per_block) as u64);
        let sample: [u8; COUNT_BYTES] = array(
            session.fetch(&self.file, counts, Role::Leaf, &mut held[0])?,
            slot % counts_per_block * COUNT_BYTES,
        );
        let block = session.fetch(
            &self.file,
            BlockNo(first_block + blocks - 1),
            Role::Leaf,
            &mut held[usize::from(blocks > 1)],
        )?;
        let in_page = memchr::memchr_iter(byte, &block[symbols_at..][..(row % symbols) as usize])
            .count() as u64;
        let before = from_little_endian(&sample);
        Ok(before + in_page - u64::from(byte == 0 && row > self.sentinel_row))
    }
}
