//! Counts, positions and extracts against a brute-force scan.

mod common;

use common::*;
use sbtree::{Index, Io, Matching, Strategy};

const BASELINES: [Strategy; 5] =
    [Strategy::Sa, Strategy::SaLcp, Strategy::Btree, Strategy::Patricia, Strategy::Published];

/// Pieces of the text, many across a document's end, and near misses of them.
fn patterns(documents: &[Vec<u8>], seed: u64, count: usize) -> Vec<Vec<u8>> {
    let (text, mut random) = (documents.concat(), fastrand::Rng::with_seed(seed));
    let pattern = |_| {
        let start = random.usize(..text.len());
        let longest = [3, 12, 70, 300, 3000][random.usize(..5)];
        let mut pattern = text[start..text.len().min(start + random.usize(1..=longest))].to_vec();
        let at = pattern.len() - 1 - random.usize(..pattern.len()) * random.usize(..2);
        pattern[at] =
            [pattern[at], pattern[at], pattern[at].wrapping_add(1), pattern[at].wrapping_sub(1), 0]
                [random.usize(..5)];
        pattern
    };
    (0..count).map(pattern).collect()
}

fn located(matches: sbtree::Matches) -> Vec<(u64, u64)> {
    let place = |found: sbtree::Match| {
        assert_eq!(found.document.name(), found.document.number().to_string().as_bytes());
        (found.document.number(), found.offset)
    };
    matches.map(|found| place(found.unwrap())).collect()
}

fn check(index: &Index, documents: &[Vec<u8>], patterns: &[Vec<u8>]) {
    let counts = index.count_many(patterns).unwrap();
    for (number, pattern) in patterns.iter().enumerate() {
        let (expected, answer) = (scan(documents, pattern), index.search(pattern).unwrap());
        assert_eq!([answer.count(), counts[number]], [expected.len() as u64; 2], "{pattern:?}");
        let strategy = BASELINES[number % BASELINES.len()];
        assert_eq!(
            index.search_by(strategy, pattern, Matching::new()).unwrap().count(),
            answer.count(),
            "{strategy} on {pattern:?}"
        );
        if number % 8 == 0 {
            assert!(located(answer.matches()) == expected, "{pattern:?}");
            let limit = number % 50;
            assert_eq!(
                located(answer.first_matches(limit as u64)),
                expected[..limit.min(expected.len())]
            );
        }
    }
}

fn corpora() -> Vec<Vec<Vec<u8>>> {
    let cut = |text: Vec<u8>, longest: usize| {
        let (mut random, mut rest) = (fastrand::Rng::with_seed(9), &text[..]);
        let next = || {
            (!rest.is_empty()).then(|| {
                rest.split_off(..random.usize(..=longest).min(rest.len())).unwrap().to_vec()
            })
        };
        std::iter::from_fn(next).collect::<Vec<_>>()
    };
    vec![
        vec![b"x".to_vec()],
        vec![random_text(1, 40_000, b"ACGT")],
        vec![vec![b'a'; 20_000]],
        vec![fibonacci(30_000)],
        vec![random_text(2, 15_000, &all_bytes()).repeat(2)],
        vec![random_text(3, 150, b"ab"); 200],
        cut(vec![0; 20_000], 500),
        cut(fibonacci(30_000), 2000),
        cut(random_text(4, 20_000, b"\0\x01\xff"), 9),
        cut(random_text(5, 700, b"\0ab").repeat(40), 900),
    ]
}

#[test]
fn answers_equal_a_scan() {
    let settings = [
        options(64 << 10, 512),
        options(32 << 10, 1024).io(Io::Mmap).cache(0),
        options(8 << 20, 4096).io(Io::Direct),
    ];
    for (seed, documents) in (0..).zip(corpora()) {
        for options in &settings {
            let sandbox = Sandbox::new();
            check(
                &sandbox.index(&documents, options.clone()),
                &documents,
                &patterns(&documents, seed, 400),
            );
        }
    }
}

#[test]
fn every_size_around_a_full_leaf() {
    let sandbox = Sandbox::new();
    for len in (155..175).chain(305..330) {
        let documents = [random_text(len as u64, len, b"ab")];
        let suffixes: Vec<_> = (0..len).map(|at| documents[0][at..].to_vec()).collect();
        check(&sandbox.index(&documents, options(64 << 10, 512)), &documents, &suffixes);
    }
}

#[test]
fn a_batch_many_times_the_memory_keeps_its_order() {
    let (sandbox, documents) = (Sandbox::new(), [random_text(6, 50_000, b"ab"), fibonacci(9000)]);
    let mut patterns: Vec<_> =
        patterns(&documents, 1, 60_000).into_iter().filter(|p| p.len() < 400).collect();
    patterns.insert(777, documents[0].clone());
    let index = sandbox.index(&documents, options(64 << 10, 512));
    let expected: Vec<u64> = patterns.iter().map(|pattern| index.count(pattern).unwrap()).collect();
    assert!(index.count_many(&patterns).unwrap() == expected);

    // With room for stretches and threads, which must not change the cost either.
    let costs = [(Io::Buffered, 1), (Io::Mmap, 2), (Io::Direct, 3)].map(|(io, threads)| {
        let index =
            Index::open_with(sandbox.path("index"), options(2 << 20, 512).io(io).threads(threads))
                .unwrap();
        assert!(index.count_many(&patterns).unwrap() == expected);
        index.stats().transfers
    });
    assert_eq!(costs, [costs[0]; 3]);
}

#[test]
fn empty_documents_and_an_empty_corpus() {
    let sandbox = Sandbox::new();
    for documents in [
        vec![],
        vec![vec![]; 3],
        vec![vec![], b"ab".to_vec(), vec![], vec![], b"a".to_vec(), vec![]],
    ] {
        let index = sandbox.index(&documents, options(64 << 10, 512));
        check(&index, &documents, &[b"a".to_vec(), b"aba".to_vec()]);
        let stored: Vec<_> = index
            .documents()
            .map(|document| index.extract(&document.unwrap(), ..).unwrap())
            .collect();
        assert_eq!(stored, documents);
        assert!(index.count("").is_err() && index.document(documents.len() as u64).is_err());
    }
}

#[test]
fn extracts_any_range() {
    let (sandbox, documents) =
        (Sandbox::new(), [random_text(7, 448, b"xy"), random_text(8, 3000, &all_bytes())]);
    let index = sandbox.index(&documents, options(64 << 10, 512));
    let (document, mut random) = (index.document_named("1").unwrap(), fastrand::Rng::with_seed(10));
    for _ in 0..300 {
        let start = random.usize(..=3000);
        let end = random.usize(start..3500);
        assert_eq!(
            index.extract(&document, start as u64..end as u64).unwrap(),
            documents[1][start..end.min(3000)]
        );
    }
    assert!(index.extract(&document, 3001..).is_err());
}
