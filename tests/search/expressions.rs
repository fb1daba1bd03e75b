//! Regular expressions, against the `regex` crate on each line.

use crate::common::*;
use crate::corpora::*;
use fastrand::Rng;
use sbtree::{Index, Starts};

/// Each match's document, offset and length. An expression with `$` does not see a line's last CR.
pub fn by_lines(documents: &Corpus, expression: &str) -> Vec<(u64, u64, u64)> {
    let regex = regex::bytes::Regex::new(expression).unwrap();
    let line_end: &[u8] = if expression.contains('$') { b"\r" } else { b"" };
    let mut found = Vec::new();
    for (number, document) in (0..).zip(documents) {
        let mut start = 0;
        for line in document.split(|&byte| byte == b'\n') {
            let seen = line.strip_suffix(line_end).unwrap_or(line);
            let matches = regex.find_iter(seen).filter(|own| !own.is_empty());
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
fn a_line_may_end_with_cr_lf() {
    let sandbox = Sandbox::new();
    let pieces = [WORDS, &["\r\n", "\r\n", "\r"]].concat();
    let mut kinds = std::collections::HashSet::new();
    for seed in 0..3 {
        let random = &mut Rng::with_seed(seed);
        let mut text = text(random, &pieces, &[], 40_000);
        for rare in ["rare\r\n", "\r\nrare\r\n", "rare\r", "rare x\r\r\n", "rare\n"] {
            let at = random.usize(..text.len());
            text.splice(at..at, rare.bytes());
        }
        let mut documents = cut(random, &text, 9000);
        documents.push(b"rare\r".into());
        let index = index(&sandbox, &documents, Starts::Bytes, 2, options(32 << 10 << seed, 512));
        for _ in 0..40 {
            let (end, own) = (["$", ""][random.usize(..2)], expression(random, 2));
            // `\s` asks for the CR.
            let expression = format!("({}){end}", own.replace(r"\s", " "));
            if index.regex(&expression).is_ok() {
                kinds.insert(check(&index, &documents, &expression));
            }
        }
        for expression in ["^rare$", "rare.*$", "rare.$", "rare.", "^.+$"] {
            kinds.insert(check(&index, &documents, expression));
        }
    }
    assert_eq!(kinds.len(), 4, "each plan must both find and miss");
}

#[test]
fn an_expression_that_asks_for_the_cr_finds_it() {
    let sandbox = Sandbox::new();
    let documents = vec![b"The end:\r\n\r\nto: \r\na \rb\nx:\n".to_vec()];
    let index = index(&sandbox, &documents, Starts::Bytes, 1, options(64 << 10, 512));
    for (expression, expected) in [
        ("^The.*:$", &["The end:"][..]),
        (r"\r$", &["\r", "\r", "\r"]),
        (r":\r?$", &[":\r", ":"]),
        (r"\s*$", &["\r", "\r", " \r"]),
        (r"(:\s+)?$", &[":\r", ": \r"]),
        (r"^(The.*:|\s*)$", &["The end:\r", "\r"]),
        (r"end(:|\s)$", &["end:\r"]),
    ] {
        let search = index.regex(expression).unwrap();
        let text = |own: sbtree::Match| &documents[0][own.offset as usize..][..own.len as usize];
        let found = search.matches().map(|own| str::from_utf8(text(own.unwrap())).unwrap());
        assert_eq!(Vec::from_iter(found), expected, "{expression}");
    }
}

#[test]
fn a_line_feed_that_cannot_match_gets_a_notice() {
    let sandbox = Sandbox::new();
    sandbox.write("text", "a\nb a,b");
    sandbox.ok("build text -o index");
    let is_noticed = |expression: &str| {
        let output = sandbox.run(&format!("count index --regex {expression}"), b"");
        assert!(output.stdout.starts_with(b"1\t"), "{expression}");
        String::from_utf8(output.stderr).unwrap().contains("line feed")
    };
    for expression in [r"a[,\n]b", r"a(,|\n)b", r"a[,\x0a]b", r"a[\s\S]b", "(?s)a.b"] {
        assert!(is_noticed(expression), "{expression}");
    }
    for expression in [r"a[^\n]b", r"a[,\s]b", "a.b", "a[^x]b", r"a[\W--\n]b"] {
        assert!(!is_noticed(expression), "{expression}");
    }
}

#[test]
fn flags_and_repetitions_mean_what_they_do_in_the_regex_crate() {
    let sandbox = Sandbox::new();
    let documents = vec![random_text(2, 3000, b"aAbB \n\xc3\xa9")];
    let index = index(&sandbox, &documents, Starts::Bytes, 1, options(64 << 10, 512));
    for expression in [
        "a(?i)b|aa",
        "(a(?i)b)a",
        "(?i:a(?-i)b)b",
        "(?U)a.+b+?",
        "(?x) a \\  b # c",
        r"(?-u)\w\W(?u)\w",
        r"(?-m)^a|b\z",
        "(?<name>a{2,})b{1,2}?",
        "(?i)[^a&&[a-b]]{2}",
    ] {
        assert!(check(&index, &documents, expression).1, "{expression}");
    }
}

#[test]
fn the_memory_that_a_refusal_names_is_enough() {
    let sandbox = Sandbox::new();
    sandbox.write("text", "w".repeat(100));
    sandbox.ok("build text -o index");
    let line = r"count index --regex \w{40}";
    let refusal = String::from_utf8(sandbox.run(&format!("{line} -M 1M"), b"").stderr).unwrap();
    let enough = refusal.split(' ').skip_while(|&word| word != "--memory").nth(1).unwrap();
    assert!(sandbox.ok(&format!("{line} -M {enough}")).starts_with("2\t"));
}

#[test]
fn a_line_may_be_far_longer_than_memory() {
    let sandbox = Sandbox::new();
    let half = random_text(1, 400_000, b"aab ");
    let documents = vec![[b"x\n<", &half[..], b"rare", &half, b">\r\nrare>"].concat(), half];
    let index = index(&sandbox, &documents, Starts::Bytes, 1, options(64 << 10, 512));
    for expression in [
        "<.*>",
        "<.*?rare",
        "rare.*$",
        "[ab ]+>$",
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
