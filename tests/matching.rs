//! Strands, wildcards, words, case and limits, against brute force and by what they read.

mod common;

use common::*;
use fastrand::Rng;
use sbtree::{Index, IndexBuilder, Matches, Matching, Strand};

/// Document, offset, strand and mismatches.
type Found = (u64, u64, Strand, u32);

fn listed(matches: Matches) -> Vec<Found> {
    let fields = |m: sbtree::Match| (m.document.number(), m.offset, m.strand, m.mismatches);
    matches.map(|found| fields(found.unwrap())).collect()
}

/// The matches on both strands of a pattern whose wildcards are `None`.
fn scan_both_strands(documents: &[Vec<u8>], forward: &[Option<u8>], allowed: u32) -> Vec<Found> {
    let pairs = if forward.contains(&Some(b'U')) { b"UGCAAYR" } else { b"TGCAAYR" };
    let pair = |base| b"ACGTURY".iter().position(|&code| code == base).map_or(base, |at| pairs[at]);
    let reverse: Vec<_> = forward.iter().rev().map(|base| base.map(pair)).collect();
    let mut strands = vec![(Strand::Forward, forward)];
    strands.extend((reverse != forward).then_some((Strand::Reverse, &reverse[..])));
    let mut found = Vec::new();
    for (number, text) in (0..).zip(documents) {
        for (offset, window) in (0..).zip(text.windows(forward.len())) {
            for &(strand, pattern) in &strands {
                let differs = |(own, other): &(&Option<u8>, &u8)| own.is_some_and(|b| b != **other);
                let wrong = pattern.iter().zip(window).filter(differs).count() as u32;
                found.extend((wrong <= allowed).then_some((number, offset, strand, wrong)));
            }
        }
    }
    found
}

#[test]
fn any_base_may_be_the_wildcard() {
    let mut random = Rng::with_seed(1);
    let documents: Vec<_> = (0..8).map(|seed| random_text(seed, 400, b"AACGTURY")).collect();
    for ignore_case in [false, true] {
        let sandbox = Sandbox::new();
        let builder = IndexBuilder::new(sandbox.path("index")).ignore_case(ignore_case);
        let small = options(32 << 10, 512);
        builder
            .options(small.clone())
            .documents(documents.iter().map(|d| ("", d)))
            .build()
            .unwrap();
        let index = Index::open_with(sandbox.path("index"), small).unwrap();
        for _ in 0..400 {
            let alphabet: &[u8] = random.choice([&b"ACGTURY"[..], b"RY", b"ATU"]).unwrap();
            let mut pattern = random_text(random.u64(..), random.usize(1..7), alphabet);
            let mut wildcard = *random.choice(alphabet).unwrap();
            let allowed = random.u32(..2);
            let holes: Vec<_> = pattern.iter().map(|&b| (b != wildcard).then_some(b)).collect();
            let expected = scan_both_strands(&documents, &holes, allowed);
            for byte in pattern.iter_mut().chain([&mut wildcard]) {
                if ignore_case && random.bool() {
                    byte.make_ascii_lowercase();
                }
            }
            let matching =
                Matching::new().both_strands(true).wildcard(wildcard).mismatches(allowed);
            let case = format!("{} with {matching:?}", pattern.escape_ascii());

            let answer = index.search_with(&pattern, matching).unwrap();
            assert_eq!(answer.count(), expected.len() as u64, "{case}");
            assert!(listed(answer.matches()) == expected, "{case}");

            let limit = random.usize(..300);
            let first = &expected[..limit.min(expected.len())];
            let located = index.locate_with(&pattern, matching, limit as u64).unwrap();
            assert!(listed(located) == first, "{case}");
            let mut batched = Vec::new();
            let mut batch = index
                .locate_batch(matching, limit as u64, |query| {
                    batched = listed(query.matches);
                    Ok(())
                })
                .unwrap();
            batch.push(&pattern).unwrap();
            batch.finish().unwrap();
            assert!(batched == first, "{case}");
        }
    }
}

#[test]
fn a_wildcard_survives_the_folding_of_a_sequence_file() {
    let sandbox = Sandbox::new();
    sandbox.write("primer.fa", ">p\nacngt\n");
    sandbox.ok_with("build - -o text", b"ACTGT");
    sandbox.ok_with("build - -o genome", b">chr\nACTGT\n");
    assert_eq!(sandbox.ok("count text -f primer.fa --wildcard n"), "1\tACnGT\tp\n");
    assert_eq!(sandbox.ok("count genome -f primer.fa --wildcard n"), "1\tACNGT\tp\n");
}

