//! Repetitive texts, indexes of several segments, and what brute force needs to know of them.

use crate::common::*;
use fastrand::Rng;
use sbtree::{Index, IndexBuilder, Match, Options, Result, Starts};

pub type Corpus = Vec<Vec<u8>>;

pub const BASES: &[&str] = &["A", "C", "G", "T"];
pub const WORDS: &[&str] = &["the", "he", "вода", "да", "x", "7", " ", " ", ", ", "—", "\n"];

/// Pieces at random, with runs, and with copies from `source` or else from itself.
pub fn text(random: &mut Rng, pieces: &[&str], source: &[u8], len: usize) -> Vec<u8> {
    let mut text = Vec::new();
    while text.len() < len {
        let piece = pieces[random.usize(..pieces.len())].as_bytes();
        let from = if source.is_empty() { &text } else { source };
        let start = random.usize(..=from.len());
        let more = match random.u8(..60) {
            0 => piece.repeat(random.usize(..40)),
            1..4 => from[start..from.len().min(start + random.usize(..120))].to_vec(),
            _ => piece.to_vec(),
        };
        text.extend(more);
    }
    text
}

/// Some of the documents are empty.
pub fn cut(random: &mut Rng, mut text: &[u8], longest: usize) -> Corpus {
    let mut documents = Vec::new();
    while !text.is_empty() {
        let len = random.usize(..longest) >> (4 * random.u8(..3));
        documents.push(text.split_off(..len.min(text.len())).unwrap().to_vec());
    }
    documents
}

pub fn corpus(random: &mut Rng, pieces: &[&str], len: usize) -> Corpus {
    let text = text(random, pieces, &[], len);
    cut(random, &text, len / 8)
}

pub fn index(
    sandbox: &Sandbox,
    documents: &Corpus,
    starts: Starts,
    segments: usize,
    opened: Options,
) -> Index {
    for (number, part) in documents.chunks(documents.len().div_ceil(segments)).enumerate() {
        let named = part.iter().map(|own| (own.len().to_string(), own));
        let builder = IndexBuilder::new(sandbox.path("index"))
            .options(options(1 << 20, 512))
            .starts(starts)
            .documents(named);
        if number == 0 { builder.force(true).build() } else { builder.add() }.unwrap();
    }
    Index::open_with(sandbox.path("index"), opened).unwrap()
}

/// For each offset, whether a match may start there. It holds for the characters of [`WORDS`], whole or broken.
pub fn keys(document: &[u8], starts: Starts) -> Vec<bool> {
    if starts == Starts::Bytes {
        return vec![true; document.len()];
    }
    let (mut keys, mut in_word) = (Vec::new(), false);
    for chunk in document.utf8_chunks() {
        let valid = chunk.valid().chars().map(|own| (own.is_alphanumeric(), own.len_utf8()));
        for (is_letter, len) in valid.chain(chunk.invalid().iter().map(|_| (true, 1))) {
            keys.extend((0..len).map(|byte| byte == 0 && is_letter && !in_word));
            in_word = is_letter;
        }
    }
    keys
}

pub fn reverse_complement(bases: &[u8]) -> Vec<u8> {
    let pair = |&base: &u8| {
        b"ACGTRYKMBVDH".iter().position(|&own| own == base).map_or(base, |at| b"TGCAYRMKVBHD"[at])
    };
    bases.iter().rev().map(pair).collect()
}

pub fn places(matches: impl Iterator<Item = Result<Match>>) -> Vec<(u64, u64)> {
    matches.map(Result::unwrap).map(|found| (found.document.number(), found.offset)).collect()
}
