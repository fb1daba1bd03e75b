//! The command as users and scripts meet it.

mod common;

use common::*;

fn fruit() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("in/b", "bananaban");
    sandbox.write("in/a/empty", "");
    sandbox.write("in/a/tab\there", "ana\0\x1b[0m");
    sandbox.ok_with("build in - -o index", b"nab");
    std::fs::remove_dir_all(sandbox.path("in")).unwrap();
    sandbox
}

#[test]
fn builds_from_a_folder_and_a_pipe_and_answers() {
    let sandbox = fruit();
    assert_eq!(sandbox.ok("count index ana briar nn"), "3\tana\n0\tbriar\n0\tnn\n");
    assert_eq!(
        sandbox.ok("locate index nab ana"),
        "0\tin/b\t4\n0\t-\t0\n1\tin/a/tab\\there\t0\n1\tin/b\t1\n1\tin/b\t3\n"
    );
    assert_eq!(sandbox.ok("locate index a --limit 1"), "0\tin/a/tab\\there\t0\n");
    assert_eq!(sandbox.ok("count index --hex 61001B"), "1\t61001b\n");
    assert_eq!(sandbox.ok("extract index in/b 2 4"), "nana");
    assert_eq!(sandbox.ok("extract index in/a/tab\\there"), "ana\0\x1b[0m");
    assert_eq!(sandbox.ok("extract index --number 3"), "nab");
    let patterns = b"\xef\xbb\xbfban\r\n\r\n\x1b[\nna";
    for mode in ["", "--one-by-one"] {
        assert_eq!(
            sandbox.ok_with(&format!("count index -f - {mode}"), patterns),
            "2\tban\n1\t\\x1b[\n4\tna\n"
        );
    }
}

#[test]
fn json_has_the_promised_keys() {
    let sandbox = fruit();
    let rows = sandbox.rows("count index ana x --json --one-by-one --cache 0 -M 1M --stats s.json");
    assert_eq!([&rows[0]["count"], &rows[0]["reads"], &rows[1]["query"]], [3, 2, 1]);
    let stats = sandbox.json("s.json");
    let keys = [
        "memory",
        "block_size",
        "reads",
        "writes",
        "queries",
        "node_reads",
        "text_reads",
        "cache_hits",
    ];
    assert_eq!(keys.map(|key| stats[key].as_u64().unwrap()), [1 << 20, 4096, 5, 0, 2, 2, 2, 0]);

    let found = &sandbox.rows("locate index ana --json")[0];
    assert_eq!(
        (found["document"].as_str(), found["offset"].as_u64()),
        (Some("in/a/tab\there"), Some(0))
    );

    let info = &sandbox.rows("info index --json")[0];
    let on_disk: usize = sandbox
        .files("index")
        .iter()
        .map(|file| sandbox.read(&format!("index/{file}")).len())
        .sum();
    let keys = [
        "format_version",
        "documents",
        "text_bytes",
        "index_bytes",
        "block_size",
        "height",
        "segments",
    ];
    assert_eq!(keys.map(|key| info[key].as_u64().unwrap()), [3, 4, 20, on_disk as u64, 4096, 1, 1]);
}

#[test]
fn mistakes_get_clear_errors() {
    let sandbox = fruit();
    sandbox.write("notes/mine", "precious");
    sandbox.fails("build missing -o new", 1, &["missing", "No such file"]);
    sandbox.fails("build notes -o new -M 64K", 2, &["64 KiB", "least that works is 128 KiB"]);
    sandbox.fails("build notes -o new -B 1000", 2, &["power of two"]);
    sandbox.fails("build notes -o new --tmp-dir nowhere", 1, &["nowhere"]);
    sandbox.fails("build notes -o index", 1, &["index already exists", "--force"]);
    sandbox.fails("build index -o notes --force", 1, &["notes", "not an sbtree index"]);
    sandbox.fails("count notes x", 1, &["notes is not an sbtree index"]);
    sandbox.fails("count index --hex 6", 2, &["hexadecimal"]);
    sandbox.fails("count index x --cache 2M -M 1M", 2, &["cache"]);
    sandbox.fails("build notes/mine -o new --stats notes/../notes/mine", 2, &["named twice"]);
    sandbox.fails("count index", 2, &["PATTERN"]);
    sandbox.fails("extract index nobody", 1, &["nobody"]);
    sandbox.fails("extract index in/b 10", 1, &["past the end", "9 bytes"]);
    assert!(!sandbox.path("new").exists());
    assert_eq!(sandbox.files("notes"), ["mine"]);

    sandbox.ok("build notes -o index --force");
    assert_eq!(sandbox.ok("count index precious ana"), "1\tprecious\n0\tana\n");
    assert_eq!(sandbox.files("index").len(), 5);
}

