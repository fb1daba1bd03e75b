//! The ranges, in every mode and at every size of window, and what finding them costs.

use crate::common::*;
use crate::oracle::*;
use fastrand::Rng;
use sbtree::{Cleaner, Index, IndexBuilder, Mode, Snap, Starts};
use serde_json::json;

fn window_len(random: &mut Rng) -> usize {
    [1, 2, 5, 7, 12, 39, 50, 100, 230][random.usize(..9)]
}

#[test]
fn every_mode_equals_brute_force() {
    let mut random = Rng::with_seed(1);
    for round in 0..108 {
        let sandbox = Sandbox::new();
        let mode = [Mode::Cut, Mode::Mark, Mode::Drop][round % 3];
        let snap = [Snap::Bytes, Snap::Words, Snap::Lines][round / 3 % 3];
        let (len, min_remaining) = (window_len(&mut random), random.usize(..4).pow(3));
        let mut documents = documents(&mut random, 60, 1500);
        let machine = options([32 << 10, 64 << 10, 8 << 20][random.usize(..3)], 512);
        let mut cleaner = Cleaner::new(sandbox.path("out"), len as u64).path(sandbox.path("in"));
        cleaner =
            cleaner.mode(mode).snap(snap).min_remaining(min_remaining as u64).options(machine);
        let has_tests = round / 9 % 3 == 2;
        let ranges = if has_tests {
            let tests: Vec<_> = documents.extract_if(.., |_| random.u8(..6) == 0).collect();
            cleaner = cleaner.against(sandbox.write("test.jsonl", jsonl(&tests)));
            occurring(&documents, &tests, len)
        } else {
            repeated(&documents, len)
        };
        write_files(&sandbox, &documents, random.usize(1..6));
        let report = match round / 27 % 2 {
            0 => cleaner.run().unwrap(),
            _ => run_in_shards(&cleaner, random.usize(2..5)).0,
        };

        let (mut expected, mut bytes_out) = (String::new(), 0);
        for (text, ranges) in documents.iter().zip(&ranges) {
            let drops_any = has_tests && mode == Mode::Drop;
            let ranges = if drops_any { ranges.clone() } else { snapped(text, ranges, snap) };
            let Some(left) = edited(text, &ranges, mode, min_remaining) else { continue };
            let pairs: Vec<_> = ranges.iter().map(|range| [range.start, range.end]).collect();
            let marks = if mode == Mode::Mark {
                format!(",\"remove_ranges\":{}", json!(pairs))
            } else {
                String::new()
            };
            expected += &format!("{{\"text\":{}{marks}}}\n", json!(left));
            bytes_out += left.len() as u64;
        }
        assert!(joined(&sandbox, "out") == expected, "round {round}, length {len}");
        assert_eq!(sandbox.files("out"), sandbox.files("in"));
        let tally = report.tally;
        assert_eq!(
            (tally.records_in, tally.records_out),
            (documents.len() as u64, expected.lines().count() as u64)
        );
        assert_eq!((tally.bytes_in, tally.bytes_out), (documents.concat().len() as u64, bytes_out));
        assert_eq!(tally.file_bytes_out, expected.len() as u64);
    }
}

type Found = (usize, std::ops::Range<usize>, (usize, usize));

fn passages(index: &Index, len: usize) -> Vec<Found> {
    let mut found = Vec::new();
    let mut keep = |cut: sbtree::Passage| {
        let earlier = (cut.earlier_document.number() as usize, cut.earlier_offset as usize);
        found.push((
            cut.document.number() as usize,
            cut.range.start as usize..cut.range.end as usize,
            earlier,
        ));
    };
    index.duplicates(len as u64, |cut| Ok::<_, sbtree::Error>(cut).map(&mut keep)).unwrap();
    found
}

