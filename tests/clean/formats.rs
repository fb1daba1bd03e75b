//! That all but the cuts stays as it was, to the byte. Python's tests have Parquet and Arrow.

use crate::common::*;
use serde_json::json;

/// What a file becomes, with windows of six bytes.
#[track_caller]
fn cleaned(name: &str, bytes: impl AsRef<[u8]>, flags: &str) -> Vec<u8> {
    let sandbox = Sandbox::new();
    sandbox.write(name, bytes);
    sandbox.ok(&format!("clean {name} -o out -l 6 {flags}"));
    sandbox.read(&format!("out/{name}"))
}

#[track_caller]
fn check(name: &str, text: &str, flags: &str, expected: &str) {
    assert_eq!(String::from_utf8(cleaned(name, text, flags)).unwrap(), expected);
}

#[test]
fn jsonl_keeps_its_spelling() {
    let first = "\u{feff}{ \"id\" : 1.50e3, \"text\":\"é😀 same\\n\" , \"x\": [NaN]}\r\n\r\n";
    let second = |text: &str| format!("  {{\"text\": \"{text}\", \"note\": \"é😀 same\"}}\t");
    let dropped = "{\"text\": \"😀 same\"}\r\n{\"text\": null}\r\n";
    let file = format!(
        "{first}{dropped}{}",
        second(r"\/\u0041\u00e9\ud83d\ude00 s\u0061me\u000a\ud800\\")
    );
    check(
        "a.jsonl",
        &file,
        "",
        &format!("{first}{{\"text\": null}}\r\n{}", second(r"\/\u0041\ud800\\")),
    );
    let chat = |a: &str, b: &str| {
        format!("{{\"m\":[{{\"c\":\"{a}\"}},{{\"c\":null}},{{\"c\":\"{b}\"}}]}}\n")
    };
    let file = chat("one two", "three") + &chat("1 two", "thr33");
    check("a.jsonl", &file, "--field m[].c", &(chat("one two", "three") + &chat("1", "33")));
}

#[test]
fn tables_keep_their_dialect() {
    let head = "A title\r\nid;Text;more\r\n1;\"a \"\"same\"\" b\";x\r\n";
    let rows = "2;\"\"\"same\"\"\r\nrest\";y\r\n3;\"\"\"same\"\"\";z\r\n4;plain text;\r\n5;plain \"x\";;\r\n";
    let cut = "2;\"\r\nrest\";y\r\n4;plain text;\r\n5;\"\"\"x\"\"\";;\r\n";
    check("a.csv", &format!("{head}{rows}"), "--field text", &format!("{head}{cut}"));
    let marked = "text,,remove_ranges\nsame text,,\"[]\"\nthe same text,,\"[[4,13]]\",\n";
    check("a.csv", "text,\nsame text\nthe same text,,\n", "--field text --mode mark", marked);
    check(
        "a.csv",
        "text\nsame text\nsame text",
        "--field text --min-remaining 0",
        "text\nsame text\n\"\"",
    );
    let tabs = "text\tn\nsay \"same\"\t1\n";
    check("a.tsv", &format!("{tabs}I \"same\"!\t2\n"), "--field text", &format!("{tabs}I!\t2\n"));
}

#[test]
fn a_table_that_breaks_keeps_the_rows_before() {
    let rows = |second: &str| format!("text,n\nsame text,1\n\"{second}\",2\n");
    let broken = rows("a same text b") + "\"never closed\n";
    check("a.csv", &broken, "--field text --on-error skip", &rows("a  b"));
}

#[test]
fn a_test_set_that_would_find_nothing_is_refused() {
    let sandbox = Sandbox::new();
    sandbox.write("a.jsonl", "{\"text\": \"same text\"}\n");
    sandbox.write("t.jsonl", "{\"q\": \"same text\"}\n");
    sandbox.write("t.csv", "q,n\nsame text,1\n");
    for test_set in ["t.jsonl --on-error skip", "t.csv"] {
        sandbox.fails(
            &format!("clean a.jsonl -o out -l 6 --against {test_set}"),
            2,
            &["--against-field"],
        );
    }
}

#[test]
fn lines_and_whole_files() {
    let text = "a same line\r\n\nsame line\r\nthe same lines";
    check("a", text, "--format lines", "a same line\r\n\nthes");
    check("a", text, "--format lines --snap words", "a same line\r\n\nthe lines");
    check("a", "same line\nx same line\nsame line\n", "--snap lines", "same line\nx same line\n");
    check("a", text, "--mode drop", "");
}

