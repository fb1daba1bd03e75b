//! Scoring a text: for each symbol, the longest context before it that occurs, and how often it goes on so.
//!
//! A context that the symbol extends is the next one's, and is not compared again. Otherwise the next is found
//! in a few searches, each as long as the context. Such a *fallback* is remembered, since a run or a period that is
//! longer in the text than in the index takes the same one again and again.
//!
//! The text is cut into *laps* that find their first context for themselves, so they run side by
//! side, with many reads in flight. A lap that starts deep within a match waits for the one before it instead.

use super::context::{ContextFinder, Identity, Occurring};
use super::memo::Memo;
use super::shared_search::READERS_PER_CORE;
use crate::block::{Share, Streams, divide};
use crate::error::{Error, Result};
use crate::parallel;
use crate::store::Index;
use crate::sys;
use crate::text::Normalizer;
use std::ops::Range;

const LAP_SYMBOLS: usize = 128;
/// The longest context that a lap looks for.
const LOOK_BACK: usize = 256;
const MOST_SYMBOLS: usize = 1 << 18;
const READER_OVERHEAD: usize = 32 << 10;
/// A context this long fits in the 16 MiB beside M.
const ALWAYS_ALLOWED: usize = 1 << 20;
/// The fallback from a shorter context, in symbols, is cheap and seldom recurs.
const LEAST_REMEMBERED: u64 = 8;

/// For a context and a symbol that never follows it, the context after that symbol.
type Fallbacks = Memo<(Identity, u32), Occurring>;

/// How the index predicts one symbol of a text. Lengths and offsets count symbols.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Score {
    /// The symbol's place in its document.
    pub offset: u64,
    /// A byte's value, or an id.
    pub symbol: u32,
    /// The longest string that occurs in the index and ends just before it. That may be empty.
    pub context_len: u64,
    /// The matches of that context.
    pub context_count: u64,
    /// Those that go on with the symbol.
    pub count: u64,
}

impl Score {
    /// The count over the context's count.
    pub fn probability(&self) -> f64 {
        self.count as f64 / self.context_count.max(1) as f64
    }
}

struct Lap {
    /// In the scorer's text: its bytes, and where all that may be its context starts.
    bytes: Range<usize>,
    earliest: usize,
    first_offset: u64,
    /// The length of the context after it, once it has run.
    last_context: Option<usize>,
}

/// Takes documents as they are stored, in either case where the index folds it, and reports their scores in order.
pub struct Scorer<'i, F> {
    index: &'i Index,
    report: F,
    /// The open document's context, and then all that waits.
    text: Vec<u8>,
    laps: Vec<Lap>,
    /// The open document: where its context may start, and its symbols in laps so far.
    earliest: usize,
    offset: u64,
    /// Where the bytes start that are in no lap yet.
    planned: usize,
    most_symbols: usize,
    /// The context after the last lap, if that had to wait for the one before it.
    carried: Option<Occurring>,
    /// Those of the laps that wait.
    fallbacks: Fallbacks,
    memory: Division,
    _share: Share,
}

/// How a scorer divides its share.
struct Division {
    /// For the scores and laps that wait.
    waiting: usize,
    /// For the text of the open document's context.
    context: usize,
    fallbacks: usize,
    readers: usize,
}

impl Division {
    fn of(memory: usize) -> Division {
        let [waiting, context, fallbacks, readers] =
            divide(memory, [(1, 4), (1, 8), (1, 16), (1, 2)]);
        Division { waiting, context, fallbacks, readers }
    }
}

