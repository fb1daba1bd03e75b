//! The command on the portable fallbacks of `sys/`, as it would run without Linux.

mod common;

use common::*;
use std::fs::File;
use std::io::{BufRead, BufReader, Write};
use std::process::{Child, Command, Stdio};

const PRELUDE: &str = "set -e; export SBTREE_PORTABLE=1; sbtree() { \"$0\" \"$@\"; }";

fn shell(sandbox: &Sandbox, script: &str) -> Command {
    let mut shell = Command::new("sh");
    shell.args(["-c", &format!("{PRELUDE}; {script}"), env!("CARGO_BIN_EXE_sbtree")]);
    shell.current_dir(sandbox.path(""));
    shell
}

#[track_caller]
fn run(sandbox: &Sandbox, script: &str) -> String {
    let output = shell(sandbox, script).output().unwrap();
    assert!(output.status.success(), "{script}: {}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

fn start(sandbox: &Sandbox, script: &str) -> Child {
    shell(sandbox, script).stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap()
}

/// Gives a running reader a line, and takes a line of its answer.
fn ask(reader: &mut Child, line: &str) -> String {
    writeln!(reader.stdin.as_mut().unwrap(), "{line}").unwrap();
    let mut answer = String::new();
    BufReader::new(reader.stdout.as_mut().unwrap()).read_line(&mut answer).unwrap();
    answer
}

fn count_row(texts: &[Vec<u8>], pattern: &str) -> String {
    format!("{}\t{pattern}\n", scan(texts, pattern.as_bytes()).len())
}

#[test]
fn an_external_build_writes_the_same_files() {
    let sandbox = Sandbox::new();
    sandbox.write("text", random_text(1, 60_000, b"ACGT"));
    let build = "build text -M 128K -B 4K --io direct --threads 2 -o";
    sandbox.ok(&format!("{build} native"));
    run(&sandbox, &format!("sbtree {build} portable; sbtree verify portable"));
    let files = sandbox.files("native");
    assert_eq!(files, sandbox.files("portable"));
    for file in files.iter().filter(|file| file.contains('/')) {
        let [native, portable] =
            ["native", "portable"].map(|at| sandbox.read(&format!("{at}/{file}")));
        assert!(native == portable, "{file}");
    }
}

#[test]
fn segments_are_read_in_every_way_and_after_they_are_deleted() {
    let sandbox = Sandbox::new();
    let texts = Vec::from_iter((0..3).map(|seed| random_text(seed, 5000, b"ab")));
    for (number, text) in texts.iter().enumerate() {
        sandbox.write(&format!("t{number}"), text);
        run(&sandbox, &format!("sbtree build t{number} -o i{number} -B 4K"));
    }
    run(&sandbox, &format!("sbtree merge {} -o all; rm -r i0 i1 i2", "i0 i1 i2 ".repeat(5)));
    let texts = vec![texts; 5].concat();

    let patterns = ["a", "abba", "bbbbbbbbbb", "c"];
    let expected = patterns.map(|pattern| count_row(&texts, pattern)).concat();
    for io in ["direct", "buffered", "mmap"] {
        let script = format!("sbtree count all {} --io {io}", patterns.join(" "));
        assert_eq!(run(&sandbox, &script), expected, "{io}");
    }

    // Under this limit most files have no descriptor, and only a mapping keeps them.
    let mut reader = start(&sandbox, "ulimit -n 64; sbtree count all -f - --one-by-one --cache 0");
    assert_eq!(ask(&mut reader, "abba"), count_row(&texts, "abba"));
    std::fs::remove_dir_all(sandbox.path("all")).unwrap();
    assert_eq!(ask(&mut reader, "babbab"), count_row(&texts, "babbab"));
    assert!(reader.wait().unwrap().success());
}

#[test]
fn a_dictionary_keeps_a_readers_version_and_reuses_space_without_one() {
    let sandbox = Sandbox::new();
    sandbox.write("words", "cat\ndog\n");
    run(&sandbox, "sbtree dict build words -o d -B 512");
    let size = || -> usize {
        sandbox.files("d").iter().map(|file| sandbox.read(&format!("d/{file}")).len()).sum()
    };
    let change = "for _ in 1 2 3 4 5 6; do sbtree dict add d emu; sbtree dict remove d emu; done";

    let mut reader = start(&sandbox, "sbtree dict contains d -f - | tail -n 1");
    // More than a pipe holds, so the reader has opened the dictionary when this returns.
    write!(reader.stdin.as_mut().unwrap(), "{}", "x".repeat(1 << 18)).unwrap();
    // Linux's own pins are locks of another kind, so this shows that the fallbacks are in use.
    let is_locked =
        |file: &String| File::open(sandbox.path("d").join(file)).unwrap().try_lock().is_err();
    assert!(sandbox.files("d").iter().any(is_locked));
    run(&sandbox, &format!("sbtree dict remove d cat; {change}"));
    write!(reader.stdin.as_mut().unwrap(), "\ncat\n").unwrap();
    assert_eq!(reader.wait_with_output().unwrap().stdout, b"1\ttrue\tcat\n");

    let grown = size();
    run(&sandbox, &format!("{change}; sbtree verify d"));
    assert_eq!(size(), grown);
    assert_eq!(run(&sandbox, "sbtree dict contains d cat"), "0\tfalse\tcat\n");
}
