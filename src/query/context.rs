//! The longest end of a text that occurs in the index, carried along as the text goes on.

use crate::error::Result;
use crate::store::{Index, SegmentReader};
use crate::text::DECODER_BYTES;
use std::ops::Range;

/// Most contexts shrink by a few symbols, and are short.
const LINEAR_STEPS: usize = 4;

/// A string that occurs, which the text at hand ends with.
#[derive(Clone)]
pub struct Occurring {
    /// In bytes.
    pub len: usize,
    /// For each segment.
    pub ranks: Vec<Range<u64>>,
}

impl Occurring {
    pub fn count(&self) -> u64 {
        self.ranks.iter().map(|ranks| ranks.end - ranks.start).sum()
    }

    /// `None` if it does not occur after all.
    pub fn identity(&self) -> Option<Identity> {
        let (segment, ranks) = self.ranks.iter().enumerate().find(|(_, own)| !own.is_empty())?;
        Some(Identity { len: self.len, segment, rank: ranks.start })
    }
}

/// Tells a string that occurs from all others, without its bytes: it is so much of one suffix.
#[derive(PartialEq, Eq, Hash)]
pub struct Identity {
    len: usize,
    segment: usize,
    rank: u64,
}

/// One thread's readers. They keep their blocks from one search to the next, as far as memory allows.
pub struct ContextFinder<'i> {
    index: &'i Index,
    kept: Vec<SegmentReader<'i>>,
}

impl<'i> ContextFinder<'i> {
    /// The memory of one reader.
    pub fn bytes(index: &Index) -> usize {
        index.reader_bytes() + DECODER_BYTES
    }

    pub fn new(index: &'i Index, memory: usize) -> ContextFinder<'i> {
        let segments = index.segments.iter().take((memory / ContextFinder::bytes(index)).max(1));
        ContextFinder {
            index,
            kept: segments.map(|segment| segment.reader(index.session())).collect(),
        }
    }

    pub fn reads(&self) -> u64 {
        self.kept.iter().map(|reader| reader.tally().reads()).sum()
    }

    pub fn with_reader<T>(
        &mut self,
        segment: usize,
        work: impl FnOnce(&mut SegmentReader<'i>) -> T,
    ) -> T {
        if let Some(reader) = self.kept.get_mut(segment) {
            return work(reader);
        }
        let mut reader = self.index.segments[segment].reader(self.index.session());
        let result = work(&mut reader);
        self.kept[0].session().tally.add(reader.tally());
        result
    }

    pub fn empty(&self) -> Occurring {
        Occurring {
            len: 0,
            ranks: self.index.segments.iter().map(|segment| 0..segment.keys()).collect(),
        }
    }

    /// A string's ranks, of which there may be none. It starts with `known`, whose bytes are not compared again.
    pub fn extend(&mut self, known: &Occurring, string: &[u8]) -> Result<Occurring> {
        let narrow = |(segment, ranks): (usize, &Range<u64>)| match ranks.is_empty() {
            true => Ok(0..0),
            false => self.with_reader(segment, |reader| reader.narrow(string, ranks, known.len)),
        };
        Ok(Occurring {
            len: string.len(),
            ranks: known.ranks.iter().enumerate().map(narrow).collect::<Result<_>>()?,
        })
    }

    /// The longest end of `text` that occurs: O(log) searches, each at most about twice as long as that.
    pub fn longest_end(&mut self, text: &[u8]) -> Result<Occurring> {
        let width = self.index.alphabet().width();
        let mut best = self.empty();
        let mut searched = best.clone();
        let mut most = text.len() / width;
        while best.len / width < most {
            let least = best.len / width;
            let symbols = match most - least {
                ..=LINEAR_STEPS => most,
                _ => least.midpoint(most + 1).min(2 * least + LINEAR_STEPS),
            };
            match self.extend(&searched, &text[text.len() - symbols * width..])? {
                found if found.count() > 0 => {
                    // A segment that lacks this end lacks the longer ones too.
                    let segments = searched.ranks.iter_mut().zip(&found.ranks);
                    segments.filter(|(_, own)| own.is_empty()).for_each(|(all, _)| *all = 0..0);
                    best = found;
                }
                _ => most = symbols - 1,
            }
        }
        Ok(best)
    }
}

impl Drop for ContextFinder<'_> {
    fn drop(&mut self) {
        self.kept.iter().for_each(|reader| self.index.record(0, reader.tally()));
    }
}