#[test]
fn a_failed_write_leaves_no_index() {
    let sandbox = Sandbox::new();
    sandbox.write("text", random_text(16, 300_000, b"ab"));
    let output = sandbox.shell("ulimit -f 1000; sbtree build text -o index");
    assert_eq!(output.status.code(), Some(1));
    assert!(
        String::from_utf8_lossy(&output.stderr)
            .contains("cannot write index/segment-1/tree: File too large")
    );
    sandbox.fails("count index a", 1, &["not an sbtree index"]);
}

#[test]
fn a_closed_pipe_ends_quietly() {
    let sandbox = Sandbox::new();
    sandbox.write("text", vec![b'a'; 200_000]);
    let output = sandbox
        .shell("sbtree build text -o index -q; (sbtree locate index a; echo $? >&2) | head -n 1");
    assert_eq!((&output.stdout[..], &output.stderr[..]), (&b"0\ttext\t0\n"[..], &b"0\n"[..]));
}

#[test]
fn a_flag_without_effect_says_so() {
    let sandbox = Sandbox::new();
    sandbox.write("a", "hello");
    sandbox.ok("build a -o index");
    let idle = [
        ("count index l", "--include *.txt", "--include has no effect"),
        ("locate index l", "--exclude *.txt", "--exclude has no effect"),
        ("extract index a", "--json", "--json has no effect"),
        ("repeats index -l 9", "--ids", "--ids has no effect"),
        ("verify index", "--json", "--json has no effect"),
        ("locate index l", "--color always", "--color has no effect"),
        ("add index a", "-B 512", "keeps them"),
    ];
    for (line, flag, notice) in idle {
        let with_flag = format!("{line} {flag}");
        assert!(sandbox.notices(&with_flag).contains(notice), "{with_flag}");
        assert!(!sandbox.notices(line).contains(notice), "{line}");
        assert_eq!(sandbox.ok(&with_flag), sandbox.ok(line));
    }
}

#[test]
fn control_characters_never_come_out_raw() {
    let sandbox = Sandbox::new();
    let is_harmless =
        |output: &[u8]| !String::from_utf8_lossy(output).contains(['\x1b', '\u{9b}', '\u{202e}']);
    sandbox.write("a.jsonl", "{\"text\": \"hello\", \"m\": [\"f\u{202e}\u{9b}\"]}");
    sandbox.ok("build a.jsonl -o index --keep-fields m");
    assert!(is_harmless(sandbox.ok("locate index hello --json").as_bytes()));
    assert_eq!(sandbox.rows("locate index hello --json")[0]["fields"]["m"][0], "f\u{202e}\u{9b}");

    let refused = sandbox.run("count index x --strategy \u{9b}\u{202e}", b"");
    assert!(refused.status.code() == Some(2) && is_harmless(&refused.stderr));

    sandbox.write("x\x1b[31m.txt", random_text(1, 4000, b"abc"));
    sandbox.ok("experiment x\x1b[31m.txt -o report --sizes 2K -M 64K -B 512");
    for file in sandbox.files("report") {
        assert!(is_harmless(&sandbox.read(&format!("report/{file}"))), "{file}");
    }
}
