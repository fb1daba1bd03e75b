//! Many queries, streamed within M: as many as fit are collected, answered together, and reported
//! in input order.

use super::answer::Answer;
use super::candidates::{Criteria, Offer, Probe};
use super::matches::Matches;
use super::matching::{Matching, Strand};
use super::shared_search::{Outcome, SharedSearch};
use super::strands::reverse_complement;
use crate::bits::prefetch;
use crate::block::{Buffer, QueryCounts, Share, Streams, divide};
use crate::error::Result;
use crate::sort::{Item, STRING_SLACK, Strings};
use crate::store::Index;
use crate::text::Starts;
use std::borrow::Cow;

/// Larger slices share hardly more blocks, and offsets must fit 32 bits.
const MOST_MEMORY: usize = 2 << 30;
/// Enough for the threads that keep a disk busy.
const MOST_SEARCHER_MEMORY: usize = 256 << 20;
/// A query of a [`Batch`], with its answer.
#[derive(Debug)]
#[non_exhaustive]
pub struct Query<'q> {
    /// Its place in the batch, from 0.
    pub number: u64,
    /// The pattern as given.
    pub pattern: &'q [u8],
    /// The label that it was pushed with, or nothing.
    pub label: &'q [u8],
    /// Its count and its matches.
    pub answer: Answer<'q>,
}

/// A query of [`Index::locate_batch`], with its matches.
#[non_exhaustive]
pub struct Located<'q> {
    /// Its place in the batch, from 0.
    pub number: u64,
    /// The pattern as given.
    pub pattern: &'q [u8],
    /// The label that it was pushed with, or nothing.
    pub label: &'q [u8],
    /// Its first matches, which are checked as they are taken.
    pub matches: Matches<'q>,
}

/// Where a query's bytes lie: the pattern as searched, the label, and the pattern as given.
/// With both strands, a second entry follows for the reverse complement.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
struct Entry {
    start: u32,
    len: u32,
    label_len: u32,
    /// 0 if the pattern is searched as it was given.
    given_len: u32,
}

/// The queries that wait for an answer.
struct Slice {
    bytes: Buffer,
    filled: usize,
    entries: Buffer,
    count: usize,
}

impl Strings for Slice {
    #[inline]
    fn prefetch_place(&self, query: u32) {
        prefetch(self.entries.typed::<Entry>(), query as usize);
    }
    #[inline]
    fn padded(&self, query: u32) -> (&[u8], usize) {
        let entry = self.entries.typed::<Entry>()[query as usize];
        (&self.bytes[entry.start as usize..], entry.len as usize)
    }
}

impl Slice {
    fn push(&mut self, entry: Entry) {
        self.entries.typed_mut()[self.count] = entry;
        self.count += 1;
    }

    fn append(&mut self, bytes: &[u8]) -> u32 {
        self.bytes[self.filled..][..bytes.len()].copy_from_slice(bytes);
        self.filled += bytes.len();
        (self.filled - bytes.len()) as u32
    }
}

/// A stream of queries that share their work. See [`Index::batch`].
#[must_use = "the last queries are answered by `finish`"]
pub struct Batch<'i, F> {
    index: &'i Index,
    report: F,
    matching: Matching,
    /// Whether `report` may ask for a count, for which every candidate is checked.
    counts: bool,
    slice: Slice,
    items: Buffer,
    /// An [`Outcome`] for each segment and each query that the slice can hold.
    found: Buffer,
    reported: u64,
    reader_memory: usize,
    /// `None` if the caller holds it.
    _share: Option<Share>,
}

/// How a batch divides its share.
struct Division {
    searchers: usize,
    /// For the waiting queries: their bytes, and what each has of fixed size.
    patterns: usize,
    entries: usize,
}

impl Division {
    fn of(memory: usize) -> Division {
        let searchers = (memory / 4).min(MOST_SEARCHER_MEMORY);
        let [patterns, entries] = divide(memory - searchers, [(3, 8), (5, 8)]);
        Division { searchers, patterns, entries }
    }
}

