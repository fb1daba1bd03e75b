//! Unicode normalisation of bytes that need not all be UTF-8: whatever is not stays as it is.

use crate::error::{Error, Result};
use crate::parse::choices;
use std::borrow::Cow;
use unicode_normalization::char::{canonical_combining_class, compose, decompose_compatible};
use unicode_normalization::{IsNormalized, UnicodeNormalization, is_nfc_quick, is_nfkc_quick};

const PIECE_BYTES: usize = 32 << 10;
/// A run of marks this long is cut wherever it has got to.
const LONGEST_RUN: usize = 256 << 10;

/// A normal form of Unicode, for a text and its patterns.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Normalization {
    /// A letter and its accent become one character.
    Nfc,
    /// As `Nfc`, and ligatures, full-width letters and the like become their plain forms.
    Nfkc,
}

choices!(Normalization { Nfc: "nfc", Nfkc: "nfkc" });

impl Normalization {
    pub(crate) fn apply(self, bytes: &[u8]) -> Cow<'_, [u8]> {
        if bytes.is_ascii() {
            return bytes.into();
        }
        let mut normal = String::new();
        let mut result = Vec::with_capacity(bytes.len());
        for chunk in bytes.utf8_chunks() {
            normal.clear();
            self.append(chunk.valid(), &mut normal);
            result.extend_from_slice(normal.as_bytes());
            result.extend_from_slice(chunk.invalid());
        }
        if result == bytes { bytes.into() } else { result.into() }
    }

    /// As [`apply`](Self::apply), with little memory beside the result. `None` if that is longer than `limit`.
    pub(crate) fn apply_up_to(self, bytes: &[u8], limit: usize) -> Option<Cow<'_, [u8]>> {
        if bytes.len() < PIECE_BYTES || bytes.is_ascii() {
            return Some(self.apply(bytes)).filter(|normal| normal.len() <= limit);
        }
        let mut normal = Vec::with_capacity(bytes.len().min(limit));
        let mut keep = |piece: &[u8]| {
            if normal.len() + piece.len() > limit {
                return Err(Error::too_large("a normal form", limit as u64));
            }
            normal.extend_from_slice(piece);
            Ok(())
        };
        let mut normalizer = Normalizer::new(self);
        normalizer.push(bytes, &mut keep).and_then(|()| normalizer.finish(keep)).ok()?;
        Some(if normal == bytes { bytes.into() } else { normal.into() })
    }

    /// Only a run of characters beyond ASCII can change, together with the one before it.
    fn append(self, mut text: &str, normal: &mut String) {
        while let Some(start) = text.bytes().position(|byte| !byte.is_ascii()) {
            let end = text[start..]
                .bytes()
                .position(|byte| byte.is_ascii())
                .map_or(text.len(), |len| start + len);
            let (plain, run) = text[..end].split_at(start.saturating_sub(1));
            normal.push_str(plain);
            match self {
                Normalization::Nfc if is_nfc_quick(run.chars()) != IsNormalized::Yes => {
                    normal.extend(run.nfc())
                }
                Normalization::Nfkc if is_nfkc_quick(run.chars()) != IsNormalized::Yes => {
                    normal.extend(run.nfkc())
                }
                _ => normal.push_str(run),
            }
            text = &text[end..];
        }
        normal.push_str(text);
    }
}

fn first_character(bytes: &[u8]) -> Option<char> {
    bytes[..bytes.len().min(4)].utf8_chunks().next()?.valid().chars().next()
}

fn is_continuation(byte: u8) -> bool {
    byte & 0xc0 == 0x80
}

/// Whether `bytes` start with something that nothing before it can combine with, in either form.
fn is_border(bytes: &[u8]) -> bool {
    let Some(character) = first_character(bytes) else { return !is_continuation(bytes[0]) };
    let mut first = None;
    decompose_compatible(character, |part| _ = first.get_or_insert(part));
    let stands_alone = |own| {
        canonical_combining_class(own) == 0
            && is_nfc_quick([own].into_iter()) != IsNormalized::Maybe
    };
    stands_alone(character) && first.is_none_or(stands_alone)
}

