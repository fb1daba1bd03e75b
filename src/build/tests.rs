//! Builds on a disk that fails or loses writes, and indexes that are wrong under good checksums.

use crate::faults::{Crash, Faults};
use crate::{Algorithm, BuildReport, ErrorKind, Index, IndexBuilder, Options};
use std::fs;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

fn text(seed: u64, len: usize) -> Vec<u8> {
    let mut random = fastrand::Rng::with_seed(seed);
    (0..len / 2).map(|_| random.u8(b'a'..b'e')).collect::<Vec<_>>().repeat(2)
}

fn options(memory: u64, threads: usize, faults: &Arc<Faults>) -> Options {
    Options {
        faults: Some(faults.clone()),
        ..Options::new().memory(memory).block_size(512).threads(threads)
    }
}

fn build(
    root: &Path,
    text: &[u8],
    algorithm: Algorithm,
    options: Options,
) -> crate::Result<BuildReport> {
    let builder = IndexBuilder::new(root.join("index")).options(options).algorithm(algorithm);
    builder.force(true).documents([("text", text)]).build()
}

fn healthy(root: &Path) -> Arc<Faults> {
    Faults::after(root, u64::MAX)
}

/// Every file's name and bytes. Segment numbers depend on what the folder held before.
fn files(root: &Path) -> Vec<(PathBuf, Vec<u8>)> {
    let entries = walkdir::WalkDir::new(root).sort_by_file_name().into_iter().map(Result::unwrap);
    let content =
        |path: &Path| if path.ends_with("manifest") { vec![] } else { fs::read(path).unwrap() };
    entries
        .filter(|entry| entry.file_type().is_file())
        .map(|file| (file.file_name().into(), content(file.path())))
        .collect()
}

fn fail_every_operation(algorithm: Algorithm, old: Option<&[u8]>, tmp_dir: bool) {
    let folder = tempfile::tempdir().unwrap();
    let (root, text) = (&folder.path().join("root"), text(1, 600));
    let run = |text: &[u8], faults: &Arc<Faults>| {
        let options = options(32 << 10, 1, faults);
        build(
            root,
            text,
            algorithm,
            if tmp_dir { options.tmp_dir(root.join("tmp")) } else { options },
        )
    };
    fs::create_dir_all(root.join("tmp")).unwrap();
    old.iter().for_each(|old| drop(run(old, &healthy(root)).unwrap()));
    let at_start = Faults::snapshot(root);
    let reset = || at_start.restore(Crash::Killed);

    reset();
    let undisturbed = healthy(root);
    run(&text, &undisturbed).unwrap();
    let expected = files(root);
    assert_eq!(expected.len(), 5);
    undisturbed.restore(Crash::LostWritesAndNames);
    Index::open(root.join("index")).unwrap().verify().unwrap();

    for allowed in 0..undisturbed.operations() {
        reset();
        let faults = Faults::after(root, allowed);
        // Only the clean-up after the commit may fail in silence.
        let is_done = run(&text, &faults)
            .inspect_err(|error| {
                assert!(matches!(error.kind(), ErrorKind::DiskFull { .. }), "{error}")
            })
            .is_ok();
        for crash in [None].into_iter().chain(Crash::ALL.map(Some)) {
            crash.into_iter().for_each(|crash| faults.restore(crash));
            match Index::open(root.join("index")) {
                Ok(index) => {
                    let stored = index.extract(&index.document(0).unwrap(), ..).unwrap();
                    assert!((Some(&stored[..]) == old && !is_done) || stored == text);
                    index.verify().unwrap();
                }
                Err(error) => assert!(
                    old.is_none()
                        && !is_done
                        && matches!(error.kind(), ErrorKind::NotAnIndex { .. }),
                    "{error}"
                ),
            }
            run(&text, &healthy(root)).unwrap();
            assert!(files(root) == expected, "operation {allowed}, {crash:?}");
        }
    }
}

#[test]
fn a_first_build_resumes_after_a_failure_or_crash_at_every_operation() {
    fail_every_operation(Algorithm::Dc21, None, false);
}

#[test]
fn a_forced_build_keeps_the_old_index_through_every_failure_and_crash() {
    fail_every_operation(Algorithm::Dc3, Some(b"the old text"), true);
}

