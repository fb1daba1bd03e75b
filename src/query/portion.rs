//! A run of documents, to which a search can be confined.

use crate::error::Result;
use crate::store::Index;
use crate::text::Text;
use std::ops::Range;

/// Every position of every segment.
pub const ALL_TEXT: Range<u64> = 0..u64::MAX;

#[derive(Clone, Debug)]
pub struct Portion {
    pub documents: Range<u64>,
    /// Its place in the texts of all segments, laid end to end.
    pub text: Range<u64>,
}

impl Portion {
    pub fn document_count(&self) -> u64 {
        self.documents.end - self.documents.start
    }

    pub fn text_bytes(&self) -> u64 {
        self.text.end - self.text.start
    }

    /// The documents before this number, and the others.
    pub fn split(&self, index: &Index, number: u64) -> Result<[Portion; 2]> {
        let number = number.min(self.documents.end);
        let position = match number {
            _ if number == self.documents.start => self.text.start,
            _ if number == self.documents.end => self.text.end,
            _ => index.start_of_document(number)?,
        };
        Ok([
            Portion { documents: self.documents.start..number, text: self.text.start..position },
            Portion { documents: number..self.documents.end, text: position..self.text.end },
        ])
    }
}

impl Index {
    pub(super) fn whole_portion(&self) -> Portion {
        let documents = self.segments.iter().map(|segment| segment.documents.len()).sum();
        Portion { documents: 0..documents, text: 0..self.start_of_segment(self.segments.len()) }
    }

    /// The positions of a segment that lie in the `text` of a portion.
    pub(super) fn positions_in(&self, segment: usize, text: &Range<u64>) -> Range<u64> {
        let (start, len) = (self.start_of_segment(segment), self.segments[segment].len());
        let position = |place: u64| place.saturating_sub(start).min(len);
        position(text.start)..position(text.end)
    }

    fn start_of_segment(&self, segment: usize) -> u64 {
        self.segments[..segment].iter().map(|segment| segment.len()).sum()
    }

    fn start_of_document(&self, number: u64) -> Result<u64> {
        let segment = self.segments.partition_point(|own| own.first_document <= number) - 1;
        Ok(self.start_of_segment(segment) + self.document(number)?.text.start)
    }
}
