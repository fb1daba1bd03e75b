//! One strand of one document of the query, as searches see it. Only a window of it is in memory.

use crate::analysis::side_corpus::SideCorpus;
use crate::error::Result;
use crate::query::{Strand, complement};
use crate::store::Index;
use crate::text::{CHARACTER_BYTES, HeldText, Starts, starts_word_at};
use std::ops::Range;

/// The most bytes that are asked for at once.
pub const PIECE: usize = 4 << 10;
/// A sweep goes from right to left, so a window has more before what is asked for than after.
const BEFORE: u64 = 3 * PIECE as u64;
pub const WINDOW_BYTES: usize = 5 * PIECE;

pub struct Side<'a> {
    index: &'a Index,
    queries: &'a SideCorpus,
    held: HeldText,
    /// In the text of all queries.
    document: Range<u64>,
    pub strand: Strand,
    window: Vec<u8>,
    window_start: u64,
    is_rna: Option<bool>,
}

impl<'a> Side<'a> {
    pub fn new(index: &'a Index, queries: &'a SideCorpus, strand: Strand) -> Side<'a> {
        Side {
            index,
            queries,
            held: HeldText::default(),
            document: 0..0,
            strand,
            window: Vec::new(),
            window_start: 0,
            is_rna: None,
        }
    }

    pub fn move_to(&mut self, document: Range<u64>) {
        self.document = document;
        self.is_rna = None;
        self.window.clear();
    }

    pub fn len(&self) -> u64 {
        self.document.end - self.document.start
    }

    /// A range of this strand as one of the document, and the other way round.
    pub fn mirrored(&self, range: Range<u64>) -> Range<u64> {
        if self.strand == Strand::Forward {
            range
        } else {
            self.len() - range.end..self.len() - range.start
        }
    }

    /// A range of it in the text of all queries.
    fn place_of(&self, range: Range<u64>) -> Range<u64> {
        let own = self.mirrored(range);
        self.document.start + own.start..self.document.start + own.end
    }

    /// The first [`PIECE`] bytes of a range, which may pass the end.
    #[inline]
    pub fn piece(&mut self, range: Range<u64>) -> Result<&[u8]> {
        let (start, end) = (range.start, range.end.min(range.start + PIECE as u64).min(self.len()));
        if start < self.window_start || end > self.window_start + self.window.len() as u64 {
            // One that has passed the window follows a long match.
            let is_moving_on = !self.window.is_empty() && start >= self.window_start;
            self.load(if is_moving_on { start } else { start.saturating_sub(BEFORE) })?;
        }
        Ok(&self.window[(start - self.window_start) as usize..(end - self.window_start) as usize])
    }

    fn load(&mut self, start: u64) -> Result<()> {
        let place = self.place_of(start..self.len().min(start + WINDOW_BYTES as u64));
        self.window_start = start;
        self.window.clear();
        self.queries.read(&mut self.held, place, |bytes| {
            self.window.extend_from_slice(bytes);
            Ok(())
        })?;
        if self.index.folds_case {
            self.window.make_ascii_uppercase();
        }
        if self.strand == Strand::Reverse {
            let is_rna = self.is_rna()?;
            self.window.reverse();
            self.window.iter_mut().for_each(|base| *base = complement(*base, is_rna));
        }
        Ok(())
    }

    /// Whether A pairs with U, by the document's start. The window is as it was read.
    fn is_rna(&mut self) -> Result<bool> {
        let has_u = |bytes: &[u8]| memchr::memchr2(b'U', b'u', bytes).is_some();
        if self.is_rna.is_none() && self.window.len() as u64 == self.len() {
            self.is_rna = Some(has_u(&self.window));
        } else if self.is_rna.is_none() {
            let mut found = false;
            self.queries.read(
                &mut self.held,
                self.document.start
                    ..self.document.end.min(self.document.start + WINDOW_BYTES as u64),
                |bytes| {
                    found |= has_u(bytes);
                    Ok(())
                },
            )?;
            self.is_rna = Some(found);
        }
        Ok(self.is_rna == Some(true))
    }

    /// Whether a match may start at `offset`, which is before the end.
    pub fn is_key(&mut self, offset: u64) -> Result<bool> {
        if self.index.starts() != Starts::Words {
            return Ok(offset.is_multiple_of(self.index.alphabet().width() as u64));
        }
        let first = offset.saturating_sub(CHARACTER_BYTES as u64);
        Ok(starts_word_at(
            self.piece(first..offset + CHARACTER_BYTES as u64)?,
            (offset - first) as usize,
        ))
    }

    /// The last key in a range.
    #[inline]
    pub fn last_key(&mut self, range: Range<u64>) -> Result<Option<u64>> {
        for offset in range.rev() {
            if self.is_key(offset)? {
                return Ok(Some(offset));
            }
        }
        Ok(None)
    }
}
