//! What a cluster asks: thousands of segments, odd file systems, and jobs that run twice.

mod common;

use common::*;
use std::io::{BufRead, BufReader, Write};
use std::process::{Child, Command, Stdio};

/// A shell in which `sbtree` is the command, on a file system with these faults.
fn on_mock(sandbox: &Sandbox, faults: &str, script: &str) -> Command {
    let library = sandbox.path("mock.so");
    if !library.exists() {
        let source = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/mocks/file_systems.c");
        let mut compiler = Command::new("cc");
        compiler.args(["-shared", "-fPIC", source, "-ldl", "-o"]).arg(&library);
        assert!(compiler.status().unwrap().success());
    }
    let mut shell = Command::new("sh");
    let script = format!("set -e; sbtree() {{ \"$0\" \"$@\"; }}; {script}");
    shell.args(["-c", &script, env!("CARGO_BIN_EXE_sbtree")]).current_dir(sandbox.path(""));
    shell.env("LD_PRELOAD", library).env("MOCK_FS", faults);
    shell
}

/// Standard output and standard error of a script that must succeed.
#[track_caller]
fn run(sandbox: &Sandbox, faults: &str, script: &str) -> (String, String) {
    let output = on_mock(sandbox, faults, script).output().unwrap();
    let [out, messages] =
        [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    assert!(output.status.success(), "{faults}: {script}: {messages}");
    (out, messages)
}

fn start(sandbox: &Sandbox, faults: &str, script: &str) -> Child {
    let mut shell = on_mock(sandbox, faults, script);
    shell.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap()
}

/// Gives a running reader a line, and takes a line of its answer.
fn ask(reader: &mut Child, line: &str) -> String {
    writeln!(reader.stdin.as_mut().unwrap(), "{line}").unwrap();
    let mut answer = String::new();
    BufReader::new(reader.stdout.as_mut().unwrap()).read_line(&mut answer).unwrap();
    answer
}

fn failure(child: Child) -> String {
    let output = child.wait_with_output().unwrap();
    assert_eq!(output.status.code(), Some(1));
    String::from_utf8(output.stderr).unwrap()
}

/// Starts a build of the file `t`, and kills it once it has finished a stage.
fn kill_after_a_stage(sandbox: &Sandbox, faults: &str, flags: &str, segment: &str) {
    sandbox.write("t", random_text(1, 1 << 20, b"ACGT"));
    let mut build = start(sandbox, faults, &format!("exec \"$0\" build t -M 64K -B 512 {flags}"));
    while !sandbox.path(segment).join("checkpoint").exists() {
        assert!(build.try_wait().unwrap().is_none());
        std::thread::sleep(std::time::Duration::from_millis(1));
    }
    build.kill().unwrap();
    build.wait().unwrap();
}

#[test]
fn two_thousand_segments_need_few_descriptors_and_outlive_a_commit() {
    let (sandbox, text) = (Sandbox::new(), random_text(2, 1500, b"ab"));
    sandbox.write("t", &text);
    sandbox.write("u", "needle");
    let script = "ulimit -n 64; sbtree build t -o one -B 512; sbtree build u -o last -B 512
        sbtree merge $(yes one | head -n 1999) last -o all; rm -r one last
        for io in buffered mmap; do sbtree count all abba needle --io $io --threads 32; done
        sbtree locate all needle; sbtree verify all";
    let count = |pattern: &str| {
        format!(
            "{}\t{pattern}\n",
            1999 * scan(std::slice::from_ref(&text), pattern.as_bytes()).len()
        )
    };
    let expected = (count("abba") + "1\tneedle\n").repeat(2) + "0\tu\t0\n";
    assert_eq!(run(&sandbox, "", script).0, expected);

    let mut reader =
        start(&sandbox, "", "ulimit -n 64; sbtree count all -f - --one-by-one --cache 0");
    assert_eq!(ask(&mut reader, "abba"), count("abba"));
    run(&sandbox, "", "ulimit -n 64; sbtree remove all t; sbtree add all u; sbtree compact all");
    assert_eq!(sandbox.files("all").len(), 5);
    assert_eq!(ask(&mut reader, "babbab"), count("babbab"));
    assert_eq!(ask(&mut reader, "needle"), "1\tneedle\n");
    assert!(reader.wait().unwrap().success());
}

#[test]
fn a_reader_whose_files_are_forgotten_says_so() {
    let sandbox = Sandbox::new();
    sandbox.ok_with("build - -o index", b"old");
    let mut reader = start(&sandbox, "nfs", "sbtree count index -f - --one-by-one --cache 0");
    assert_eq!(ask(&mut reader, "old"), "1\told\n");
    sandbox.ok_with("build - -o index --force", b"new");
    assert_eq!(ask(&mut reader, "old"), "");
    assert!(failure(reader).contains("open the index again"));
}

#[test]
fn every_writer_works_without_locks_or_folder_syncs() {
    for (faults, notice) in [
        ("enosys", "no locks"),
        ("enolck", "no locks"),
        ("einval", "cannot be synced"),
        ("smb", "built"),
    ] {
        let sandbox = Sandbox::new();
        sandbox.write("a", "banana");
        let script = "mkdir tmp; sbtree build a -o one --tmp-dir tmp; sbtree add one a; sbtree merge one one -o two
            sbtree compact two; sbtree remove one a; sbtree count two ana; sbtree verify two
            sbtree suffix-array a -o sa --bwt bwt; sbtree unbwt bwt -o back; cmp a back; rmdir tmp
            sbtree dict build a -o set; sbtree dict add set x y; sbtree dict remove set x
            sbtree dict prefix set ''; sbtree verify set";
        let (out, messages) = run(&sandbox, faults, script);
        assert_eq!(out, "8\tana\n0\tbanana\n0\ty\n");
        assert!(messages.contains(notice), "{messages}");
        assert!(
            !sandbox.files("").iter().any(|file| file.contains("sbtree")),
            "{:?}",
            sandbox.files("")
        );
    }
}

#[test]
fn a_parent_that_cannot_be_listed_takes_an_index() {
    let sandbox = Sandbox::new();
    let script =
        "mkdir -m 711 closed; echo banana | sbtree build - -o closed/index --tmp-dir closed
        sbtree count closed/index ana";
    let (out, messages) = run(&sandbox, "", script);
    assert!(out == "2\tana\n" && messages.contains("closed cannot be synced"), "{messages}");
}

#[test]
fn without_locks_writers_still_exclude_each_other_and_a_dead_one_is_replaced() {
    let sandbox = Sandbox::new();
    let mut first = start(&sandbox, "enosys", "sbtree build - -o index");
    while !sandbox.path("index/segment-1/names").exists() {
        assert!(first.try_wait().unwrap().is_none());
    }
    assert!(failure(start(&sandbox, "enosys", "sbtree discard index")).contains("another process"));
    assert!(first.wait().unwrap().success());

    for faults in ["enosys", "smb"] {
        std::fs::create_dir(sandbox.path("tmp")).unwrap();
        kill_after_a_stage(&sandbox, faults, "-o killed --tmp-dir tmp", "killed/segment-1");
        run(&sandbox, faults, "sbtree discard killed; rmdir tmp; test ! -e killed");
    }
}

#[test]
fn a_dictionary_that_cannot_be_pinned_never_answers_from_reused_blocks() {
    let sandbox = Sandbox::new();
    sandbox.ok_with("dict build - -o set", b"a\nb\n");
    let mut reader = start(&sandbox, "enolck", "sbtree dict contains set -f -");
    // More than a pipe holds, so the reader has opened the dictionary when this returns.
    let long_line = "x".repeat(1 << 20);
    write!(reader.stdin.as_mut().unwrap(), "{long_line}").unwrap();
    (0..3).for_each(|round| drop(sandbox.ok(&format!("dict add set {round}"))));
    assert!(failure(reader).contains("open it again"));
}

#[test]
fn a_finished_shard_may_be_asked_for_again() {
    let sandbox = Sandbox::new();
    let write = |name: &str, text: &str| drop(sandbox.write(&format!("in/{name}"), text));
    [("a", "banana"), ("b", ""), ("c", "bandana")]
        .into_iter()
        .for_each(|(name, text)| write(name, text));
    let line = "build in --shard 0/2 -o part --skip-if-built";
    sandbox.ok(line);
    let manifest = sandbox.read("part/manifest");
    sandbox.write("part/sbtree.lock", "");
    sandbox.ok(&format!("{line} --stats s.json"));
    assert_eq!(
        (sandbox.json("s.json")["writes"].as_u64(), sandbox.files("part").len()),
        (Some(0), 5)
    );

    let refused = |line: &str| sandbox.fails(line, 1, &["part already exists", "other documents"]);
    refused("build in --shard 1/2 -o part --skip-if-built");
    refused("build in -o part --skip-if-built");
    refused("build in/a -o part --skip-if-built");
    refused("build ./in --shard 0/2 -o part --skip-if-built");
    refused(&format!("{line} --ignore-case"));
    refused(&format!("{line} -B 512"));
    for changed in ["bananA", "banan"] {
        write("a", changed);
        refused(line);
    }
    assert_eq!(sandbox.read("part/manifest"), manifest);

    write("a", "banana");
    let twins = "for run in 1 2 3; do sbtree build in -o twin --skip-if-built & jobs=\"$jobs $!\"; done; for job in $jobs; do wait $job; done";
    run(&sandbox, "", twins);
    sandbox.write("part/segment-1/tree", vec![0; 4096]);
    sandbox.fails(line, 1, &["tree is damaged"]);
}

#[test]
fn an_unfinished_build_and_a_store_of_the_other_kind_are_spared() {
    let sandbox = Sandbox::new();
    sandbox.ok_with("build - -o index", b"old");
    sandbox.ok_with("dict build - -o set", b"word");
    sandbox.fails("dict build - -o index --force", 1, &["full-text index"]);
    sandbox.fails("build - -o set --force", 1, &["it is a dictionary"]);
    sandbox.fails("merge index -o set --force", 1, &["it is a dictionary"]);

    kill_after_a_stage(&sandbox, "", "-o index --force", "index/segment-2");
    let before = sandbox.files("index");
    sandbox.ok("remove index -f -");
    sandbox.ok("compact index");
    sandbox.fails("remove index nobody", 1, &["nobody"]);
    assert_eq!(sandbox.files("index"), before);
    assert!(run(&sandbox, "", "sbtree remove index -").1.contains("drops the stages"));

    kill_after_a_stage(&sandbox, "", "-o new", "new/segment-1");
    sandbox.fails("merge index -o new", 1, &["unfinished build"]);
    sandbox.fails("dict build - -o new", 1, &["unfinished build"]);
    assert!(run(&sandbox, "", "sbtree build t -M 64K -B 512 -o new").1.contains("resuming"));
}

#[test]
fn overlap_reads_and_leaves_nothing_of_its_own() {
    let sandbox = Sandbox::new();
    sandbox.write("data/z", random_text(3, 300_000, b"ab"));
    sandbox.ok("build data -o data/x.idx");
    let script = "ulimit -f 20000; sbtree overlap data/x.idx data -l 50 --documents -M 1M";
    assert_eq!(run(&sandbox, "", script).0, "data/z\t300000\t300000\t1.000000\n");

    let mut killed = start(&sandbox, "", "exec \"$0\" overlap data/x.idx - -l 50");
    killed.stdin.as_mut().unwrap().write_all(&vec![b'a'; 1 << 20]).unwrap();
    killed.kill().unwrap();
    killed.wait().unwrap();
    assert_eq!(std::fs::read_dir(sandbox.path("data/x.idx")).unwrap().count(), 2);
}
