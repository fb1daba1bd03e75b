//! A flag of input acts, or says that it does not.

use crate::common::Sandbox;

#[test]
fn json_is_read_past_comments_and_fences() {
    let sandbox = Sandbox::new();
    let array = "[\n {\"text\": \"a\\n\"},\n {\"text\": \"// b\"}\n]";
    let wrappings = [
        ("// exported\r\n", ""),
        ("/* two\n * lines **/ ", " /* end */"),
        ("\u{feff}# note\n\n", "\n"),
        ("```json\n", "\n```\n"),
        ("```", "```"),
        ("", "\n// end"),
    ];
    for (before, after) in wrappings {
        sandbox.write("in/a.json", format!("{before}{array}{after}"));
        for arguments in ["in/a.json --field text", "in/a.json", "in --field text"] {
            assert_eq!(sandbox.build(&format!("{arguments} -q")), "");
            assert_eq!(sandbox.texts(), ["a\n", "// b"], "{before} {arguments}");
        }
        sandbox.fails("build in/a.json -o other --field body", 1, &["no field 'body'"]);
        sandbox.fails("clean in -o out -l 5 --field text", 2, &["is JSON"]);
    }
    sandbox.write("in/a.json", format!("{array}\n/* cut"));
    sandbox.fails("build in/a.json -o other --field text", 1, &["line 5", "inside a comment"]);

    let settings = "// settings\n{\n \"strict\": true\n}\n";
    sandbox.write("in/a.json", settings);
    sandbox.build("in/a.json");
    assert_eq!(sandbox.texts(), [settings]);
}

#[test]
fn a_flag_that_no_file_obeys_is_named() {
    let sandbox = Sandbox::new();
    sandbox.write("in/a.txt", "text");
    sandbox.write("in/b.jsonl", "{\"text\": \"text\", \"id\": 1}\n");
    sandbox.write("c.json", "Here it is:\n[{\"text\": \"text\"}]");
    sandbox.write("d.csv", "id,text\n1,text\n");
    sandbox.write(
        "e.warc",
        "WARC/1.1\r\nWARC-Type: resource\r\nA: 1\r\nContent-Length: 1\r\n\r\na\r\n\r\n",
    );
    sandbox.write("marked", "\u{feff}text");
    sandbox.write("wide", b"\xfe\xff\0a");
    let idle = [
        ("in/a.txt", "--field text"),
        ("e.warc", "--field text"),
        ("c.json in/b.jsonl", "--field text"),
        ("in/b.jsonl --format lines", "--field text"),
        ("d.csv", "--id-field id"),
        ("in/a.txt", "--keep-fields id"),
        ("marked", "--encoding latin1"),
        ("in/a.txt", "--include *.md"),
        ("in/a.txt", "--exclude *.txt"),
        ("in/a.txt", "--gitignore"),
    ];
    for (inputs, flag) in idle {
        let quiet = if flag.contains("field") { "-q" } else { "" };
        let said = sandbox.build(&format!("{inputs} {flag} {quiet}"));
        let [flag, file] = [flag, inputs].map(|words| words.split(' ').next().unwrap());
        assert!(said.contains(&format!("{flag} has no effect on {file}")), "{inputs}: {said}");
        assert_eq!(said.matches("no effect").count(), 1, "{said}");
    }
    for command in ["overlap index -l 2", "clean -o out -l 2"] {
        let said = sandbox.said(&format!("{command} in/a.txt --field text -q"));
        assert!(said.contains("--field has no effect on in/a.txt"), "{command}: {said}");
    }
    for acting in [
        "in --field text --id-field id --keep-fields id --encoding latin1 --gitignore",
        "in marked --exclude *.txt --include *.jsonl",
        "e.warc --id-field A --keep-fields A --encoding latin1",
        "wide --encoding utf16",
        "marked --encoding utf8",
    ] {
        assert!(!sandbox.build(acting).contains("no effect"), "{acting}");
    }
    // The test set only inherits these.
    let cleaning = "clean in -o out --force -l 2 --field text --gitignore --against marked";
    assert!(!sandbox.said(cleaning).contains("no effect"));
    let said = sandbox.said(&format!("{cleaning} --against-field body -q"));
    assert!(said.contains("--against-field has no effect on marked"), "{said}");
}

#[test]
fn advice_names_the_flag_that_acts_on_the_file() {
    let sandbox = Sandbox::new();
    sandbox.write("in/a.jsonl", "{\"text\": \"the corpus\"}\n");
    sandbox.write("tests/b.jsonl", "{\"question\": \"the test\"}\n");
    sandbox.write("latin.txt", b"un caf\xe9 au lait");
    sandbox.write("latin.jsonl", b"{\"text\": \"caf\xe9}\n");
    sandbox
        .write("wide.txt", Vec::from_iter("some plain words".bytes().flat_map(|byte| [byte, 0])));
    sandbox.build("in");
    let cases = [
        ("--against tests", "(--against-field names one"),
        ("--against tests", "; --on-error skip gets past"),
        ("--against latin.txt", "unless --against-encoding names"),
        ("--against latin.jsonl", "(see --against-encoding)"),
        ("--against wide.txt", ": --against-encoding utf"),
        ("--against latin.txt --against-format raw --encoding latin1", "use --against-format text"),
        ("tests --against in/a.jsonl", "(--field names one"),
    ];
    let cases =
        cases.map(|(flags, advice)| (format!("clean in -o out -l 5 --force {flags}"), advice));
    let patterns = "count index -f latin.txt --pattern-format raw --encoding latin1".to_owned();
    for (line, advice) in cases.into_iter().chain([(patterns, "use --pattern-format text")]) {
        let said = String::from_utf8(sandbox.run(&line, b"").stderr).unwrap();
        assert!(said.to_lowercase().contains(advice), "{line}: {said}");
    }
}
