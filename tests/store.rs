//! Indexes that change, and dictionaries, as users meet them.

mod common;

use common::*;
use sbtree::{Dictionary, DictionaryBuilder, Index, IndexBuilder, Matching, Strategy};
use std::process::Stdio;

type Model = Vec<(String, Vec<u8>)>;

/// Everything that some patterns can tell of an index.
fn answers(index: &Index, patterns: &[Vec<u8>]) -> impl PartialEq + std::fmt::Debug + use<> {
    let place = |found: sbtree::Match| {
        (found.document.number(), found.document.name().to_vec(), found.offset)
    };
    let listed = |pattern, matching| {
        index
            .search_with(pattern, matching)
            .unwrap()
            .matches()
            .map(|found| place(found.unwrap()))
            .collect::<Vec<_>>()
    };
    let exact: Vec<_> = patterns.iter().map(|pattern| listed(pattern, Matching::new())).collect();
    let by_baseline = index.search_by(Strategy::Sa, &patterns[0], Matching::new()).unwrap().count();
    let sizes = (index.info().documents, index.info().text_bytes);
    (
        exact,
        listed(&patterns[1], Matching::new().mismatches(1).both_strands(true)),
        index.count_many(patterns).unwrap(),
        by_baseline,
        sizes,
    )
}

#[test]
fn any_sequence_of_changes_answers_as_a_fresh_build() {
    // Thousands of commits: in memory, where the system has such a folder, syncs cost nothing.
    let folder = tempfile::tempdir_in("/dev/shm").or_else(|_| tempfile::tempdir()).unwrap();
    let [path, other] = ["index", "other"].map(|name| folder.path().join(name));
    let (mut random, options, mut model) =
        (fastrand::Rng::with_seed(1), options(256 << 10, 512).threads(1), Model::new());
    let builder = |path, documents: Model| {
        IndexBuilder::new(path)
            .options(options.clone())
            .ignore_case(true)
            .force(true)
            .documents(documents)
    };
    builder(&path, Model::new()).build().unwrap();
    let mut most_segments = 0;
    for step in 0..2000 {
        let mut document = |_| {
            (
                format!("d{}", random.u8(..40)),
                random_text(random.u64(..9), random.usize(..500), b"ACGTac"),
            )
        };
        let new: Model = (0..step % 3).map(&mut document).collect();
        match random.u8(..20) {
            0 => drop(Index::compact(&path, options.clone()).unwrap()),
            1 => {
                builder(&other, new.clone()).build().unwrap();
                Index::merge(&[&other, &path], &path, true, options.clone()).unwrap();
                model.splice(0..0, new);
            }
            2..10 if !model.is_empty() => {
                let names = [(); 2].map(|()| model[random.usize(..model.len())].0.clone());
                let removed = model.extract_if(.., |(name, _)| names.contains(name)).count();
                assert_eq!(
                    Index::remove(&path, &names, options.clone()).unwrap().documents,
                    removed as u64
                );
            }
            _ => {
                builder(&path, new.clone()).add().unwrap();
                model.extend(new);
            }
        }
        let index = Index::open_with(&path, options.clone()).unwrap();
        most_segments = most_segments.max(index.info().segments);
        if step % 4 == 0 {
            index.verify().unwrap();
            builder(&other, model.clone()).build().unwrap();
            let patterns: Vec<_> = (0..6)
                .map(|seed| {
                    random_text(seed, random.usize(3..90 / (1 + seed as usize * 4)), b"ACGTac")
                })
                .collect();
            assert_eq!(
                answers(&index, &patterns),
                answers(&Index::open(&other).unwrap(), &patterns),
                "step {step}"
            );
        }
    }
    assert!((3..10).contains(&most_segments));
}

