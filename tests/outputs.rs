//! No command loses a user's file, damages an index, or leaves litter that nothing removes.

mod common;

use common::{Sandbox, random_text};
use sbtree::{ErrorKind, Options, OutputFile};
use std::fs;
use std::io::Write;
use std::process::{Child, Output, Stdio};
use std::time::{Duration, Instant};

const SMALL_EXPERIMENT: &str = "--sizes 1K --memories 32K --block-sizes 512 --caches 0 \
                                --pattern-lengths 4 --algorithms dc3 --strategies sa --queries 2";

/// An index of the folder `in`, whose duplicates fill more rows than a pipe holds.
fn with_index() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("in/lines", "the same line again\n".repeat(8000));
    sandbox.write("text", "banana");
    sandbox.ok("build in -o index --format lines");
    sandbox
}

fn entries(sandbox: &Sandbox, folder: &str) -> Vec<String> {
    let names = fs::read_dir(sandbox.path(folder)).unwrap().map(|entry| entry.unwrap().file_name());
    let mut names: Vec<_> = names.map(|name| name.into_string().unwrap()).collect();
    names.sort();
    names
}

fn without_reader(sandbox: &Sandbox, line: &str) -> Output {
    let (_, writer) = std::io::pipe().unwrap();
    sandbox.command(line).stdout(writer).output().unwrap()
}

/// Starts a command whose standard streams stand still, and waits until it has made `path`.
fn start_until(sandbox: &Sandbox, line: &str, path: &str) -> Child {
    let mut command = sandbox.command(line);
    let child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    let start = Instant::now();
    while !sandbox.path(path).exists() {
        assert!(start.elapsed() < Duration::from_secs(60), "{line} made no {path}");
        std::thread::sleep(Duration::from_millis(1));
    }
    child
}

fn end(sandbox: &Sandbox, mut child: Child, signal: &str) {
    let _still_open = child.stdin.take();
    sandbox.shell(&format!("kill -{signal} {}", child.id()));
    assert!(!child.wait().unwrap().success());
}

#[test]
fn the_cleaned_corpus_replaces_a_file_only_by_force() {
    let sandbox = with_index();
    sandbox.write("mine", "mine");
    sandbox.fails("duplicates index -l 9 -o mine", 1, &["mine already exists", "--force"]);
    assert_eq!(sandbox.read("mine"), b"mine");
    sandbox.ok("duplicates index -l 9 -o mine --force");
    assert_eq!(sandbox.ok("duplicates index -l 9 -o -").as_bytes(), sandbox.read("mine"));

    let mut file = OutputFile::create(sandbox.path("late"), Options::new()).unwrap();
    file.write_all(b"theirs").unwrap();
    sandbox.write("late", "mine");
    assert!(matches!(file.publish().unwrap_err().kind(), ErrorKind::OutputExists { .. }));
    assert_eq!(sandbox.read("late"), b"mine");
    assert_eq!(entries(&sandbox, ""), ["in", "index", "late", "mine", "text"]);
    sandbox.ok(&format!("duplicates index -l 9 -o {}", "n".repeat(255)));
}

#[test]
fn a_compressed_name_holds_a_compressed_file() {
    let sandbox = with_index();
    let plain = sandbox.ok("duplicates index -l 9 -o -").into_bytes();
    let packed = |ending: &str| {
        sandbox.ok(&format!("duplicates index -l 9 -o clean.{ending}"));
        fs::File::open(sandbox.path(&format!("clean.{ending}"))).unwrap()
    };
    let read = |reader: &mut dyn std::io::Read| std::io::read_to_string(reader).unwrap();
    assert!(read(&mut flate2::read::GzDecoder::new(packed("gz"))).as_bytes() == plain);
    assert!(read(&mut liblzma::read::XzDecoder::new(packed("xz"))).as_bytes() == plain);
    assert!(zstd::decode_all(packed("zst")).unwrap() == plain);

    sandbox.fails("duplicates index -l 9 -o no.bz2", 2, &["no.bz2", ".gz, .zst and .xz"]);
    sandbox.fails("suffix-array text -o no --lcp no.GZ", 2, &["no.GZ", "compressed"]);
    sandbox.ok("suffix-array text -o sa --bwt bwt");
    sandbox.fails("unbwt bwt -o no.gz", 2, &["no.gz", "compressed"]);
    assert!(entries(&sandbox, "").iter().all(|name| !name.starts_with("no")));
    sandbox.ok("suffix-array clean.gz -o sa --bwt bwt");
    sandbox.ok("unbwt bwt -o again.gz");
    assert_eq!(sandbox.read("again.gz"), sandbox.read("clean.gz"));
}

