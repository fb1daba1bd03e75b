//! The first occurrences of maximal repeats: which they are, and what they cost where repeats nest.

mod common;

use common::*;
use sbtree::{Index, Matches};

fn places(matches: Matches) -> Vec<(u64, u64)> {
    matches.map(|found| found.map(|m| (m.document.number(), m.offset)).unwrap()).collect()
}

/// Each has about `len` bytes.
fn repetitive_corpora(len: usize) -> Vec<Vec<Vec<u8>>> {
    let run = |byte, len| vec![byte; len];
    vec![
        vec![run(b'N', len)],
        vec![[run(b'N', len / 2), run(b'Z', 1), run(b'N', len / 2), run(b'A', 1)].concat()],
        vec![b"abcab".repeat(len / 5)],
        vec![fibonacci(len)],
        (0..20).map(|byte| run(byte, len / 20)).collect(),
        (1..=(2 * len).isqrt()).map(|len| [run(b'a', len), run(b'b', 1)].concat()).collect(),
    ]
}

#[test]
fn they_equal_a_scan_whatever_is_asked_of_each_repeat() {
    let mut random = fastrand::Rng::with_seed(1);
    for documents in repetitive_corpora(2000).into_iter().chain([vec![random_text(1, 3000, b"ab")]])
    {
        let sandbox = Sandbox::new();
        let index = sandbox.index(&documents, options(32 << 10, 512));
        for most in [1, 20, 300] {
            let check = |repeat: sbtree::Repeat| {
                for _ in 0..random.usize(..3) {
                    let limit = random.usize(1..=most);
                    let first = places(repeat.occurrences.first_matches(limit as u64));
                    let (document, offset) = first[0];
                    let text = &documents[document as usize][offset as usize..];
                    let all = scan(&documents, &text[..repeat.len as usize]);
                    assert_eq!(all.len() as u64, repeat.occurrences.count());
                    assert_eq!(first, all[..limit.min(all.len())]);
                }
                Ok(())
            };
            index.maximal_repeats(2, check).unwrap();
        }
    }
}

#[test]
fn a_repeat_costs_a_few_transfers_however_often_it_occurs() {
    const LEN: u64 = 20_000;
    for documents in repetitive_corpora(LEN as usize) {
        let sandbox = Sandbox::new();
        sandbox.index(&documents, options(1 << 20, 512));
        for limit in [1, 100] {
            let index = Index::open_with(sandbox.path("index"), options(64 << 10, 512)).unwrap();
            let mut repeats = 0;
            let list = |repeat: sbtree::Repeat| {
                repeats += 1;
                let listed = repeat.occurrences.first_matches(limit).map(Result::unwrap).count();
                assert_eq!(listed as u64, limit.min(repeat.occurrences.count()));
                Ok(())
            };
            index.maximal_repeats(5, list).unwrap();
            let moved = index.stats().transfers;
            assert!(moved.reads + moved.writes < LEN / 4 + 4 * repeats, "{repeats}: {moved:?}");
        }
    }
}
