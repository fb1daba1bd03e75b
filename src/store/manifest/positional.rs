//! The manifest's body in format versions 1 and 2: flags, and words that are known by their position.

use super::model::{Manifest, SegmentEntry, Tokens};
use crate::text::{
    Alphabet, Contents, Normalization, Starts, StoredTokenizer, TextLayout, Vocabulary,
};
use crate::tree::{BranchSize, Dimensions};

const IGNORE_CASE: u32 = 1;
const DICTIONARY: u32 = 2;
/// The next two bits of the flags say which suffixes are keys, and the rest give the normal form.
const STARTS: [Starts; 3] = [Starts::Bytes, Starts::Words, Starts::Tokens];
const NORMALIZATIONS: [Option<Normalization>; 3] =
    [None, Some(Normalization::Nfc), Some(Normalization::Nfkc)];

pub fn decode(version: u32, body: &[u8]) -> Option<Manifest> {
    let (header, rest) = body.split_first_chunk::<12>()?;
    let [block_size, flags, count] =
        std::array::from_fn(|at| u32::from_le_bytes(header.as_chunks().0[at]));
    let all_words = Vec::from_iter(rest.as_chunks().0.iter().copied().map(u64::from_le_bytes));
    let (&last_id, words) = all_words.split_first()?;
    if rest.len() != 8 * (1 + count as usize) {
        return None;
    }
    let manifest = Manifest {
        block_size: block_size.into(),
        ignore_case: flags & IGNORE_CASE != 0,
        starts: *STARTS.get(flags as usize >> 2 & 3)?,
        normalization: *NORMALIZATIONS.get(flags as usize >> 4)?,
        last_id,
        ..Manifest::default()
    };
    let (tokens, entries, words_each) = match (version, flags & !IGNORE_CASE) {
        (1, DICTIONARY) => return Some(Manifest { dictionary: Some(words.to_vec()), ..manifest }),
        (1, 0) => (None, words, 9),
        (2, _) if flags & DICTIONARY == 0 => match *words {
            [0, ref entries @ ..] => (None, entries, 13),
            [1, size, ref entries @ ..] => (Some((size, None)), entries, 15),
            [5, size, id, packed_bytes, table_bytes, hash, ref entries @ ..] => {
                let tokenizer = StoredTokenizer { id, packed_bytes, table_bytes, hash };
                (Some((size, Some(tokenizer))), entries, 15)
            }
            _ => return None,
        },
        _ => return None,
    };
    let tokens =
        tokens.map(|(size, tokenizer)| Tokens { vocabulary: Vocabulary::of_size(size), tokenizer });
    let manifest = Manifest { tokens, ..manifest };
    let segments = entries
        .chunks(words_each)
        .map(|words| segment(words, manifest.alphabet()).filter(|_| words.len() == words_each));
    Some(Manifest { segments: segments.collect::<Option<_>>()?, ..manifest })
}

/// From the nine words of version 1, the four that version 2 adds, and the two more of a token index.
fn segment(words: &[u64], alphabet: Alphabet) -> Option<SegmentEntry> {
    let (
        &[id, documents, text_bytes, name_bytes, blocks, leaves, height, fingerprint, kind],
        added,
    ) = words.split_first_chunk()?;
    let (keys, text, field_bytes) = match *added {
        [] => (text_bytes, TextLayout::Plain, 0),
        [1, keys, 0, 0] => (keys, TextLayout::Plain, 0),
        [2, keys, blocks, field_bytes, ..] => (keys, TextLayout::Packed { blocks }, field_bytes),
        _ => return None,
    };
    let branches = match *added {
        [_, _, _, _, nodes, list_bytes] => BranchSize { nodes, list_bytes },
        _ => BranchSize::default(),
    };
    let is_sequences = *[false, true].get(kind as usize)?;
    Some(SegmentEntry {
        id,
        contents: Contents {
            alphabet,
            documents,
            text_bytes,
            name_bytes,
            field_bytes,
            fingerprint,
            is_sequences,
        },
        tree: Dimensions { keys, blocks, leaves, height: height.try_into().ok()? },
        text,
        branches,
    })
}
