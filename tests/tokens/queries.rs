//! Searches and analyses, in tokens.

use crate::common::*;
use crate::oracle::*;
use fastrand::Rng;
use sbtree::{Algorithm, Format, Index, InputOptions};
use std::collections::HashSet;

fn cases() -> impl Iterator<Item = (Rng, &'static [u32], usize)> {
    let kinds = [(NARROW, 1), (WIDE, 1), (NARROW, 3), (WIDE, 2)];
    (0..).zip(kinds).map(|(seed, (ids, segments))| (Rng::with_seed(seed), ids, segments))
}

#[test]
fn matches_start_only_at_whole_ids() {
    for (mut random, ids, segments) in cases() {
        let sandbox = Sandbox::new();
        let documents = corpus(&mut random, ids, 20_000);
        let index = index(&sandbox, &documents, ids, segments, options(64 << 10, 512));
        index.verify().unwrap();
        assert_eq!(index.info().keys, documents.concat().len() as u64);
        let patterns: Vec<_> = (0..150).map(|_| pattern(&mut random, &documents, ids)).collect();
        let counts = index.count_many(patterns.iter().map(|own| index.ids(own).unwrap())).unwrap();
        for (pattern, count) in patterns.iter().zip(counts) {
            let found: Vec<_> =
                index.locate(index.ids(pattern).unwrap()).unwrap().map(Result::unwrap).collect();
            assert_eq!(
                Vec::from_iter(found.iter().map(|own| (own.document.number(), own.offset))),
                places(&documents, pattern)
            );
            assert_eq!(count, found.len() as u64);
            for own in found.iter().take(2) {
                assert_eq!(
                    &index.extract_ids(&own.document, own.offset..own.offset + own.len).unwrap(),
                    pattern
                );
            }
        }
        for (document, own) in index.documents().zip(&documents) {
            assert_eq!(&index.extract_ids(&document.unwrap(), ..).unwrap(), own);
        }
    }
}

#[test]
fn every_cover_and_memory_gives_the_same_index() {
    for ids in [NARROW, WIDE] {
        let sandbox = Sandbox::new();
        let documents = corpus(&mut Rng::with_seed(5), ids, 30_000);
        let files = |algorithm, memory, threads| {
            let builder = builder(&sandbox, "index", &documents, ids).algorithm(algorithm);
            builder.options(options(memory, 512).threads(threads)).build().unwrap();
            let files: Vec<_> = sandbox
                .files("index")
                .iter()
                .map(|name| sandbox.read(&format!("index/{name}")))
                .collect();
            std::fs::remove_dir_all(sandbox.path("index")).unwrap();
            files
        };
        let first = files(Algorithm::Auto, 32 << 10, 1);
        assert!(
            first == files(Algorithm::Dc3, 128 << 10, 2)
                && first == files(Algorithm::Dc13, 64 << 20, 7)
        );
    }
}

#[test]
fn duplicates_and_overlap_count_tokens() {
    for (mut random, ids, segments) in cases() {
        let sandbox = Sandbox::new();
        let documents = corpus(&mut random, ids, 6000);
        let index = index(&sandbox, &documents, ids, segments, options(256 << 10, 512));
        let tests: Corpus = (0..30)
            .map(|_| [(); 3].map(|()| pattern(&mut random, &documents, ids)).concat())
            .collect();
        let test_set = sandbox.write("tests", lines(&tests));
        for len in [1, 7, 40] {
            let mut seen = HashSet::new();
            let expected: Vec<_> = documents
                .iter()
                .map(|own| covered(own, len, |window| !seen.insert(window.to_vec())))
                .collect();
            let mut found = vec![Vec::new(); documents.len()];
            let outcome = index.duplicates(len as u64, |cut| {
                let window =
                    &documents[cut.document.number() as usize][cut.range.start as usize..][..len];
                assert_eq!(
                    (cut.earlier_document.number(), cut.earlier_offset),
                    places(&documents, window)[0]
                );
                found[cut.document.number() as usize].push((cut.range.start, cut.range.end));
                Ok(())
            });
            outcome.unwrap();
            assert_eq!(found, expected);

            let mut expected =
                tests.iter().map(|own| covered(own, len, |window| seen.contains(window)));
            let outcome = index.overlap(
                &test_set,
                &InputOptions::new().format(Format::Ids),
                len as u64,
                |overlap| {
                    let ranges: Vec<_> = overlap
                        .map(|range| range.map(|own| (own.start, own.end)).unwrap())
                        .collect();
                    assert_eq!(
                        overlap.covered,
                        ranges.iter().map(|(start, end)| end - start).sum::<u64>()
                    );
                    assert_eq!(Some(ranges), expected.next());
                    Ok(())
                },
            );
            assert!(outcome.is_ok() && expected.next().is_none());
        }
    }
}

