//! The suffix tree's questions, against brute force at tiny M and B, and against textbook values.

mod common;

use common::*;
use fastrand::Rng;
use sbtree::{Index, InputOptions, Matching, MumFinder, Repeat, Strand};
use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

type Place = (u64, u64);

/// Short documents with many shared pieces.
fn corpus(random: &mut Rng, alphabet: &[u8]) -> Vec<Vec<u8>> {
    let source = random_text(random.u64(..), 70, &alphabet[..random.usize(1..=alphabet.len())]);
    let document = |_| {
        let pieces = (0..random.usize(..4)).map(|_| (random.usize(..70), random.usize(..40)));
        pieces.flat_map(|(start, len)| &source[start..(start + len).min(70)]).copied().collect()
    };
    (0..1 + source[0] as usize % 3 * 3 + source[1] as usize % 2).map(document).collect()
}

fn for_random_indexes(seed: u64, check: impl Fn(&Sandbox, &Index, &[Vec<u8>], &mut Rng)) {
    let (sandbox, mut random) = (Sandbox::new(), Rng::with_seed(seed));
    for _ in 0..60 {
        let documents = corpus(&mut random, b"\0ab\xff");
        check(
            &sandbox,
            &sandbox.index(&documents, options(32 << 10, 512)),
            &documents,
            &mut random,
        );
    }
}

/// Every substring, with its places.
fn substrings(documents: &[Vec<u8>]) -> BTreeMap<&[u8], Vec<Place>> {
    let mut all = BTreeMap::<_, Vec<_>>::new();
    for (number, text) in (0..).zip(documents) {
        for start in 0..text.len() {
            (start + 1..=text.len()).for_each(|end| {
                all.entry(&text[start..end]).or_default().push((number, start as u64))
            });
        }
    }
    all
}

/// Whether the bytes at `shift` from the places differ, each document's outside being unique.
fn differ(documents: &[Vec<u8>], places: &[Place], shift: i64) -> bool {
    let byte = |&(document, offset): &Place| {
        documents[document as usize].get((offset as i64 + shift) as usize)
    };
    places.len() > 1
        && places.iter().any(|place| byte(place).is_none() || byte(place) != byte(&places[0]))
}

fn listed(repeat: &Repeat) -> (u64, Vec<Place>) {
    let places = repeat
        .occurrences
        .matches()
        .map(|found| found.map(|found| (found.document.number(), found.offset)).unwrap());
    (repeat.len, places.collect())
}

/// The longest string whose places pass a test; of several, the smallest.
fn longest(documents: &[Vec<u8>], passes: impl Fn(&[Place]) -> bool) -> (u64, Vec<Place>) {
    let passing = substrings(documents).into_iter().filter(|(_, places)| passes(places));
    passing
        .rev()
        .max_by_key(|(string, _)| string.len())
        .map_or((0, vec![]), |(string, places)| (string.len() as u64, places))
}

/// The maximal ranges covered by the windows that pass a test.
fn covered(text: &[u8], len: usize, mut passes: impl FnMut(&[u8]) -> bool) -> Vec<Range<u64>> {
    let mut marks = vec![false; text.len()];
    text.windows(len)
        .enumerate()
        .filter(|(_, window)| passes(window))
        .for_each(|(at, _)| marks[at..at + len].fill(true));
    let mut end = 0;
    let runs = marks.chunk_by(|a, b| a == b).map(|run| {
        end += run.len() as u64;
        run[0].then_some(end - run.len() as u64..end)
    });
    runs.flatten().collect()
}

#[test]
fn the_walk_and_the_repeats() {
    for_random_indexes(1, |_, index, documents, random| {
        let branching: Vec<_> = substrings(documents)
            .into_iter()
            .filter(|(string, places)| differ(documents, places, string.len() as i64))
            .collect();
        let mut nodes = BTreeSet::new();
        index
            .walk(|node| {
                if node.depth > 0 {
                    let (document, offset) = index.suffix(node.ranks.start)?;
                    assert!(nodes.insert((
                        index.extract(&document, offset..offset + node.depth)?,
                        node.ranks.count()
                    )));
                }
                Ok(())
            })
            .unwrap();
        assert_eq!(
            nodes,
            branching.iter().map(|(string, places)| (string.to_vec(), places.len())).collect()
        );
        assert_eq!(
            listed(&index.longest_repeat().unwrap()),
            longest(documents, |places| places.len() > 1)
        );

        let (min_len, mut found) = (random.usize(1..8), BTreeSet::new());
        index
            .maximal_repeats(min_len as u64, |repeat| {
                assert!(found.insert(listed(&repeat)));
                Ok(())
            })
            .unwrap();
        let maximal = branching
            .into_iter()
            .filter(|(string, places)| string.len() >= min_len && differ(documents, places, -1));
        assert_eq!(found, maximal.map(|(string, places)| (string.len() as u64, places)).collect());
    });
}

