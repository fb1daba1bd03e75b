//! Folders, archives and the flags of input, through the command. The archives are GNU tar's.

mod common;

use common::*;
use serde_json::{Value, json};

const RECORD: &str = "{\"text\": \"caf\\u00e9 \\\"noir\\\"\"}\n";

impl Sandbox {
    #[track_caller]
    fn sh(&self, script: &str) {
        let output = self.shell(script);
        assert!(output.status.success(), "{script}: {}", String::from_utf8_lossy(&output.stderr));
    }

    /// Builds `index`, and gives what was said meanwhile.
    #[track_caller]
    fn build(&self, arguments: &str) -> String {
        let output = self.run(&format!("build -o index --force {arguments}"), b"");
        let said = String::from_utf8(output.stderr).unwrap();
        assert!(output.status.success(), "{arguments}: {said}");
        said
    }

    fn names(&self) -> Vec<String> {
        let name = |row: Value| row["document"].as_str().unwrap().to_owned();
        self.rows("info index --documents --json").into_iter().map(name).collect()
    }

    fn count(&self, pattern: &str) -> u64 {
        sbtree::Index::open(self.path("index")).unwrap().count(pattern).unwrap()
    }
}

#[test]
fn members_are_read_as_the_files_would_be() {
    let sandbox = Sandbox::new();
    let long = format!("in/{}.txt", "n".repeat(200));
    sandbox.write(&long, "café \"noir\"");
    sandbox.write("in/a.jsonl", RECORD.repeat(2));
    sandbox.sh("gzip in/a.jsonl && ln -s a.jsonl.gz in/link");
    for format in ["gnu", "pax"] {
        sandbox.sh(&format!(
            "tar --sort=name --format={format} -cf inner.tar -C in . && tar czf x.tgz inner.tar"
        ));
        assert!(sandbox.build("x.tgz").contains("skipped x.tgz/inner.tar/link: it is a link"));
        let expected = ["a.jsonl.gz:1", "a.jsonl.gz:2", &long[3..]]
            .map(|name| format!("x.tgz/inner.tar/{name}"));
        assert_eq!((sandbox.names(), sandbox.count("café \"noir\"")), (expected.to_vec(), 3));
    }
    sandbox.sh("cat inner.tar inner.tar | sbtree build - -o index --force");
    assert_eq!(sandbox.count("café \"noir\""), 6);
    sandbox.sh("tar --format=v7 -P --transform 's,^,../../,' -cf old in/a.jsonl.gz");
    sandbox.build("old");
    assert_eq!(sandbox.names()[0], "old/../../in/a.jsonl.gz:1");

    let whole = sandbox.read("inner.tar");
    let end = whole.iter().rposition(|&byte| byte != 0).unwrap().next_multiple_of(512);
    for len in (300..=end).step_by(212).chain([end]) {
        sandbox.write("cut.tar", &whole[..len]);
        sandbox.fails("build cut.tar -o other", 1, &["cut.tar"]);
    }
    sandbox.sh("tar cf 3.tar x.tgz && tar cf 4.tar 3.tar && tar cf 5.tar 4.tar");
    sandbox.build("4.tar");
    sandbox.fails("build 5.tar -o other", 1, &["limit of 4"]);
    sandbox.sh(&format!("tar --transform 's,^,{},' -cf name.tar old", "n".repeat(5000)));
    sandbox.fails("build name.tar -o other", 1, &["name.tar", "limit of 4096"]);
}

