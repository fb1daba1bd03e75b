//! Corpora of ids, and the answers by scanning them.

use crate::common::*;
use fastrand::Rng;
use sbtree::{Format, Index, IndexBuilder, InputOptions, Options};
use std::cmp::Reverse;
use std::collections::BTreeMap;

pub type Corpus = Vec<Vec<u32>>;

/// Their bytes spell each other, when read in the wrong order or from the wrong place.
pub const NARROW: &[u32] = &[0, 1, 255, 256, 257, 0xff00, 65_535];
pub const WIDE: &[u32] = &[0, 1, 255, 256, 65_535, 65_536, 1 << 24, 0x0100_0100, u32::MAX];

/// Documents of few ids, with copies, runs, and a place where hundreds of ids follow one.
pub fn corpus(random: &mut Rng, ids: &[u32], len: usize) -> Corpus {
    let mut documents: Corpus = vec![Vec::new()];
    let mut all = Vec::new();
    while all.len() < len {
        let id = ids[random.usize(..ids.len())];
        let piece = match random.u8(..40) {
            0 => vec![id; random.usize(..200)],
            1 | 2 => {
                let start = random.usize(..=all.len());
                all[start..all.len().min(start + random.usize(..400))].to_vec()
            }
            3..20 => vec![ids[0], ids[1], random.u32(..700)],
            _ => vec![id],
        };
        all.extend(&piece);
        documents.last_mut().unwrap().extend(piece);
        for _ in 0..random.usize(..60).saturating_sub(57) {
            documents.push(Vec::new());
        }
    }
    documents
}

pub fn builder<'a>(
    sandbox: &Sandbox,
    name: &str,
    documents: &'a [Vec<u32>],
    ids: &[u32],
) -> IndexBuilder<'a> {
    IndexBuilder::new(sandbox.path(name))
        .options(options(64 << 10, 512))
        .input(InputOptions::new().format(if ids == NARROW { Format::U16 } else { Format::U32 }))
        .id_documents(documents.iter().map(|own| (own.len().to_string(), own)))
}

/// An index in which each of so many segments has some of the documents.
pub fn index(
    sandbox: &Sandbox,
    documents: &Corpus,
    ids: &[u32],
    segments: usize,
    options: Options,
) -> Index {
    for (number, part) in documents.chunks(documents.len().div_ceil(segments)).enumerate() {
        let builder = builder(sandbox, "index", part, ids);
        if number == 0 { builder.force(true).build() } else { builder.add() }.unwrap();
    }
    Index::open_with(sandbox.path("index"), options).unwrap()
}

/// A piece of the corpus, which may run from one document into the next or have an id changed.
pub fn pattern(random: &mut Rng, documents: &Corpus, ids: &[u32]) -> Vec<u32> {
    let all = documents.concat();
    let start = random.usize(..all.len());
    let longest = [1, 2, 3, 8, 300][random.usize(..5)];
    let mut pattern = all[start..all.len().min(start + random.usize(1..=longest))].to_vec();
    if random.u8(..4) == 0 {
        let at = random.usize(..pattern.len());
        pattern[at] = ids[random.usize(..ids.len())];
    }
    pattern
}

/// Every (document, offset) of a pattern. The empty one is before every symbol.
pub fn places(documents: &Corpus, pattern: &[u32]) -> Vec<(u64, u64)> {
    let mut found = Vec::new();
    for (number, own) in (0..).zip(documents) {
        found.extend(
            (0..own.len())
                .filter(|&at| own[at..].starts_with(pattern))
                .map(|at| (number, at as u64)),
        );
    }
    found
}

pub fn continuations(documents: &Corpus, pattern: &[u32]) -> Vec<(Option<u32>, u64)> {
    let mut counts = BTreeMap::new();
    for (document, offset) in places(documents, pattern) {
        *counts
            .entry(documents[document as usize].get(offset as usize + pattern.len()).copied())
            .or_default() += 1;
    }
    let mut counts = Vec::from_iter(counts);
    counts.sort_by_key(|&(_, count)| Reverse(count));
    counts
}

/// For each symbol of a text: the length of its longest context, that context's count, and its own.
pub fn scores(documents: &Corpus, text: &[u32]) -> Vec<[u64; 3]> {
    let all = documents.iter().flat_map(|own| own.iter().copied().map(Some).chain([None]));
    let all: Vec<_> = all.collect();
    // How much of the text so far each prefix of the corpus ends with.
    let mut matched = vec![0; all.len() + 1];
    let score = |&symbol: &u32| {
        let longest = *matched.iter().max().unwrap();
        let ends = (0..all.len())
            .filter(|&at| matched[at] == longest && (longest > 0 || all[at].is_some()));
        let score = [
            longest,
            ends.clone().count() as u64,
            ends.filter(|&at| all[at] == Some(symbol)).count() as u64,
        ];
        for at in (0..all.len()).rev() {
            matched[at + 1] = if all[at] == Some(symbol) { matched[at] + 1 } else { 0 };
        }
        score
    };
    text.iter().map(score).collect()
}

/// The maximal ranges of a document that the windows cover which are `marked`.
pub fn covered(
    document: &[u32],
    len: usize,
    mut marked: impl FnMut(&[u32]) -> bool,
) -> Vec<(u64, u64)> {
    let mut ranges: Vec<(u64, u64)> = Vec::new();
    for (start, _) in (0..).zip(document.windows(len)).filter(|(_, window)| marked(window)) {
        match ranges.last_mut().filter(|last| start <= last.1) {
            Some(last) => last.1 = start + len as u64,
            None => ranges.push((start, start + len as u64)),
        }
    }
    ranges
}

pub fn lines(documents: &Corpus) -> String {
    documents.iter().map(|own| format!("{own:?}\n")).collect()
}

#[track_caller]
pub fn check_next(index: &Index, documents: &Corpus, pattern: &[u32]) {
    let found = index.next(index.ids(pattern).unwrap()).unwrap().symbols;
    assert_eq!(
        Vec::from_iter(found.iter().map(|own| (own.symbol, own.count))),
        continuations(documents, pattern),
        "{pattern:?}"
    );
}
