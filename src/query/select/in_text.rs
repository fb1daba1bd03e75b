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
    /// The text from `first` on. It has every match that starts in `starts`, and the character before.
    bytes: Vec<u8>,
    first: u64,
    starts: Range<u64>,
    /// The last document and result. It is good until the offsets pass it.
    last: Option<(Document, Option<u64>)>,
    /// How many more bytes it may read; `None` once it has needed more.
    patience: Option<u64>,
}

impl<'s> TextSeeker<'s> {
    /// For a pattern as it is searched. It gives up after `patience` bytes of text.
    pub fn new(index: &'s Index, pattern: &'s [u8], patience: u64) -> TextSeeker<'s> {
        TextSeeker {
            index,
            finder: Finder::new(pattern),
            session: index.session(),
            held: HeldText::default(),
            bytes: Vec::new(),
            first: 0,
            starts: 0..0,
            last: None,
            patience: Some(patience),
        }
    }

    /// If so, the last result of [`seek`](Self::seek) and all later ones mean nothing.
    pub fn has_given_up(&self) -> bool {
        self.patience.is_none()
    }

    /// The start of the first match in a document from `offset` on.
    pub fn seek(&mut self, number: u64, offset: u64) -> Result<Option<u64>> {
        let (document, found) = match self.last.take().filter(|(own, _)| own.number() == number) {
            Some((document, found)) if found.is_none_or(|found| found >= offset) => {
                (document, found)
            }
            other => {
                if other.is_none() {
                    self.starts = 0..0;
                }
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
        let floor = document.text.start;
        let mut from = floor + alphabet.bytes_of(offset);
        while from < document.text.end {
            if !self.starts.contains(&from) {
                self.load(document, from)?;
                let loaded = self.bytes.len() as u64;
                self.patience = self.patience.and_then(|left| left.checked_sub(loaded));
                if self.has_given_up() {
                    break;
                }
            }
            let mut at = (from - self.first) as usize;
            while let Some(found) = self.finder.find(&self.bytes[at..]).map(|own| at + own) {
                if self.first + found as u64 >= self.starts.end {
                    break;
                }
                let place = self.first + found as u64 - floor;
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
            from = self.starts.end;
        }
        Ok(None)
    }

    fn load(&mut self, document: &Document, from: u64) -> Result<()> {
        self.index.context.check_stop()?;
        let text = self.index.segment_of(document.number())?;
        let pattern_len = self.finder.needle().len();
        self.first = from.saturating_sub(CHARACTER_BYTES as u64).max(document.text.start);
        self.starts = from..from + STEP + pattern_len as u64;
        let len = (self.starts.end - self.first) as usize + pattern_len + CHARACTER_BYTES;
        self.bytes.clear();
        text.append_suffix(&mut self.session, &mut self.held, self.first, len, &mut self.bytes)
    }
}

impl Drop for TextSeeker<'_> {
    fn drop(&mut self) {
        self.index.record(0, self.session.tally);
    }
}
