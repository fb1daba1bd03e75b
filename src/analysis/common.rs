//! The longest string common to K documents: the deepest node with K documents below it.
//!
//! Counting documents in memory would not do for millions of them. Instead each suffix learns the
//! ranks of its document's previous and next suffix, by one sort and three permutations. With those,
//! a bracket slides over the ranks that is always the shortest to hold K documents.

use super::Repeat;
use super::repeats::Deepest;
use super::walk::{InnerNode, MIXED, Walker};
use crate::bits::{bytes_for, from_big_endian, put_fields};
use crate::block::{Context, Scratch, Session, divide};
use crate::error::{Error, Result};
use crate::sort::{Permuted, Permuter, Shape, Sorted, Sorter};
use crate::store::{Index, Segment};
use crate::text::{Span, Text};

/// The memory of the sort and the permutations. Each is read while the next is filled.
struct Division {
    /// While it is filled, and while it is read.
    by_position: [usize; 2],
    by_document: [usize; 2],
    /// For each of the two permutations of distances.
    distances: [usize; 2],
}

impl Division {
    fn of(memory: usize) -> Division {
        let [fill_positions] = divide(memory, [(1, 2)]);
        let [read_positions, fill_documents] = divide(memory, [(1, 3), (1, 2)]);
        let [read_documents, fill_distances, _] = divide(memory, [(1, 3), (1, 4), (1, 4)]);
        let [read_distances, _] = divide(memory, [(1, 3), (1, 3)]);
        Division {
            by_position: [fill_positions, read_positions],
            by_document: [fill_documents, read_documents],
            distances: [fill_distances, read_distances],
        }
    }
}

impl Index {
    /// The longest string that occurs in at least `min_documents` documents; the smallest of several.
    /// If there is none, it has length 0 and no occurrence.
    pub fn longest_common(&self, min_documents: u64) -> Result<Repeat<'_>> {
        let segment = self.single_segment()?;
        let len = segment.keys();
        let documents = segment.documents.len();
        if min_documents == 0 && documents > 0 {
            return Err(Error::invalid("a string must be common to one document at least"));
        }
        if !(1..=documents).contains(&min_documents) {
            return Err(Error::invalid(format!(
                "the index has {documents} documents, so nothing can be in {min_documents} of them"
            )));
        }
        let share = self.workspace().claim_all(Walker::STREAMS);
        let (context, memory) = (share.context(), Division::of(share.bytes()));
        let scratch = Scratch::new(context, 24 * len);
        let (by_document, longest_document) =
            ranks_by_document(context, &scratch, segment, &memory)?;
        let mut bracket =
            Bracket::new(&scratch, by_document, len, min_documents, memory.distances)?;

        let mut walker = Walker::new(context, len)?;
        let mut deepest = Deepest::default();
        let mut offer = |node: InnerNode, bracket: &Bracket| {
            if bracket.documents >= min_documents && node.ranks.start <= bracket.ranks.start {
                deepest.offer(node);
            }
            Ok(())
        };
        segment.scan_suffixes(context, |suffix| {
            walker.push(self.alphabet().symbols_in(suffix.lcp()), MIXED, &mut |node, _| {
                offer(node, &bracket)
            })?;
            bracket.advance()
        })?;
        walker.finish(&mut |node, _| offer(node, &bracket))?;
        if min_documents == 1 {
            deepest.offer(longest_document);
        }
        Ok(deepest.into_repeat(self))
    }
}

/// All ranks, sorted by (document, rank), and the leaf of the longest document.
fn ranks_by_document(
    context: &Context,
    scratch: &Scratch,
    segment: &Segment,
    memory: &Division,
) -> Result<(Sorted, InnerNode)> {
    let len = segment.keys();
    let [filling, reading] = memory.by_position;
    let ranks = Permuter::new(scratch, segment.len(), len, filling, reading);
    let mut input = ranks.input()?;
    let mut rank = 0;
    segment.scan_suffixes(context, |suffix| {
        rank += 1;
        input.push(suffix.position.0, rank - 1)
    })?;
    input.finish()?;

    let width = bytes_for(segment.len());
    let [filling, reading] = memory.by_document;
    let mut sorter = Sorter::new(scratch, Shape { key: 2 * width, payload: 0 }, len, filling)?;
    let mut cursor = segment.documents.cursor();
    let mut session = Session::new(None);
    let mut span = Span::default();
    let mut longest = InnerNode { depth: 0, ranks: 0..0 };
    ranks.finish().for_each(|position, rank| {
        cursor.move_to(&mut session, &mut span, position)?;
        let depth = segment.alphabet().symbols_in(span.text.end - position);
        if depth > longest.depth || (depth == longest.depth && rank < longest.ranks.start) {
            longest = InnerNode { depth, ranks: rank..rank + 1 };
        }
        let (key, _) = sorter.push()?;
        put_fields([span.text.start, rank], key);
        Ok(())
    })?;
    Ok((sorter.finish(reading)?, longest))
}

/// The shortest range of ranks that ends at the current one and has the wanted number of documents.
struct Bracket {
    ranks: std::ops::Range<u64>,
    documents: u64,
    wanted: u64,
    /// By rank, the distance to the previous and the next suffix of the same document; 0 for none.
    previous: Permuted,
    next: Permuted,
    /// That distance for the bracket's first suffix.
    first_to_next: u64,
}

impl Bracket {
    fn new(
        scratch: &Scratch,
        mut by_document: Sorted,
        len: u64,
        wanted: u64,
        [filling, reading]: [usize; 2],
    ) -> Result<Bracket> {
        let [previous, next] = [(); 2].map(|()| Permuter::new(scratch, len, len, filling, reading));
        let mut inputs = [previous.input()?, next.input()?];
        let mut last = None;
        while let Some((key, _)) = by_document.next()? {
            let (document, rank) = key.split_at(key.len() / 2);
            let document = from_big_endian(document);
            let rank = from_big_endian(rank);
            if let Some((_, before)) =
                last.replace((document, rank)).filter(|&(other, _)| other == document)
            {
                inputs[0].push(rank, rank - before)?;
                inputs[1].push(before, rank - before)?;
            }
        }
        inputs.into_iter().try_for_each(|input| input.finish())?;
        drop(by_document);
        let previous = previous.finish();
        let mut next = next.finish();
        Ok(Bracket {
            ranks: 0..0,
            documents: 0,
            wanted,
            previous,
            first_to_next: next.next_value()?,
            next,
        })
    }

    fn advance(&mut self) -> Result<()> {
        let is_within = |distance: u64, ranks: &std::ops::Range<u64>| {
            (1..ranks.end - ranks.start).contains(&distance)
        };
        self.ranks.end += 1;
        self.documents += u64::from(!is_within(self.previous.next_value()?, &self.ranks));
        while is_within(self.first_to_next, &self.ranks) || self.documents > self.wanted {
            self.documents -= u64::from(!is_within(self.first_to_next, &self.ranks));
            (self.ranks.start, self.first_to_next) =
                (self.ranks.start + 1, self.next.next_value()?);
        }
        Ok(())
    }
}
