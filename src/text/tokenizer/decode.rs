//! Ids to text, as a stream.
//!
//! A token's text depends on those before it: a character may span several, and a first space may be
//! dropped. So each piece is decoded after the last few ids, and their own text is taken off.

use super::Tokenizer;
use crate::bits::common_prefix;

const CONTEXT: usize = 16;
const PIECE: usize = 4096;
/// The ids after its first that a character may have.
const LONGEST_REST: usize = 3;

pub struct Decoder<'t> {
    tokenizer: &'t Tokenizer,
    /// The context, then those that wait.
    ids: Vec<u32>,
    context: usize,
}

impl<'t> Decoder<'t> {
    pub fn new(tokenizer: &'t Tokenizer) -> Decoder<'t> {
        Decoder::after(tokenizer, Vec::new(), 0)
    }

    /// With `ids` that wait, of which the first `context` only come before the text.
    pub fn after(tokenizer: &'t Tokenizer, ids: Vec<u32>, context: usize) -> Decoder<'t> {
        Decoder { tokenizer, ids, context }
    }

    /// The text that more ids settle, which may be none yet.
    pub fn push(&mut self, ids: impl Iterator<Item = u32>) -> Result<String, String> {
        self.ids.extend(ids);
        if self.ids.len() < PIECE {
            return Ok(String::new());
        }
        let mut end = self.ids.len();
        let mut text = self.text_up_to(end)?;
        while text.ends_with(char::REPLACEMENT_CHARACTER) && end > self.ids.len() - LONGEST_REST {
            end -= 1;
            text = self.text_up_to(end)?;
        }
        let mut start = end - CONTEXT;
        while start > end - CONTEXT - LONGEST_REST
            && self
                .tokenizer
                .decode(&self.ids[start..end])?
                .starts_with(char::REPLACEMENT_CHARACTER)
        {
            start -= 1;
        }
        self.ids.drain(..start);
        self.context = end - start;
        Ok(text)
    }

    pub fn finish(self) -> Result<String, String> {
        self.text_up_to(self.ids.len())
    }

    fn text_up_to(&self, end: usize) -> Result<String, String> {
        let context = self.tokenizer.decode(&self.ids[..self.context])?;
        let mut all = self.tokenizer.decode(&self.ids[..end])?;
        let shared = common_prefix(context.as_bytes(), all.as_bytes());
        Ok(all.split_off((0..=shared).rfind(|&at| all.is_char_boundary(at)).unwrap_or(0)))
    }
}