#[test]
fn changes_touch_only_what_they_must_and_spare_open_readers() {
    let sandbox = Sandbox::new();
    sandbox.write("big", random_text(1, 1 << 20, b"ACGT"));
    sandbox.write("new", random_text(2, 10 << 10, b"ACGT"));
    sandbox.write("note", "a needle");
    sandbox.ok("build big -o index -M 1M --stats build.json");
    let reader = Index::open(sandbox.path("index")).unwrap();
    sandbox.ok("add index new note -M 1M --stats add.json");
    let moved = |file: &str| {
        ["reads", "writes"].map(|key| sandbox.json(file)[key].as_u64().unwrap()).iter().sum::<u64>()
    };
    assert!(100 * moved("add.json") <= 3 * moved("build.json"));
    assert_eq!(sandbox.ok("locate index needle"), "0\tnote\t2\n");
    sandbox.fails("repeats index --longest", 1, &["sbtree compact index"]);
    assert_eq!(sandbox.ok("overlap index note --min-length 5"), "note\t0\t8\t1.000000\n");

    sandbox.fails("remove index note nobody", 1, &["'nobody'", "none was removed"]);
    sandbox.ok("remove index note --stats remove.json");
    assert!(moved("remove.json") < 100 && sandbox.ok("count index needle") == "0\tneedle\n");
    sandbox.ok("build note -o small");
    sandbox.ok("merge small index -o joined --stats merge.json");
    assert!(moved("merge.json") < 10);
    sandbox.ok("build note -o odd -B 512");
    sandbox.fails("merge small odd -o refused", 1, &["odd", "block size"]);
    assert!(!sandbox.path("refused").exists());

    sandbox.ok("remove index big");
    assert_eq!(reader.count("A").unwrap(), scan(&[sandbox.read("big")], b"A").len() as u64);
    sandbox.ok("compact joined");
    assert_eq!(
        sandbox.ok("info joined --documents"),
        "0\tnote\t8\n1\tbig\t1048576\n2\tnew\t10240\n"
    );
    assert_eq!(sandbox.files("joined").len(), 5);
    sandbox.ok("repeats joined --longest");
}

#[test]
fn shards_are_even_and_merge_into_the_whole() {
    let sandbox = Sandbox::new();
    (0..40).for_each(|file| {
        drop(sandbox.write(
            &format!("in/{}/{file}", file % 3),
            random_text(file, file as usize * 10, b"ab"),
        ))
    });
    for shard in 0..3 {
        sandbox.ok(&format!("build in -o part{shard} --shard {shard}/3 --stats s.json"));
        assert!(sandbox.json("s.json")["text_bytes"].as_u64().unwrap().abs_diff(2600) < 400);
    }
    sandbox.ok("merge part0 part1 part2 -o merged");
    sandbox.ok("build in -o whole");
    assert_eq!(sandbox.ok("locate merged abba --json"), sandbox.ok("locate whole abba --json"));
    sandbox.fails("build in -o part3 --shard 3/3", 2, &["count from 0"]);
}

#[test]
fn patterns_are_folded_whenever_only_sequences_are_left() {
    let sandbox = Sandbox::new();
    sandbox.ok_with("build - -o index", b">chr\nacgt\n");
    sandbox.write("note", "Text");
    sandbox.ok("add index note");
    sandbox.ok("compact index");
    assert_eq!(sandbox.ok("count index acgt Text"), "0\tacgt\n1\tText\n");
    sandbox.ok("remove index note");
    assert_eq!(sandbox.ok("count index acgt"), "1\tacgt\n");
}

#[test]
fn the_dictionary_through_the_command() {
    let sandbox = Sandbox::new();
    sandbox.ok_with("dict build - -o words", b"dog\r\ncar\ncart\n\ncar\n>x\n");
    assert_eq!(sandbox.ok("dict contains words car ca"), "0\ttrue\tcar\n1\tfalse\tca\n");
    sandbox.ok_with("dict add words care -f -", b"a\tb\n");
    sandbox.ok("dict remove words >x absent");
    assert_eq!(sandbox.ok("dict prefix words car a"), "0\tcar\n0\tcare\n0\tcart\n1\ta\\tb\n");
    assert_eq!(sandbox.ok("dict prefix words car --count"), "0\t3\n");
    assert_eq!(
        sandbox.ok("dict succ words cart dog --json"),
        "{\"query\":0,\"key\":\"dog\"}\n{\"query\":1,\"key\":null}\n"
    );
    assert_eq!(sandbox.ok("dict pred words a care"), "0\n1\tcar\n");
    assert_eq!(sandbox.rows("info words --json")[0]["strings"], 5);
    sandbox.ok("verify words");
    sandbox.fails("count words a", 1, &["it is a dictionary"]);
    sandbox.fails("dict build - -o words", 1, &["already exists"]);

    let mut bytes = sandbox.read("words/segment-1/blocks");
    bytes.iter_mut().step_by(4096).for_each(|byte| *byte ^= 1);
    sandbox.write("words/segment-1/blocks", bytes);
    sandbox.fails("verify words", 1, &["blocks is damaged"]);
    sandbox.fails("dict contains words car", 1, &["blocks is damaged"]);
}