#[test]
fn a_build_stopped_at_three_quarters_redoes_about_half() {
    let (folder, text) = (tempfile::tempdir().unwrap(), text(2, 200_000));
    let moved = |report: BuildReport| (report.transfers.reads + report.transfers.writes) as f64;
    for algorithm in [Algorithm::Auto, Algorithm::Dc3] {
        let (root, counted) = (folder.path(), healthy(folder.path()));
        let whole = moved(build(root, &text, algorithm, options(64 << 10, 2, &counted)).unwrap());
        let expected = files(root);
        let stop_at = |share: f64| {
            let faults = Faults::after(root, (counted.operations() as f64 * share) as u64);
            build(root, &text, algorithm, options(64 << 10, 2, &faults)).unwrap_err();
        };
        stop_at(0.75);
        let again =
            moved(build(root, &text, algorithm, options(64 << 10, 2, &healthy(root))).unwrap());
        assert!(again < 0.55 * whole, "{again} of {whole}");

        // The stages hold for another M and other threads, and after several stops.
        [0.45, 0.2, 0.1].into_iter().for_each(stop_at);
        build(root, &text, algorithm, options(200 << 10, 3, &healthy(root))).unwrap();
        assert!(files(root) == expected);
    }
}

#[test]
fn a_changed_text_or_lost_stages_start_afresh() {
    let (folder, mut text) = (tempfile::tempdir().unwrap(), text(3, 50_000));
    let (root, counted) = (folder.path(), healthy(folder.path()));
    let run = |text: &[u8], faults: &Arc<Faults>| {
        build(root, text, Algorithm::Auto, options(64 << 10, 1, faults))
    };
    run(&text, &counted).unwrap();
    for loses_stages in [false, true] {
        run(&text, &Faults::after(root, counted.operations() / 2)).unwrap_err();
        match loses_stages {
            true => fs::remove_dir_all(root.join("index/sbtree-stages")).unwrap(),
            false => text[777] ^= 1,
        }
        assert!(
            run(&text, &healthy(root))
                .unwrap()
                .phases
                .iter()
                .any(|phase| phase.name == "name samples")
        );
        Index::open(root.join("index")).unwrap().verify().unwrap();
    }
}

/// Flips bits and repairs the checksum. Queries must not panic, and `verify` must object to
/// every change that alters an answer.
#[test]
fn verify_sees_through_good_checksums() {
    let (folder, text) = (tempfile::tempdir().unwrap(), text(4, 6000));
    let (path, mut random, mut caught) =
        (folder.path().join("index"), fastrand::Rng::with_seed(5), 0);
    let options = Options::new().memory(1 << 20).block_size(512).threads(1);
    IndexBuilder::new(&path)
        .options(options.clone())
        .documents(text.chunks(1700).map(|text| ("d", text)))
        .build()
        .unwrap();
    let answers = |index: &Index| -> crate::Result<Vec<_>> {
        let patterns = (0..5900).step_by(17).map(|at| &text[at..at + 1 + at % 90]);
        patterns
            .map(|pattern| {
                index.search(pattern)?.first_matches(3).collect::<crate::Result<Vec<_>>>()
            })
            .collect()
    };
    let expected = answers(&Index::open(&path).unwrap()).unwrap();
    for round in 0..400 {
        let file = path.join("segment-1").join(["tree", "tree", "text", "documents"][round % 4]);
        let original = fs::read(&file).unwrap();
        let mut bytes = original.clone();
        let number = if round % 4 == 1 {
            bytes.len() / 512 - random.usize(1..4)
        } else {
            random.usize(..bytes.len() / 512)
        };
        let block = &mut bytes[number * 512..][..512];
        let before = crc32fast::hash(&block[..508]);
        block[random.usize(..if round % 4 == 3 { 64 } else { 508 })] ^= 1 << random.u8(..8);
        let repair = (before ^ crc32fast::hash(&block[..508])).to_le_bytes();
        block[508..].iter_mut().zip(repair).for_each(|(byte, repair)| *byte ^= repair);
        fs::write(&file, bytes).unwrap();

        let index = Index::open_with(&path, options.clone()).unwrap();
        match (answers(&index), index.verify()) {
            (_, Err(error)) => caught += usize::from(!error.to_string().contains("checksum")),
            // Where one name ends and the next begins is written nowhere else.
            (found, Ok(())) => {
                assert!(round % 4 == 3 || found.unwrap() == expected, "round {round}")
            }
        }
        fs::write(&file, original).unwrap();
    }
    // The other flips fell on bytes that nothing uses.
    assert!(caught > 250, "{caught}");
}

