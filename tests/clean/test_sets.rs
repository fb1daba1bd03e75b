//! That `overlap` and `clean --against` tell of every test item that they do not check, even when quiet.

use crate::common::*;
use crate::oracle::*;
use fastrand::Rng;
use sbtree::{Cleaner, Event, Index, IndexBuilder, InputOptions, Mode, OnError, Snap, Starts};
use serde_json::json;
use std::sync::{Arc, Mutex};

const ITEM: &str = "What is the capital of Peru?";

/// With a corpus `in` and its index, which hold the [`ITEM`] within a line.
fn contaminated() -> Sandbox {
    let sandbox = Sandbox::new();
    write_files(&sandbox, &[format!("Quiz\nFirst: {ITEM} Lima.\nEnd"), "harmless".into()], 1);
    sandbox.ok("build in -o index");
    sandbox
}

/// What each of the two commands says of a test set with `-q`.
fn alarms(sandbox: &Sandbox, test_set: &str) -> [String; 2] {
    ["overlap index", "clean in -o out --force --against"]
        .map(|command| said(sandbox, &format!("-q {command} {test_set}")))
}

#[track_caller]
fn check_alarms(sandbox: &Sandbox, test_set: &str, words: &str) {
    for said in alarms(sandbox, test_set) {
        assert!(said.contains(words), "{test_set}: {said}");
    }
}

#[test]
fn items_that_are_too_short_are_counted_and_marked() {
    let sandbox = contaminated();
    sandbox.write("t.jsonl", jsonl(&[ITEM.into(), format!("{ITEM}!")]) + "{\"text\": null}\n");
    let len = ITEM.len() + 1;
    check_alarms(&sandbox, &format!("t.jsonl -l {len}"), "2 of 3 test items were too short");
    let rows = sandbox.rows(&format!("overlap index t.jsonl -l {len} --documents --json"));
    let marks = Vec::from_iter(rows.iter().map(|row| &row["too_short"]));
    assert_eq!(json!(marks), json!([true, false, true]));
    let plain = sandbox.ok(&format!("overlap index t.jsonl -l {len} --documents"));
    assert!(plain.lines().all(|row| row.split('\t').count() == 4));
    sandbox.ok(&format!("clean in -o counted -l {len} --against t.jsonl --stats stats"));
    let stats = sandbox.json("stats");
    assert_eq!((&stats["too_short"], &stats["test_items"]), (&json!(2), &json!(3)));

    sandbox.write("t.jsonl", jsonl(&[ITEM.into()]));
    assert_eq!(alarms(&sandbox, &format!("t.jsonl -l {}", ITEM.len())), ["", ""]);
}

#[test]
fn an_item_is_either_found_in_itself_or_too_short() {
    let mut random = Rng::with_seed(5);
    for starts in [Starts::Bytes, Starts::Words] {
        let sandbox = Sandbox::new();
        let texts = (0..200).map(|seed| random_text(seed, random.usize(..40), b"a     ."));
        let texts = Vec::from_iter(texts.map(|text| String::from_utf8(text).unwrap()));
        let tests = sandbox.write("t.jsonl", jsonl(&texts));
        IndexBuilder::new(sandbox.path("index")).starts(starts).path(&tests).build().unwrap();
        let index = Index::open_with(sandbox.path("index"), options(256 << 10, 4096)).unwrap();
        for len in [1, 7, 25] {
            let mut counts = [0; 2];
            let check = |overlap: &mut sbtree::Overlap| {
                assert_eq!(overlap.too_short, overlap.covered == 0, "{starts}, {len}");
                counts[usize::from(overlap.too_short)] += 1;
                Ok(())
            };
            index.overlap(&tests, &InputOptions::new(), len, check).unwrap();
            assert!(counts[0] > 0 && counts[1] > 0 && counts[0] + counts[1] == texts.len());
        }
    }
}

#[test]
fn what_is_not_read_of_a_test_set_is_told() {
    let sandbox = contaminated();
    let good = jsonl(&[ITEM.into()]);
    sandbox.write("broken.jsonl", format!("{good}{{\"question\": \"{ITEM}\"}}\n{{oops\n"));
    check_alarms(&sandbox, "broken.jsonl -l 9 --on-error skip", "2 broken records or files of");
    sandbox.write("empty.jsonl", "");
    std::fs::create_dir(sandbox.path("none")).unwrap();
    for empty in ["empty.jsonl -l 9", "none -l 9"] {
        check_alarms(&sandbox, empty, "the test set has no items");
    }

    let utf16 = Vec::from_iter(ITEM.encode_utf16().flat_map(u16::to_le_bytes));
    let odd: [(&str, &[u8]); 3] =
        [("a.pdf", b"%PDF-1.4\n\0\0"), ("b.txt", &utf16), ("c.txt", b"Per\xfa, the capital")];
    for (number, (name, bytes)) in odd.into_iter().enumerate() {
        sandbox.write(&format!("{number}/good.jsonl"), &good);
        sandbox.write(&format!("{number}/{name}"), bytes);
        let words = format!("may not have been checked: {number}/{name}");
        check_alarms(&sandbox, &format!("{number} -l 9"), &words);
    }
    sandbox.write("links/good.jsonl", &good);
    std::os::unix::fs::symlink("gone", sandbox.path("links/lost.jsonl")).unwrap();
    check_alarms(&sandbox, "links -l 9", "skipped links/lost.jsonl");
    sandbox.write("t.csv", format!("q,n\n{ITEM},1\n"));
    assert!(said(&sandbox, "-q overlap index t.csv -l 9").contains("--field"));
}