impl Index {
    /// Starts a batch, which calls `report` for every pushed pattern, in the order of the pushes.
    ///
    /// Patterns are sorted, so that they share nodes and text blocks, and are searched on all
    /// threads with many reads in flight. A batch may be any number of times larger than M.
    ///
    /// ```
    /// # let folder = tempfile::tempdir().unwrap();
    /// # let path = folder.path().join("index");
    /// # sbtree::IndexBuilder::new(&path).documents([("river", "mississippi")]).build()?;
    /// # let index = sbtree::Index::open(&path)?;
    /// let mut total = 0;
    /// let mut batch = index.batch(|query| {
    ///     total += query.answer.count();
    ///     Ok(())
    /// })?;
    /// for pattern in ["ss", "i", "x"] {
    ///     batch.push(pattern)?;
    /// }
    /// batch.finish()?;
    /// assert_eq!(total, 6);
    /// # Ok::<(), sbtree::Error>(())
    /// ```
    pub fn batch<F: FnMut(Query<'_>) -> Result<()>>(&self, report: F) -> Result<Batch<'_, F>> {
        self.batch_with(Matching::new(), report)
    }

    /// As [`batch`](Self::batch), with other rules for what a match is.
    /// Patterns with mismatches or wildcards share only the cache.
    pub fn batch_with<F: FnMut(Query<'_>) -> Result<()>>(
        &self,
        matching: Matching,
        report: F,
    ) -> Result<Batch<'_, F>> {
        let share = self.workspace().claim_up_to(MOST_MEMORY, Streams(0));
        let batch = self.batch_within(share.bytes(), matching, report)?;
        Ok(Batch { _share: Some(share), ..batch })
    }

    /// The same in `memory` that the caller has claimed.
    pub(crate) fn batch_within<F: FnMut(Query<'_>) -> Result<()>>(
        &self,
        memory: usize,
        matching: Matching,
        report: F,
    ) -> Result<Batch<'_, F>> {
        let context = &self.context;
        let memory = Division::of(memory.min(MOST_MEMORY));
        let found_bytes = self.segments.len() * size_of::<Outcome>();
        let entry_bytes = size_of::<Entry>() + size_of::<Item>() + found_bytes;
        let capacity = (memory.entries / entry_bytes).max(2) / 2 * 2;
        let buffer = |len| context.buffer(len).map(Buffer::with_small_first_pages);
        let bytes = buffer(memory.patterns)?;
        let entries = buffer(capacity * size_of::<Entry>())?;
        Ok(Batch {
            index: self,
            report,
            matching: self.as_applied(matching),
            counts: true,
            slice: Slice { bytes, filled: 0, entries, count: 0 },
            items: buffer(capacity * size_of::<Item>())?,
            found: buffer(capacity * found_bytes)?,
            reported: 0,
            reader_memory: memory.searchers,
            _share: None,
        })
    }

    /// Starts a batch that gives `report` each pattern's first `limit` matches, as
    /// [`locate_with`](Self::locate_with) does: without the cost of counting them.
    pub fn locate_batch(
        &self,
        matching: Matching,
        limit: u64,
        mut report: impl FnMut(Located<'_>) -> Result<()>,
    ) -> Result<Batch<'_, impl FnMut(Query<'_>) -> Result<()>>> {
        let batch =
            self.batch_with(matching, move |Query { number, pattern, label, answer }| {
                report(Located { number, pattern, label, matches: answer.first_matches(limit) })
            })?;
        Ok(Batch { counts: false, ..batch })
    }

    /// The count of each pattern, found as one [batch](Self::batch).
    pub fn count_many<P: AsRef<[u8]>>(
        &self,
        patterns: impl IntoIterator<Item = P>,
    ) -> Result<Vec<u64>> {
        let mut counts = Vec::new();
        let mut batch = self.batch(|query| {
            counts.push(query.answer.count());
            Ok(())
        })?;
        patterns.into_iter().try_for_each(|pattern| batch.push(pattern))?;
        batch.finish()?;
        Ok(counts)
    }
}

