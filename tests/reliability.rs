//! Killed builds, tight limits and damaged indexes, through real processes.

mod common;

use common::*;
use sbtree::{ErrorKind, Index};
use std::process::{Child, Stdio};

/// Starts a build, and returns once it has made `mark`.
fn start_until(sandbox: &Sandbox, line: &str, mark: &str) -> Child {
    let mut child =
        sandbox.command(line).stdin(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    while !sandbox.path(mark).exists() {
        assert!(child.try_wait().unwrap().is_none(), "the build ended before it made {mark}");
        std::thread::sleep(std::time::Duration::from_millis(1));
    }
    child
}

#[test]
fn a_killed_build_resumes_and_leaves_nothing_behind() {
    let sandbox = Sandbox::new();
    sandbox.write("t", random_text(19, 1 << 20, b"ACGT").repeat(2));
    std::fs::create_dir(sandbox.path("tmp")).unwrap();
    let output =
        sandbox.shell("ulimit -n 64; sbtree build t -o whole -M 64K -B 512 --stats whole.json");
    assert!(output.status.success(), "{output:?}");

    let line = "build t -o index -M 64K -B 512 --tmp-dir tmp --stats resumed.json";
    let mut child = start_until(&sandbox, line, "index/segment-1/tree");
    child.kill().unwrap();
    child.wait().unwrap();
    sandbox.fails("count index A", 1, &["has not finished"]);
    sandbox.ok(line);
    assert!(
        sandbox.json("resumed.json")["writes"].as_u64().unwrap() * 2
            < sandbox.json("whole.json")["writes"].as_u64().unwrap()
    );
    assert_eq!(sandbox.files("index"), sandbox.files("whole"));
    assert!(sandbox.files("index").iter().all(
        |file| sandbox.read(&format!("index/{file}")) == sandbox.read(&format!("whole/{file}"))
    ));
    assert_eq!(std::fs::read_dir(sandbox.path("tmp")).unwrap().count(), 0);
}

#[test]
fn builds_exclude_each_other_and_ctrl_c_says_what_is_kept() {
    let sandbox = Sandbox::new();
    sandbox.ok_with("build - -o index", b"old");
    let mut child = start_until(&sandbox, "build - -o index --force", "index/segment-2/names");
    sandbox.fails("build - -o index --force", 1, &["another process is writing index"]);
    sandbox.fails("discard index", 1, &["another process"]);
    assert_eq!(sandbox.ok("count index old"), "1\told\n");

    let _still_open = child.stdin.take();
    assert!(sandbox.shell(&format!("kill -INT {}", child.id())).status.success());
    let output = child.wait_with_output().unwrap();
    assert!(
        !output.status.success()
            && String::from_utf8_lossy(&output.stderr).contains("sbtree discard index")
    );
    sandbox.ok("discard index");
    assert_eq!(sandbox.files("index").len(), 5);
    sandbox.ok("verify index");
}

#[test]
fn a_text_that_cannot_fit_is_refused_before_it_is_read() {
    let sandbox = Sandbox::new();
    let sparse = std::fs::File::create(sandbox.path("huge")).unwrap();
    sparse.set_len(1 << 40).unwrap();
    sandbox.fails("build huge -o index", 1, &["not enough disk space", "is free"]);
    sandbox.fails("suffix-array huge -o sa", 1, &["not enough disk space"]);
    sparse.set_len(1 << 41).unwrap();
    sandbox.fails("build huge -o index", 1, &["limit of 1 TiB"]);
    assert_eq!(sandbox.files(""), ["huge"]);
}

#[test]
fn a_dry_run_writes_nothing_and_is_within_a_quarter() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "t",
        [random_text(20, 3 << 20, b"ACGT"), random_text(21, 1 << 19, b"ACGT").repeat(2)].concat(),
    );
    sandbox.rows("build t -o index -M 8M --dry-run --json");
    assert_eq!(sandbox.files(""), ["t"]);
    for flags in ["-M 8M --threads 2", "-M 32M --threads 32", "-M 1M --max-disk 37M"] {
        let estimate =
            sandbox.rows(&format!("build t -o index {flags} --dry-run --json")).remove(0);
        sandbox.ok(&format!("build t -o index {flags} --force --stats s.json"));
        let stats = sandbox.json("s.json");
        assert_eq!(
            [&estimate["algorithm"], &estimate["text_bytes"]],
            [&stats["algorithm"], &stats["text_bytes"]]
        );
        let measured = |key: &str| stats[key].as_f64().unwrap();
        let pairs = [
            ("index_bytes", measured("output_bytes")),
            ("peak_temp_bytes", measured("peak_temp_bytes")),
            ("transfers", measured("reads") + measured("writes")),
        ];
        for (key, measured) in pairs {
            assert!(
                (0.75..1.25).contains(&(estimate[key].as_f64().unwrap() / measured)),
                "{flags}, {key}: {estimate} against {measured}"
            );
        }
    }
}

#[test]
fn any_flipped_bit_or_cut_is_found_and_never_changes_an_answer() {
    let (sandbox, mut random) = (Sandbox::new(), fastrand::Rng::with_seed(22));
    let documents: Vec<_> = (0..40).map(|seed| random_text(seed, 150, b"abc")).collect();
    sandbox.index(&documents, options(1 << 20, 512)).verify().unwrap();
    let expected = scan(&documents, b"ab");
    for file in sandbox.files("index").into_iter().map(|file| format!("index/{file}")) {
        let original = sandbox.read(&file);
        for round in 0..150 {
            let (mut bytes, at) = (original.clone(), random.usize(..original.len()));
            match round % 5 {
                0 => bytes.truncate(at),
                1 => bytes.truncate(at / 512 * 512),
                _ => bytes[at] ^= 1 << random.u8(..8),
            }
            sandbox.write(&file, bytes);
            let verdict = Index::open(sandbox.path("index")).and_then(|index| {
                let places = index.locate("ab").and_then(|found| {
                    found.map(|m| m.map(|m| (m.document.number(), m.offset))).collect()
                });
                assert!(places.map_or(true, |places: Vec<_>| places == expected));
                index.verify()
            });
            let error = verdict.unwrap_err();
            assert!(matches!(
                error.kind(),
                ErrorKind::Damaged { .. } | ErrorKind::UnsupportedVersion { .. }
            ));
            assert!(error.to_string().contains(&file), "{error}");
        }
        sandbox.write(&file, original);
    }
}

#[test]
fn a_newer_format_and_another_indexs_tree_are_refused() {
    let sandbox = Sandbox::new();
    sandbox.ok_with("build - -o a", b"banana");
    sandbox.ok_with("build - -o b", b"ananas");
    sandbox.write("a/segment-1/tree", sandbox.read("b/segment-1/tree"));
    sandbox.fails("count a an", 1, &["a/segment-1/tree is damaged"]);
    let mut manifest = sandbox.read("b/manifest");
    manifest[8] = 9;
    sandbox.write("b/manifest", manifest);
    sandbox.fails("info b", 1, &["format version 9", "newer sbtree"]);
}
