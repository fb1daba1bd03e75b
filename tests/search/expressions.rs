//! Regular expressions, against the `regex` crate on each line.

use crate::common::*;
use crate::corpora::*;
use fastrand::Rng;
use sbtree::{Index, Starts};

/// Each match's document, offset and length.
pub fn by_lines(documents: &Corpus, expression: &str) -> Vec<(u64, u64, u64)> {
    let regex = regex::bytes::Regex::new(expression).unwrap();
    let mut found = Vec::new();
    for (number, document) in (0..).zip(documents) {
        let mut start = 0;
        for line in document.split(|&byte| byte == b'\n') {
            let matches = regex.find_iter(line).filter(|own| !own.is_empty());
            found.extend(
                matches.map(|own| (number, (start + own.start()) as u64, own.len() as u64)),
            );
            start += line.len() + 1;
        }
    }
    found
}

/// Says whether it scanned, and whether it found anything.
#[track_caller]
fn check(index: &Index, documents: &Corpus, expression: &str) -> (bool, bool) {
    let expected = by_lines(documents, expression);
    let search = index.regex(expression).unwrap();
    let found = search
        .matches()
        .map(Result::unwrap)
        .map(|own| (own.document.number(), own.offset, own.len));
    assert!(found.eq(expected.iter().copied()), "{expression}: {:?}", search.plan());
    assert_eq!(search.count().unwrap(), expected.len() as u64, "{expression}");
    (search.plan().scans, !expected.is_empty())
}

fn expression(random: &mut Rng, depth: u32) -> String {
    const ATOMS: [&str; 20] = [
        "the",
        "he",
        "да",
        "x",
        "7",
        " ",
        ", ",
        "rare",
        "Rare ",
        " rare",
        "ra.e",
        ".",
        r"\w",
        r"\s",
        "[^x]",
        r"\b",
        "^",
        "$",
        "(?i:RARE)",
        "[7x]",
    ];
    let mut part = || expression(&mut random.fork(), depth - 1);
    if depth == 0 {
        return ATOMS[random.usize(..ATOMS.len())].to_owned();
    }
    let (a, b) = (part(), part());
    match random.u8(..8) {
        0 => format!("({a}|{b})"),
        1..4 => format!("({a}){}{b}", ["*", "+", "?", "{2}", "{0,3}", "+?"][random.usize(..6)]),
        4 => a,
        _ => a + &b,
    }
}

#[test]
fn matches_equal_those_of_each_line_whatever_the_plan() {
    let sandbox = Sandbox::new();
    let mut kinds = std::collections::HashSet::new();
    for seed in 0..6 {
        let random = &mut Rng::with_seed(seed);
        let mut text = text(random, WORDS, &[], 40_000);
        for rare in ["rare", " rare", "Rare ", "rarerare rare", "\nrare\n"].repeat(2) {
            let at = random.usize(..text.len());
            text.splice(at..at, rare.bytes());
        }
        let documents = cut(random, &text, 9000);
        let starts = [Starts::Bytes, Starts::Words][seed as usize % 2];
        let index = index(
            &sandbox,
            &documents,
            starts,
            1 + seed as usize % 3,
            options(32 << 10 << seed, 512),
        );
        for _ in 0..60 {
            let expression = expression(random, 2);
            match index.regex(&expression).err() {
                Some(error) => {
                    assert!(error.to_string().contains("only the empty string"), "{error}")
                }
                None => _ = kinds.insert(check(&index, &documents, &expression)),
            }
        }
    }
    assert_eq!(kinds.len(), 4, "each plan must both find and miss");
}

#[test]
fn a_line_may_be_far_longer_than_memory() {
    let sandbox = Sandbox::new();
    let half = random_text(1, 400_000, b"aab ");
    let documents = vec![[b"x\n<", &half[..], b"rare", &half, b">\nrare>"].concat(), half];
    let index = index(&sandbox, &documents, Starts::Bytes, 1, options(64 << 10, 512));
    for expression in [
        "<.*>",
        "<.*?rare",
        "rare.*$",
        "^.*rare",
        "b{3,5} ",
        r"\bab+\b",
        "[ab]+rare[ab]+",
        "[^r]+",
        "a+$",
        "<.*z|bbbb",
    ] {
        check(&index, &documents, expression);
    }
}

#[test]
fn a_rare_literal_spares_the_scan() {
    let sandbox = Sandbox::new();
    let text = random_text(1, 1 << 20, b"abcdefgh \n");
    sandbox.write("text", [&text[..], b"\ntook 25 ms\n", &text[..999]].concat());
    sandbox.ok("build text -o index");
    let row = &sandbox.rows(r"count index --regex \w+\s\d+\sms --explain --json")[0];
    assert_eq!((&row["count"], &row["plan"]), (&1.into(), &"literals".into()));
    assert!(row["reads"].as_u64().unwrap() < 60, "{row}");
    assert_eq!(sandbox.rows(r"count index --regex \w{9} --explain --json")[0]["plan"], "scan");
    let row = &sandbox.rows(r"locate index --regex \d+.ms --context 2 --json")[0];
    assert_eq!(
        (&row["length"], &row["match"], &row["before"]),
        (&5.into(), &"25 ms".into(), &"k ".into())
    );
    sandbox.fails("count index --regex (a", 2, &["(a", "unclosed group"]);
    sandbox.fails(r"count index --regex a\nb", 2, &["line feed"]);
    sandbox.fails(r"count index --regex \w{1000} -M 4M", 2, &["compiles to more than"]);
}

#[test]
fn a_start_that_occurs_nowhere_spares_its_spellings() {
    let sandbox = Sandbox::new();
    let mut documents = vec![random_text(1, 1 << 18, b"0123456789 \n"); 2];
    documents[0].extend(b"deadLOCK".repeat(30));
    documents[1].extend(b"Deadlock".repeat(30));
    let index = index(&sandbox, &documents, Starts::Bytes, 2, options(1 << 20, 512).cache(0));
    let search = index.regex("(?i)deadlock").unwrap();
    assert!(index.stats().transfers.reads < 1500, "{:?}", index.stats());
    assert_eq!(search.count().unwrap(), 60);
}

#[test]
fn normalising_makes_no_operator() {
    let sandbox = Sandbox::new();
    sandbox.write("text", "wh café why？");
    sandbox.ok("build text -o index --normalize nfkc");
    assert!(sandbox.ok("count index --regex cafe\u{301}.ｗ").starts_with("1\t"));
    sandbox.fails("count index --regex why？", 2, &[r"write \? for ？"]);
}
