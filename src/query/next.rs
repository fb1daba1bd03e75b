//! What follows a pattern, exactly.
//!
//! The cost is by the number of different continuations, whatever the matches: a few reads for each, or
//! where a token index has [a list](crate::tree::BranchFile) of them, a byte or two. The segments' counts are
//! added up by one sort and put in order by another, so any number of them stays within M.

use super::context::ContextFinder;
use super::pair_sorter::{PairSorter, SortedPairs};
use crate::block::{Share, Streams, divide};
use crate::error::{Error, Result};
use crate::store::Index;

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

    /// Only so many of the most frequent. That saves reads where all matches are in one segment.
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

/// The result of [`Index::stream_next`]. As an iterator, it gives what [`Continuations::symbols`] holds,
/// and ends after an error.
#[must_use]
pub struct ContinuationStream {
    /// As [`Continuations::context_len`].
    pub context_len: u64,
    /// As [`Continuations::context_count`].
    pub context_count: u64,
    /// Each as the matches that go on otherwise, and its [`code`].
    sorted: SortedPairs,
    matches: u64,
    remaining: u64,
    /// What the caller may take for a list of them.
    list_bytes: usize,
    _share: Share,
}

/// A number that sorts as the symbol does.
fn code(symbol: Option<u32>) -> u64 {
    symbol.map_or(0, |symbol| u64::from(symbol) + 1)
}

impl Iterator for ContinuationStream {
    type Item = Result<Continuation>;

    fn next(&mut self) -> Option<Result<Continuation>> {
        self.remaining = self.remaining.checked_sub(1)?;
        let pair = self.sorted.next().inspect_err(|_| self.remaining = 0).transpose()?;
        Some(pair.map(|[others, code]| Continuation {
            symbol: code.checked_sub(1).map(|symbol| symbol as u32),
            count: self.matches - others,
        }))
    }
}

impl std::fmt::Debug for ContinuationStream {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("ContinuationStream").finish_non_exhaustive()
    }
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

    /// As [`next`](Self::next), with options. The list must fit in about an eighth of M, or in 2 MiB.
    /// [`stream_next`](Self::stream_next) has no such limit.
    pub fn next_with(
        &self,
        pattern: impl AsRef<[u8]>,
        options: NextOptions,
    ) -> Result<Continuations> {
        let mut stream = self.stream_next(pattern, options)?;
        let most = (stream.list_bytes / size_of::<Continuation>()).max(ALWAYS_ALLOWED);
        let symbols = stream.by_ref().take(most).collect::<Result<_>>()?;
        if stream.next().transpose()?.is_some() {
            let what = "the list of continuations (its limit grows with `memory`)";
            return Err(Error::too_large(what, (most * size_of::<Continuation>()) as u64));
        }
        let ContinuationStream { context_len, context_count, .. } = stream;
        Ok(Continuations { context_len, context_count, symbols })
    }

    /// As [`next_with`](Self::next_with), one at a time. They are sorted on disk if they exceed M.
    pub fn stream_next(
        &self,
        pattern: impl AsRef<[u8]>,
        options: NextOptions,
    ) -> Result<ContinuationStream> {
        let pattern = self.as_stored(pattern.as_ref())?;
        if options.backs_off {
            self.require_all_suffixes("next `backoff`")?;
        }
        self.require_start_at_key(&pattern)?;
        let share = self.workspace().claim_most(Streams(0));
        let [for_searches, for_counts, for_symbols] =
            divide(share.bytes(), [(1, 4), (3, 8), (3, 8)]);
        let mut finder = ContextFinder::new(self, for_searches);
        let context = match options.backs_off {
            true => finder.longest_end(&pattern)?,
            false if pattern.is_empty() => finder.empty(),
            false => finder.extend(&finder.empty(), &pattern)?,
        };
        let top = options.top.unwrap_or(u64::MAX);
        let matches = context.count();
        let mut string = pattern.into_owned();
        string.drain(..string.len() - context.len);
        let parts = || context.ranks.iter().enumerate().filter(|(_, ranks)| !ranks.is_empty());
        let mut for_each_part = |top, visit: Visit| {
            parts().try_for_each(|(number, ranks)| {
                finder.with_reader(number, |reader| {
                    reader.for_each_branch(&mut string, ranks.clone(), top, |symbol, count| {
                        visit(code(symbol), count)
                    })
                })
            })
        };

        let mut by_count = PairSorter::new(share.context(), matches, top, for_counts);
        let mut add_total = |code, count| by_count.push([matches.saturating_sub(count), code]);
        if parts().count() == 1 {
            for_each_part(top, &mut add_total)?;
        } else {
            // A symbol that is among the most frequent of no segment may be so in their sum.
            let mut by_symbol = PairSorter::new(share.context(), matches, u64::MAX, for_symbols);
            for_each_part(u64::MAX, &mut |code, count| by_symbol.push([code, count]))?;
            add_up(by_symbol.finish()?, &mut add_total)?;
        }
        self.record(1, Default::default());
        Ok(ContinuationStream {
            context_len: self.alphabet().symbols_in(context.len as u64),
            context_count: matches,
            sorted: by_count.finish()?,
            matches,
            remaining: top,
            list_bytes: for_searches,
            _share: share,
        })
    }
}

/// Takes a symbol's [`code`] and its count.
type Visit<'v> = &'v mut dyn FnMut(u64, u64) -> Result<()>;

/// Gives `visit` each symbol once, with the sum of its counts.
fn add_up(mut by_symbol: SortedPairs, visit: Visit) -> Result<()> {
    let Some([mut open, mut sum]) = by_symbol.next()? else { return Ok(()) };
    while let Some([code, count]) = by_symbol.next()? {
        if code != open {
            visit(open, sum)?;
            (open, sum) = (code, 0);
        }
        sum += count;
    }
    visit(open, sum)
}