#[test]
fn what_is_not_read_is_refused_or_counted() {
    let sandbox = Sandbox::new();
    let pointer = "version https://git-lfs.github.com/spec/v1\noid sha256:0\nsize 1\n";
    let cases: [(&str, &[u8], &str); 8] = [
        ("x.bin", b"7z\xbc\xaf\x27\x1c\0\x04", "7z"),
        ("x.pdf", b"%PDF-1.7\n%\xe2\xe3\xcf\xd3\n", "PDF"),
        ("x.docx", b"PK\x03\x04\x14\0", "zipped document"),
        ("x.br", b"\x8b\x03\x80abc\x03", "Brotli"),
        ("x.jsonl.gz", b"", "empty"),
        ("x.zst", b"plain", "should be zstd"),
        ("x.parquet", pointer.as_bytes(), "git lfs pull"),
        ("x.zip", b"<!DOCTYPE html>", "web page"),
    ];
    sandbox.write("text", "ACGT");
    sandbox.build("text");
    for (name, bytes, words) in cases {
        sandbox.write(name, bytes);
        for command in
            ["build -o other", "add index", "overlap index -l 2", "count index -f", "mums text"]
        {
            sandbox.fails(&format!("{command} {name}"), 1, &[name, words]);
        }
        for format in ["raw", "text"] {
            sandbox.ok(&format!("build {name} -o other --format {format}"));
            assert_eq!(sandbox.run("extract other --number 0", b"").stdout, bytes);
            std::fs::remove_dir_all(sandbox.path("other")).unwrap();
        }
    }
    sandbox.sh("mkdir papers && cp x.pdf papers/a && cp x.pdf papers/b && cp x.bin papers/c");
    assert!(sandbox.build("papers -q").contains("2 PDF (papers/a and 1 more), 1 7z"));
    assert_eq!(sandbox.build("papers text -q"), "");
    assert!(sandbox.build("papers text").contains("2 PDF"));
    sandbox.sh("cp x.jsonl.gz papers");
    sandbox.fails("build papers -o other", 1, &["papers/x.jsonl.gz", "empty"]);
}

#[test]
fn json_is_records_wherever_it_lies_but_in_a_source_tree() {
    let sandbox = Sandbox::new();
    sandbox.write("data/part-0.log", RECORD.repeat(2));
    sandbox.write("data/one.json", RECORD);
    sandbox.write("data/array.json", format!("[{RECORD}]"));
    sandbox.write("data/late", format!("{{\"x\": \"{}\", {}", "x".repeat(90_000), &RECORD[1..]));
    sandbox.write("data/null.00001", format!("{{\"text\": null}}\r{}\r", RECORD.trim_end()));
    sandbox.write("data/config.json", "{\"version\": 1}");
    sandbox.build("data");
    assert_eq!(sandbox.count("café \"noir\""), 6);
    sandbox.write("data/other", RECORD.replace("text", "body"));
    sandbox.fails("build data -o other", 1, &["data/other, line 1", "string fields are: body"]);

    sandbox.write("code/main.rs", "fn main() {}");
    sandbox.write("code/locale/fr.json", RECORD);
    sandbox.write("code/cases.json", "[{\"input\": \"a\\n\"}]");
    assert!(sandbox.build("code").contains("JSON, with its escapes"));
    assert_eq!(sandbox.names(), ["code/cases.json", "code/locale/fr.json", "code/main.rs"]);
    assert_eq!(sandbox.count(RECORD), 1);
}

#[test]
fn globs_and_gitignore_choose_alike_in_folders_and_archives() {
    let sandbox = Sandbox::new();
    for name in [".git/HEAD", "a.c", "a.o", "docs/b.md", "docs/keep.o", "out/c.c"] {
        sandbox.write(&format!("repo/{name}"), "x");
    }
    sandbox.write("repo/.gitignore", "*.o\n/out/\n");
    sandbox.write("repo/docs/.gitignore", "!keep.o\nb.md\n");
    sandbox.sh("tar --sort=name -cf repo.tar -C repo docs out a.c a.o .git .gitignore");
    let cases: [(&str, &[&str]); 4] = [
        ("--include *.c --include docs/*.md", &["a.c", "docs/b.md", "out/c.c"]),
        ("--include docs --exclude .*", &["docs/b.md", "docs/keep.o"]),
        ("--exclude docs --exclude *.o --exclude .git*", &["a.c", "out/c.c"]),
        ("--gitignore", &[".gitignore", "a.c", "docs/.gitignore", "docs/keep.o"]),
    ];
    for root in ["repo", "repo.tar"] {
        assert!(sandbox.build(root).contains(&format!("{root}/.git is a version-control folder")));
        for (flags, expected) in cases {
            assert!(!sandbox.build(&format!("{root} {flags}")).contains("version-control"));
            let mut names = sandbox.names();
            names.sort();
            assert!(
                names.iter().map(|name| &name[root.len() + 1..]).eq(expected.iter().copied()),
                "{flags}: {names:?}"
            );
        }
        assert!(sandbox.build(&format!("{root} --include *.h -q")).contains("no file was read"));
    }
    sandbox.write("repo/docs/other.o", "x");
    sandbox.build("repo/docs --gitignore");
    assert_eq!(sandbox.names(), ["repo/docs/.gitignore", "repo/docs/keep.o"]);
    sandbox.fails("build repo -o other --include a{", 2, &["glob"]);
}