#[test]
fn a_closed_standard_output_costs_no_file() {
    let sandbox = with_index();
    sandbox.write("a.fa", [b">a\n", &random_text(1, 500, b"ACGT")[..]].concat());
    for line in ["duplicates index -l 9 -o clean", "locate index e", "mums a.fa a.fa"] {
        let output = without_reader(&sandbox, &format!("{line} --stats stats --trace trace"));
        assert!(output.status.success(), "{line}");
        let rows = sandbox.read("trace").iter().filter(|&&byte| byte == b'\n').count() as u64;
        assert!(sandbox.json("stats")["reads"].as_u64().unwrap() > 0 && rows > 1, "{line}");
        fs::remove_file(sandbox.path("stats")).unwrap();
    }
    assert!(sandbox.read("clean") == sandbox.ok("duplicates index -l 9 -o -").as_bytes());
    assert!(without_reader(&sandbox, "duplicates index -l 9 -o -").status.success());
}

#[test]
fn any_other_broken_pipe_is_a_failure() {
    let sandbox = with_index();
    let script = "mkfifo pipe; : < pipe & sbtree build in -o new -M 64K -B 512 --trace pipe";
    let output = sandbox.shell(script);
    assert_eq!(output.status.code(), Some(1));
    assert!(String::from_utf8_lossy(&output.stderr).contains("cannot write pipe"));
}

#[test]
fn a_dash_is_never_a_file() {
    let sandbox = with_index();
    sandbox.ok("suffix-array text -o sa --bwt bwt");
    for line in [
        "build text -o -",
        "merge index -o -",
        "dict build text -o -",
        "suffix-array text -o -",
        "suffix-array text -o sa --lcp -",
        "unbwt bwt -o -",
        "experiment -o -",
        "duplicates index -l 9 -o - --stats -",
    ] {
        sandbox.fails(line, 2, &["standard output"]);
    }
    let rows = sandbox.rows("count index same --json --stats -");
    assert!(rows[0]["count"] == 8000 && rows[1]["queries"] == 1);
    assert!(sandbox.ok("build text -o new --trace -").starts_with("phase\tfile"));
    assert!(!sandbox.path("-").exists());

    sandbox.shell("sbtree count index same --stats /dev/stdout > both");
    assert!(sandbox.read("both").starts_with(b"8000\tsame\n{"));
}

#[test]
fn nothing_is_written_over_an_index() {
    let sandbox = with_index();
    sandbox.ok("suffix-array text -o sa --bwt bwt");
    std::os::unix::fs::symlink("index/manifest", sandbox.path("link")).unwrap();
    let before = sandbox.files("index");
    let own = ["index/manifest", "index/segment-1/tree", "index/sbtree.lock", "link"];
    for command in ["duplicates index -l 9 --force -o", "suffix-array text -o", "unbwt bwt -o"] {
        for path in own.iter().chain(&["index/new"]) {
            sandbox.fails(&format!("{command} {path}"), 2, &[path, "index"]);
        }
    }
    for command in ["count index x --stats", "info index --trace", "build text -o new --stats"] {
        for path in own {
            sandbox.fails(&format!("{command} {path}"), 2, &["belongs to the index"]);
        }
    }
    sandbox.fails("experiment -o index", 2, &["inside the index"]);
    assert_eq!(sandbox.files("index"), before);

    fs::hard_link(sandbox.path("index/manifest"), sandbox.path("twin")).unwrap();
    sandbox.ok("count index x --stats twin --trace index/trace.tsv");
    sandbox.ok("verify index");
    fs::create_dir(sandbox.path("new")).unwrap();
    sandbox.fails("build text -o new --stats new/manifest", 2, &["belongs to the index"]);
    sandbox.ok("verify new");
}

