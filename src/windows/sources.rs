//! Following a window's source to its first copy.
//!
//! A round's source was still open after it, so only a later round can have found that repeated too.
//! One sort and one merge with each round's list therefore reach the first copy.

use super::covered::Covered;
use super::search::Search;
use super::spans::{Span, Spans};
use crate::bits::{get_fields, put_fields};
use crate::block::{Scratch, divide};
use crate::error::Result;
use crate::sort::{Shape, Sorted, Sorter};

const FIELD_BYTES: usize = 6;

/// Gives `visit` the [`Covered`] ranges in order, each with the first copy of its first window.
/// It sorts in the search's memory, and holds half of that while it visits.
pub fn with_first_copies(
    search: &Search,
    repeated: &[Spans],
    mut visit: impl FnMut(Span) -> Result<()>,
) -> Result<()> {
    let most: u64 = repeated.iter().map(Spans::count).sum();
    let scratch = Scratch::new(search.context, most * 3 * FIELD_BYTES as u64);
    // One sort is read while the next is filled.
    let [memory, _] = divide(search.memory, [(3, 8), (3, 8)]);
    let shape = Shape { key: FIELD_BYTES, payload: 3 * FIELD_BYTES };
    let new_sorter = || Sorter::new(&scratch, shape, most, memory);
    let push = |sorter: &mut Sorter, key: u64, span: Span| {
        let (key_bytes, payload) = sorter.push()?;
        put_fields([key], key_bytes);
        put_fields([span.start, span.len, span.source], payload);
        Result::Ok(())
    };
    // The key after so many rounds have been followed.
    let key =
        |span: Span, done: usize| if done < repeated.len() { span.source } else { span.start };

    let mut sorter = new_sorter()?;
    let mut covered = Covered::new(repeated, search.window_len)?;
    while let Some(span) = covered.next()? {
        push(&mut sorter, key(span, 1), span)?;
    }
    drop(covered);
    for (round, list) in repeated.iter().enumerate().skip(1) {
        let mut by_source = sorter.finish(memory)?;
        let mut list = list.reader()?;
        sorter = new_sorter()?;
        while let Some(mut span) = next_span(&mut by_source)? {
            if let Some(earlier) = list.reach(span.source)?.filter(|own| own.start <= span.source) {
                span.source = earlier.source + (span.source - earlier.start);
            }
            push(&mut sorter, key(span, round + 1), span)?;
        }
    }
    let mut in_order = sorter.finish(memory)?;
    while let Some(span) = next_span(&mut in_order)? {
        visit(span)?;
    }
    Ok(())
}

fn next_span(sorted: &mut Sorted) -> Result<Option<Span>> {
    let fields = sorted.next()?.map(|(_, payload)| get_fields(payload));
    Ok(fields.map(|[start, len, source]| Span { start, len, source }))
}
