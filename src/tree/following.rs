//! What follows a string, without a stored list: a read of the text and a descent for each different symbol.

use super::Searcher;
use crate::bits::from_big_endian;
use crate::error::Result;
use std::ops::Range;

impl Searcher<'_> {
    /// The symbol of `width` bytes after `string` in the first of some `ranks` that all start with it, and
    /// the number of those that have it too. `None` is the end of a document, which sorts first.
    pub fn first_branch(
        &mut self,
        string: &mut Vec<u8>,
        ranks: Range<u64>,
        width: usize,
    ) -> Result<(Option<u32>, u64)> {
        let len = string.len();
        let symbol = self.symbol_after(ranks.start, len, width)?;
        if symbol.is_empty() {
            return Ok((None, self.count_ended(ranks, len, width)?));
        }
        string.extend(&symbol);
        // It occurs, so the descent needs no comparison.
        let own = self.descend(string).map(|found| found.ranks);
        string.truncate(len);
        match own? {
            own if own.start == ranks.start && (own.start + 1..=ranks.end).contains(&own.end) => {
                Ok((Some(from_big_endian(&symbol) as u32), own.end - own.start))
            }
            _ => Err(self.tree.file().damaged("its suffixes are out of order")),
        }
    }

    fn symbol_after(&mut self, rank: u64, len: usize, width: usize) -> Result<Vec<u8>> {
        let position = self.position_of(rank)?;
        // Only the last byte of the string can tell that the document ends.
        let known = len.min(1);
        let bytes = self.bytes_at(position, len - known, known + width)?;
        Ok(bytes.get(known..).unwrap_or_default().to_vec())
    }

    /// By galloping, since the first of `ranks` has ended.
    fn count_ended(&mut self, ranks: Range<u64>, len: usize, width: usize) -> Result<u64> {
        let (mut ended, mut most) = (1, ranks.end - ranks.start);
        while ended < most {
            let count = (2 * ended).min((ended + most).div_ceil(2));
            match self.symbol_after(ranks.start + count - 1, len, width)?.is_empty() {
                true => ended = count,
                false => most = count - 1,
            }
        }
        Ok(ended)
    }
}