#[test]
fn nothing_is_written_over_an_input() {
    let sandbox = with_index();
    let lines = sandbox.read("in/lines");
    fs::hard_link(sandbox.path("text"), sandbox.path("twin")).unwrap();
    for flag in ["--stats", "--trace"] {
        sandbox.fails(&format!("build text -o new {flag} twin"), 2, &["named twice"]);
        sandbox.fails(&format!("build in -o new {flag} in/lines"), 2, &["inside the input"]);
        sandbox.fails(&format!("overlap index in -l 9 {flag} in/lines"), 2, &["inside the input"]);
    }
    sandbox.fails("build in -o new --trace in/new", 2, &["inside the input"]);
    sandbox.fails("count index x --stats in/../same --trace same", 2, &["named twice"]);
    for line in ["build - -o new --trace text", "suffix-array - -o text"] {
        assert_eq!(sandbox.shell(&format!("sbtree {line} < text")).status.code(), Some(2));
    }
    assert!(sandbox.read("text") == b"banana" && sandbox.read("in/lines") == lines);

    for _ in 0..2 {
        sandbox.write("small/text", "text");
        sandbox.ok("build small -o new --force --stats small/stats.json");
    }
    sandbox.ok("count index x --stats /dev/null --trace /dev/null");
}

#[test]
fn a_file_named_like_a_partial_one_is_the_users() {
    let sandbox = Sandbox::new();
    sandbox.write("sa.sbtree-partial", "banana");
    sandbox.write("bwt.sbtree-partial/mine", "mine");
    sandbox.ok("suffix-array sa.sbtree-partial -o sa --bwt bwt --width min");
    assert_eq!(sandbox.read("sa"), [5, 3, 1, 0, 4, 2]);
    assert_eq!(sandbox.read("sa.sbtree-partial"), b"banana");
    assert_eq!(entries(&sandbox, ""), ["bwt", "bwt.sbtree-partial", "sa", "sa.sbtree-partial"]);
    assert_eq!(entries(&sandbox, "bwt.sbtree-partial"), ["mine"]);
}

#[test]
fn a_signal_removes_only_the_partial_files_of_its_own_process() {
    let sandbox = Sandbox::new();
    let mut first =
        start_until(&sandbox, "suffix-array - -o sa", "sa.sbtree-partial/sbtree-partial");
    let line = "suffix-array - -o other --lcp sa";
    end(&sandbox, start_until(&sandbox, line, "other.sbtree-partial/sbtree-partial"), "TERM");
    first.stdin.take().unwrap().write_all(b"banana").unwrap();
    assert!(first.wait().unwrap().success());
    assert_eq!(entries(&sandbox, ""), ["sa"]);
}

#[test]
fn what_a_kill_leaves_goes_with_the_next_run() {
    let sandbox = with_index();
    let line = "duplicates index -l 9 -o clean";
    let partial = "clean.sbtree-partial/sbtree-partial";
    end(&sandbox, start_until(&sandbox, line, partial), "TERM");
    assert_eq!(entries(&sandbox, ""), ["in", "index", "text"]);
    end(&sandbox, start_until(&sandbox, line, partial), "KILL");
    sandbox.ok(line);
    assert_eq!(entries(&sandbox, ""), ["clean", "in", "index", "text"]);

    fs::create_dir(sandbox.path("tmp")).unwrap();
    let line = "experiment -o report --tmp-dir tmp";
    let child = start_until(&sandbox, line, "report/report.html.sbtree-partial");
    while sandbox.files("tmp").len() < 2 {}
    end(&sandbox, child, "KILL");
    sandbox.ok(&format!("{line} --texts dna {SMALL_EXPERIMENT}"));
    assert!(entries(&sandbox, "tmp").is_empty());
    assert_eq!(entries(&sandbox, "report"), sandbox.files("report"));
}

#[test]
fn an_experiment_keeps_its_input() {
    let sandbox = Sandbox::new();
    let text = random_text(1, 2000, b"ab");
    for name in ["report/results.csv", "report/query-n.svg"] {
        sandbox.write(name, &text);
        sandbox.fails(&format!("experiment {name} -o report"), 2, &[name, "named twice"]);
    }
    fs::hard_link(sandbox.path("report/results.csv"), sandbox.path("text")).unwrap();
    sandbox.ok(&format!("experiment text -o report {SMALL_EXPERIMENT}"));
    assert!(sandbox.read("text") == text && sandbox.read("report/results.csv") != text);
}