#[test]
fn any_number_of_segments_gives_the_ranges_and_their_first_copies() {
    let mut random = Rng::with_seed(2);
    for round in 0..12 {
        let sandbox = Sandbox::new();
        let mut documents = documents(&mut random, 40, 1000);
        let (starts, ignores_case) =
            ([Starts::Bytes, Starts::Words][round % 3 / 2], round % 4 == 3);
        let build = |name: String, documents: &[String]| {
            let builder =
                IndexBuilder::new(sandbox.path(&name)).starts(starts).ignore_case(ignores_case);
            let named = documents.iter().map(|text| ("", text));
            builder.options(options(1 << 20, 512)).documents(named).build().unwrap();
            sandbox.path(&name)
        };
        documents.iter_mut().step_by(2).for_each(|text| text.make_ascii_uppercase());
        let parts = documents.chunks(random.usize(3..30)).enumerate();
        let parts: Vec<_> = parts.map(|(number, own)| build(number.to_string(), own)).collect();
        Index::merge(&parts, sandbox.path("many"), false, options(1 << 20, 512)).unwrap();
        let [one, many] = [build("one".into(), &documents), sandbox.path("many")]
            .map(|path| Index::open_with(path, options(48 << 10, 512)).unwrap());
        if ignores_case {
            documents.iter_mut().for_each(|text| text.make_ascii_uppercase());
        }
        for len in [(); 3].map(|()| window_len(&mut random)) {
            assert!(passages(&many, len) == passages(&one, len), "round {round}, length {len}");
            if starts == Starts::Words {
                continue;
            }
            let first = first_copies(&documents, len);
            let mut expected = Vec::new();
            for (number, ranges) in repeated(&documents, len).into_iter().enumerate() {
                let copy = |start: usize| first[&documents[number].as_bytes()[start..start + len]];
                expected.extend(
                    ranges.into_iter().map(|range| (number, range.clone(), copy(range.start))),
                );
            }
            assert!(passages(&many, len) == expected, "round {round}, length {len}");
        }
    }
}

#[test]
fn the_command_says_where_the_first_copy_is() {
    let sandbox = Sandbox::new();
    for (name, text) in [("a", "to be or not"), ("b", "not to be!")] {
        sandbox.write(name, text);
        sandbox.ok(&format!("build {name} -o {name}.idx"));
    }
    sandbox.ok("merge a.idx b.idx -o both");
    assert_eq!(sandbox.ok("duplicates both -l 3"), "b\t0\t3\nb\t4\t9\n");
    assert_eq!(sandbox.ok("duplicates both -l 3 --earlier"), "b\t0\t3\ta\t9\nb\t4\t9\ta\t0\n");
    let row = &sandbox.rows("duplicates both -l 3 --json")[0];
    assert_eq!((&row["earlier_document_number"], &row["earlier_offset"]), (&json!(0), &json!(9)));
}

/// Text that is new, copies of one document, one run, and one minimizer in ever new surroundings.
fn hard_corpora() -> [Vec<String>; 4] {
    let text =
        |seed: usize, len| String::from_utf8(random_text(seed as u64, len, b"abcdefgh ")).unwrap();
    [
        (0..500).map(|seed| text(seed, 4000)).collect(),
        vec![text(1, 200); 10_000],
        vec!["a".repeat(2_000_000)],
        (0..10_000).map(|seed| text(seed, 40) + &text(0, 95) + &text(seed + 10_000, 40)).collect(),
    ]
}

#[test]
fn temporary_files_stay_within_three_times_the_text() {
    for documents in hard_corpora() {
        let sandbox = Sandbox::new();
        write_files(&sandbox, &documents, 1);
        let cleaner = Cleaner::new(sandbox.path("out"), 100).path(sandbox.path("in"));
        let report = cleaner.options(options(1 << 20, 4096)).run().unwrap();
        assert!(report.peak_temp_bytes <= 3 * report.tally.bytes_in, "{report:?}");
    }
}

#[test]
fn no_shard_reads_much_more_than_its_share() {
    // One record cannot be divided.
    for documents in hard_corpora().into_iter().filter(|documents| documents.len() > 1) {
        let sandbox = Sandbox::new();
        write_files(&sandbox, &documents, 1);
        let cleaner = |name| {
            Cleaner::new(sandbox.path(name), 100)
                .path(sandbox.path("in"))
                .options(options(1 << 20, 512))
        };
        let alone = cleaner("alone").run().unwrap().transfers.reads;
        let reads = run_in_shards(&cleaner("shards"), 8).1;
        assert!(reads.iter().all(|&own| own < alone / 3), "{reads:?} against {alone}");
        assert!(reads.iter().all(|&own| own < reads.iter().sum::<u64>() / 7), "{reads:?}");
        assert!(joined(&sandbox, "shards") == joined(&sandbox, "alone"));
    }
}

#[test]
fn a_test_set_costs_one_pass_to_find_and_one_to_write() {
    let sandbox = Sandbox::new();
    let [documents, ..] = hard_corpora();
    write_files(&sandbox, &documents, 1);
    let cleaner = Cleaner::new(sandbox.path("out"), 100).path(sandbox.path("in"));
    let report = cleaner.against(sandbox.write("test", &documents[7])).run().unwrap();
    assert_eq!((report.tally.range_bytes, report.tally.records_out), (4000, 499));
    let passes = (report.transfers.reads * 4096) as f64 / report.tally.file_bytes_in as f64;
    assert!(passes < 2.3 && report.peak_temp_bytes < report.tally.bytes_in / 5, "{report:?}");
}
