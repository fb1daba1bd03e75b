//! Parquet, a page of each wanted column at a time. A page cannot be unpacked in pieces, so the
//! largest must fit in memory, and that is checked before the first row is read.

mod additions;
mod categories;
mod column;
mod footer;
mod mending;
mod pages;
mod repetitions;
mod rewrite;
mod schema;
mod thrift;

pub use rewrite::{check_parquet, rewrite_parquet};

use super::selection::Selection;
use crate::error::Result;
use crate::input::InputOptions;
use crate::input::allowance::Allowance;
use crate::input::records::RecordSink;
use crate::input::seekable::Seekable;
use footer::Footer;
use std::ops::Range;
use std::path::Path;

/// Reads the rows that lie in `part`, if the file's bytes were shared evenly among its rows.
pub fn read_parquet(
    file: Seekable,
    part: Option<Range<u64>>,
    path: &Path,
    options: &InputOptions,
    allowance: &Allowance,
    sink: &mut dyn RecordSink,
) -> Result<()> {
    let mut footer = Footer::load(&file, allowance, false)?;
    let selection = Selection::new(&footer.leaves, options, path)?;
    let groups = footer.take_row_groups(&selection.leaves)?;
    let Footer { leaves, source, .. } = &footer;

    let all_rows = footer::count_rows(&groups)?;
    let row_at =
        |offset: u64| (u128::from(offset) * u128::from(all_rows) / u128::from(file.len())) as u64;
    let wanted = part.map_or(0..all_rows, |part| row_at(part.start)..row_at(part.end));
    let mut next_row = 0;
    let groups = groups.iter().filter_map(|group| {
        let first = next_row;
        next_row += group.num_rows() as u64;
        let rows = first.max(wanted.start)..next_row.min(wanted.end);
        (!rows.is_empty()).then_some((group, rows.start - first, rows))
    });
    let groups: Vec<_> = groups.collect();

    let mut needed = 0;
    for (group, ..) in &groups {
        let each =
            selection.leaves.iter().map(|&leaf| pages::memory_for(source, group.column(leaf)));
        needed = needed.max(each.sum::<Result<u64>>()?);
    }
    let _pages = allowance.claim(needed, "its largest pages")?;
    for (group, passed, rows) in groups {
        let open =
            |&leaf: &usize| column::open(source, group.column(leaf), leaves[leaf].sort, passed);
        let mut columns = selection.leaves.iter().map(open).collect::<Result<Vec<_>>>()?;
        selection.read_rows(&mut columns, rows, sink)?;
    }
    Ok(())
}