fn documents(path: &Path) -> Vec<(Vec<u8>, Vec<u8>)> {
    let index = Index::open(path).unwrap();
    index.verify().unwrap();
    index
        .documents()
        .map(Result::unwrap)
        .map(|document| (document.name().to_vec(), index.extract(&document, ..).unwrap()))
        .collect()
}

#[test]
fn every_change_is_all_or_nothing_wherever_it_fails() {
    let folder = tempfile::tempdir().unwrap();
    let root = &folder.path().join("root");
    let path = &root.join("index");
    fs::create_dir(root).unwrap();
    build(root, &text(0, 200), Algorithm::Auto, options(1 << 20, 1, &healthy(root))).unwrap();
    let add = |name: &'static str, options| {
        IndexBuilder::new(path)
            .options(options)
            .documents([(name, text(1, 90)), ("shared", text(2, 40))])
            .add()
            .map(drop)
    };
    let changes: [&dyn Fn(Options) -> crate::Result<()>; 7] = [
        &|options| add("a", options),
        &|options| add("b", options),
        &|options| Index::remove(path, &["shared", "text"], options).map(drop),
        &|options| Index::merge(&[path, path], path, true, options).map(drop),
        &|options| Index::compact(path, options).map(drop),
        &|options| Index::merge(&[path; 3], path, true, options).map(drop),
        // The fourth segment, which sets off a merge.
        &|options| add("c", options),
    ];
    for (number, change) in changes.into_iter().enumerate() {
        let (before, start, counted) = (documents(path), Faults::snapshot(root), healthy(root));
        change(options(1 << 20, 1, &counted)).unwrap();
        counted.restore(Crash::LostWritesAndNames);
        let after = documents(path);
        for allowed in 0..counted.operations() {
            // After a single failure the change goes on to clean up, or finds another way.
            start.restore(Crash::Killed);
            let is_done = change(options(1 << 20, 1, &Faults::once(root, allowed))).is_ok();
            let found = documents(path);
            assert!(
                found == after || (found == before && !is_done),
                "change {number}, operation {allowed}"
            );

            start.restore(Crash::Killed);
            let faults = Faults::after(root, allowed);
            let is_done = change(options(1 << 20, 1, &faults)).is_ok();
            for crash in [None].into_iter().chain(Crash::ALL.map(Some)) {
                crash.into_iter().for_each(|crash| faults.restore(crash));
                let found = documents(path);
                assert!(
                    found == after || (found == before && !is_done),
                    "change {number}, operation {allowed}, {crash:?}"
                );
            }
        }
        counted.restore(Crash::Killed);
    }
    assert_eq!(Index::open(path).unwrap().info().segments, 1);
}

fn with_notices(options: Options) -> (Options, Arc<Mutex<String>>) {
    let notices = Arc::new(Mutex::new(String::new()));
    let heard = notices.clone();
    let options = options.on_event(move |event| {
        if let crate::Event::Notice(notice) = event {
            *heard.lock().unwrap() += notice
        }
    });
    (options, notices)
}

/// Two machines share the output, and each has its own disk at the path of the temporary folder.
#[test]
fn stages_of_another_attempt_are_never_resumed() {
    let folder = tempfile::tempdir().unwrap();
    let (root, tmp) = (folder.path(), folder.path().join("tmp"));
    let run = |node: &str, text: &[u8], faults: &Arc<Faults>| {
        fs::rename(root.join(node), &tmp).unwrap();
        let outcome =
            build(root, text, Algorithm::Auto, options(64 << 10, 1, faults).tmp_dir(&tmp));
        fs::rename(&tmp, root.join(node)).unwrap();
        outcome
    };
    ["a", "b"].into_iter().for_each(|node| fs::create_dir(root.join(node)).unwrap());
    let (first, second, counted) = (text(6, 40_000), text(7, 40_000), healthy(root));
    run("a", &second, &counted).unwrap();
    let expected = files(&root.join("index"));
    for (on_a, on_b) in [(8, 3), (8, 8), (4, 3), (5, 5)] {
        let stop_at = |tenths| Faults::after(root, counted.operations() * tenths / 10);
        run("a", &first, &stop_at(on_a)).unwrap_err();
        run("b", &second, &stop_at(on_b)).unwrap_err();
        run("a", &second, &healthy(root)).unwrap();
        assert!(files(&root.join("index")) == expected);
    }
}

