//! Searching one segment for many patterns at once.
//!
//! In pattern order the descents share their nodes; in text order the final comparisons share
//! their text blocks. Both orders are cut into stretches for the threads. The cuts depend on the
//! number of patterns alone, so the counts are the same on every run and every back end.

use crate::bits::prefetch;
use crate::block::Session;
use crate::error::Result;

use crate::parallel::{self, lock};
use crate::sort::{Item, Strings, sort_strings};
use crate::store::{Index, Segment};
use crate::text::{DECODING_BYTES, Position};
use crate::tree::{Candidate, Searcher};
use std::sync::Mutex;

/// Up to this many patterns are one stretch, searched through the cache. More would only flush it.
const SMALL_BATCH: usize = 1024;
/// A thread whose reads reach the disk mostly waits, so each core then runs this many, for as many
/// reads in flight.
pub const READERS_PER_CORE: usize = 16;
/// A thread asks whether it has been waiting after this many patterns, and four times as many, and so on.
const FIRST_LOOK: usize = 16;
const PREFETCH_DISTANCE: usize = 4;

/// A pattern's ranks in one segment, and the reads charged to it.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct Found {
    pub start: u64,
    pub end: u64,
    pub reads: u64,
}

/// The item of a query that needs no comparison. It sorts last.
const SETTLED: Item = Item::MAX;

/// Fills `found` for the patterns numbered below its length. `items` is as long, and work space.
/// The searchers beyond the first hold `memory`.
pub fn search_together(
    index: &Index,
    segment: &Segment,
    patterns: &impl Strings,
    items: &mut [Item],
    found: &mut [Found],
    memory: usize,
) -> Result<()> {
    items.iter_mut().enumerate().for_each(|(query, item)| *item = query as Item);
    sort_strings(items, patterns);
    let found = Mutex::new(found);

    // An item becomes the comparison that its query still needs: position, known bytes, query.
    let descend = |searcher: &mut Searcher, item: &mut Item| {
        let query = *item as u32;
        let Candidate { ranks, unverified, .. } = searcher.descend(patterns.string(query))?;
        *item = unverified.map_or(SETTLED, |(key, known)| {
            Item::from(key.position.0) << 64 | (known as Item) << 32 | Item::from(query)
        });
        Ok(ranks)
    };
    in_stretches(index, segment, patterns, items, memory, descend, |results| {
        let mut found = lock(&found);
        results.iter().for_each(|&(query, ..)| prefetch(&found, query as usize));
        for (query, ranks, reads) in results {
            found[query as usize] = Found { start: ranks.start, end: ranks.end, reads };
        }
    })?;

    items.sort_unstable();
    let unverified = items.partition_point(|&item| item != SETTLED);
    let verify = |searcher: &mut Searcher, &mut item: &mut Item| {
        let position = Position((item >> 64) as u64);
        let pattern = patterns.string(item as u32);
        Ok(searcher.compare_at(position, pattern, (item >> 32) as u32 as usize)?.matched
            == pattern.len())
    };
    in_stretches(index, segment, patterns, &mut items[..unverified], memory, verify, |results| {
        let mut found = lock(&found);
        results.iter().for_each(|&(query, ..)| prefetch(&found, query as usize));
        for (query, matches, reads) in results {
            let found = &mut found[query as usize];
            found.reads += reads;
            found.end = if matches { found.end } else { found.start };
        }
    })
}

/// Runs `step` on every item, and gives `store` each stretch's (query, result, reads).
fn in_stretches<T>(
    index: &Index,
    segment: &Segment,
    patterns: &impl Strings,
    items: &mut [Item],
    memory: usize,
    step: impl Fn(&mut Searcher, &mut Item) -> Result<T> + Sync,
    store: impl Fn(Vec<(u32, T, u64)>) + Sync,
) -> Result<()> {
    let context = &index.context;
    let is_small = items.len() <= SMALL_BATCH;
    let stretch = if is_small { SMALL_BATCH } else { (items.len() / 128).clamp(256, 2048) };
    let worker_bytes = segment.tree.blocks_per_searcher() * context.block_size()
        + stretch * size_of::<(u32, T, u64)>()
        + DECODING_BYTES
        + (32 << 10);
    let threads = context.options().threads;
    let most = (1 + memory / worker_bytes)
        .min(items.len().div_ceil(stretch))
        .min(threads.saturating_mul(READERS_PER_CORE));
    let _helpers = context.lease(most.saturating_sub(1) * worker_bytes)?;

    parallel::share_growing(threads.min(most), most, items.chunks_mut(stretch), |items, grow| {
        let waits = parallel::waits_so_far();
        let mut searcher =
            segment.searcher(if is_small { index.session() } else { Session::new(None) });
        let mut results = Vec::with_capacity(items.len());
        for at in 0..items.len() {
            if let Some(&ahead) = items.get(at + 2 * PREFETCH_DISTANCE) {
                patterns.prefetch_place(ahead as u32);
            }
            if let Some(&ahead) = items.get(at + PREFETCH_DISTANCE) {
                let (bytes, len) = patterns.padded(ahead as u32);
                prefetch(bytes, 0);
                prefetch(bytes, len);
            }
            let query = items[at] as u32;
            let before = searcher.session.tally.reads();
            let result = step(&mut searcher, &mut items[at])?;
            results.push((query, result, searcher.session.tally.reads() - before));
            if most > threads
                && at >= FIRST_LOOK
                && at.is_power_of_two()
                && at.ilog2().is_multiple_of(2)
                && 4 * (parallel::waits_so_far() - waits)
                    > searcher.session.tally.reads().max(FIRST_LOOK as u64)
            {
                grow();
            }
        }
        index.record(0, searcher.session.tally);
        store(results);
        Ok(())
    })
}
