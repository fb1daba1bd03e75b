//! The stores that released versions wrote open whole, and can be changed.

mod common;

use common::*;
use sbtree::{Dictionary, Index, Matching, Strategy};
use std::collections::BTreeSet;

/// `tests/data` holds what format version 1 wrote. It must never be made again.
#[test]
fn stored_version_1_opens_whole_and_can_be_changed() {
    let sandbox = Sandbox::new();
    copy_stores(&sandbox, 1);
    let text = fibonacci(3000);
    let index = Index::open(sandbox.path("index")).unwrap();
    index.verify().unwrap();
    let stored: Vec<_> =
        index.documents().map(|document| index.extract(&document.unwrap(), ..).unwrap()).collect();
    assert_eq!(stored, [text.clone(), vec![], b"Banana".to_vec()]);
    assert_eq!(index.count(&text[..400]).unwrap(), scan(&stored, &text[..400]).len() as u64);
    sandbox.ok_with("add index -", b"bandana");
    assert_eq!(sandbox.ok("locate index BAN"), "0\tfruit\t0\n0\t-\t0\n");

    let mut dictionary = Dictionary::open(sandbox.path("dictionary")).unwrap();
    let mut expected: Vec<_> = (1..=300)
        .filter(|&number| number != 7)
        .map(|number| number.to_string().into_bytes())
        .chain([text])
        .collect();
    expected.sort();
    assert!(dictionary.with_prefix("").unwrap().map(Result::unwrap).eq(expected));
    assert!(dictionary.insert("7").unwrap());
    dictionary.verify().unwrap();
}

fn copy_stores(sandbox: &Sandbox, version: u32) {
    let line = format!("cp -R '{}/tests/data/v{version}/'* .", env!("CARGO_MANIFEST_DIR"));
    assert!(sandbox.shell(&line).status.success());
}

#[test]
fn old_and_new_segments_share_an_index_until_it_is_compacted() {
    let sandbox = Sandbox::new();
    copy_stores(&sandbox, 1);
    let version = |name: &str| {
        sandbox.rows(&format!("info {name} --json"))[0]["format_version"].as_u64().unwrap()
    };
    let (old, new) = (fibonacci(3000), random_text(1, 2000, b"ab"));
    let check = |name: &str, documents: &[Vec<u8>]| {
        let index = Index::open(sandbox.path(name)).unwrap();
        index.verify().unwrap();
        for (len, strategy) in (1..300).step_by(7).zip(
            [
                Strategy::Sa,
                Strategy::SaLcp,
                Strategy::Btree,
                Strategy::Patricia,
                Strategy::Published,
                Strategy::PatriciaLcp,
            ]
            .into_iter()
            .cycle(),
        ) {
            let answer = index.search_by(strategy, &old[len..][..len], Matching::new()).unwrap();
            let found = answer
                .matches()
                .map(Result::unwrap)
                .map(|found| (found.document.number(), found.offset));
            assert!(found.eq(scan(documents, &old[len..][..len])), "{name}, {strategy}");
        }
    };
    let stored = [old.clone(), vec![], b"banana".to_vec()];
    check("index", &stored);
    sandbox.ok("merge index -o copy");
    sandbox.ok("remove copy fruit");
    assert_eq!([version("index"), version("copy"), version("dictionary")], [1, 3, 1]);
    let longest = sandbox.ok("repeats copy --longest");
    sandbox.ok("compact copy");
    assert_eq!(sandbox.ok("repeats copy --longest"), longest);

    sandbox.ok_with("build - -o new -B 512 --ignore-case", &new);
    sandbox.ok("merge new index -o mixed");
    let mut documents = [std::slice::from_ref(&new), &stored].concat();
    check("mixed", &documents);
    let empty = Index::open(sandbox.path("mixed")).unwrap().document(2).unwrap();
    Index::remove(sandbox.path("mixed"), &[empty.name()], options(1 << 20, 512)).unwrap();
    documents.remove(2);
    check("mixed", &documents);
    sandbox.ok("compact mixed");
    check("mixed", &documents);
}

/// `tests/data/v2` holds a text in every codec, under each kind of start. It must never be made again.
#[test]
fn stored_version_2_opens_whole_and_can_be_changed() {
    let sandbox = Sandbox::new();
    copy_stores(&sandbox, 2);
    let documents = [
        "to be or not to be, 中文 ".repeat(40).into_bytes(),
        sandbox.read("bases"),
        sandbox.read("noise"),
        Vec::new(),
    ];
    for (name, inside_a_word) in [("bytes", 40), ("words", 0)] {
        let index = Index::open(sandbox.path(name)).unwrap();
        index.verify().unwrap();
        assert!(
            index
                .documents()
                .map(|document| index.extract(&document.unwrap(), ..).unwrap())
                .eq(documents.clone())
        );
        assert_eq!(index.count_many(["to be", "文", "ot to"]).unwrap(), [80, 40, inside_a_word]);
        sandbox.ok_with(&format!("add {name} -"), b"to be sure");
        assert_eq!(Index::open(sandbox.path(name)).unwrap().count("to be").unwrap(), 81);
    }
}

