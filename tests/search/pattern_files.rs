//! The flags that say how the file of `-f` is read: each acts, or says that it does not.

use crate::common::*;

fn notices(sandbox: &Sandbox, line: &str) -> String {
    let output = sandbox.run(line, b"");
    let notices = String::from_utf8(output.stderr).unwrap();
    assert!(output.status.success(), "{line}: {notices}");
    notices
}

fn with_index() -> Sandbox {
    let sandbox = Sandbox::new();
    let records = [r#""a", "text": "cat""#, r#""b", "text": "cot""#, r#"7, "text": "cut""#];
    sandbox.write("corpus.jsonl", records.map(|own| format!("{{\"id\": {own}}}\n")).concat());
    sandbox.ok("build corpus.jsonl -o index");
    sandbox
}

#[test]
fn a_field_is_taken_where_a_file_is_usually_lines() {
    let sandbox = with_index();
    sandbox.write("asked.jsonl", r#"{"id": "a", "regex": "c[ao]t", "ids": "5 6"}"#);
    assert_eq!(sandbox.ok("count index --regex -f asked.jsonl --field regex"), "2\tc[ao]t\ta\n");
    sandbox.write("ids", "4 5 6 5 6\n");
    sandbox.ok("build ids --ids -o tokens");
    assert_eq!(sandbox.ok("count tokens --ids -f asked.jsonl --field ids"), "2\t5 6\ta\n");

    sandbox.write("listed.jsonl", r#"{"ids": [5, 6]}"#);
    assert_eq!(sandbox.ok("count tokens --ids -f listed.jsonl --field ids[]"), "2\t5 6\n");
    sandbox.fails("count tokens --ids -f listed.jsonl --field ids", 1, &["'ids[]'"]);

    sandbox.ok("dict build corpus.jsonl --field text -o words");
    sandbox.write("words.csv", "n,word\n1,cot\n");
    sandbox.ok("dict remove words -f words.csv --field word");
    assert_eq!(sandbox.ok("dict prefix words c"), "0\tcat\n0\tcut\n");

    sandbox.ok("remove index -f asked.jsonl --field id");
    sandbox.ok_with("remove index -f - --field id", br#"{"id": 7}"#);
    assert_eq!(sandbox.ok("locate index c --documents"), "0\tb\t1\n");
}

#[test]
fn a_flag_that_does_not_fit_the_file_says_so() {
    let sandbox = with_index();
    sandbox.write("plain", "cat\n");
    for flag in ["--include x", "--exclude x", "--gitignore", "--field x", "--id-field x"] {
        let said = notices(&sandbox, &format!("count index -f plain {flag}"));
        let name = flag.split(' ').next().unwrap();
        assert!(said.contains(&format!("{name} has no effect on plain")), "{said}");
    }
    let said = notices(&sandbox, "count index -f corpus.jsonl --field text --pattern-format lines");
    assert!(said.contains("--field has no effect"), "{said}");

    assert!(sandbox.shell("tar cf both.tar plain corpus.jsonl").status.success());
    let said = notices(&sandbox, "count index -f both.tar --include *.jsonl --field text");
    assert!(!said.contains("no effect"), "{said}");
    assert!(notices(&sandbox, "count index -f both.tar --include x -q").contains("no file of"));
}
