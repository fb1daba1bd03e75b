//! Builds on a disk that fails or loses writes, and indexes that are wrong under good checksums.

use crate::block::faults::{Crash, Faults};
use crate::{Algorithm, BuildReport, ErrorKind, Index, IndexBuilder, Options};
use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Arc;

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
        let error = run(&text, &faults).unwrap_err();
        assert!(matches!(error.kind(), ErrorKind::DiskFull { .. }), "{error}");
        for crash in
            [None, Some(Crash::Killed), Some(Crash::LostWrites), Some(Crash::LostWritesAndNames)]
        {
            crash.into_iter().for_each(|crash| faults.restore(crash));
            match Index::open(root.join("index")) {
                Ok(index) => {
                    let stored = index.extract(&index.document(0).unwrap(), ..).unwrap();
                    assert!(Some(&stored[..]) == old || stored == text);
                    index.verify().unwrap();
                }
                Err(error) => assert!(
                    old.is_none() && matches!(error.kind(), ErrorKind::NotAnIndex { .. }),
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
    assert!(caught > 300, "{caught}");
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