#[test]
fn the_settings_of_the_corpus_hide_no_item_in_silence() {
    let sandbox = contaminated();
    sandbox.write("tests/.gitignore", "a-hidden-file.jsonl\n");
    sandbox.write("tests/.git/HEAD", "not a test item");
    sandbox.write("tests/a-hidden-file.jsonl", jsonl(&[ITEM.into()]));
    let line = "-q clean in -o ignored -l 9 --against tests --gitignore";
    assert!(said(&sandbox, line).contains("--gitignore leaves out 1 of"));

    sandbox.write("latin.txt", b"un caf\xe9 cr\xe8me");
    sandbox.write("t.txt", "café crème");
    let line = "-q clean latin.txt -o out --force -l 9 --encoding latin1 --against t.txt";
    assert!(said(&sandbox, line).contains("--against-encoding"));
    assert_eq!(said(&sandbox, &format!("{line} --against-encoding utf-8")), "");
    assert_eq!(sandbox.read("out/latin.txt"), b"un ");
}

#[test]
fn shards_and_a_resumed_job_tell_once_what_was_not_checked() {
    let sandbox = contaminated();
    let tests = sandbox.write("t.jsonl", jsonl(&[ITEM.into(), "Lima".into()]) + "{oops\n");
    let heard = Arc::new(Mutex::new(Vec::new()));
    let shared = heard.clone();
    let cleaner = Cleaner::new(sandbox.path("out"), 9)
        .path(sandbox.path("in"))
        .against(tests)
        .against_input(InputOptions::new().on_error(OnError::Skip))
        .options(options(64 << 10, 512).on_event(move |event| {
            if let Event::Alarm(alarm) = event {
                shared.lock().unwrap().push(alarm.to_owned());
            }
        }));
    let unfinished = cleaner.begin(3).unwrap();
    (0..3).for_each(|shard| _ = cleaner.run_step(0, shard).unwrap());
    drop(unfinished);
    let report = run_in_shards(&cleaner, 3).0;
    assert_eq!([report.test_items, report.too_short, report.skipped_tests], [2, 1, 1]);
    assert_eq!(report.skipped, 0);
    let heard = heard.lock().unwrap();
    assert!(matches!(&heard[..], [short, broken]
        if short.starts_with("1 of 2 test items was") && broken.starts_with("1 broken")));
}

#[test]
fn snapping_spares_no_record_from_a_drop_and_tells_what_it_spares_from_a_cut() {
    let sandbox = contaminated();
    let tests = sandbox.write("t.jsonl", jsonl(&[ITEM.into()]));
    for (mode, records, spared) in [(Mode::Drop, 1, 0), (Mode::Cut, 2, 1), (Mode::Mark, 2, 1)] {
        let cleaner = Cleaner::new(sandbox.path(&mode.to_string()), 20).path(sandbox.path("in"));
        let report = cleaner.against(&tests).mode(mode).snap(Snap::Lines).run().unwrap();
        assert_eq!((report.tally.records_out, report.records_with_test_data), (records, spared));
    }
    assert_eq!(joined(&sandbox, "drop"), jsonl(&["harmless".into()]));
    let line = "-q clean in -o out -l 20 --against t.jsonl --snap lines";
    assert!(said(&sandbox, line).contains("1 record still holds test data"));
}

#[test]
fn sequences_that_case_may_hide_are_told() {
    let sandbox = Sandbox::new();
    write_files(&sandbox, &["the gene acgtacggtcatgcatgcaa".into()], 1);
    sandbox.ok("build in -o index");
    sandbox.write("t.fa", ">gene\nacgtacggtcatgcatgcaa\n");
    check_alarms(&sandbox, "t.fa -l 12", "t.fa has bases in lower case");
    sandbox.write("upper.fa", ">gene\nACGTACGGTCATGCATGCAA\n");
    assert_eq!(alarms(&sandbox, "upper.fa -l 12"), ["", ""]);

    sandbox.ok("build in -o folding --ignore-case");
    assert_eq!(said(&sandbox, "-q overlap folding t.fa -l 12"), "");
    assert!(sandbox.ok("overlap folding t.fa -l 12").starts_with("gene\t0\t20\t"));
}