#[test]
fn stages_that_changed_between_two_runs_are_made_again() {
    let (folder, text) = (tempfile::tempdir().unwrap(), text(8, 40_000));
    let (root, counted) = (folder.path(), healthy(folder.path()));
    build(root, &text, Algorithm::Auto, options(64 << 10, 1, &counted)).unwrap();
    let expected = files(root);
    let all = counted.operations();
    let tree_is_recorded = (0..all).rev().find(|&allowed| {
        build(root, &text, Algorithm::Auto, options(64 << 10, 1, &Faults::after(root, allowed)))
            .is_err()
    });
    for (name, allowed) in
        [("ranks", all * 3 / 10), ("draft", all * 8 / 10), ("tree", tree_is_recorded.unwrap() - 6)]
    {
        for cuts in [false, true] {
            fs::remove_dir_all(root.join("index")).unwrap();
            build(
                root,
                &text,
                Algorithm::Auto,
                options(64 << 10, 1, &Faults::after(root, allowed)),
            )
            .unwrap_err();
            let mut entries = walkdir::WalkDir::new(root).into_iter().map(Result::unwrap);
            let file = entries
                .find(|entry| entry.file_name().to_string_lossy().starts_with(name))
                .unwrap();
            let mut bytes = fs::read(file.path()).unwrap();
            if cuts {
                bytes.truncate(1024)
            } else {
                bytes[2000] ^= 1
            }
            fs::write(file.path(), bytes).unwrap();

            let (options, notices) = with_notices(options(64 << 10, 1, &healthy(root)));
            build(root, &text, Algorithm::Auto, options).unwrap();
            let notices = notices.lock().unwrap();
            assert!(
                files(root) == expected && notices.contains(name) && notices.contains("afresh"),
                "{name}: {notices}"
            );
        }
    }
}

#[test]
fn temporary_data_that_the_disk_changes_is_an_error() {
    let (folder, text) = (tempfile::tempdir().unwrap(), text(9, 12_000));
    let root = folder.path();
    for algorithm in [Algorithm::Dc3, Algorithm::Dc21, Algorithm::Doubling] {
        let counted = healthy(root);
        build(root, &text, algorithm, options(32 << 10, 1, &counted)).unwrap();
        let expected = files(root);
        let reads = counted.temporary_reads();
        for allowed in (0..reads).step_by(reads as usize / 25) {
            let error = build(
                root,
                &text,
                algorithm,
                options(32 << 10, 1, &Faults::flipping(root, allowed)),
            )
            .unwrap_err();
            assert!(
                ["temporary", "fails its checksum"]
                    .iter()
                    .all(|words| error.to_string().contains(words)),
                "{error}"
            );
            IndexBuilder::discard(root.join("index")).unwrap();
            assert!(files(root) == expected);
        }
    }
}

#[test]
fn an_addition_resumes_its_automatic_merge() {
    let (folder, parts) =
        (tempfile::tempdir().unwrap(), [10, 11, 12, 13].map(|seed| text(seed, 20_000)));
    let root = &folder.path().join("root");
    fs::create_dir(root).unwrap();
    let add = |part: usize, options| {
        IndexBuilder::new(root.join("index"))
            .options(options)
            .documents([("text", &parts[part])])
            .add()
    };
    build(root, &parts[0], Algorithm::Auto, options(64 << 10, 1, &healthy(root))).unwrap();
    (1..3).for_each(|part| drop(add(part, options(64 << 10, 1, &healthy(root))).unwrap()));
    let (start, counted) = (Faults::snapshot(root), healthy(root));
    let whole = add(3, options(64 << 10, 1, &counted)).unwrap();
    let expected = files(root);

    start.restore(Crash::Killed);
    add(3, options(64 << 10, 1, &Faults::after(root, counted.operations() / 10 * 9))).unwrap_err();
    let resumed = add(3, options(64 << 10, 1, &healthy(root))).unwrap();
    assert!(resumed.phases.iter().all(|phase| phase.name != "name samples"));
    assert!(3 * resumed.transfers.writes < whole.transfers.writes && files(root) == expected);
}