#[test]
fn more_pieces_than_an_answer_keeps() {
    let sandbox = Sandbox::new();
    let documents = [random_text(2, 60_200, b"ACGT")];
    let index = sandbox.index(&documents, options(64 << 10, 512));
    let mut pattern = documents[0][100..60_100].to_vec();
    pattern.iter_mut().step_by(997).for_each(|base| *base = b'A');
    let holes: Vec<_> = pattern.iter().copied().map(Some).collect();
    let expected = scan_both_strands(&documents, &holes, 5000);
    assert_eq!(expected.len(), 1);
    let matching = Matching::new().both_strands(true).mismatches(5000);
    assert_eq!(listed(index.search_with(&pattern, matching).unwrap().matches()), expected);
    assert_eq!(listed(index.locate_with(&pattern, matching, 5).unwrap()), expected);
}

#[test]
fn words_go_on_through_marks_joiners_and_connectors() {
    let within = "\u{94d}\u{93f}\u{301}\u{20dd}\u{e48}\u{3099}\u{200c}\u{200d}_\u{203f}é²Ⅷ٣";
    let between = " -।、\u{200b}\u{a0}€";
    let beside = |c| [format!("{c}क"), format!("क{c}")].map(String::into_bytes);
    let documents: Vec<_> = between.chars().chain(within.chars()).flat_map(beside).collect();
    let sandbox = Sandbox::new();
    let index = sandbox.index(&documents, options(64 << 10, 512));
    let words = index.search_with("क", Matching::new().whole_words(true)).unwrap();
    let found: Vec<_> = listed(words.matches()).iter().map(|found| found.0).collect();
    assert_eq!(found, Vec::from_iter(0..2 * between.chars().count() as u64));
}

#[test]
fn a_limit_checks_only_the_candidates_that_it_needs() {
    let sandbox = Sandbox::new();
    let line = |seed| [b" needle ", &random_text(seed, 500, b"abc ")[..]].concat();
    let documents: Vec<_> = (0..2000).map(line).collect();
    sandbox.index(&documents, options(16 << 20, 512));
    let run = |flags: &str| {
        let rows = sandbox.ok(&format!("locate index needle {flags} --stats s.json"));
        (rows, sandbox.json("s.json")["reads"].as_u64().unwrap())
    };
    let (_, plain_reads) = run("--limit 1");
    for rule in ["--word", "--wildcard d", "--mismatches 1"] {
        for form in ["", "--documents", "--bed", "--one-by-one"] {
            let (all, all_reads) = run(&format!("{rule} {form}"));
            let (first, reads) = run(&format!("{rule} {form} --limit 1"));
            assert!(first.lines().eq(all.lines().take(1)));
            assert!(reads < 3 * plain_reads && all_reads > 10 * reads, "{rule} {form}: {reads}");
        }
    }
}

#[test]
fn a_limit_finds_matches_behind_more_candidates_than_memory_holds() {
    let sandbox = Sandbox::new();
    let documents = [[&b"ab ".to_vec()[..], &b"ab".repeat(5000), b" ab ab"].concat()];
    let index = sandbox.index(&documents, options(32 << 10, 512));
    let first = index.locate_with("ab", Matching::new().whole_words(true), 2).unwrap();
    assert_eq!(listed(first).iter().map(|found| found.1).collect::<Vec<_>>(), [0, 10_004]);
}

#[test]
fn info_tells_ignoring_case_from_folding_and_changes_say_when_that_ends() {
    let sandbox = Sandbox::new();
    let case_of = |index: &str| {
        let info = &sandbox.rows(&format!("info {index} --json"))[0];
        ["ignore_case", "folds_patterns"].map(|key| info[key].as_bool().unwrap())
    };
    let notices = |line: &str| String::from_utf8(sandbox.run(line, b"").stderr).unwrap();
    sandbox.write("g.fa", ">chr\nacgt\n");
    sandbox.write("note", "Text");
    sandbox.ok("build g.fa -o genome");
    sandbox.ok("build note -o text");
    sandbox.ok("build note -o caseless --ignore-case");
    let cases = ["genome", "text", "caseless"].map(case_of);
    assert_eq!(cases, [[false, true], [false, false], [true, true]]);

    assert!(!notices("merge genome genome -o twice").contains("folded"));
    for inputs in ["genome text", "text genome"] {
        assert!(notices(&format!("merge {inputs} -o both --force")).contains("no longer folded"));
        assert_eq!(case_of("both"), [false, false]);
    }
    assert!(notices("remove both note").contains("are folded"));
    assert!(notices("add both note").contains("no longer folded"));
}

#[test]
fn a_word_may_follow_an_emoji() {
    let sandbox = Sandbox::new();
    sandbox.ok_with("build - -o index", "⚠️Warning ❤️love 1️⃣first".as_bytes());
    assert_eq!(
        sandbox.ok("count index Warning love first --word"),
        "1\tWarning\n1\tlove\n1\tfirst\n"
    );
}