/// Normalises a text that comes in pieces, wherever those are cut.
pub struct Normalizer {
    form: Normalization,
    held: Vec<u8>,
    /// The length at which to look for a border again.
    next_cut: usize,
}

impl Normalizer {
    pub fn new(form: Normalization) -> Normalizer {
        Normalizer { form, held: Vec::new(), next_cut: PIECE_BYTES }
    }

    pub fn push(&mut self, bytes: &[u8], mut emit: impl FnMut(&[u8]) -> Result<()>) -> Result<()> {
        for piece in bytes.chunks(PIECE_BYTES) {
            self.held.extend_from_slice(piece);
            if self.held.len() < self.next_cut {
                continue;
            }
            // The last bytes may be the start of a character.
            let mut places = (1..self.held.len() - 3).rev();
            let border = places.clone().find(|&at| is_border(&self.held[at..]));
            let forced =
                || places.find(|&at| !is_continuation(self.held[at])).unwrap_or(LONGEST_RUN);
            let cut = border.or((self.held.len() >= LONGEST_RUN).then(forced)).unwrap_or(0);
            emit(&self.form.apply(&self.held[..cut]))?;
            self.held.drain(..cut);
            self.next_cut = self.held.len() + PIECE_BYTES;
        }
        Ok(())
    }

    /// Ends a document.
    pub fn finish(&mut self, emit: impl FnOnce(&[u8]) -> Result<()>) -> Result<()> {
        emit(&self.form.apply(&self.held))?;
        self.held.clear();
        self.next_cut = PIECE_BYTES;
        Ok(())
    }
}

/// Whether a letter is followed by a mark of U+0300 to U+036F with which it would be one character.
pub fn has_decomposed_accent(bytes: &[u8]) -> bool {
    memchr::memchr2_iter(0xcc, 0xcd, bytes).any(|at| {
        let letter = (at.saturating_sub(3)..at).rfind(|&start| !is_continuation(bytes[start]));
        let pair = letter
            .and_then(|start| first_character(&bytes[start..at]))
            .zip(first_character(&bytes[at..]));
        pair.is_some_and(|(letter, mark)| compose(letter, mark).is_some())
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn pieces_normalise_as_the_whole_does() {
        let mut random = fastrand::Rng::with_seed(5);
        let alphabet: Vec<char> =
            "e \u{301}\u{323}\u{1100}\u{1161}\u{11a8}가ﬁｶﾞか\u{3099}\u{212b}\u{b47}\u{b3e}\u{f73}"
                .chars()
                .collect();
        for form in [Normalization::Nfc, Normalization::Nfkc] {
            let (mut bytes, mut expected) = (Vec::new(), Vec::new());
            for _ in 0..20 {
                let text: String = (0..random.usize(..30_000))
                    .map(|_| alphabet[random.usize(..alphabet.len())])
                    .collect();
                let normal: String = if form == Normalization::Nfc {
                    text.nfc().collect()
                } else {
                    text.nfkc().collect()
                };
                bytes.extend(text.bytes().chain([0xff]));
                expected.extend(normal.bytes().chain([0xff]));
            }
            let mut found = Vec::new();
            let mut emit = |piece: &[u8]| {
                found.extend_from_slice(piece);
                Ok(())
            };
            let mut normalizer = Normalizer::new(form);
            bytes.chunks(1001).try_for_each(|piece| normalizer.push(piece, &mut emit)).unwrap();
            normalizer.finish(emit).unwrap();
            assert!(found == expected);
            assert!(form.apply_up_to(&bytes, expected.len()).unwrap() == expected);
            assert!(form.apply_up_to(&bytes, expected.len() - 1).is_none());
        }
    }
}
