//! The patterns of a selection. They may be more than M holds, so they are sorted and kept as streams.

use crate::bits::array;
use crate::block::{Context, Scratch, SpillQueue};
use crate::error::Result;
use crate::sort::StringSorter;

/// Each pattern costs a search, beside which a merge of small runs is nothing.
pub const SORTING_BYTES: usize = 4 << 20;
const HEAD_BYTES: usize = 10;

/// How a pattern's matches are found.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    /// It is one string, which can also be looked for in the text.
    Plain,
    /// Each candidate is a match.
    Listed,
    /// Each candidate is checked in the text.
    Checked,
    /// An expression for which the text is scanned.
    Scanned,
}

#[derive(Clone, Copy)]
pub struct Term<'t> {
    pub is_wanted: bool,
    /// It has no more matches than this.
    pub candidates: u64,
    pub kind: Kind,
    /// An expression, or a pattern as it is searched.
    pub pattern: &'t [u8],
}

impl<'t> Term<'t> {
    /// These bytes sort the wanted terms first, and the rare before the frequent.
    fn pack(self) -> Vec<u8> {
        let (is_unwanted, kind) = ([u8::from(!self.is_wanted)], [self.kind as u8]);
        [&is_unwanted[..], &self.candidates.to_be_bytes(), &kind, self.pattern].concat()
    }

    fn unpack(packed: &'t [u8]) -> Term<'t> {
        Term {
            is_wanted: packed[0] == 0,
            candidates: u64::from_be_bytes(array(packed, 1)),
            kind: [Kind::Plain, Kind::Listed, Kind::Checked, Kind::Scanned][packed[9] as usize],
            pattern: &packed[HEAD_BYTES..],
        }
    }
}

pub struct TermSorter {
    sorter: StringSorter,
    sorted: Terms,
}

impl TermSorter {
    pub fn new(context: &Context, memory: usize) -> Result<TermSorter> {
        Ok(TermSorter {
            sorter: StringSorter::new(&Scratch::new(context, 0), memory)?,
            sorted: Terms { queue: SpillQueue::new(context), count: 0 },
        })
    }

    pub fn push(&mut self, term: Term) -> Result<()> {
        self.sorter.push(&term.pack())
    }

    /// A term that was pushed several times is kept once.
    pub fn finish(mut self) -> Result<Terms> {
        let mut last = Vec::new();
        self.sorter.finish(&mut |packed| {
            if packed == last {
                return Ok(());
            }
            packed.clone_into(&mut last);
            self.sorted.count += 1;
            self.sorted.push(packed)
        })?;
        Ok(self.sorted)
    }
}

/// The wanted terms from the rarest on, and then the unwanted ones.
pub struct Terms {
    queue: SpillQueue,
    count: u64,
}

impl Terms {
    fn push(&mut self, packed: &[u8]) -> Result<()> {
        self.queue.push_number(packed.len() as u64).and_then(|()| self.queue.push(packed))
    }

    /// Each goes back into the queue, for the next time.
    pub fn for_each(&mut self, mut visit: impl FnMut(Term) -> Result<()>) -> Result<()> {
        let mut packed = Vec::new();
        for _ in 0..self.count {
            let len = self.queue.pop_number()?.unwrap_or(0);
            packed.clear();
            self.queue.take(len, |piece| {
                packed.extend_from_slice(piece);
                Ok(())
            })?;
            self.push(&packed)?;
            visit(Term::unpack(&packed))?;
        }
        Ok(())
    }
}
