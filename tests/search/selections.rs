//! `select` and `locate --sample`.

use crate::common::*;
use crate::corpora::*;
use crate::expressions::by_lines;
use fastrand::Rng;
use sbtree::{ErrorKind, Index, Matching, Selection, Starts};
use std::collections::{BTreeMap, BTreeSet};

fn selected(index: &Index, selection: &Selection) -> Vec<u64> {
    let mut numbers = Vec::new();
    index
        .select(selection, |document| {
            numbers.push(document.number());
            Ok(())
        })
        .unwrap();
    numbers
}

#[test]
fn selections_equal_brute_force() {
    const PATTERNS: [&str; 9] =
        ["the", "he", "x", "7", "да", "x7, ", "the the", "7x7x", "вода—he "];
    let sandbox = Sandbox::new();
    let mut found = 0;
    for seed in 0..6 {
        let random = &mut Rng::with_seed(seed);
        let text = text(random, WORDS, &[], 60_000);
        let documents = cut(random, &text, [300, 12_000, 2000][seed as usize % 3]);
        let starts = [Starts::Bytes, Starts::Words][seed as usize % 2];
        let index =
            index(&sandbox, &documents, starts, 1 + seed as usize / 2, options(64 << 10, 512));
        let keys = Vec::from_iter(documents.iter().map(|own| keys(own, starts)));
        for _ in 0..30 {
            let is_regex = random.u8(..4) == 0;
            let mut draw =
                |least| random.clone().choose_multiple(PATTERNS, random.usize(least..least + 3));
            let (wanted, unwanted) = (draw(1), draw(0));
            let within = [u64::MAX, 0, 3, 40][random.usize(..4)];
            let places = |pattern: &&str| match is_regex {
                true => {
                    Vec::from_iter(by_lines(&documents, pattern).iter().map(|own| (own.0, own.1)))
                }
                false => Vec::from_iter(
                    scan(&documents, pattern.as_bytes())
                        .into_iter()
                        .filter(|own| keys[own.0 as usize][own.1 as usize]),
                ),
            };
            let [each, banned] =
                [&wanted, &unwanted].map(|own| Vec::from_iter(own.iter().map(places)));
            let has = |places: &Vec<(u64, u64)>, (document, from): (u64, u64), distance: u64| {
                let first = places.get(places.partition_point(|&own| own < (document, from)));
                first.is_some_and(|own| own.0 == document && own.1 - from <= distance)
            };
            let firsts = each
                .concat()
                .into_iter()
                .filter(|&first| each.iter().all(|own| has(own, first, within)));
            let mut expected = Vec::from_iter(firsts.map(|first| first.0));
            expected.sort();
            expected.dedup();
            expected
                .retain(|&document| !banned.iter().any(|own| has(own, (document, 0), u64::MAX)));
            let selection = unwanted
                .iter()
                .fold(Selection::new(&wanted), Selection::without)
                .within(within)
                .regex(is_regex);
            assert_eq!(selected(&index, &selection), expected, "{seed} {selection:?}");
            found += expected.len();
        }
    }
    assert!(found > 500);
}

#[test]
fn a_frequent_pattern_is_not_listed_for_a_sample_or_beside_a_rare_one() {
    let sandbox = Sandbox::new();
    let mut documents = Vec::from_iter((0..200).map(|seed| random_text(seed, 2000, b"ab")));
    documents[77].extend(b"rare");
    let index = index(&sandbox, &documents, Starts::Bytes, 1, options(64 << 10, 512));
    assert_eq!(selected(&index, &Selection::new(["a", "rare", "b"])), [77]);
    assert_eq!(places(index.search("a").unwrap().sample(5, 1)).len(), 5);
    assert!(index.stats().transfers.reads < 100, "{:?}", index.stats());
}

/// The first documents of a selection, and the reads that they took.
fn first_selected(index: &Index, selection: &Selection, limit: usize) -> (Vec<u64>, u64) {
    let (mut numbers, before) = (Vec::new(), index.stats().transfers.reads);
    let _ = index.select(selection, |document| {
        numbers.push(document.number());
        if numbers.len() < limit { Ok(()) } else { Err(ErrorKind::Interrupted.into()) }
    });
    (numbers, index.stats().transfers.reads - before)
}

#[test]
fn the_first_documents_cost_a_small_part_of_all() {
    let sandbox = Sandbox::new();
    let documents = Vec::from_iter((0..1500).map(|seed| random_text(seed, 300, b"abcdefgh ")));
    let index =
        index(&sandbox, &documents, Starts::Bytes, 2, options(1 << 20, 512).cache(16 << 10));
    let words = Matching::new().whole_words(true);
    for (selection, wanted, unwanted) in [
        (Selection::new(["a"]), &["a"][..], "z"),
        (Selection::new(["abc"]), &["abc"], "z"),
        (Selection::new(["ab", "cd"]).without("efg"), &["ab", "cd"], "efg"),
        (Selection::new(["ab", "cd"]).within(10), &["ab.{0,8}cd|cd.{0,8}ab"], "z"),
        (Selection::new(["a", "c"]).matching(words), &[r"\ba\b", r"\bc\b"], "z"),
        (Selection::new([r"a\w+b", "^c"]).regex(true), &[r"a\w+b", "^c"], "z"),
    ] {
        let having = |expression: &str| {
            BTreeSet::from_iter(by_lines(&documents, expression).iter().map(|own| own.0))
        };
        let expected =
            wanted.iter().fold(&having(".") - &having(unwanted), |all, own| &all & &having(own));
        let (all, all_reads) = first_selected(&index, &selection, usize::MAX);
        assert!(all.iter().eq(&expected), "{selection:?}");
        let (first, reads) = first_selected(&index, &selection, 2);
        assert_eq!(first, all[..2]);
        assert!(4 * reads < all_reads, "{selection:?}: {reads} of {all_reads}");
    }
}