#[test]
fn skipped_records_are_named_and_counted() {
    let sandbox = Sandbox::new();
    sandbox.write("in/a.jsonl", format!("{RECORD}{}{RECORD}", "{\"text\": \"cut\n".repeat(9)));
    sandbox.write("in/b.gz", "");
    sandbox.fails("build in -o index", 1, &["in/a.jsonl, line 2"]);
    let said = sandbox.build("in --on-error skip --stats stats");
    assert!(
        said.contains("line 6") && !said.contains("line 7") && said.contains("skipped 10 broken"),
        "{said}"
    );
    assert_eq!(
        (sandbox.names(), sandbox.count("cut")),
        (vec!["in/a.jsonl:1".into(), "in/a.jsonl:11".into()], 0)
    );
    assert_eq!(sandbox.json("stats")["skipped"], 10);
    for command in ["overlap index in/a.jsonl -l 3", "count index -f in/a.jsonl"] {
        assert_eq!(
            sandbox.ok(&format!("{command} --on-error skip --stats stats")).lines().count(),
            2
        );
        assert_eq!(sandbox.json("stats")["skipped"], 9);
    }
    assert!(sandbox.build("in --on-error skip --field body -q").contains("nothing else"));
}

#[test]
fn kept_fields_follow_their_documents_through_every_change() {
    let sandbox = Sandbox::new();
    let meta = |number: usize| json!({"n": number, "s": "\"\u{1b}é".repeat(number % 50), "l": [1.5, null]});
    let record = |number: usize| json!({"id": number, "meta": meta(number), "text": "x", "m": [{"r": "a"}, {"r": 2}]});
    sandbox.write(
        "a.json",
        serde_json::to_string_pretty(&(0..200).map(record).collect::<Value>()).unwrap(),
    );
    sandbox.write("b.jsonl", "{\"text\": \"x\"}\n{\"text\": \"x\", \"meta\": [NaN, 01]}");
    sandbox.write("first", "x");
    let flags = "--keep-fields meta,m[].r,absent -B 512 -M 32K";
    assert!(
        sandbox
            .build(&format!("first a.json {flags}"))
            .contains("no record has the field 'absent'")
    );
    let mut expected = vec![json!({})];
    expected.extend((0..200).map(|number| json!({"meta": meta(number), "m[].r": ["a", 2]})));
    let check = |expected: &[Value]| {
        sandbox.ok("verify index");
        for command in ["locate index x --json", "locate index x --json --documents"] {
            assert!(sandbox.rows(command).iter().map(|row| &row["fields"]).eq(expected));
        }
        let bytes = sandbox
            .files("index")
            .into_iter()
            .map(|file| sandbox.read(&format!("index/{file}")).len());
        assert_eq!(sandbox.rows("info index --json")[0]["index_bytes"], bytes.sum::<usize>());
    };
    check(&expected);
    sandbox.ok(&format!("build first a.json -o index {flags} --skip-if-built"));
    sandbox.fails("build first a.json -o index -B 512 --skip-if-built", 1, &["other options"]);
    sandbox.ok("add index b.jsonl --keep-fields meta");
    expected.extend([json!({}), json!({"meta": [null, 1.0]})]);
    check(&expected);
    sandbox.ok("remove index 7");
    expected.remove(8);
    check(&expected);
    sandbox.ok("merge index -o index --force");
    check(&expected);
    sandbox.ok("compact index");
    check(&expected);
    let file = format!(
        "index/{}",
        sandbox.files("index").iter().find(|file| file.ends_with("/fields")).unwrap()
    );
    sandbox.write(&file, [&b"!"[..], &sandbox.read(&file)[1..]].concat());
    sandbox.fails("verify index", 1, &["fields is damaged"]);
    sandbox.fails("locate index x --json", 1, &["fields is damaged"]);
}