#[test]
fn the_longest_common_string() {
    for_random_indexes(2, |_, index, documents, _| {
        for wanted in 1..=documents.len() {
            let expected =
                longest(documents, |places| places.chunk_by(|a, b| a.0 == b.0).count() >= wanted);
            let found = listed(&index.longest_common(wanted as u64).unwrap());
            assert_eq!(found, expected, "{wanted} of {documents:?}");
        }
    });
}

#[test]
fn duplicates_and_overlap() {
    for_random_indexes(3, |sandbox, index, documents, random| {
        let (len, mut seen, mut expected, mut found) =
            (random.usize(1..15), BTreeSet::new(), Vec::new(), Vec::new());
        for (number, text) in (0..).zip(documents) {
            expected.extend(
                covered(text, len, |window| !seen.insert(window.to_vec()))
                    .into_iter()
                    .map(|range| (number, range)),
            );
        }
        index
            .duplicates(len as u64, |cut| {
                found.push((cut.document.number(), cut.range));
                Ok(())
            })
            .unwrap();
        assert_eq!(found, expected);

        let whole = documents.concat();
        let tests = [whole.clone(), whole.iter().rev().copied().collect(), vec![], whole.repeat(4)];
        tests
            .iter()
            .enumerate()
            .for_each(|(number, text)| drop(sandbox.write(&format!("tests/{number}"), text)));
        let mut expected =
            tests.iter().map(|text| covered(text, len, |window| seen.contains(window)));
        index
            .overlap(
                sandbox.path("tests"),
                &InputOptions::new().format(sbtree::Format::Raw),
                len as u64,
                |overlap| {
                    let ranges = expected.next().unwrap();
                    assert_eq!(
                        overlap.covered,
                        ranges.iter().map(|range| range.end - range.start).sum::<u64>()
                    );
                    assert_eq!(overlap.collect::<Result<Vec<_>, _>>()?, ranges);
                    Ok(())
                },
            )
            .unwrap();
        assert_eq!(expected.next(), None);
    });
}

fn reverse_complement(text: &[u8]) -> Vec<u8> {
    text.iter()
        .rev()
        .map(|base| b"ACGT".iter().position(|known| known == base).map_or(*base, |at| b"TGCA"[at]))
        .collect()
}

fn common_prefix(a: &[u8], b: &[u8]) -> usize {
    a.iter().zip(b).take_while(|(a, b)| a == b).count()
}

#[test]
fn mismatches_and_wildcards() {
    let (sandbox, mut random) = (Sandbox::new(), Rng::with_seed(4));
    let documents: Vec<_> =
        (0..30).map(|seed| random_text(seed, random.usize(..600), b"AAACGT")).collect();
    let index = sandbox.index(&documents, options(32 << 10, 512));
    for _ in 0..250 {
        let (pattern, allowed) =
            (random_text(random.u64(..), random.usize(1..14), b"AACGT?"), random.u32(..4));
        let strands =
            [(Strand::Forward, pattern.clone()), (Strand::Reverse, reverse_complement(&pattern))];
        let mut expected = Vec::new();
        for (number, text) in (0..).zip(&documents) {
            for (offset, window) in (0..).zip(text.windows(pattern.len())) {
                for (strand, pattern) in &strands[..1 + usize::from(strands[0].1 != strands[1].1)] {
                    let wrong = pattern
                        .iter()
                        .zip(window)
                        .filter(|(own, other)| **own != b'?' && own != other)
                        .count() as u32;
                    expected.extend((wrong <= allowed).then_some((number, offset, *strand, wrong)));
                }
            }
        }
        let answer = index
            .search_with(
                &pattern,
                Matching::new().mismatches(allowed).wildcard(b'?').both_strands(true),
            )
            .unwrap();
        let found: Vec<_> = answer
            .matches()
            .map(|m| m.map(|m| (m.document.number(), m.offset, m.strand, m.mismatches)).unwrap())
            .collect();
        assert!(
            found == expected && answer.count() == expected.len() as u64,
            "{pattern:?} with {allowed}"
        );
    }
}

