//! Corpora that are full of repeats, and what cleaning must make of them.

use crate::common::*;
use fastrand::Rng;
use sbtree::{CleanReport, Cleaner, Mode, Snap};
use std::collections::{HashMap, HashSet};
use std::ops::Range;

pub type Ranges = Vec<Range<usize>>;

/// Documents made of new words, runs, short periods, and pieces of earlier text with a letter changed.
pub fn documents(random: &mut Rng, count: usize, longest: usize) -> Vec<String> {
    let letters: Vec<char> = "ab c\né\"\\,😀\t".chars().take(random.usize(2..=11)).collect();
    let mut all = Vec::new();
    let mut document = |_| {
        let (start, len) = (all.len(), random.usize(..longest) >> random.u8(..4));
        while all.len() < start + len {
            let count = random.usize(1..=start + len - all.len());
            let (from, period) = (random.usize(..=all.len()), random.usize(1..9));
            let kind = random.u8(..8);
            for index in 0..count.min(400) {
                all.push(match kind {
                    0..4 if from + index < all.len() && random.u8(..) > 0 => all[from + index],
                    4 if index >= period => all[all.len() - period],
                    _ => letters[random.usize(..letters.len())],
                });
            }
        }
        all[start..].iter().collect()
    };
    (0..count).map(&mut document).collect()
}

fn covered(text: &[u8], len: usize, mut is_found: impl FnMut(usize) -> bool) -> Ranges {
    let mut ranges = Ranges::new();
    for start in (0..(text.len() + 1).saturating_sub(len)).filter(|&start| is_found(start)) {
        match ranges.last_mut().filter(|last| start <= last.end) {
            Some(last) => last.end = start + len,
            None => ranges.push(start..start + len),
        }
    }
    ranges
}

/// The document and the offset of each window's first copy.
pub fn first_copies(documents: &[String], len: usize) -> HashMap<&[u8], (usize, usize)> {
    let mut first = HashMap::new();
    for (number, text) in documents.iter().enumerate() {
        for (offset, window) in text.as_bytes().windows(len).enumerate() {
            first.entry(window).or_insert((number, offset));
        }
    }
    first
}

pub fn repeated(documents: &[String], len: usize) -> Vec<Ranges> {
    let first = first_copies(documents, len);
    let texts = documents.iter().map(String::as_bytes).enumerate();
    texts
        .map(|(number, text)| covered(text, len, |at| first[&text[at..at + len]] != (number, at)))
        .collect()
}

pub fn occurring(documents: &[String], tests: &[String], len: usize) -> Vec<Ranges> {
    let known: HashSet<_> = tests.iter().flat_map(|test| test.as_bytes().windows(len)).collect();
    let texts = documents.iter().map(String::as_bytes);
    texts.map(|text| covered(text, len, |at| known.contains(&text[at..at + len]))).collect()
}

pub fn snapped(text: &str, ranges: &Ranges, snap: Snap) -> Ranges {
    let letter_before = |at: usize| text[..at].ends_with(char::is_alphanumeric);
    let letter_after = |at: usize| text[at..].starts_with(char::is_alphanumeric);
    let is_border = |&at: &usize| {
        text.is_char_boundary(at)
            && match snap {
                Snap::Words => !(letter_before(at) && letter_after(at)),
                Snap::Lines => at == 0 || at == text.len() || text[..at].ends_with('\n'),
                _ => true,
            }
    };
    let shrink = |range: &Range<usize>| {
        let mut start = (range.start..=range.end).find(is_border)?;
        let end = (range.start..=range.end).rfind(is_border)?;
        if snap == Snap::Words && letter_before(start) && letter_after(end) {
            start += text[start..].chars().next()?.len_utf8();
        }
        (start < end).then_some(start..end)
    };
    ranges.iter().filter_map(shrink).collect()
}

/// The text that a record has afterwards, if it stays.
pub fn edited(text: &str, ranges: &Ranges, mode: Mode, min_remaining: usize) -> Option<String> {
    let is_kept = |at: &usize| !ranges.iter().any(|range| range.contains(at));
    let left = || {
        text.char_indices().filter(|(at, _)| is_kept(at)).map(|(_, own)| own).collect::<String>()
    };
    match mode {
        Mode::Cut if !ranges.is_empty() => Some(left()).filter(|left| left.len() >= min_remaining),
        Mode::Drop if !ranges.is_empty() => None,
        _ => Some(text.to_owned()),
    }
}

pub fn jsonl(documents: &[String]) -> String {
    documents.iter().map(|text| format!("{}\n", serde_json::json!({"text": text}))).collect()
}

/// Writes the documents to so many files of the folder `in`.
pub fn write_files(sandbox: &Sandbox, documents: &[String], files: usize) {
    for (number, own) in documents.chunks(documents.len().div_ceil(files)).enumerate() {
        sandbox.write(&format!("in/{number:03}.jsonl"), jsonl(own));
    }
}

/// All files of a folder, one after another.
pub fn joined(sandbox: &Sandbox, folder: &str) -> String {
    let bytes = sandbox
        .files(folder)
        .into_iter()
        .flat_map(|name| sandbox.read(&format!("{folder}/{name}")));
    String::from_utf8(bytes.collect()).unwrap()
}

/// Runs all steps of so many shards, each twice, and gives the blocks that each shard read the first time.
pub fn run_in_shards(cleaner: &Cleaner, shards: usize) -> (CleanReport, Vec<u64>) {
    let job = cleaner.begin(shards).unwrap();
    let mut reads = vec![0; shards];
    for step in 0..job.steps() {
        for shard in (0..shards).rev() {
            reads[shard] += cleaner.run_step(step, shard).unwrap().reads;
            cleaner.run_step(step, shard).unwrap();
        }
    }
    (job.finish(|_| Ok(())).unwrap(), reads)
}

/// Standard error of a command that must succeed.
#[track_caller]
pub fn said(sandbox: &Sandbox, line: &str) -> String {
    let output = sandbox.run(line, b"");
    let said = String::from_utf8(output.stderr).unwrap();
    assert!(output.status.success(), "{line}: {said}");
    said
}