#[test]
fn a_normal_form_holds_for_text_additions_and_patterns() {
    let sandbox = Sandbox::new();
    sandbox.write("a", "cafe\u{301} café ﬁn");
    assert!(sandbox.build("a").contains("a has decomposed accents"));
    assert_eq!(sandbox.count("café"), 1);
    sandbox.fails("add index a --normalize nfc", 2, &["without --normalize"]);
    sandbox.sh("mv index plain");
    for (form, ligatures) in [("nfc", 0), ("nfkc", 2)] {
        assert!(
            !sandbox.build(&format!("a --ignore-case --normalize {form}")).contains("decomposed")
        );
        sandbox.ok("add index a");
        assert_eq!(
            [sandbox.count("café"), sandbox.count("cafe\u{301}"), sandbox.count("fin")],
            [4, 4, ligatures]
        );
        assert_eq!(sandbox.rows("info index --json")[0]["normalize"], form);
        assert_eq!(sandbox.ok("count index cafe\u{301} é"), "4\tcafe\u{301}\n4\té\n");
        assert!(sandbox.ok("locate index cafe\u{301} --bed").starts_with("a\t0\t5\t"));
        assert_eq!(sandbox.rows("overlap index a -l 12 --documents --json")[0]["share"], 1.0);
    }
    sandbox.ok("build a -o other --normalize nfc");
    sandbox.fails("merge plain other -o both", 1, &["--normalize"]);
}

#[test]
fn shards_divide_a_large_file_and_keep_its_numbers() {
    let sandbox = Sandbox::new();
    let mut random = fastrand::Rng::with_seed(1);
    let line = |number| match random.u8(..9) {
        0 => " \r\n".to_owned(),
        1 if number > 100 => "broken\n".to_owned(),
        _ => format!("{{\"text\": \"{}\"}}\r\n", "x".repeat(random.usize(..40))),
    };
    sandbox.write("in/b.jsonl", "\u{feff}".to_owned() + &(0..300).map(line).collect::<String>());
    sandbox.write("in/a", "first");
    sandbox.write("in/c", "y".repeat(3000));
    sandbox.build("in --on-error skip");
    let whole = sandbox.ok("info index --documents");
    for shards in [2, 7] {
        for shard in 0..shards {
            sandbox.ok(&format!(
                "build in --on-error skip --shard {shard}/{shards} -o {shards}-{shard}"
            ));
            let documents = sandbox.rows(&format!("info {shards}-{shard} --json"))[0]["documents"]
                .as_u64()
                .unwrap();
            assert!(documents <= 450 / shards);
        }
        sandbox.sh(&format!("sbtree merge {shards}-* -o index --force"));
        assert_eq!(sandbox.ok("info index --documents"), whole);
    }
    let error = |flags| sandbox.run(&format!("build in/b.jsonl -o other {flags}"), b"").stderr;
    assert_eq!(error("--shard 1/3"), error(""));
}

#[test]
fn a_window_that_does_not_fit_names_the_memory_that_is_enough() {
    use std::io::Write;
    let sandbox = Sandbox::new();
    let mut wide = zstd::Encoder::new(Vec::new(), 1).unwrap();
    wide.window_log(26).unwrap();
    wide.write_all(b"text").and_then(|()| wide.flush()).unwrap();
    sandbox.write("x.zst", wide.finish().unwrap());
    sandbox.write("x.xz", liblzma::encode_all(&b"text"[..], 7).unwrap());
    sandbox.build("x.xz -M 64M");
    for name in ["x.zst", "x.xz"] {
        for command in
            ["build -o other --force --on-error skip", "overlap index -l 2", "count index -f"]
        {
            let said =
                String::from_utf8(sandbox.run(&format!("{command} {name} -M 1M"), b"").stderr)
                    .unwrap();
            let enough = said
                .split(": --memory ")
                .nth(1)
                .and_then(|rest| rest.split("MiB is enough").next())
                .expect(&said);
            sandbox.ok(&format!("{command} {name} -M {enough}M"));
            sandbox.fails(
                &format!("{command} {name} -M {}M", enough.parse::<u64>().unwrap() / 2),
                1,
                &["enough"],
            );
        }
    }
}

#[test]
fn a_pattern_is_answered_before_the_next_is_written() {
    use std::io::{BufRead, BufReader, Write};
    use std::process::Stdio;
    let sandbox = Sandbox::new();
    sandbox.write("text", "[error] {x} %PDF-1.4");
    sandbox.build("text");
    for pattern in ["[", "[error]", "{x}", "%PDF-1.4"] {
        let mut command = sandbox.command("count index --one-by-one -f -");
        let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        writeln!(child.stdin.as_ref().unwrap(), "{pattern}").unwrap();
        let answer = BufReader::new(child.stdout.take().unwrap()).lines().next();
        assert_eq!(answer.unwrap().unwrap(), format!("1\t{pattern}"));
        assert!(child.wait().unwrap().success());
    }
}
