//! One term's matches, at places that never go back.

use super::in_text::TextSeeker;
use crate::error::Result;
use crate::query::matches::Match;
use std::iter::Peekable;
use std::ops::Range;

pub struct Seeker<'s> {
    /// It is asked first, until it gives up.
    in_text: Option<TextSeeker<'s>>,
    /// Nothing is listed until this is asked.
    listed: Peekable<&'s mut dyn Iterator<Item = Result<Match>>>,
}

impl<'s> Seeker<'s> {
    pub fn new(
        in_text: Option<TextSeeker<'s>>,
        listed: &'s mut dyn Iterator<Item = Result<Match>>,
    ) -> Seeker<'s> {
        Seeker { in_text, listed: listed.peekable() }
    }

    pub fn has_given_up_on_text(&self) -> bool {
        self.in_text.as_ref().is_some_and(TextSeeker::has_given_up)
    }

    /// The start of the first match in a document from `offset` on.
    pub fn seek(&mut self, document: u64, offset: u64) -> Result<Option<u64>> {
        if let Some(seeker) = self.in_text.as_mut().filter(|seeker| !seeker.has_given_up()) {
            let found = seeker.seek(document, offset)?;
            if !seeker.has_given_up() {
                return Ok(found);
            }
        }
        let found = self.first_listed(document, offset)?;
        Ok(found.filter(|found| found.0 == document).map(|found| found.1))
    }

    /// The first of these documents that has a match. The list has none after them.
    pub fn first_document(&mut self, documents: Range<u64>) -> Result<Option<u64>> {
        for document in documents {
            if self.in_text.as_ref().is_none_or(TextSeeker::has_given_up) {
                return Ok(self.first_listed(document, 0)?.map(|found| found.0));
            }
            if self.seek(document, 0)?.is_some() {
                return Ok(Some(document));
            }
        }
        Ok(None)
    }

    /// The document and offset of the first listed match from a place on.
    fn first_listed(&mut self, document: u64, offset: u64) -> Result<Option<(u64, u64)>> {
        let place = |found: &Match| (found.document.number(), found.offset);
        let is_ahead = |found: &Match| place(found) >= (document, offset);
        while let Some(passed) = self.listed.next_if(|next| !next.as_ref().is_ok_and(is_ahead)) {
            passed?;
        }
        Ok(self.listed.peek().and_then(|next| next.as_ref().ok()).map(place))
    }
}
