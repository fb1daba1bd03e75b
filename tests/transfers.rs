//! What queries cost, against the String B-tree's bound.

mod common;

use common::*;
use sbtree::{Index, Matching, Strategy};

fn assert_within_bound(index: &Index, pattern: &[u8]) {
    let (info, reads) = (index.info(), index.search(pattern).unwrap().reads());
    let bound = 6 * u64::from(info.height) + 2 * (pattern.len() as u64).div_ceil(info.block_size);
    assert!(reads <= bound, "{reads} reads for {} bytes, and the bound is {bound}", pattern.len());
}

#[test]
fn a_mebibyte_of_fibonacci_string_stays_within_the_bound() {
    let (sandbox, text) = (Sandbox::new(), fibonacci(3 << 20));
    for block_size in [512, 4096] {
        let index =
            sandbox.index(std::slice::from_ref(&text), options(64 << 20, block_size).cache(0));
        let mut random = fastrand::Rng::with_seed(11);
        for len in (0..=20).flat_map(|power| [1 << power; 3]) {
            let mut pattern = text[random.usize(..text.len() - len)..][..len].to_vec();
            assert!(index.count(&pattern).unwrap() > 0);
            assert_within_bound(&index, &pattern);
            pattern[len - 1] ^= b'a' ^ b'b';
            assert_within_bound(&index, &pattern);
        }
    }
}

/// Each level's nearest key matches nearly all of these patterns. Without pass-down every level
/// would read that much text again.
#[test]
fn pass_down_reads_the_pattern_once_for_all_levels() {
    let (sandbox, mut text) = (Sandbox::new(), vec![b'a'; 400_000]);
    text.push(b'c');
    let index = sandbox.index(&[text], options(16 << 20, 512).cache(0));
    assert!(index.info().height >= 4);
    for len in (200_000..200_050).step_by(7) {
        for last in [b'b', b'c'] {
            let pattern = [vec![b'a'; len], vec![last]].concat();
            assert_eq!(index.count(&pattern).unwrap(), u64::from(last == b'c'));
            // A run packs into next to no blocks, so it is the bytes compared that tell.
            let (_, steps) = index.explain(Strategy::default(), &pattern, Matching::new()).unwrap();
            assert!(
                steps.iter().map(|step| step.compared).sum::<usize>()
                    <= pattern.len() + steps.len()
            );
            assert_within_bound(&index, &pattern);
        }
    }
}

#[test]
fn a_count_costs_no_more_for_more_matches() {
    let (sandbox, text) = (Sandbox::new(), random_text(12, 500_000, b"ab"));
    let index = sandbox.index(std::slice::from_ref(&text), options(16 << 20, 512).cache(0));
    let height = u64::from(index.info().height);
    assert!(index.count(&text[..1]).unwrap() > 200_000);
    for len in 1..=30 {
        assert!(index.search(&text[1000..][..len]).unwrap().reads() <= 2 * height);
    }
}

#[test]
fn the_cache_and_batches_save_reads() {
    let (sandbox, text) = (Sandbox::new(), random_text(13, 2 << 20, b"ACGT"));
    sandbox.index(std::slice::from_ref(&text), options(64 << 20, 4096));
    let patterns: Vec<_> = text.chunks_exact(100).map(|piece| &piece[..32]).collect();
    let open = |cache| {
        Index::open_with(sandbox.path("index"), options(16 << 20, 4096).cache(cache)).unwrap()
    };
    let mean_reads = |index: Index| {
        patterns.iter().map(|pattern| index.search(pattern).unwrap().reads()).sum::<u64>() as f64
            / patterns.len() as f64
    };
    assert!(mean_reads(open(0)) >= f64::from(open(0).info().height) + 1.0);
    assert!(mean_reads(open(text.len() as u64 * 4 / 100)) < 2.3);

    let index = open(0);
    index.count_many(&patterns).unwrap();
    let blocks = index.info().index_bytes / 4096;
    // Each stretch of the batch reads its own path from the root, and its own block of the map.
    assert!(index.stats().transfers.reads < blocks + blocks / 4);
}

#[test]
fn long_patterns_in_text_that_does_not_compress_stay_within_the_bound() {
    let (sandbox, text) = (Sandbox::new(), random_text(14, 600, &all_bytes()).repeat(2500));
    let index = sandbox.index(std::slice::from_ref(&text), options(32 << 20, 512).cache(0));
    for len in (0..=19).map(|power| 1 << power) {
        let mut pattern = text[len % 599..][..len].to_vec();
        assert_within_bound(&index, &pattern);
        pattern[len - 1] ^= 1;
        assert_within_bound(&index, &pattern);
    }
}

#[test]
fn all_segments_and_patterns_share_their_rounds() {
    let sandbox = Sandbox::new();
    let documents = Vec::from_iter((0..32).map(|seed| random_text(seed, 30_000, b"ACGT")));
    for (number, text) in documents.iter().enumerate() {
        sandbox.ok_with(&format!("build - -o part{number}"), text);
    }
    let parts = String::from_iter((0..32).map(|number| format!(" part{number}")));
    sandbox.ok(&format!("merge{parts} -o index"));
    let patterns = ["ACGTAC", "GGATTACA", "TTTTTTTTTTTTTTTTTTTT"];
    let figures = |line: String| {
        let rows = sandbox
            .rows(&format!("count {line} {} --cache 0 --json --stats s.json", patterns.join(" ")));
        let column = |key: &str| Vec::from_iter(rows.iter().map(|row| row[key].as_u64().unwrap()));
        assert_eq!(
            sandbox.json("s.json")["rounds"],
            column("rounds").iter().sum::<u64>(),
            "{line}"
        );
        ["count", "reads", "rounds"].map(column)
    };
    let expected = patterns.map(|pattern| scan(&documents, pattern.as_bytes()).len() as u64);
    // The root, a leaf, the text's map, and one or two blocks of text.
    let [_, reads, rounds] = figures("part0 --one-by-one".to_owned());
    assert!(reads == rounds && rounds.iter().all(|rounds| (2..=5).contains(rounds)));
    for way in ["", "--one-by-one"] {
        let [counts, reads, rounds] = figures(format!("index {way}"));
        assert_eq!(counts, expected);
        assert!(
            reads.iter().sum::<u64>() > 200 && rounds.iter().all(|rounds| (1..=7).contains(rounds)),
            "{rounds:?}"
        );
        for io in ["direct", "mmap"] {
            assert_eq!(
                figures(format!("index {way} --io {io}")),
                [&counts, &reads, &rounds].map(Vec::clone)
            );
        }
        // With no memory for wide rounds, there are more of them.
        let [counts, _, narrow] = figures(format!("index {way} -M 128K"));
        assert!(counts == expected && narrow.iter().sum::<u64>() > 5 * rounds.iter().sum::<u64>());
    }
}