#[test]
fn maximal_unique_matches() {
    let (sandbox, mut random) = (Sandbox::new(), Rng::with_seed(5));
    for _ in 0..120 {
        let (mut references, min_len) = (corpus(&mut random, b"ATCGN"), random.usize(1..6));
        references
            .extend([reverse_complement(&references[0]), references[0].repeat(random.usize(..30))]);
        let queries = references.split_off(random.usize(1..references.len()));
        for (name, records) in [("r.fa", &references), ("q.fa", &queries)] {
            sandbox.write(
                name,
                records
                    .iter()
                    .map(|record| [b">x\n", &record[..], b"\n"].concat())
                    .collect::<Vec<_>>()
                    .concat(),
            );
        }
        let mut expected = Vec::new();
        for query in queries.iter().flat_map(|query| [query.clone(), reverse_complement(query)]) {
            expected.push(None);
            for (number, reference) in (0..).zip(&references) {
                for (r, q) in
                    (0..reference.len()).flat_map(|r| (0..query.len()).map(move |q| (r, q)))
                {
                    let is_left_maximal = r == 0 || q == 0 || reference[r - 1] != query[q - 1];
                    let string = &query[q..][..if is_left_maximal {
                        common_prefix(&reference[r..], &query[q..])
                    } else {
                        0
                    }];
                    let is_unique = |texts: &[Vec<u8>]| scan(texts, string).len() == 1;
                    if string.len() >= min_len
                        && is_unique(&references)
                        && is_unique(std::slice::from_ref(&query))
                    {
                        expected.push(Some([number, r as u64, q as u64, string.len() as u64]));
                    }
                }
            }
        }
        let finder = MumFinder::new(sandbox.path("r.fa"), sandbox.path("q.fa"))
            .min_len(min_len as u64)
            .both_strands(true);
        let found = std::cell::RefCell::new(Vec::new());
        let note = |event| {
            found.borrow_mut().push(event);
            Ok(())
        };
        let mums = finder.options(options(32 << 10, 512).tmp_dir(sandbox.path(""))).find().unwrap();
        mums.for_each(
            |_, _| note(None),
            |m| note(Some([m.reference.number(), m.reference_offset, m.query_offset, m.len])),
        )
        .unwrap();
        assert_eq!(found.into_inner(), expected);
    }
}

#[test]
fn extensions_and_range_minima() {
    let (sandbox, mut random) = (Sandbox::new(), Rng::with_seed(6));
    let documents = [fibonacci(40_000), fibonacci(9000), random_text(1, 20_000, b"ab")];
    let index = sandbox.index(&documents, options(64 << 10, 512).cache(0));
    for _ in 0..1500 {
        let first = random.u64(..69_000);
        let second = (first + (random.u64(..69_000) >> random.u8(..17))) % 69_000;
        let [a, b] = [first, second].map(|rank| index.suffix(rank).unwrap());
        let [own, other] = [&a, &b]
            .map(|(document, offset)| &documents[document.number() as usize][*offset as usize..]);
        let (expected, before) = (common_prefix(own, other) as u64, index.stats().node_reads);
        assert_eq!(index.lcp(first, second).unwrap(), expected);
        assert!(index.stats().node_reads - before < 2 * u64::from(index.info().height));
        assert_eq!(index.lce((&a.0, a.1), (&b.0, b.1)).unwrap(), expected);
    }
    assert!(index.lcp(0, 69_000).is_err());
}

#[test]
fn a_stack_and_results_far_larger_than_memory() {
    const LEN: u64 = 200_000;
    let sandbox = Sandbox::new();
    let index =
        sandbox.index(&[vec![b'a'; LEN as usize], vec![b'a'; 70_000]], options(32 << 10, 512));
    let mut depths = (0..LEN).rev();
    index
        .walk(|node| {
            assert_eq!((Some(node.depth), node.ranks.end), (depths.next(), LEN + 70_000));
            Ok(())
        })
        .unwrap();
    assert!(depths.next().is_none() && index.stats().transfers.writes > LEN * 31 / 512);
    let shared = index.longest_common(2).unwrap();
    assert_eq!((shared.len, shared.occurrences.matches().count()), (70_000, 130_002));
    let mut count = 0;
    index
        .maximal_repeats(10, |_| {
            count += 1;
            Ok(())
        })
        .unwrap();
    assert_eq!(count, LEN - 10);
}

fn index_of(sandbox: &Sandbox, lines: &str) {
    sandbox.ok_with("build - -o index --format lines --force", lines.as_bytes());
}