#[test]
fn a_change_to_a_million_strings_moves_few_blocks() {
    let (sandbox, mut random) = (Sandbox::new(), fastrand::Rng::with_seed(2));
    let mut builder =
        DictionaryBuilder::new(sandbox.path("d"), false, options(4 << 20, 4096)).unwrap();
    (0..1_000_000).for_each(|_| builder.push(format!("{:016x}", random.u64(..))).unwrap());
    assert_eq!(builder.finish().unwrap().0, 1_000_000);
    let long = "7".repeat(1 << 20);
    for (number, string) in (0..40)
        .map(|number| format!("abc{number:0300}"))
        .chain([long.clone(), long + "8"])
        .enumerate()
    {
        let mut dictionary = Dictionary::open(sandbox.path("d")).unwrap();
        assert!(dictionary.insert(&string).unwrap());
        let transfers = dictionary.stats().transfers;
        assert!(
            transfers.reads + transfers.writes <= 40 + 3 * string.len() as u64 / 4096,
            "{number}: {transfers:?}"
        );
    }
    Dictionary::open_with(sandbox.path("d"), options(1 << 20, 4096)).unwrap().verify().unwrap();
}

#[test]
fn an_addition_says_how_it_differs_from_the_build() {
    let sandbox = Sandbox::new();
    sandbox.write("old.jsonl", "{\"url\": \"a\", \"id\": 1, \"text\": \"one\"}\n");
    sandbox.write("new.jsonl", "{\"url\": \"b\", \"id\": 2, \"text\": \"two\"}\n");
    sandbox.ok("build old.jsonl -o index --id-field url --exclude *.bak");
    let stored = serde_json::json!({"id_field": "url", "exclude": ["*.bak"]});
    assert_eq!(sandbox.rows("info index --json")[0]["input"], stored);

    let said = sandbox.notices("add index new.jsonl --format jsonl");
    assert!(
        said.contains("without --id-field url --exclude '*.bak' and with --format jsonl"),
        "{said}"
    );
    let said = sandbox.notices("add index new.jsonl --id-field url --exclude *.bak --field text");
    assert!(!said.contains("unlike") && !said.contains("already"), "{said}");

    sandbox.ok("remove index 2");
    sandbox.ok("compact index");
    sandbox.ok("build new.jsonl -o lines --format lines");
    let said = sandbox.notices("merge index lines -o both");
    assert!(said.contains("lines read its files without --id-field url"), "{said}");
    assert_eq!(sandbox.rows("info both --json")[0]["input"], stored);
}

#[test]
fn an_addition_counts_the_names_that_are_there_already() {
    let sandbox = Sandbox::new();
    let records = |ids: &mut dyn Iterator<Item = u32>| {
        String::from_iter(ids.map(|id| format!("{{\"id\": \"n{id}\", \"text\": \"x\"}}\n")))
    };
    sandbox.write("old.jsonl", records(&mut (1..=9000).map(|id| 3 * id)));
    sandbox.write("new.jsonl", records(&mut (1..=9000).map(|id| 5 * id)));
    sandbox.ok("build old.jsonl -o index -B 512");
    // The multiples of 15 up to 27,000. Their hashes take several times this M.
    let said = sandbox.notices("add index new.jsonl -M 64K");
    assert!(said.contains("the name of 1800 of these 9000 documents, such as 'n15'"), "{said}");
}

#[test]
fn no_change_deletes_a_folder_that_only_looks_like_a_segment() {
    let sandbox = Sandbox::new();
    sandbox.write("a", "hello");
    sandbox.ok("build a -o index");
    let foreign = ["index/segment-2/text", "index/segment-5/in.txt", "index/segment-1/notes"];
    foreign.iter().for_each(|name| drop(sandbox.write(name, "mine")));
    sandbox.ok("merge index -o index/segment-7");
    sandbox.fails("add index index/segment-5/in.txt", 2, &["in.txt"]);
    for change in ["add index a", "compact index", "build a -o index --force", "discard index"] {
        sandbox.ok(change);
        assert!(foreign.iter().all(|name| sandbox.read(name) == b"mine"), "{change}");
        assert_eq!(sandbox.ok("count index/segment-7 hello"), "1\thello\n");
        sandbox.ok("verify index");
    }
}

#[test]
fn what_a_killed_writer_made_goes_and_a_lookalike_stays() {
    let sandbox = Sandbox::new();
    sandbox.write("a", "hello");
    sandbox.ok("build a -o index");
    sandbox.write("index/segment-2/text", "mine");
    // It makes its segment's folder, and then waits for its input.
    let mut writer = sandbox.command("add index -").stdin(Stdio::piped()).spawn().unwrap();
    while !sandbox.path("index/segment-3").exists() {
        assert!(writer.try_wait().unwrap().is_none());
        std::thread::yield_now();
    }
    writer.kill().and_then(|()| writer.wait()).unwrap();
    sandbox.write("index/segment-4/tree", "mine too");

    sandbox.ok("discard index");
    assert!(!sandbox.path("index/segment-3").exists());
    assert_eq!(sandbox.read("index/segment-2/text"), b"mine");
    assert_eq!(sandbox.read("index/segment-4/tree"), b"mine too");
}
