//! Suffix and LCP arrays against textbook values and an independent oracle.

mod common;

use common::*;
use sbtree::{Algorithm, Io, Options, SuffixArrayBuilder, Width};

type Arrays = (Vec<usize>, Vec<usize>);

const ALGORITHMS: [Algorithm; 7] = [
    Algorithm::Auto,
    Algorithm::Dc3,
    Algorithm::Dc7,
    Algorithm::Dc13,
    Algorithm::Dc21,
    Algorithm::Dc31,
    Algorithm::Doubling,
];

/// Prefix doubling and Kasai's loop, as plainly as they can be written.
fn oracle(text: &[u8]) -> Arrays {
    let n = text.len();
    let mut order: Vec<usize> = (0..n).collect();
    let mut rank: Vec<usize> = text.iter().map(|&byte| byte.into()).collect();
    for step in (0..=n.max(1).ilog2()).map(|power| 1 << power) {
        let key: Vec<_> = (0..n).map(|at| (rank[at], rank.get(at + step).copied())).collect();
        order.sort_by_key(|&at| key[at]);
        for (place, &at) in order.iter().enumerate() {
            rank[at] = if place > 0 && key[order[place - 1]] == key[at] {
                rank[order[place - 1]]
            } else {
                place
            };
        }
    }
    let (mut lcps, mut lcp) = (vec![0; n], 0usize);
    for at in (0..n).filter(|&at| rank[at] > 0) {
        lcp = lcp.saturating_sub(1);
        while at + lcp < n && text.get(at + lcp) == text.get(order[rank[at] - 1] + lcp) {
            lcp += 1;
        }
        lcps[rank[at]] = lcp;
    }
    (order, lcps)
}

fn integers(bytes: &[u8], width: usize) -> Vec<usize> {
    assert_eq!(bytes.len() % width, 0);
    bytes
        .chunks(width)
        .map(|bytes| bytes.iter().rev().fold(0, |value, &byte| value << 8 | byte as usize))
        .collect()
}

/// Both arrays; the suffix array alone takes another path, and must agree.
fn build(text: &[u8], algorithm: Algorithm, options: Options) -> Arrays {
    let sandbox = Sandbox::new();
    let builder = |output| {
        SuffixArrayBuilder::new(sandbox.write("text", text), sandbox.path(output))
            .algorithm(algorithm)
            .options(options.clone())
    };
    builder("sa").lcp(sandbox.path("lcp")).build().unwrap();
    builder("alone").build().unwrap();
    assert!(sandbox.read("sa") == sandbox.read("alone"));
    assert_eq!(sandbox.files(""), ["alone", "lcp", "sa", "text"]);
    (integers(&sandbox.read("sa"), 5), integers(&sandbox.read("lcp"), 5))
}

#[test]
fn textbook_examples() {
    let examples = [
        ("banana", "5 3 1 0 4 2", "0 1 3 0 0 2"),
        ("bananaban", "5 7 3 1 6 0 8 4 2", "0 1 2 3 0 3 0 1 2"),
        ("ababcabcabba", "11 0 8 5 2 10 1 9 6 3 7 4", "0 1 2 2 5 0 2 1 1 4 0 3"),
        ("nonsense", "7 4 0 5 2 1 6 3", "0 1 0 1 3 0 0 2"),
        ("mississippi", "10 7 4 1 0 9 8 6 3 5 2", "0 1 1 4 0 0 1 0 2 1 3"),
        ("monsoonnomnoms", "9 0 12 6 7 10 2 8 11 5 1 4 13 3", "0 1 1 0 1 3 1 0 2 1 2 1 0 1"),
        (
            "hannahbansbananasman",
            "4 18 11 13 1 7 15 10 6 0 5 17 19 3 12 14 2 8 9 16",
            "0 1 2 3 2 2 1 0 3 0 1 0 0 1 2 2 1 1 0 1",
        ),
        (
            "alf_eats_alfalfa",
            "8 3 15 0 12 9 5 4 2 14 11 1 13 10 7 6",
            "0 1 0 1 3 4 1 0 0 1 2 0 2 3 0 0",
        ),
    ];
    let numbers = |row: &str| row.split(' ').map(|number| number.parse().unwrap()).collect();
    for (text, suffixes, lcps) in examples {
        let expected = (numbers(suffixes), numbers(lcps));
        assert_eq!(oracle(text.as_bytes()), expected);
        for algorithm in ALGORITHMS {
            assert_eq!(
                build(text.as_bytes(), algorithm, options(64 << 10, 512)),
                expected,
                "{text}"
            );
        }
    }
}

#[test]
fn every_length_up_to_200() {
    for len in 0..=200 {
        for (text, algorithm) in [
            (random_text(len as u64, len, b"\0\xff"), Algorithm::Dc3),
            (vec![0; len], Algorithm::Dc3),
            (fibonacci(len), ALGORITHMS[len % 7]),
            (vec![b'a'; len], ALGORITHMS[(len / 7) % 7]),
        ] {
            assert_eq!(
                build(&text, algorithm, options(64 << 10, 512)),
                oracle(&text),
                "{algorithm:?}"
            );
        }
    }
}

#[test]
fn hard_texts_at_several_settings() {
    const LEN: usize = 90_000;
    let texts = [
        vec![0xff; LEN],
        fibonacci(LEN),
        b"abc".repeat(LEN / 3),
        random_text(1, 21 * 7, b"ab").repeat(LEN / 147),
        random_text(2, LEN / 2, b"ACGT").repeat(2),
        random_text(3, LEN, &all_bytes()),
        all_bytes().repeat(LEN / 256),
    ];
    let settings = [
        options(64 << 10, 512),
        options(32 << 10, 1024).io(Io::Mmap),
        options(256 << 10, 4096).io(Io::Direct),
        options(1 << 20, 512).threads(1),
        options(64 << 20, 1 << 20).threads(5),
    ];
    for (number, text) in texts.iter().enumerate() {
        let expected = oracle(text);
        for (turn, options) in settings.iter().enumerate() {
            for algorithm in
                [Algorithm::Dc3, [0, 2, 3, 4, 5, 6].map(|at| ALGORITHMS[at])[(number + turn) % 6]]
            {
                assert!(
                    build(text, algorithm, options.clone()) == expected,
                    "text {number}, {algorithm:?}, {options:?}"
                );
            }
        }
    }
}

#[test]
fn widths() {
    let sandbox = Sandbox::new();
    for (len, width, bytes) in
        [(256, Width::Min, 1), (257, Width::Min, 2), (300, Width::Bytes(8), 8)]
    {
        let text = fibonacci(len);
        SuffixArrayBuilder::from_reader("text", &text[..], sandbox.path("sa"))
            .width(width)
            .build()
            .unwrap();
        assert_eq!(integers(&sandbox.read("sa"), bytes), oracle(&text).0);
    }
    sandbox.write("text", fibonacci(257));
    sandbox.fails("suffix-array text -o narrow --width 1", 2, &["width of 1", "2 to 8"]);
    sandbox.fails("suffix-array text -o ./text", 2, &["named twice"]);
    assert_eq!(sandbox.files(""), ["sa", "text"]);
}