#[test]
fn a_frequent_pattern_is_listed_if_the_text_does_not_soon_have_it() {
    let sandbox = Sandbox::new();
    let documents = vec![random_text(1, 1 << 20, b"abcd"), b"x".repeat(9000)];
    let index = index(&sandbox, &documents, Starts::Bytes, 1, options(1 << 20, 512));
    assert_eq!(selected(&index, &Selection::new(["x"])), [1]);
    assert!(index.stats().text_reads < 400, "{:?}", index.stats());
    assert_eq!(selected(&index, &Selection::new(["abcd"]).without("x")), [0]);
}

#[test]
fn the_patterns_may_be_more_than_memory_holds() {
    let sandbox = Sandbox::new();
    let text = random_text(1, 3000, b"abcd");
    let documents = [&text[1..], &text, &text[..2999], &text].map(Vec::from).to_vec();
    let index = index(&sandbox, &documents, Starts::Bytes, 2, options(32 << 10, 512));
    let mut selector = index.selector(&Selection::default()).unwrap();
    for pattern in text.windows(200).chain(text.windows(200).step_by(7)) {
        selector.push(pattern).unwrap();
    }
    let mut numbers = Vec::new();
    let keep = |document: sbtree::Document| {
        numbers.push(document.number());
        Ok(())
    };
    selector.finish(keep).unwrap();
    assert_eq!(numbers, [1, 3]);
    assert!(index.stats().transfers.writes > 0);
    assert_eq!(index.stats().queries, 2801 + 401);
}

#[test]
fn a_distance_needs_two_patterns_and_a_limit_cuts_the_rows() {
    let sandbox = Sandbox::new();
    sandbox.write("t", "ab\na b\nba\n");
    sandbox.ok("build t -o index --format lines");
    let run = |rest: &str| {
        let output = sandbox.run(&format!("select index {rest}"), b"");
        assert!(output.status.success());
        let is_noticed = String::from_utf8_lossy(&output.stderr).contains("--within has no effect");
        (String::from_utf8(output.stdout).unwrap().lines().count(), is_noticed)
    };
    assert_eq!((run("a --within 1"), run("a b --within 1")), ((3, true), (2, false)));
    assert_eq!([0, 2, 3, 4].map(|limit| run(&format!("a --limit {limit}")).0), [0, 2, 3, 3]);
}

#[test]
fn a_document_is_read_once_however_many_matches_it_has() {
    let sandbox = Sandbox::new();
    let documents = vec![random_text(1, 200_000, b"aaaaaaaaab")];
    let index = index(&sandbox, &documents, Starts::Bytes, 1, options(1 << 20, 512));
    assert_eq!(selected(&index, &Selection::new(["a", "b"]).within(2)), [0]);
    let stats = index.stats();
    assert!(stats.transfers.reads + stats.cache_hits < 5000, "{stats:?}");
}

#[test]
fn samples_are_distinct_matches_drawn_evenly() {
    let sandbox = Sandbox::new();
    let documents = vec![b"ab ab aab ab".to_vec(), b"b".into(), b"ab abb ab ab ab ab".into()];
    let index = index(&sandbox, &documents, Starts::Bytes, 3, options(64 << 10, 512));
    let (exact, words) = (
        index.search("ab").unwrap(),
        index.search_with("ab", Matching::new().whole_words(true)).unwrap(),
    );
    let regex = index.regex("a+b").unwrap();
    let check = |all: Vec<(u64, u64)>, sample: &dyn Fn(u64, u64) -> Vec<(u64, u64)>| {
        let mut drawn = BTreeMap::new();
        for seed in 0..100 * all.len() as u64 {
            let own = sample(3, seed);
            assert!(own.len() == 3 && own.is_sorted_by(|a, b| a < b));
            own.into_iter().for_each(|place| *drawn.entry(place).or_insert(0) += 1);
        }
        assert!(
            drawn.keys().eq(&all) && drawn.values().all(|times| (240..360).contains(times)),
            "{drawn:?}"
        );
        assert_eq!((sample(99, 1), sample(0, 1), sample(3, 5)), (all, Vec::new(), sample(3, 5)));
    };
    check(scan(&documents, b"ab"), &|count, seed| places(exact.sample(count, seed)));
    check(places(words.matches()), &|count, seed| places(words.sample(count, seed)));
    check(places(regex.matches()), &|count, seed| places(regex.sample(count, seed).unwrap()));
}