fn string_of(index: &Index, repeat: &sbtree::Repeat) -> Vec<u32> {
    let first = repeat.occurrences.matches().next().unwrap().unwrap();
    assert_eq!(first.len, repeat.len);
    index.extract_ids(&first.document, first.offset..first.offset + first.len).unwrap()
}

#[test]
fn repeats_are_maximal_in_tokens() {
    for (mut random, ids, _) in cases() {
        let sandbox = Sandbox::new();
        let documents: Corpus =
            (0..4).map(|_| (0..60).map(|_| ids[random.usize(..4)]).collect()).collect();
        let index = index(&sandbox, &documents, ids, 1, options(256 << 10, 512));
        let is_maximal = |string: &[u32]| {
            let places = places(&documents, string);
            let varies = |step: usize| {
                let at = |&(document, offset): &(u64, u64)| {
                    documents[document as usize].get((offset as usize).wrapping_add(step))
                };
                places.iter().any(|place| at(place).is_none() || at(place) != at(&places[0]))
            };
            places.len() > 1 && varies(usize::MAX) && varies(string.len())
        };
        let strings = documents.iter().flat_map(|own| (2..20).flat_map(|len| own.windows(len)));
        let expected: HashSet<_> =
            strings.filter(|string| is_maximal(string)).map(<[u32]>::to_vec).collect();
        let mut found = HashSet::new();
        let outcome = index.maximal_repeats(2, |repeat| {
            assert!(found.insert(string_of(&index, &repeat)));
            Ok(())
        });
        assert!(outcome.is_ok() && found == expected);
        let longest = string_of(&index, &index.longest_repeat().unwrap());
        assert_eq!(Some(longest.len()), expected.iter().map(Vec::len).max());
        let [(first, start), (second, other), ..] = places(&documents, &longest)[..] else {
            panic!()
        };
        let [first, second] = [first, second].map(|number| index.document(number).unwrap());
        assert_eq!(index.lce((&first, start), (&second, other)).unwrap(), longest.len() as u64);
        let is_common = |string: &[u32]| {
            documents.iter().all(|own| own.windows(string.len()).any(|window| window == string))
        };
        let common = (1..20).filter(|&len| documents[0].windows(len).any(is_common)).max();
        assert_eq!(Some(index.longest_common(4).unwrap().len as usize), common);
    }
}

#[test]
fn what_is_about_bytes_is_refused_by_name() {
    let sandbox = Sandbox::new();
    sandbox.write("a", "1 2 3\n");
    sandbox.ok("build a -o index --format ids");
    for flag in ["--word", "--both-strands", "--mismatches 1", "--wildcard 00"] {
        sandbox.fails(
            &format!("count index --ids 1,2 {flag}"),
            2,
            &[flag.split(' ').next().unwrap(), "tokens"],
        );
    }
    for flag in ["--ignore-case", "--starts words", "--normalize nfc", "--algorithm doubling"] {
        sandbox.fails(
            &format!("build a -o other --format ids {flag}"),
            2,
            &[flag.split(' ').next().unwrap()],
        );
    }
    sandbox.fails("count index --hex 00", 2, &["--hex"]);
    sandbox.fails("count index text", 2, &["without --tokenizer", "--ids"]);
    sandbox.fails("count index --ids 1,x", 2, &["'x'"]);
    sandbox.fails("add index a", 2, &["no tokenizer"]);
    sandbox.fails("build a -o other --starts tokens", 2, &["--tokenizer"]);
    sandbox.ok("build a -o bytes");
    for command in [
        "count bytes --ids 1",
        "extract bytes a --ids",
        "add bytes a --format ids",
        "score bytes a --ids",
    ] {
        sandbox.fails(command, 2, &["bytes"]);
    }
    sandbox.fails("merge index bytes -o both", 1, &["--starts"]);
}
