//! What follows a pattern, exactly.
//!
//! The cost is by the number of different continuations, whatever the matches: a few reads for each, or
//! where a token index has [a list](crate::tree::BranchFile) of them, a byte or two.

use super::context::ContextFinder;
use crate::error::{Error, Result};
use crate::store::{Index, Segment};
use crate::tree::{Branch, Searcher};
use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Range;

/// So many fit in the 16 MiB beside M.
const ALWAYS_ALLOWED: usize = 1 << 17;

/// What [`Index::next_with`] lists.
#[derive(Clone, Copy, Debug, Default)]
#[must_use]
pub struct NextOptions {
    top: Option<u64>,
    backs_off: bool,
}

impl NextOptions {
    /// All continuations of the whole pattern.
    pub fn new() -> NextOptions {
        NextOptions::default()
    }

    /// Only so many of the most frequent. On one segment that saves reads.
    pub fn top(self, count: u64) -> NextOptions {
        NextOptions { top: Some(count), ..self }
    }

    /// Takes the longest end of the pattern that occurs, which may be empty.
    pub fn backoff(self, backs_off: bool) -> NextOptions {
        NextOptions { backs_off, ..self }
    }
}

/// A symbol that follows a context.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Continuation {
    /// A byte's value, or an id. `None` is the end of a document.
    pub symbol: Option<u32>,
    /// How often it does.
    pub count: u64,
}

/// The result of [`Index::next`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Continuations {
    /// The symbols of the pattern that were used.
    pub context_len: u64,
    /// The matches of those, which is the sum of the counts of all continuations.
    pub context_count: u64,
    /// The most frequent first. Equally frequent ones are in order, with a document's end first.
    pub symbols: Vec<Continuation>,
}

impl Index {
    /// Every symbol that follows a match of `pattern`, with its count. An empty pattern gives the
    /// counts of all symbols.
    ///
    /// ```
    /// # let folder = tempfile::tempdir().unwrap();
    /// # let path = folder.path().join("index");
    /// # sbtree::IndexBuilder::new(&path).documents([("fruit", "banana")]).build()?;
    /// # let index = sbtree::Index::open(&path)?;
    /// let found = index.next("a")?.symbols;
    /// assert_eq!((found[0].symbol, found[0].count), (Some(b'n'.into()), 2));
    /// assert_eq!((found[1].symbol, found[1].count), (None, 1));
    /// # Ok::<(), sbtree::Error>(())
    /// ```
    pub fn next(&self, pattern: impl AsRef<[u8]>) -> Result<Continuations> {
        self.next_with(pattern, NextOptions::new())
    }

    /// As [`next`](Self::next), with options.
    pub fn next_with(
        &self,
        pattern: impl AsRef<[u8]>,
        options: NextOptions,
    ) -> Result<Continuations> {
        let pattern = self.as_stored(pattern.as_ref())?;
        if options.backs_off {
            self.require_all_suffixes("next --backoff")?;
        }
        self.require_start_at_key(&pattern)?;
        let share = self.workspace().claim_up_to(usize::MAX);
        let mut finder = ContextFinder::new(self, share.bytes() / 4);
        let context = match options.backs_off {
            true => finder.longest_end(&pattern)?,
            false if pattern.is_empty() => finder.empty(),
            false => finder.extend(&finder.empty(), &pattern)?,
        };
        let top = options.top.unwrap_or(u64::MAX);
        let is_in_one_segment = context.ranks.iter().filter(|ranks| !ranks.is_empty()).count() == 1;
        let mut gatherer = Gatherer {
            string: pattern[pattern.len() - context.len..].to_vec(),
            top: if is_in_one_segment { top } else { u64::MAX },
            found: Vec::new(),
            // A list has room to grow, and is sorted in a copy.
            most: (share.bytes() / 4 / size_of::<Continuation>()).max(ALWAYS_ALLOWED),
        };
        for (number, ranks) in
            context.ranks.iter().enumerate().filter(|(_, ranks)| !ranks.is_empty())
        {
            finder.with_searcher(number, |searcher| {
                gatherer.add(&self.segments[number], searcher, ranks.clone())
            })?;
            if !is_in_one_segment {
                gatherer.add_up();
            }
        }
        self.record(1, Default::default());
        let mut symbols = gatherer.found;
        symbols.sort_by_key(|found| (Reverse(found.count), found.symbol));
        symbols.truncate(top.try_into().unwrap_or(usize::MAX));
        Ok(Continuations {
            context_len: self.alphabet().symbols_in(context.len as u64),
            context_count: context.count(),
            symbols,
        })
    }
}

struct Gatherer {
    string: Vec<u8>,
    /// It may leave out what is not among so many of a segment's most frequent.
    top: u64,
    found: Vec<Continuation>,
    most: usize,
}

impl Gatherer {
    fn push(&mut self, symbol: Option<u32>, count: u64) -> Result<()> {
        if self.found.len() == self.most {
            let what = "the list of continuations (its limit grows with --memory)";
            return Err(Error::too_large(what, (self.most * size_of::<Continuation>()) as u64));
        }
        self.found.extend((count > 0).then_some(Continuation { symbol, count }));
        Ok(())
    }

    fn add(
        &mut self,
        segment: &Segment,
        searcher: &mut Searcher,
        mut ranks: Range<u64>,
    ) -> Result<()> {
        let session = &mut searcher.session;
        if let Some(lists) = &segment.branches
            && let Some(node) = lists.find(session, &ranks, self.string.len() as u64)?
        {
            lists.read(session, &node, self.top, |Branch { symbol, count }| {
                self.push(Some(symbol), count)
            })?;
            return self.push(None, node.ended);
        }
        let width = segment.text.contents().alphabet.width();
        let mut largest = BinaryHeap::new();
        let mut bar = 0;
        while ranks.end - ranks.start > bar {
            let (symbol, count) = searcher.first_branch(&mut self.string, ranks.clone(), width)?;
            self.push(symbol, count)?;
            ranks.start += count;
            largest.push(Reverse(count));
            if largest.len() as u64 > self.top {
                largest.pop();
            }
            if largest.len() as u64 == self.top {
                bar = largest.peek().map_or(u64::MAX, |least| least.0);
            }
        }
        Ok(())
    }

    /// Makes one entry of those for the same symbol.
    fn add_up(&mut self) {
        self.found.sort_by_key(|found| found.symbol);
        self.found.dedup_by(|later, earlier| {
            let is_same = later.symbol == earlier.symbol;
            earlier.count += later.count * u64::from(is_same);
            is_same
        });
    }
}
