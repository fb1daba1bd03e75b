//! Indexes of word starts, against brute force with a rule of its own.

mod common;

use common::*;
use fastrand::Rng;
use sbtree::{Index, IndexBuilder, Matching, Options, Starts, Strategy};
use std::collections::{BTreeMap, HashSet};

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Gap,
    Letter,
    Alone,
}

/// For the characters that these tests use.
fn kind(character: char) -> Kind {
    match character {
        '\u{4e00}'..='\u{9fff}' | 'の' | 'ก' => Kind::Alone,
        '\u{94d}' | '_' => Kind::Letter,
        _ if character.is_alphanumeric() => Kind::Letter,
        _ => Kind::Gap,
    }
}

fn word_starts(text: &[u8]) -> Vec<usize> {
    let (mut starts, mut at, mut before) = (Vec::new(), 0, Kind::Gap);
    for chunk in text.utf8_chunks() {
        let valid = chunk.valid().chars().map(|character| (kind(character), character.len_utf8()));
        for (kind, len) in valid.chain(chunk.invalid().iter().map(|_| (Kind::Letter, 1))) {
            if kind == Kind::Alone || (kind == Kind::Letter && before != Kind::Letter) {
                starts.push(at);
            }
            (at, before) = (at + len, kind);
        }
    }
    starts
}

fn corpora(random: &mut Rng) -> Vec<Vec<Vec<u8>>> {
    let long = "x".repeat(45);
    let blank = " ".repeat(40);
    let scripts: [Vec<&[u8]>; 6] = [
        ["the", "he", "hello", " ", " ", ", ", "_", "7", &long, &blank].map(str::as_bytes).into(),
        ["да", "вода", "я", " ", " ", "—", "«"].map(str::as_bytes).into(),
        ["क", "क्षमा", "मा", " ", "।"].map(str::as_bytes).into(),
        ["中", "文", "の", "ก", "。", "ab", " "].map(str::as_bytes).into(),
        vec![b"caf\xe9", b"\xe2", b"\x80", b"\x94", b" ", b"\0", b"\xff"],
        vec![b" ", b"."],
    ];
    let mut corpus = |pieces: &Vec<&[u8]>| {
        let mut documents: Vec<Vec<u8>> = Vec::new();
        for _ in 0..40 {
            let len = random.usize(..400) >> random.u8(..6);
            let mut document: Vec<u8> =
                (0..len).flat_map(|_| pieces[random.usize(..pieces.len())]).copied().collect();
            if let Some(earlier) = documents.get(random.usize(..60)) {
                document.extend(&earlier[random.usize(..=earlier.len())..]);
            }
            documents.push(document);
        }
        documents
    };
    scripts.iter().map(&mut corpus).collect()
}

fn builder<'a>(
    sandbox: &Sandbox,
    name: &str,
    documents: &'a [Vec<u8>],
    first: usize,
    options: &Options,
) -> IndexBuilder<'a> {
    let named = (first..).map(|number: usize| number.to_string()).zip(documents);
    IndexBuilder::new(sandbox.path(name)).options(options.clone()).force(true).documents(named)
}

fn build(sandbox: &Sandbox, documents: &[Vec<u8>], options: &Options) -> Index {
    builder(sandbox, "index", documents, 0, options).starts(Starts::Words).build().unwrap();
    Index::open_with(sandbox.path("index"), options.clone()).unwrap()
}

fn check_queries(index: &Index, documents: &[Vec<u8>], random: &mut Rng) {
    index.verify().unwrap();
    let starts: Vec<_> = documents.iter().map(|document| word_starts(document)).collect();
    assert_eq!(index.info().keys, starts.iter().map(|starts| starts.len() as u64).sum::<u64>());
    let text = documents.concat();
    let (mut patterns, mut counts) = (Vec::new(), Vec::new());
    for round in 0..300 {
        let start = random.usize(..text.len());
        let pattern =
            &text[start..text.len().min(start + 1 + (random.usize(..200) >> random.u8(..6)))];
        let Some(&lead) = word_starts(pattern).first() else {
            assert!(index.count(pattern).unwrap_err().to_string().contains("no word"));
            continue;
        };
        let mut expected = scan(documents, pattern);
        expected.retain(|&(document, offset)| {
            starts[document as usize].contains(&(offset as usize + lead))
        });
        let found = index
            .locate(pattern)
            .unwrap()
            .map(Result::unwrap)
            .map(|found| (found.document.number(), found.offset));
        assert!(found.eq(expected.iter().copied()), "{}", pattern.escape_ascii());
        let strategy = [
            Strategy::Sa,
            Strategy::SaLcp,
            Strategy::Btree,
            Strategy::Patricia,
            Strategy::Published,
        ][round % 5];
        assert_eq!(
            index.search_by(strategy, pattern, Matching::new()).unwrap().count(),
            expected.len() as u64
        );
        patterns.push(pattern);
        counts.push(expected.len() as u64);
    }
    assert_eq!(index.count_many(patterns).unwrap(), counts);
}

#[test]
fn answers_equal_a_scan_in_every_script() {
    let mut random = Rng::with_seed(1);
    for documents in corpora(&mut random) {
        for options in [options(32 << 10, 512), options(4 << 20, 4096)] {
            let sandbox = Sandbox::new();
            check_queries(&build(&sandbox, &documents, &options), &documents, &mut random);
        }
    }
}

