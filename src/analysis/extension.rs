//! Longest common extensions, of two places or of two ranks.

use crate::bits::common_prefix;
use crate::error::{ErrorKind, Result};
use crate::store::{Document, Index, Segment};
use crate::text::HeldText;

impl Index {
    /// How many bytes, or tokens, are equal from two places on, each a document and an offset in it.
    /// It reads just those.
    pub fn lce(&self, first: (&Document, u64), second: (&Document, u64)) -> Result<u64> {
        let mut matched = 0;
        let step = self.alphabet().symbols_in(self.context().block_size() as u64);
        let mut sides = [first, second]
            .map(|(document, offset)| (document, offset, HeldText::default(), Vec::new()));
        loop {
            for (document, offset, held, bytes) in &mut sides {
                bytes.clear();
                let start = offset.saturating_add(matched);
                self.extract_through(held, document, start..start.saturating_add(step), |piece| {
                    bytes.extend_from_slice(piece);
                    Ok(())
                })?;
                if self.folds_case {
                    bytes.make_ascii_uppercase();
                }
            }
            let equal = self.alphabet().symbols_in(common_prefix(&sides[0].3, &sides[1].3) as u64);
            matched += equal;
            if equal < step {
                return Ok(matched);
            }
        }
    }

    /// Where the suffix of `rank` starts: its document and offset. Ranks count from 0 in sorted
    /// order, and there are as many as the index has [keys](crate::Info::keys).
    pub fn suffix(&self, rank: u64) -> Result<(Document, u64)> {
        let segment = self.segment_with_rank(rank)?;
        let mut reader = segment.reader(self.session());
        let mut cursor = segment.documents.cursor();
        let position = reader.position_of(rank)?;
        let span = cursor.containing(reader.session(), position, 0)?;
        let document = Document::read(&mut cursor, reader.session(), &span, 0)?;
        self.record(0, reader.tally());
        Ok((document, self.alphabet().symbols_in(position.0 - span.text.start)))
    }

    /// The longest common prefix of the suffixes of two ranks, as a range minimum over the tree:
    /// at most two nodes a level, and no text.
    pub fn lcp(&self, first: u64, second: u64) -> Result<u64> {
        if first == second {
            return self.suffix(first).map(|(document, offset)| document.len() - offset);
        }
        let mut reader = self.segment_with_rank(first.max(second))?.reader(self.session());
        let lcp = reader.lcp_of(first.min(second), first.max(second));
        self.record(0, reader.tally());
        lcp.map(|bytes| self.alphabet().symbols_in(bytes))
    }

    fn segment_with_rank(&self, rank: u64) -> Result<&Segment> {
        let segment = self.single_segment()?;
        match rank < segment.keys() {
            true => Ok(segment),
            false => Err(ErrorKind::NotFound {
                detail: format!("there is no rank {rank} among {} suffixes", segment.keys()),
            }
            .into()),
        }
    }
}