#[test]
fn every_kind_of_version_2_answers_alike_after_a_change_has_rewritten_its_manifest() {
    let sandbox = Sandbox::new();
    copy_stores(&sandbox, 2);
    let cases: [(&str, &str, &str, &[u8], &str); 5] = [
        ("tokenized", "count tokenized abab", "2\tabab", b"ba", ""),
        ("ids", "next ids --ids 1 --top 2", "70000", b"5 6\n", "--ids"),
        ("records", "locate records FINE --json", "\"document\":\"u2\"", b"other", ""),
        ("sequences", "locate sequences ggac", "0\tchr2\t0", b">chr3\nTTTT\n", ""),
        ("mixed", "count mixed BAN", "2\tBAN", b"other", ""),
    ];
    for (name, query, expected, addition, flags) in cases {
        let version = || sandbox.rows(&format!("info {name} --json"))[0]["format_version"].clone();
        let before = sandbox.ok(query);
        assert!(before.contains(expected) && version() == 2, "{name}: {before}");
        sandbox.ok(&format!("verify {name}"));
        sandbox.ok_with(&format!("add {name} - {flags}"), addition);
        assert_eq!((sandbox.ok(query), version()), (before.clone(), 3.into()), "{name}");
        sandbox.ok(&format!("compact {name}"));
        sandbox.ok(&format!("verify {name}"));
        assert_eq!(sandbox.ok(query), before, "{name}");
    }
    assert_eq!(sandbox.rows("locate records FINE --json")[0]["fields"]["year"], 1905);
}

/// The kinds that the stores above leave out, with the rows that their input calls for.
#[test]
fn the_other_kinds_of_version_2_answer_rightly_before_and_after_changes() {
    let sandbox = Sandbox::new();
    copy_stores(&sandbox, 2);
    let long_words = String::from_iter((0..100).map(|word| format!("w{word}{} ", "x".repeat(700))));
    type Queries<'q> = &'q [(&'q str, &'q str)];
    let cases: [(&str, &str, Queries); 6] = [
        // Ids of 16 bits and no tokenizer, in two segments: 1 2 1 3 ... 1 201, and 1 7 1 7.
        (
            "narrow",
            "--ids",
            &[
                ("count narrow --ids 1 1,7 201,1", "202\t1\n3\t1 7\n0\t201 1\n"),
                ("next narrow --ids 1 --top 1", "0\t7\t3\t0.01485148514851485\t1\n"),
            ],
        ),
        // Ids of 32 bits, by a tokenizer that splits at an expression: "to be 1603 to be".
        (
            "wide",
            "",
            &[
                ("extract wide line --ids", "1 70000 2 3 1 70000\n"),
                ("locate wide be,1603", "0\tline\t1\n"),
            ],
        ),
        // Word starts, NFC and ignored case, at the default B: "Café au lait, decafé".
        ("composed", "", &[("locate composed CAFe\u{301} lait", "0\tmenu\t0\n1\tmenu\t9\n")]),
        // A text of three stretches, and so with a map.
        ("stretches", "", &[("extract stretches long.txt", &long_words)]),
        // Sequences beside records with fields, each segment filtered by a removal.
        (
            "changed",
            "",
            &[
                ("extract changed chr1", "GGACGT"),
                ("locate changed ggac GGAC TTTT", "0\tnew\t2\n1\tchr1\t0\n"),
            ],
        ),
        ("empty", "", &[("count empty a", "0\ta\n"), ("extract empty nothing", "")]),
    ];
    sandbox.write("addition", "555\n");
    for (name, flags, queries) in cases {
        for step in ["info NAME", &format!("add NAME addition {flags}"), "compact NAME"] {
            sandbox.ok(&step.replace("NAME", name));
            sandbox.ok(&format!("verify {name}"));
            for (query, rows) in queries {
                assert_eq!(sandbox.ok(query), *rows, "{query}, after {step}");
            }
        }
    }
    assert_eq!(sandbox.rows("locate changed ggac --json")[0]["fields"]["year"], 2);
}

/// It has the empty string, one with an extent of its own, and blocks that two changes have freed.
#[test]
fn a_dictionary_from_the_time_of_version_2_opens_whole_and_can_be_changed() {
    let sandbox = Sandbox::new();
    copy_stores(&sandbox, 2);
    let numbers = (0..100).filter(|&number| number != 7).map(|number| number.to_string());
    let mut expected = BTreeSet::from_iter(numbers.chain([String::new(), "long".repeat(100)]));
    expected.insert("fig".to_owned());
    let mut dictionary = Dictionary::open(sandbox.path("dictionary")).unwrap();
    for new in ["7", "kiwi"] {
        let strings = dictionary.with_prefix("").unwrap().map(Result::unwrap);
        assert!(strings.eq(expected.iter().map(String::as_bytes)));
        assert!(dictionary.insert(new).unwrap() && expected.insert(new.to_owned()));
        dictionary.verify().unwrap();
    }
}

/// It was killed after its first stage. It need not resume, but must not stand in the way.
#[test]
fn an_unfinished_build_of_version_2_can_be_discarded_or_run_again() {
    let sandbox = Sandbox::new();
    copy_stores(&sandbox, 2);
    sandbox.fails("count unfinished ab", 1, &["not finished"]);
    sandbox.ok("discard unfinished");
    assert!(!sandbox.path("unfinished").exists());

    copy_stores(&sandbox, 2);
    sandbox.write("fib", "ab".repeat(150) + "banana");
    sandbox.ok("build fib -o unfinished -B 512 -M 128K --algorithm dc3");
    sandbox.ok("verify unfinished");
    assert_eq!(sandbox.ok("count unfinished abab ana"), "149\tabab\n2\tana\n");
    let left = sandbox.files("unfinished");
    assert!(left.len() == 5, "{left:?}");
}