#[test]
fn changes_follow_the_index_and_give_the_bytes_of_a_fresh_build() {
    let mut random = Rng::with_seed(2);
    let (sandbox, options) = (Sandbox::new(), options(256 << 10, 512));
    let mut documents = corpora(&mut random)[..4].concat();
    let path = sandbox.path("index");
    build(&sandbox, &documents[..50], &options);
    builder(&sandbox, "index", &documents[50..100], 50, &options).add().unwrap();
    builder(&sandbox, "rest", &documents[100..], 100, &options)
        .starts(Starts::Words)
        .build()
        .unwrap();
    Index::merge(&[&path, &sandbox.path("rest")], &path, true, options.clone()).unwrap();
    Index::remove(&path, &["7", "120"], options.clone()).unwrap();
    documents.remove(120);
    documents.remove(7);
    check_queries(&Index::open(&path).unwrap(), &documents, &mut random);

    Index::compact(&path, options.clone()).unwrap();
    builder(&sandbox, "fresh", &documents, 0, &common::options(8 << 20, 512))
        .starts(Starts::Words)
        .build()
        .unwrap();
    let tree =
        |name: &str| sandbox.read(&format!("{name}/{}", sandbox.files(name).last().unwrap()));
    assert!(tree("index") == tree("fresh"));
}

/// The maximal ranges that the windows at `starts` cover.
fn covered(starts: impl Iterator<Item = usize>, len: usize) -> Vec<(u64, u64)> {
    let mut ranges: Vec<(u64, u64)> = Vec::new();
    for (start, end) in starts.map(|start| (start as u64, (start + len) as u64)) {
        match ranges.last_mut() {
            Some(last) if start <= last.1 => last.1 = end,
            _ => ranges.push((start, end)),
        }
    }
    ranges
}

fn windows(document: &[u8], len: usize) -> impl Iterator<Item = (usize, &[u8])> {
    word_starts(document).into_iter().filter_map(move |at| Some((at, document.get(at..at + len)?)))
}

#[test]
fn analyses_speak_of_strings_that_start_at_words() {
    let mut random = Rng::with_seed(3);
    for documents in corpora(&mut random) {
        let sandbox = Sandbox::new();
        let index = build(&sandbox, &documents, &options(64 << 10, 512));
        let len = random.usize(5..40);
        let (mut seen, mut expected, mut found) = (HashSet::new(), Vec::new(), Vec::new());
        for (number, document) in (0..).zip(&documents) {
            let repeated = windows(document, len).filter(|(_, window)| !seen.insert(*window));
            expected.extend(
                covered(repeated.map(|(at, _)| at), len).into_iter().map(|range| (number, range)),
            );
        }
        index
            .duplicates(len as u64, |cut| {
                found.push((cut.document.number(), (cut.range.start, cut.range.end)));
                Ok(())
            })
            .unwrap();
        assert_eq!(found, expected);

        let test: Vec<u8> = documents[..9]
            .iter()
            .flat_map(|document| &document[document.len() / 3..])
            .copied()
            .collect();
        let raw = sbtree::InputOptions::new().format(sbtree::Format::Raw);
        index
            .overlap(sandbox.write("test", &test), &raw, len as u64, |overlap| {
                let occurring = windows(&test, len).filter(|(_, window)| seen.contains(window));
                let found: Vec<_> =
                    overlap.map(Result::unwrap).map(|range| (range.start, range.end)).collect();
                assert_eq!(found, covered(occurring.map(|(at, _)| at), len));
                Ok(())
            })
            .unwrap();

        let owners = |len: u64| {
            let mut owners = BTreeMap::<_, Vec<_>>::new();
            for (number, document) in documents.iter().enumerate() {
                windows(document, len as usize)
                    .for_each(|(_, window)| owners.entry(window).or_default().push(number));
            }
            owners.into_values()
        };
        let repeats = |len| owners(len).any(|owners| owners.len() > 1);
        let longest = index.longest_repeat().unwrap().len;
        assert!((longest == 0 || repeats(longest)) && !repeats(longest + 1));
        let is_common =
            |len| owners(len).any(|owners| HashSet::<usize>::from_iter(owners).len() >= 5);
        let common = index.longest_common(5).unwrap().len;
        assert!((common == 0 || is_common(common)) && !is_common(common + 1));
    }
}

#[test]
fn the_command_finds_words_and_refuses_by_name_what_needs_every_suffix() {
    let sandbox = Sandbox::new();
    sandbox.write("t", "he said hello to the 中文 (he)");
    sandbox.ok("build t -o words --starts words");
    sandbox.ok("build t -o bytes");
    assert_eq!(sandbox.ok("count words he (he ello 文"), "3\the\n1\t(he\n0\tello\n1\t文\n");
    assert_eq!(sandbox.ok("count words he --word"), "2\the\n");
    let info = &sandbox.rows("info words --json")[0];
    assert_eq!((info["starts"].as_str(), info["keys"].as_u64()), (Some("words"), Some(8)));
    assert_eq!(sandbox.ok("tree words").matches("t:").count(), 8);
    sandbox.fails("count words ()", 2, &["no word", "--starts words"]);
    for line in [
        "count words he --mismatches 1",
        "count words h? --wildcard ?",
        "repeats words -l 2",
        "add words t --starts bytes",
        "build t -o new --starts words --algorithm doubling",
    ] {
        sandbox.fails(line, 2, &["--starts words"]);
    }
    sandbox.fails("merge words bytes -o both", 1, &["--starts"]);
    sandbox.fails("build t -o words --skip-if-built", 1, &["other options"]);
}