#[test]
fn an_encoding_comes_back() {
    let utf16 = |text: &str| {
        Vec::from_iter(format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_be_bytes))
    };
    assert_eq!(cleaned("a", utf16("é same 😀 é same!"), ""), utf16("é same 😀 !"));
    assert_eq!(
        cleaned("a", b"\xe9 same \xff \xe9 same\x80", "--encoding latin1"),
        b"\xe9 same \xff \x80"
    );
}

#[test]
fn a_record_may_be_longer_than_all_queues() {
    let text =
        String::from_utf8(random_text(1, 700_000, b"abcdefghijklmnopqrstuvwxyz\n\"")).unwrap();
    let record = |text: &str| format!("{}\n", json!({"pad": text, "text": text}));
    let sandbox = Sandbox::new();
    let changed = text.replace('a', "A").replace("Ab", "<>");
    let twice = text.replace("ab", "<>");
    sandbox.write("a.jsonl", record(&text) + &record(&changed) + &record(&twice));
    sandbox.ok("clean a.jsonl -o out -l 30 -M 64K -B 512");
    let documents = [text, changed, twice];
    let ranges = crate::oracle::repeated(&documents, 30);
    let rows = serde_json::Deserializer::from_slice(&sandbox.read("out/a.jsonl"))
        .into_iter()
        .collect::<Result<Vec<serde_json::Value>, _>>();
    for ((row, text), ranges) in rows.unwrap().iter().zip(&documents).zip(ranges) {
        let mut left = text.clone().into_bytes();
        ranges.iter().for_each(|range| left[range.clone()].fill(0));
        left.retain(|&byte| byte != 0);
        assert!(row["pad"] == *text && row["text"].as_str().unwrap().as_bytes() == left);
    }
}

#[test]
fn a_broken_record_is_an_error_or_is_left_out() {
    let sandbox = Sandbox::new();
    let file =
        "{\"text\":\"first text\"}\n{\"text\":\"second text\" oops}\n{\"text\":\"second text\"}\n";
    sandbox.write("in/a.jsonl", file);
    sandbox.fails("clean in -o out -l 8", 1, &["a.jsonl, line 2"]);
    sandbox.write("in/b.jsonl.gz", "");
    sandbox.ok("clean in -o out -l 8 --on-error skip --stats stats");
    assert_eq!(sandbox.files("out"), ["a.jsonl"]);
    assert_eq!(
        sandbox.read("out/a.jsonl"),
        b"{\"text\":\"first text\"}\n{\"text\":\"second text\"}\n"
    );
    assert_eq!(sandbox.json("stats")["skipped"], 2);
}

#[test]
fn other_formats_are_refused_before_anything_is_written() {
    let cases: [(&str, &[u8], &str, &str); 7] = [
        ("x.fa", b">a\nACGT\n", "", "FASTA"),
        ("x.json", b"[{\"text\":\"a\"}]", "", "JSON"),
        ("x.warc", b"WARC/1.0\r\n", "", "WARC"),
        ("x.zip", b"PK\x05\x06\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0", "", "zip archive"),
        ("x.png", b"\x89PNG\r\n\x1a\n\0\0", "", "not text"),
        ("x.csv", b"text\nsome\n", "", "--field"),
        ("x.txt", b"some", "--mode mark", "no field"),
    ];
    for (name, bytes, flags, kind) in cases {
        let sandbox = Sandbox::new();
        sandbox.write("in/a.jsonl", "{\"text\":\"a\"}");
        sandbox.write(&format!("in/{name}"), bytes);
        sandbox.fails(&format!("clean in -o out -l 5 {flags}"), 2, &[name, kind]);
        assert!(!sandbox.path("out").exists());
        sandbox.ok(&format!("clean in -o out -l 5 {flags} --exclude {name}"));
    }
}

#[test]
fn a_row_of_json_tells_of_each_file() {
    let sandbox = Sandbox::new();
    sandbox.write("in/deep/a.jsonl", "{\"text\":\"same text\"}\n");
    sandbox.write("b.jsonl", "{\"text\":\"same text\"}\n{\"text\":\"a same text\"}\n");
    let rows = sandbox.rows("clean in b.jsonl -o out -l 9 --json");
    let expected = json!({
        "file": "b.jsonl", "output": "out/b.jsonl", "records_in": 2, "records_out": 1, "bytes_in": 20,
        "bytes_out": 2, "range_bytes": 18, "file_bytes_in": 44, "file_bytes_out": 14,
    });
    assert_eq!((&rows[0]["output"], &rows[1]), (&json!("out/deep/a.jsonl"), &expected));
    sandbox.ok("clean in -o marked -l 9 --mode mark");
    sandbox.fails("clean marked -o again -l 9 --mode mark", 2, &["a.jsonl", "remove_ranges"]);
}