impl Index {
    /// The [`Score`] of each symbol of one text, or of [ids](Index::ids). The list is the caller's, and
    /// lies outside M. [`score_file`](Self::score_file) holds no list.
    ///
    /// ```
    /// # let folder = tempfile::tempdir().unwrap();
    /// # let path = folder.path().join("index");
    /// # sbtree::IndexBuilder::new(&path).documents([("fruit", "banana")]).build()?;
    /// # let index = sbtree::Index::open(&path)?;
    /// let last = index.score("xana")?[3];
    /// assert_eq!((last.context_len, last.context_count, last.count), (2, 2, 2));
    /// # Ok::<(), sbtree::Error>(())
    /// ```
    pub fn score(&self, text: impl AsRef<[u8]>) -> Result<Vec<Score>> {
        let mut scores = Vec::new();
        let mut scorer = Scorer::new(self, |score| {
            scores.push(score);
            Ok(())
        })?;
        let mut write = |stored: &[u8]| scorer.write(stored);
        if let Some(form) = self.normalization() {
            // The normal form may be many times as long as the text.
            let mut normalizer = Normalizer::new(form);
            normalizer.push(text.as_ref(), &mut write)?;
            normalizer.finish(write)?;
        } else if let Some(tokens) = self.tokens() {
            // A text has no pattern's limit: its ids take a fraction of what its scores do.
            let mut stored = Vec::new();
            tokens.vocabulary.store(&self.tokenize(text)?, &mut stored).map_err(Error::invalid)?;
            write(&stored)?;
        } else {
            write(text.as_ref())?;
        }
        scorer.finish()?;
        Ok(scores)
    }
}

impl<'i, F: FnMut(Score) -> Result<()>> Scorer<'i, F> {
    pub fn new(index: &'i Index, report: F) -> Result<Scorer<'i, F>> {
        index.require_all_suffixes("score")?;
        let share = index.workspace().claim_up_to(usize::MAX, Streams(0));
        let memory = Division::of(share.bytes());
        // A document of one symbol has a lap to itself.
        let fitting = memory.waiting / (size_of::<Score>() + 2 * size_of::<Lap>() + 8);
        Ok(Scorer {
            index,
            report,
            text: Vec::new(),
            laps: Vec::new(),
            earliest: 0,
            offset: 0,
            planned: 0,
            most_symbols: fitting.clamp(2 * LAP_SYMBOLS, MOST_SYMBOLS),
            carried: None,
            fallbacks: Memo::new(memory.fallbacks),
            memory,
            _share: share,
        })
    }

    /// More of the open document.
    pub fn write(&mut self, mut bytes: &[u8]) -> Result<()> {
        let lap_bytes = LAP_SYMBOLS * self.index.alphabet().width();
        while !bytes.is_empty() {
            let (now, later) =
                bytes.split_at(bytes.len().min(self.planned + lap_bytes - self.text.len()));
            self.text.extend_from_slice(&self.index.folded(now.into()));
            bytes = later;
            if self.text.len() == self.planned + lap_bytes {
                self.end_lap()?;
            }
        }
        Ok(())
    }

    pub fn end_document(&mut self) -> Result<()> {
        self.end_lap()?;
        (self.earliest, self.offset) = (self.text.len(), 0);
        Ok(())
    }

    pub fn finish(mut self) -> Result<()> {
        self.end_document().and_then(|()| self.flush())
    }

    fn waiting_symbols(&self) -> usize {
        self.laps
            .first()
            .map_or(0, |first| (self.planned - first.bytes.start) / self.index.alphabet().width())
    }

    fn end_lap(&mut self) -> Result<()> {
        let bytes = std::mem::replace(&mut self.planned, self.text.len())..self.text.len();
        if !bytes.is_empty() {
            let first_offset = self.offset;
            self.offset += self.index.alphabet().symbols_in(bytes.len() as u64);
            self.laps.push(Lap {
                bytes,
                earliest: self.earliest,
                first_offset,
                last_context: None,
            });
        }
        if self.waiting_symbols() >= self.most_symbols { self.flush() } else { Ok(()) }
    }

    fn flush(&mut self) -> Result<()> {
        let mut scores = vec![Score::default(); self.waiting_symbols()];
        let Division { waiting, context, fallbacks, readers } = self.memory;
        let _held = self.index.context.lease(waiting + context + fallbacks)?;
        let mut laps = std::mem::take(&mut self.laps);
        let runner = Runner { index: self.index, text: &self.text, memory: readers };
        runner.run_side_by_side(&mut laps, &mut scores)?;
        self.carried = runner.run_the_rest(
            self.carried.take(),
            &mut self.fallbacks,
            &mut laps,
            &mut scores,
        )?;
        self.index.record(scores.len() as u64, Default::default());
        scores.into_iter().try_for_each(&mut self.report)?;

        let context = laps.last().and_then(|last| last.last_context).unwrap_or(0);
        let longest = self.memory.context.max(ALWAYS_ALLOWED);
        if context > longest {
            return Err(Error::too_large(
                "a context that occurs (its limit grows with `memory`)",
                longest as u64,
            ));
        }
        self.text.drain(..(self.text.len() - context).max(self.earliest));
        (self.earliest, self.planned) = (0, self.text.len());
        Ok(())
    }
}

struct Runner<'r> {
    index: &'r Index,
    text: &'r [u8],
    memory: usize,
}

