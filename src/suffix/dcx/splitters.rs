//! Splitters: records that cut the suffix order into ranges of about equal size.

use super::chunk::Chunk;
use super::sweep::{Cut, Sweep};
use crate::error::Result;
use crate::sort::{Record, TieBreak};
use std::cmp::Ordering;

/// Enough draws for each range to be within some 5% of its share.
const DRAWS_PER_RANGE: usize = 512;

/// The splitters between all parts of all passes, from a seeded random draw of the sweep's suffixes.
pub fn choose(sweep: &Sweep) -> Result<Vec<Record>> {
    let ranges = sweep.passes.len() * sweep.workers;
    let level = sweep.level;
    let layout = sweep.layout;
    let context = level.context;
    // A draw costs a few reads, which must stay small beside one scan.
    let affordable = level.text.len() as usize * layout.symbol_bytes / context.block_size() / 8;
    let fitting = level.memory.draws / size_of::<Record>();
    let draws = if ranges == 1 {
        0
    } else {
        affordable.clamp(4 * ranges, DRAWS_PER_RANGE * ranges).min(fitting)
    };
    let _records = context.lease(draws * size_of::<Record>())?;

    let mut chunk = Chunk::new(context, layout, level.text, sweep.ranks, 1)?;
    let mut staging = context.buffer(2 * context.block_size())?;
    let mut random = fastrand::Rng::with_seed(sweep.count);
    let mut record_at = |position: u64| {
        let index = chunk.load(position..position + 1, &mut staging)?.start;
        Ok(chunk.record(chunk.handle(index)))
    };
    let mut draw = || match sweep.ranks {
        Some(_) => random.u64(..level.text.len()),
        None => level.cover.sample_position(random.u64(..sweep.count)),
    };
    let mut records = Vec::with_capacity(draws + 1);
    (0..draws).try_for_each(|_| record_at(draw()).map(|record| records.push(record)))?;
    let before = |a: &Record, b: &Record| {
        if layout.precedes(a, b) { Ordering::Less } else { Ordering::Equal }
    };
    let order = |a: &Record, b: &Record| {
        a.key.cmp(&b.key).then_with(|| before(a, b).then(before(b, a).reverse()))
    };

    let mut skipped = Vec::new();
    if sweep.start.rank > 0 {
        let first: Result<Record> = record_at(sweep.start.position);
        skipped = vec![first?; sweep.workers];
        records.retain(|record| order(record, &skipped[0]).is_gt());
        records.push(skipped[0].clone());
    }
    records.sort_unstable_by(order);

    let splitter = |range: usize| {
        let mut splitter = records[range * records.len() / ranges].clone();
        if sweep.cut == Cut::BetweenSymbols {
            splitter.key[layout.symbol_bytes..].fill(0);
        }
        splitter
    };
    Ok(skipped.into_iter().chain((1..ranges).map(splitter)).collect())
}
