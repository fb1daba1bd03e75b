//! Tables whose first quote comes late, or that people have typed.

use crate::common::Sandbox;

const FLAGS: &str = "a.tsv --field text -q";

/// A header and rows without a quote, and their texts.
fn plain_rows(count: usize, width: usize, end: &str) -> (String, Vec<String>) {
    let texts = Vec::from_iter((0..count).map(|number| format!("{number:x<width$}")));
    let rows = String::from_iter(texts.iter().map(|text| format!("1\t{text}{end}")));
    (format!("n\ttext{end}{rows}"), texts)
}

#[test]
fn the_rows_from_the_first_quote_on_decide_its_meaning() {
    let sandbox = Sandbox::new();
    let cases: [(&str, &[&str], &str); 7] = [
        ("2\t\"open\n3\tinside\n4\tclosed\"\n", &["\"open", "inside", "closed\""], "read as rows"),
        ("\"2\ta\n3\"\tb\n", &["a", "b"], "read as rows"),
        ("2\t\"Hi\" she said\n3\t\"so\"", &["\"Hi\" she said", "\"so\""], ""),
        ("2\t\"open\n3\tb\n", &["\"open", "b"], ""),
        ("2\t5\" disk\n\n3\t\"b\"\n", &["5\" disk", "\"b\""], ""),
        ("2\t\"say \"\"a\"\"\"\n3\tb\n", &["say \"a\"", "b"], ""),
        ("2\t\"a\tb\"\n3\tc\n", &["a\tb", "c"], ""),
    ];
    for (count, width, end) in [(120, 3, "\n"), (120, 3, "\r\n"), (101, 3, "\r"), (110, 2500, "\n")]
    {
        let (start, first_texts) = plain_rows(count, width, end);
        for (rows, texts, doubt) in cases.into_iter().take(if width > 3 { 1 } else { cases.len() })
        {
            sandbox.write("a.tsv", format!("{start}{}", rows.replace('\n', end)));
            let said = sandbox.build(FLAGS);
            assert!(said.contains(doubt) && said.is_empty() == doubt.is_empty(), "{rows}: {said}");
            let found = sandbox.texts();
            assert!(found[..count] == first_texts);
            assert_eq!(&found[count..], texts);
        }
    }
}

#[test]
fn quoting_that_later_rows_speak_against_is_no_quiet_guess() {
    let sandbox = Sandbox::new();
    let rows = "1\ta\n".repeat(120);
    let cases = [
        ("\"a\"", "2\t\"b\n3\tc\"\n", "could also be rows"),
        ("\"a\"", "2\t5\" disk\n", "line 2 lost its quotes, but line 123"),
        ("\"a\nb\"", "2\t\"b\n3\tc\"\n", ""),
    ];
    for (first, last, doubt) in cases {
        sandbox.write("a.tsv", format!("n\ttext\n0\t{first}\n{rows}{last}"));
        let said = sandbox.build(FLAGS);
        assert!(said.contains(doubt) && said.is_empty() == doubt.is_empty(), "{last}: {said}");
    }
}

#[test]
fn clean_writes_a_table_in_the_quoting_that_it_turns_out_to_have() {
    let sandbox = Sandbox::new();
    let (start, _) = plain_rows(120, 3, "\n");
    let same = "a-repeated-passage";
    let cases = [
        (format!("2\t\"{same}!\n3\tb\"\n"), "2\t\"!\n3\tb\"\n"),
        (format!("2\t\"{same}\"\"\nb\"\n"), "2\t\"\"\"\nb\"\n"),
    ];
    for (rows, cleaned) in cases {
        sandbox.write("a.tsv", format!("{start}0\t{same}\n1\t{same} b\n{rows}"));
        sandbox.ok("clean a.tsv -o out --force --field text -l 18");
        let expected = format!("{start}0\t{same}\n1\t b\n{cleaned}");
        assert_eq!(String::from_utf8(sandbox.read("out/a.tsv")).unwrap(), expected);

        sandbox.build(FLAGS);
        let texts = sandbox.texts();
        sandbox.ok("clean a.tsv -o out --force --field text -l 18 --mode mark");
        sandbox.build("out/a.tsv --field text");
        assert_eq!(sandbox.texts(), texts);
        sandbox.build("out/a.tsv --field remove_ranges");
        assert_eq!(sandbox.texts()[120..122], ["[]", "[[0,18]]"]);
    }
}

#[test]
fn spaces_after_the_separators_are_no_text_if_the_header_has_them() {
    let sandbox = Sandbox::new();
    sandbox
        .write("a.csv", "n, id, text\n1, a, same words\n2,  b, \"c, d\", \n3, e, same words f\n");
    sandbox.build("a.csv --field text");
    assert_eq!(
        [sandbox.names(), sandbox.texts()],
        [["a", "b", "e"], ["same words", "c, d", "same words f"]]
    );
    for (mode, last) in [("cut", " f"), ("mark", "same words f")] {
        sandbox.ok(&format!("clean a.csv -o {mode} --field text -l 10 --mode {mode}"));
        sandbox.build(&format!("{mode}/a.csv --field text"));
        assert_eq!(sandbox.texts(), ["same words", "c, d", last]);
    }
    sandbox.build("mark/a.csv --field remove_ranges");
    assert_eq!(sandbox.texts(), ["[]", "[]", "[[0,10]]"]);

    sandbox.write("a.csv", "n,text\n1, a\n");
    sandbox.build("a.csv --field text");
    assert_eq!(sandbox.texts(), [" a"]);
}

#[test]
fn rows_of_units_and_totals_are_pointed_out() {
    let sandbox = Sandbox::new();
    let cases = [
        (",kg\na,1\nb,2\nc,3", Some("units (line 2)")),
        ("a,1\nb,2\n,3", Some("totals (line 4)")),
        ("a,1\nb,2\nTotal,3", Some("totals (line 4)")),
        ("a,\ntotal,\nc,", None),
    ];
    for (rows, remark) in cases {
        sandbox.write("a.csv", format!("text,mass\n{rows}\n"));
        let said = sandbox.build("a.csv --field text");
        assert!(remark.map_or(!said.contains("may be one of"), |own| said.contains(own)), "{said}");
        assert_eq!(sandbox.texts().len(), rows.lines().count());
    }
}
