//! Looking for a pattern in one document's text, for where it is too frequent to list.

use crate::block::Session;
use crate::error::Result;
use crate::store::{Document, Index};
use crate::text::{CHARACTER_BYTES, HeldText, Starts, starts_word_at};
use memchr::memmem::Finder;
use std::ops::Range;

const STEP: u64 = 4 << 10;

pub struct TextSeeker<'s> {
    index: &'s Index,
    finder: Finder<'s>,
    session: Session<'s>,
    held: HeldText,
    bytes: Vec<u8>,
    /// The last document and result. It is good until the offsets pass it.
    last: Option<(Document, Option<u64>)>,
}

impl<'s> TextSeeker<'s> {
    /// For a pattern as it is searched.
    pub fn new(index: &'s Index, pattern: &'s [u8]) -> TextSeeker<'s> {
        TextSeeker {
            index,
            finder: Finder::new(pattern),
            session: index.session(),
            held: HeldText::default(),
            bytes: Vec::new(),
            last: None,
        }
    }

    /// The start of the first match in a document from `offset` on.
    pub fn seek(&mut self, number: u64, offset: u64) -> Result<Option<u64>> {
        let (document, found) = match self.last.take().filter(|(own, _)| own.number() == number) {
            Some((document, found)) if found.is_none_or(|found| found >= offset) => {
                (document, found)
            }
            other => {
                let document =
                    other.map_or_else(|| self.index.document(number), |own| Ok(own.0))?;
                let found = self.search(&document, offset)?;
                (document, found)
            }
        };
        self.last = Some((document, found));
        Ok(found)
    }

    fn search(&mut self, document: &Document, offset: u64) -> Result<Option<u64>> {
        let (alphabet, is_words) = (self.index.alphabet(), self.index.starts() == Starts::Words);
        let text = &self.index.segment_of(document.number())?.text;
        let Range { start: floor, end } = document.text;
        let step = STEP + self.finder.needle().len() as u64;
        for from in (floor + alphabet.bytes_of(offset)..end).step_by(step as usize) {
            let first = from.saturating_sub(CHARACTER_BYTES as u64).max(floor);
            let len = (from - first + step) as usize + self.finder.needle().len() + CHARACTER_BYTES;
            self.bytes.clear();
            text.append_suffix(&mut self.session, &mut self.held, first, len, &mut self.bytes)?;
            let mut at = (from - first) as usize;
            while let Some(found) = self.finder.find(&self.bytes[at..]).map(|own| at + own) {
                let place = first + found as u64 - floor;
                if first + found as u64 >= from + step {
                    break;
                }
                let is_key = if is_words {
                    starts_word_at(&self.bytes, found)
                } else {
                    place.is_multiple_of(alphabet.width() as u64)
                };
                if is_key {
                    return Ok(Some(alphabet.symbols_in(place)));
                }
                at = found + 1;
            }
        }
        Ok(None)
    }
}

impl Drop for TextSeeker<'_> {
    fn drop(&mut self) {
        self.index.record(0, self.session.tally);
    }
}