impl<F: FnMut(Query<'_>) -> Result<()>> Batch<'_, F> {
    /// Adds a pattern. If memory is full, the patterns before it are answered first.
    pub fn push(&mut self, pattern: impl AsRef<[u8]>) -> Result<()> {
        self.push_labelled(pattern, [])
    }

    /// Adds a pattern with a label, such as a read's name, that comes back with its answer.
    pub fn push_labelled(
        &mut self,
        pattern: impl AsRef<[u8]>,
        label: impl AsRef<[u8]>,
    ) -> Result<()> {
        let pattern = pattern.as_ref();
        let searched = self.index.as_searched(pattern)?;
        self.index.notice_codes(&searched, self.matching)?;
        self.push_searched(pattern, searched, label.as_ref())
    }

    /// Adds a piece of a text that has been read for this index, and so has its symbols.
    pub(crate) fn push_stored(&mut self, stored: &[u8], label: &[u8]) -> Result<()> {
        self.push_searched(stored, self.index.folded(stored.into()), label)
    }

    fn push_searched(&mut self, pattern: &[u8], searched: Cow<[u8]>, label: &[u8]) -> Result<()> {
        let given = if matches!(searched, Cow::Owned(_)) { pattern } else { &[] };
        let needed = searched.len() * self.strands() + given.len() + label.len() + STRING_SLACK;
        let is_exact = self.matching.is_exact(&searched)
            && (self.index.starts() == Starts::Bytes
                || self
                    .index
                    .strands((&*searched).into(), self.matching)
                    .is_ok_and(|strands| strands.is_exact()));
        let goes_alone = needed > self.slice.bytes.len() || !is_exact;
        if goes_alone
            || self.slice.filled + needed > self.slice.bytes.len()
            || self.slice.count == self.items.typed::<Item>().len()
        {
            self.flush()?;
        }
        if goes_alone {
            let answer = self.index.uncounted_answer(searched, self.matching)?;
            let answer = if self.counts { answer.counted()? } else { answer };
            self.reported += 1;
            return (self.report)(Query { number: self.reported - 1, pattern, label, answer });
        }
        let slice = &mut self.slice;
        let start = slice.append(&searched);
        slice.append(label);
        slice.append(given);
        let [len, label_len, given_len] = [&searched, label, given].map(|bytes| bytes.len() as u32);
        let entry = Entry { start, len, label_len, given_len };
        slice.push(entry);
        if self.matching.both_strands {
            let start = slice.append(&reverse_complement(&searched, None));
            slice.push(Entry { start, ..entry });
        }
        Ok(())
    }

    fn strands(&self) -> usize {
        1 + usize::from(self.matching.both_strands)
    }

    /// Answers the patterns that are waiting. The batch goes on.
    pub fn flush(&mut self) -> Result<()> {
        let index = self.index;
        let count = std::mem::take(&mut self.slice.count);
        let strands = self.strands();
        self.slice.filled = 0;
        if count == 0 {
            return Ok(());
        }
        let found = self.found.typed_mut::<Outcome>();
        let search = SharedSearch {
            index,
            patterns: &self.slice,
            count,
            strands,
            memory: self.reader_memory,
        };
        search.run(self.items.typed_mut(), found)?;
        let rounds =
            found[..count * index.segments.len()].iter().map(|own| u64::from(own.rounds)).sum();
        index.record((count / strands) as u64, QueryCounts { rounds, ..QueryCounts::default() });
        for query in (0..count).step_by(strands) {
            let slice = &self.slice;
            let last = query + strands - 1;
            let has_reverse =
                last > query && slice.string(last as u32) != slice.string(query as u32);
            let segments =
                found.chunks(count).take(index.segments.len()).map(|found| &found[query..=last]);
            let reads = segments.clone().flatten().map(|found| u64::from(found.reads)).sum();
            let rounds = segments.clone().flatten().map(|found| u64::from(found.rounds)).sum();
            let offers = segments.enumerate().map(|(segment, found)| {
                let strands = [Strand::Forward, Strand::Reverse]
                    .into_iter()
                    .zip(found)
                    .take(1 + usize::from(has_reverse));
                let probes = strands.map(|(strand, found)| Probe {
                    strand,
                    offset: 0,
                    ranks: found.start..found.end,
                });
                Offer::of(segment, probes.filter(|probe| probe.count() > 0).collect())
            });
            let offers = offers.filter(|offer| offer.count > 0).collect();

            let entry = slice.entries.typed::<Entry>()[query];
            let bytes = |start: u32, len: u32| &slice.bytes[start as usize..][..len as usize];
            let pattern = match entry.given_len {
                0 => bytes(entry.start, entry.len),
                len => bytes(entry.start + entry.len + entry.label_len, len),
            };
            let label = bytes(entry.start + entry.len, entry.label_len);
            let criteria = Criteria::exact(entry.len.into(), self.matching);
            let answer = Answer::uncounted(index, offers, criteria).costing(reads, rounds);
            let answer = if self.counts { answer.counted()? } else { answer };
            self.reported += 1;
            (self.report)(Query { number: self.reported - 1, pattern, label, answer })?;
        }
        Ok(())
    }

    /// Answers the last patterns.
    pub fn finish(mut self) -> Result<()> {
        self.flush()
    }
}
