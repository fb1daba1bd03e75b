//! Ids to text, a part at a time.
//!
//! A token's text depends on those around it: a character may span several, and a first space may be
//! dropped. So each part is decoded with a few ids on both sides, and cut from the text of all.

use super::Tokenizer;
use crate::bits::common_prefix;
use std::ops::Range;

pub const IDS_BEFORE: usize = 16;
/// The ids after its first that a character may have.
pub const IDS_AFTER: usize = 3;
const PIECE: usize = 4096;

/// The text of a `part` of `ids`. A character belongs to the part that has its last byte.
pub fn text_of_part(
    tokenizer: &Tokenizer,
    ids: &[u32],
    part: Range<usize>,
) -> Result<String, String> {
    let all = tokenizer.decode(ids)?;
    let start = cut(tokenizer, ids, &all, part.start)?;
    // The end is found from the last few ids, so that a long part is decoded only once.
    let first = part.end.saturating_sub(IDS_BEFORE);
    let last = tokenizer.decode(&ids[first..])?;
    let after = last.len() - cut(tokenizer, &ids[first..], &last, part.end - first)?;
    Ok(all[start..boundary(&all, all.len().saturating_sub(after)).max(start)].to_owned())
}

/// Where the text of the first `count` ids ends in `text`, which is that of all.
fn cut(tokenizer: &Tokenizer, ids: &[u32], text: &str, count: usize) -> Result<usize, String> {
    Ok(boundary(text, common_prefix(tokenizer.decode(&ids[..count])?.as_bytes(), text.as_bytes())))
}

fn boundary(text: &str, at: usize) -> usize {
    (0..=at).rfind(|&at| text.is_char_boundary(at)).unwrap_or(0)
}

pub struct Decoder<'t> {
    tokenizer: &'t Tokenizer,
    /// The last whose text is settled, then those that wait.
    ids: Vec<u32>,
    settled: usize,
}

impl<'t> Decoder<'t> {
    pub fn new(tokenizer: &'t Tokenizer) -> Decoder<'t> {
        Decoder { tokenizer, ids: Vec::new(), settled: 0 }
    }

    /// The text that more ids settle, which may be none yet.
    pub fn push(&mut self, ids: impl Iterator<Item = u32>) -> Result<String, String> {
        self.ids.extend(ids);
        if self.ids.len() < PIECE {
            return Ok(String::new());
        }
        let end = self.ids.len() - IDS_AFTER;
        let text = text_of_part(self.tokenizer, &self.ids, self.settled..end)?;
        self.ids.drain(..end - IDS_BEFORE);
        self.settled = IDS_BEFORE;
        Ok(text)
    }

    pub fn finish(self) -> Result<String, String> {
        text_of_part(self.tokenizer, &self.ids, self.settled..self.ids.len())
    }
}