/// The lengths lie around a multiple of the ranks at which every leaf ends.
#[test]
fn many_threads_give_the_bytes_of_one() {
    let folder = tempfile::tempdir().unwrap();
    let root = folder.path();
    for (round, len) in [98_303, 98_304, 98_305, 98_306, 400_000].into_iter().enumerate() {
        let mut text = [text(round as u64, len - 30_000), vec![b'a'; 30_001]].concat();
        text.truncate(len);
        let mut expected = None;
        for (memory, threads, algorithm) in [
            (1 << 20, 1, Algorithm::Auto),
            (32 << 20, 5, Algorithm::Auto),
            (3 << 20, 4, Algorithm::Dc21),
            (20 << 20, 32, Algorithm::Dc21),
            (200 << 10, 3, Algorithm::Dc3),
        ] {
            let options =
                Options { has_small_workers: true, ..options(memory, threads, &healthy(root)) };
            build(root, &text, algorithm, options).unwrap();
            assert!(
                *expected.get_or_insert_with(|| files(root)) == files(root),
                "{len} bytes on {threads} threads"
            );
        }
        let options = Options { has_small_workers: true, ..options(1 << 20, 4, &healthy(root)) };
        Index::open_with(root.join("index"), options).unwrap().verify().unwrap();
    }
}

/// DNA of mutated copies, so that many long lcps are irreducible.
fn genomes(seed: u64, len: usize) -> Vec<u8> {
    let mut random = fastrand::Rng::with_seed(seed);
    let mut text: Vec<u8> = (0..2000).map(|_| b"ACGT"[random.usize(..4)]).collect();
    while text.len() < len {
        let start = random.usize(..text.len());
        let longest = [60, 60, 200, 1500][random.usize(..4)];
        text.extend_from_within(start..text.len().min(start + random.usize(..longest)));
        text.extend((0..3).map(|_| b"ACGT"[random.usize(..4)]));
    }
    text.truncate(len);
    text
}

#[test]
fn the_lcp_and_the_tree_resume_where_they_stopped() {
    let (folder, text) = (tempfile::tempdir().unwrap(), genomes(1, 270_000));
    let root = &folder.path().join("root");
    fs::create_dir(root).unwrap();
    let (start, counted) = (Faults::snapshot(root), healthy(root));
    let whole = build(root, &text, Algorithm::Auto, options(256 << 10, 1, &counted)).unwrap();
    let expected = files(root);
    let writes_in = |report: &BuildReport, name: &str| {
        report
            .phases
            .iter()
            .filter(|phase| phase.name == name)
            .map(|phase| phase.transfers.writes)
            .sum::<u64>()
    };
    let mut loaded_again = Vec::new();
    for (round, percent) in [84, 88, 91, 94, 97, 99].into_iter().enumerate() {
        start.restore(Crash::Killed);
        let faults = Faults::after(root, counted.operations() * percent / 100);
        build(root, &text, Algorithm::Auto, options(256 << 10, 1, &faults)).unwrap_err();
        faults.restore(Crash::ALL[round % 4]);
        let (others, notices) = with_notices(options(400 << 10, 3, &healthy(root)));
        let others = Options { has_small_workers: true, ..others };
        let resumed = build(root, &text, Algorithm::Auto, others).unwrap();
        assert!(
            files(root) == expected && !notices.lock().unwrap().contains("afresh"),
            "{percent}%"
        );
        loaded_again.push(writes_in(&resumed, "load tree") * 100 / writes_in(&whole, "load tree"));
    }
    // Some stops fall between the first round and the last.
    assert!(loaded_again.iter().any(|share| (30..85).contains(share)), "{loaded_again:?}");
    assert!(loaded_again[5] < 50, "{loaded_again:?}");
}

#[test]
fn the_lcps_of_a_text_many_times_the_memory_cost_no_more_a_byte() {
    let folder = tempfile::tempdir().unwrap();
    let root = folder.path();
    let costs = [600_000, 2_400_000].map(|len| {
        let text = genomes(2, len);
        let documents = || text.chunks(5000).map(|text| ("d", text));
        let run = |memory, threads| {
            let options =
                Options { has_small_workers: true, ..options(memory, threads, &healthy(root)) };
            IndexBuilder::new(root.join("index"))
                .options(options)
                .force(true)
                .documents(documents())
                .build()
                .unwrap()
        };
        assert_eq!(run(64 << 20, 1).algorithm, "in-memory");
        let expected = files(root);
        let lcp = run(68 << 10, 2).phases.into_iter().find(|phase| phase.name == "lcp").unwrap();
        assert!(files(root) == expected);
        (lcp.transfers.reads + lcp.transfers.writes) as f64 * 512.0 / len as f64
    });
    let small = Options { has_small_workers: true, ..options(128 << 10, 2, &healthy(root)) };
    Index::open_with(root.join("index"), small.cache(0)).unwrap().verify().unwrap();
    assert!(costs[1] < 1.6 * costs[0], "{costs:?}");
}