impl Runner<'_> {
    fn with_scores<'s>(
        &self,
        laps: &'s mut [Lap],
        mut scores: &'s mut [Score],
    ) -> impl Iterator<Item = (&'s mut Lap, &'s mut [Score])> + Send + use<'s> {
        let width = self.index.alphabet().width();
        laps.iter_mut().map(move |lap| {
            let own = scores.split_off_mut(..lap.bytes.len() / width).unwrap_or_default();
            (lap, own)
        })
    }

    fn run_side_by_side(&self, laps: &mut [Lap], scores: &mut [Score]) -> Result<()> {
        let context = &self.index.context;
        let threads = context.options().threads;
        let reader_bytes = ContextFinder::bytes(self.index) + READER_OVERHEAD;
        let most = (self.memory / reader_bytes)
            .min(laps.len())
            .min(threads.saturating_mul(READERS_PER_CORE))
            .max(1);
        let _readers = context.lease((most - 1) * reader_bytes)?;
        let look_back = LOOK_BACK * self.index.alphabet().width();
        parallel::share_growing(
            threads.min(most),
            most,
            self.with_scores(laps, scores),
            |(lap, scores), grow| {
                let waits = sys::host().waits_so_far();
                let mut finder = ContextFinder::new(self.index, self.memory / most);
                let start = lap.bytes.start.saturating_sub(look_back).max(lap.earliest);
                let first = finder.longest_end(&self.text[start..lap.bytes.start])?;
                if first.len < look_back {
                    let mut fallbacks = Memo::new(READER_OVERHEAD / 4);
                    self.run(&mut finder, &mut fallbacks, first, lap, scores)?;
                }
                if 4 * (sys::host().waits_so_far() - waits) > finder.reads().max(LAP_SYMBOLS as u64)
                {
                    grow();
                }
                Ok(())
            },
        )
    }

    /// Runs the laps that wait, in order. `carried` is the context before the first, and the result that after the last.
    fn run_the_rest(
        &self,
        mut carried: Option<Occurring>,
        fallbacks: &mut Fallbacks,
        laps: &mut [Lap],
        scores: &mut [Score],
    ) -> Result<Option<Occurring>> {
        let mut finder = ContextFinder::new(self.index, self.memory);
        for (lap, scores) in self.with_scores(laps, scores) {
            let context = match (lap.last_context, carried.take()) {
                (Some(_), _) => continue,
                (None, Some(context)) => context,
                (None, None) => finder.longest_end(&self.text[lap.earliest..lap.bytes.start])?,
            };
            carried = Some(self.run(&mut finder, fallbacks, context, lap, scores)?);
        }
        Ok(carried)
    }

    /// From the context before a lap to the one after it.
    fn run(
        &self,
        finder: &mut ContextFinder,
        fallbacks: &mut Fallbacks,
        mut context: Occurring,
        lap: &mut Lap,
        scores: &mut [Score],
    ) -> Result<Occurring> {
        let alphabet = self.index.alphabet();
        let width = alphabet.width();
        let symbols =
            alphabet.load(&self.text[lap.bytes.clone()]).zip(lap.bytes.clone().step_by(width));
        for ((score, offset), (symbol, at)) in
            scores.iter_mut().zip(lap.first_offset..).zip(symbols)
        {
            let context_len = alphabet.symbols_in(context.len as u64);
            *score =
                Score { offset, symbol, context_len, context_count: context.count(), count: 0 };
            let step =
                context.identity().filter(|_| context_len >= LEAST_REMEMBERED).zip(Some(symbol));
            if let Some(known) = step.as_ref().and_then(|step| fallbacks.get(step)) {
                context = known.clone();
                continue;
            }
            let longer = &self.text[at - context.len..at + width];
            context = finder.extend(&context, longer)?;
            score.count = context.count();
            if score.count == 0 {
                context = finder.longest_end(&longer[width..])?;
                if let Some(step) = step {
                    fallbacks.put(step, context.clone(), size_of_val(&context.ranks[..]));
                }
            }
        }
        lap.last_context = Some(context.len);
        Ok(context)
    }
}
