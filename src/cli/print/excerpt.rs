//! The text around a match, cut only between characters.

use super::symbols::{Form, Symbols, decimal};
use sbtree::{Document, Index, Match, Result};
use std::char::REPLACEMENT_CHARACTER;
use std::ops::Range;

/// The bytes of a UTF-8 character after its first.
pub const CONTINUATION_BYTES: usize = 3;

/// A match, and up to some bytes of its document on each side.
pub struct Excerpt {
    bytes: Vec<u8>,
    cuts: [usize; 4],
}

impl Excerpt {
    pub fn around(symbols: Symbols, found: &Match, radius: usize) -> Result<Excerpt> {
        match symbols.form {
            Form::Bytes => Excerpt::of_bytes(symbols.index, found, radius),
            _ => Excerpt::of_tokens(symbols, found, radius as u64),
        }
    }

    /// A token's text depends on those before it, so the parts are cut from the text of all.
    fn of_tokens(Symbols { index, form }: Symbols, found: &Match, radius: u64) -> Result<Excerpt> {
        let text_of =
            |ids: &[u32]| if form == Form::Ids { Ok(decimal(ids)) } else { index.decode(ids) };
        let end = found.offset + found.len;
        let outer = found.offset.saturating_sub(radius)..end + radius;
        let mut first = outer.start;
        let mut ids = index.extract_ids(&found.document, outer.clone())?;
        let mut text = text_of(&ids)?;
        // Where an end may lie within a character, enough more to see that whole.
        let [left, right] = [text.chars().next(), text.chars().next_back()].map(|edge| {
            if edge == Some(REPLACEMENT_CHARACTER) { CONTINUATION_BYTES as u64 } else { 0 }
        });
        if left + right > 0 {
            first = first.saturating_sub(left);
            ids = index.extract_ids(&found.document, first..outer.end + right)?;
            text = text_of(&ids)?;
        }
        let character_at = |offset: u64| -> Result<(usize, usize)> {
            let before = text_of(&ids[..ids.len().min((offset - first) as usize)])?;
            let shared = before.chars().zip(text.chars()).take_while(|(a, b)| a == b);
            let start = shared.map(|(a, _)| a.len_utf8()).sum();
            let split = text[start..]
                .chars()
                .next()
                .filter(|_| before[start..].starts_with(REPLACEMENT_CHARACTER));
            Ok((start, start + split.map_or(0, char::len_utf8)))
        };

        // The match grows to whole characters, and the context shrinks to them.
        let start = character_at(found.offset)?.0;
        let end = character_at(end)?.1.max(start);
        let (left, right) = (character_at(outer.start)?.1, character_at(outer.end)?.0);
        Ok(Excerpt { cuts: [left.min(start), start, end, right.max(end)], bytes: text.into() })
    }

    fn of_bytes(index: &Index, found: &Match, radius: usize) -> Result<Excerpt> {
        // Enough more to see whole the characters that a cut falls in.
        let margin = (radius + CONTINUATION_BYTES) as u64;
        let first = found.offset.saturating_sub(margin);
        let bytes = index.extract(&found.document, first..found.offset + found.len + margin)?;
        let start = ((found.offset - first) as usize).min(bytes.len());
        let end = bytes.len().min(start + found.len as usize);

        // The match grows to whole characters, and the context shrinks to them.
        let (start, end, outer) = (
            character_at(&bytes, start).0,
            character_at(&bytes, end).1,
            (start.saturating_sub(radius), end + radius),
        );
        let left = character_at(&bytes, outer.0).1;
        let right = character_at(&bytes, outer.1.min(bytes.len())).0;
        Ok(Excerpt { cuts: [left.min(start), start, end, right.max(end)], bytes })
    }

    /// Before, the match, and after.
    pub fn parts(&self) -> [&[u8]; 3] {
        [0, 1, 2].map(|part| &self.bytes[self.cuts[part]..self.cuts[part + 1]])
    }
}

/// The start of a match, at most `limit` symbols of it. Decoded tokens grow to whole characters.
pub fn start_of(symbols: Symbols, found: &Match, limit: u64) -> Result<Vec<u8>> {
    if symbols.form == Form::Decoded {
        let mut start = found.clone();
        start.len = found.len.min(limit);
        return Ok(Excerpt::of_tokens(symbols, &start, 0)?.parts()[1].to_vec());
    }
    let end = if found.len <= limit || symbols.form != Form::Bytes {
        found.offset + found.len.min(limit)
    } else {
        character_around(symbols.index, &found.document, found.offset + limit)?.start
    };
    symbols.extract(&found.document, found.offset..end)
}

/// The character of a document that a cut at `offset` would split, or the empty range there.
pub fn character_around(index: &Index, document: &Document, offset: u64) -> Result<Range<u64>> {
    let first = offset.saturating_sub(CONTINUATION_BYTES as u64);
    let bytes = index.extract(document, first..offset + CONTINUATION_BYTES as u64)?;
    let (start, end) = character_at(&bytes, bytes.len().min((offset - first) as usize));
    Ok(first + start as u64..first + end as u64)
}

/// The bounds of the character that a cut at `at` would split, or `at` twice.
fn character_at(bytes: &[u8], at: usize) -> (usize, usize) {
    let bounds = |start: usize| {
        let chunk = bytes[start..bytes.len().min(start + 4)].utf8_chunks().next()?;
        Some((start, start + chunk.valid().chars().next()?.len_utf8())).filter(|&(_, end)| end > at)
    };
    (at.saturating_sub(CONTINUATION_BYTES)..at).find_map(bounds).unwrap_or((at, at))
}