#[test]
fn textbook_values_through_the_command() {
    let sandbox = Sandbox::new();
    index_of(&sandbox, "bananaban");
    assert_eq!(sandbox.ok("repeats index --longest"), "3\t2\tana\t-:1\t1\t-:1\t3\n");
    let repeat = &sandbox.rows("repeats index --min-length 3 --json")[1];
    assert_eq!(
        [&repeat["length"], &repeat["count"], &repeat["occurrences"][1]["offset"]],
        [3, 2, 6]
    );
    index_of(&sandbox, "superiorcalifornialives\nsealiver");
    assert_eq!(sandbox.ok("common index"), "5\t2\talive\t-:1\t17\t-:2\t2\n");
    index_of(&sandbox, "bcabcac\naabca\nbcaa");
    assert_eq!(sandbox.rows("common index --json")[0]["preview"], "bca");
    sandbox.fails("common index --min-docs 4", 2, &["3 documents"]);
    index_of(&sandbox, "append\npenpal\nin_unit5_we_will");
    assert_eq!(sandbox.ok("lce index -:1 2 -:2 0"), "3\n");
    assert_eq!(sandbox.ok("locate index unit* --wildcard *"), "0\t-:3\t3\n");
    assert_eq!(
        sandbox.ok_with("overlap index - --min-length 4", b"a pen, penpals"),
        "-\t7\t13\t0.428571\n"
    );
    index_of(&sandbox, "aba");
    assert_eq!(sandbox.ok("tree index"), "a\n  $\t-:1:2\n  ba$\t-:1:0\nba$\t-:1:1\n");
    assert!(sandbox.ok("tree index --dot").contains("1 -> 3 [label=\"ba$\"]"));

    sandbox.write("r.fa", ">r\nATGAATC\n");
    sandbox.write("q.fa", ">q rest\nagatc\n");
    assert_eq!(
        sandbox.ok("mums r.fa q.fa -l 2"),
        "> q\n       3         2         2\n       5         3         3\n"
    );
}

#[test]
fn the_cleaned_corpus_splits_no_character() {
    let sandbox = Sandbox::new();
    let long = "€".repeat(30_000);
    index_of(&sandbox, &format!("é \"same\" à\nũ \"same\" á!\n{long}\n\"same\""));
    assert_eq!(sandbox.ok("duplicates index --min-length 90000 -o clean.jsonl"), "");
    let texts = || -> Vec<String> {
        let records = serde_json::Deserializer::from_slice(&sandbox.read("clean.jsonl"))
            .into_iter()
            .collect::<Result<Vec<serde_json::Value>, _>>();
        records.unwrap().iter().map(|record| record["text"].as_str().unwrap().to_owned()).collect()
    };
    assert!(texts()[2] == long);
    assert_eq!(
        sandbox.ok("duplicates index --min-length 6 -o clean.jsonl --force"),
        "-:2\t1\t11\n-:3\t3\t90000\n-:4\t0\t6\n"
    );
    assert_eq!(texts(), ["é \"same\" à", "ũá!", "€", ""]);
}

#[test]
fn the_transform_and_its_inverse() {
    let sandbox = Sandbox::new();
    let transform = |text: &[u8]| {
        sandbox.write("text", text);
        sandbox.ok("suffix-array text -o sa --bwt bwt -M 32K -B 512");
        sandbox.ok("unbwt bwt -o back");
        assert!(sandbox.read("back") == text);
        let mut bytes = sandbox.read("bwt");
        let place = u64::from_le_bytes(bytes.split_off(text.len()).try_into().unwrap());
        bytes.insert(place as usize, b'$');
        bytes
    };
    let examples = [
        ("", "$"),
        ("banana", "annb$aa"),
        ("bananaban", "nnbnba$aaa"),
        ("ababcabcabba", "ab$ccbbaaaabb"),
        ("nonsense", "ess$eonnn"),
        ("mississippi", "ipssm$pissii"),
        ("monsoonnomnoms", "so$oonmonnomsmn"),
        ("hannahbansbananasman", "nnmbnhbnsh$asanaaaana"),
        ("alf_eats_alfalfa", "asff$f_e_lllaaata"),
    ];
    examples
        .into_iter()
        .for_each(|(text, expected)| assert_eq!(transform(text.as_bytes()), expected.as_bytes()));
    let text = random_text(7, 60_000, &all_bytes());
    let mut order: Vec<usize> = (0..=text.len()).collect();
    order.sort_by_key(|&at| &text[at..]);
    assert!(
        transform(&text)
            .into_iter()
            .eq(order.into_iter().map(|at| at.checked_sub(1).map_or(b'$', |before| text[before])))
    );

    sandbox.fails("unbwt bwt -o other -M 128K", 1, &["needs a memory of"]);
    sandbox.write("bwt", b"abab\x02\0\0\0\0\0\0\0");
    sandbox.fails("unbwt bwt -o other", 1, &["not a BWT"]);
    assert!(!sandbox.path("other").exists());
}
