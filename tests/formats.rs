//! Corpora as people have them, and results as they want them.

mod common;

use common::*;
use std::io::Write;
use std::os::unix::fs::symlink;

fn gzip(text: &str) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), Default::default());
    encoder.write_all(text.as_bytes()).unwrap();
    encoder.finish().unwrap()
}

fn notices(sandbox: &Sandbox, line: &str, input: &[u8]) -> String {
    let output = sandbox.run(line, input);
    assert!(output.status.success(), "{output:?}");
    String::from_utf8(output.stderr).unwrap()
}

const GENOME: &str = ">chr1 first\r\nAACCgg\r\nttGAATTC\r\n\r\n>chr2\r\nCCGGTT";

#[test]
fn a_packed_genome_from_a_pipe_answers_on_both_strands() {
    let sandbox = Sandbox::new();
    assert!(
        notices(&sandbox, "build - -o index", &gzip(GENOME)).contains("read - as FASTA (gzip)")
    );
    assert_eq!(sandbox.ok("extract index chr1"), "AACCGGTTGAATTC");
    assert_eq!(sandbox.ok("count index ccgg TCCC"), "2\tccgg\n0\tTCCC\n");
    sandbox.write("reads.FQ.GZ", gzip("@r1 x\naacc\n+\nIIII\n@site\nGAATTC\n+\n@IIIII\n"));
    for mode in ["", "--one-by-one"] {
        assert_eq!(
            sandbox.ok(&format!("count index -f reads.FQ.GZ --both-strands {mode}")),
            "3\tAACC\tr1\n1\tGAATTC\tsite\n"
        );
        let bed = "chr1\t0\t4\tr1\t0\t+\nchr1\t4\t8\tr1\t0\t-\nchr2\t2\t6\tr1\t0\t-\nchr1\t8\t14\tsite\t0\t+\n";
        assert_eq!(
            sandbox.ok(&format!("locate index -f reads.FQ.GZ --both-strands --bed {mode}")),
            bed
        );
    }
    let found = &sandbox.rows("locate index -f reads.FQ.GZ --both-strands --json")[1];
    assert_eq!([&found["name"], &found["strand"]], ["r1", "-"]);

    sandbox.ok_with("build - -o masked --ignore-case", GENOME.as_bytes());
    assert_eq!(sandbox.ok("locate masked GGTTG --context 1"), "0\tchr1\t4\tCggttGA\n");
}

#[test]
fn a_mixed_folder_with_loops_and_its_own_output_inside() {
    let sandbox = Sandbox::new();
    sandbox.write("in/a.fa", ">same\nacgt\n>same\nTT\n");
    sandbox.write("in/b.md", ">cat\ntag\n");
    sandbox.write("in/c.jsonl.zst", zstd::encode_all(&br#"{"text": "caf\u00e9"}"#[..], 1).unwrap());
    sandbox.write("in/d.txt", b"caf\xe9");
    symlink(".", sandbox.path("in/loop")).unwrap();
    symlink("nowhere", sandbox.path("in/broken")).unwrap();
    let said = notices(&sandbox, "build in -o in/index", b"");
    for words in [
        "in/loop: it is a link",
        "in/broken",
        "skipped in/index",
        "in/d.txt is not valid UTF-8",
        "JSONL (zstd)",
    ] {
        assert!(said.contains(words), "{said}");
    }
    let listing = "0\tsame\t4\n1\tsame\t2\n2\tin/b.md\t9\n3\tin/c.jsonl.zst:1\t5\n4\tin/d.txt\t4\n";
    assert_eq!(sandbox.ok("info in/index --documents"), listing);
    assert_eq!(sandbox.ok("count in/index >cat ACGT café"), "1\t>cat\n1\tACGT\n1\tcafé\n");
    assert!(notices(&sandbox, "extract in/index same", b"").contains("documents 0 and 1"));
    sandbox.fails("build in/index -o in/index --force", 2, &["part of the output"]);
}

#[test]
fn a_folder_is_not_misread_for_what_lies_beside_its_sequences() {
    let sandbox = Sandbox::new();
    sandbox.write("rna/r.fa", ">r\nAAGGCUUACC\n");
    sandbox.write("rna/.keep", "");
    sandbox.ok("build rna -o index");
    assert_eq!(sandbox.ok("count index gguaag --both-strands"), "1\tgguaag\n");

    sandbox.write("mixed/mail.txt", ">needle\nAnna\n");
    sandbox.write("mixed/one.json", r#"{"title": "needle", "text": "hay"}"#);
    sandbox.write("mixed/wide", b"h\0a\0y\0s\0");
    assert!(
        notices(&sandbox, "build mixed -o index --force", b"")
            .contains("mixed/wide seems to be UTF-16")
    );
    assert_eq!(sandbox.ok("count index needle"), "2\tneedle\n");
}

#[test]
fn broken_input_is_refused_with_its_place() {
    let sandbox = Sandbox::new();
    sandbox.write("data.json", "{\"body\": \"a\", \"url\": \"u\"}\n{\"body\": \"b\"}\n");
    sandbox.fails(
        "build data.json -o index --field body --id-field url",
        1,
        &["data.json, line 2", "'url'"],
    );
    sandbox.fails("build data.json -o index --field bdy", 1, &["data.json, line 1", "'bdy'"]);
    sandbox.fails("build data.json -o index --encoding klingon", 2, &["klingon"]);
    assert!(!sandbox.path("index").exists());

    sandbox.ok("build data.json -o index --format lines");
    assert_eq!(sandbox.ok("locate index b\""), "0\tdata.json:2\t10\n");
    sandbox.write("patterns", "61\n\nxyz\n");
    sandbox.fails("count index -f patterns --hex", 1, &["patterns, line 3", "hexadecimal"]);
    sandbox.write("patterns", vec![b'a'; 3 << 20]);
    sandbox.fails("count index -f patterns -M 1M", 1, &["patterns, line 1", "2 MiB"]);
}

#[test]
fn context_never_splits_a_character_or_a_row() {
    let sandbox = Sandbox::new();
    sandbox.write("t", "é€\x1b\tx😀\n");
    sandbox.ok("build t -o index");
    let context = |arguments: &str| {
        sandbox.ok(&format!("locate index {arguments}")).split('\t').nth(3).unwrap().to_owned()
    };
    assert_eq!(context("x --context 4"), "\\x1b\\tx😀\n");
    assert_eq!(context("x --context 3"), "\\x1b\\tx\n");
    assert_eq!(context("x --context 99 --color always"), "é€\\x1b\\t\x1b[1;31mx\x1b[0m😀\\n\n");
    assert_eq!(context("--hex 82 --context 0"), "€\n");
    let found = &sandbox.rows("locate index x --context 5 --json")[0];
    assert_eq!([&found["before"], &found["match"], &found["after"]], ["€\x1b\t", "x", "😀\n"]);
}

#[test]
fn whole_words_and_ignored_case_equal_an_inverted_index() {
    let (sandbox, mut random) = (Sandbox::new(), fastrand::Rng::with_seed(18));
    let pieces = ["a", "A", "b", "é", "_", "1", " ", " ", "—", "."];
    let lines: Vec<String> = (0..300)
        .map(|_| (0..random.usize(1..90)).map(|_| pieces[random.usize(..10)]).collect())
        .collect();
    sandbox.write("t", lines.join("\n"));
    sandbox.ok("build t -o index --format lines --ignore-case -M 64K -B 512");
    assert_eq!(sandbox.ok("extract index t:7"), lines[6]);
    for word in ["a", "Ab", "é", "a_", "1b"] {
        let count = |line: &String| {
            line.split([' ', '—', '.']).filter(|token| token.eq_ignore_ascii_case(word)).count()
        };
        let rows = (1..).zip(lines.iter().map(count)).filter(|&(_, count)| count > 0);
        let expected: String =
            rows.map(|(line, count)| format!("0\tt:{line}\t{count}\n")).collect();
        assert_eq!(sandbox.ok(&format!("locate index {word} --word --documents -M 64K")), expected);
        assert_eq!(
            sandbox.ok(&format!("count index {word} --word")),
            format!("{}\t{word}\n", lines.iter().map(count).sum::<usize>())
        );
    }
}

#[test]
fn every_command_has_examples_and_completes() {
    let sandbox = Sandbox::new();
    let script = sandbox.ok("completions bash");
    for command in [
        "build",
        "count",
        "locate",
        "extract",
        "info",
        "verify",
        "suffix-array",
        "add",
        "remove",
        "compact",
        "merge",
        "dict",
        "repeats",
        "common",
        "clean",
        "duplicates",
        "overlap",
        "mums",
        "lce",
        "tree",
        "unbwt",
        "experiment",
        "discard",
        "completions",
    ] {
        assert!(
            sandbox
                .ok(&format!("{command} --help"))
                .contains(&format!("Examples:\n  sbtree {command} "))
        );
        assert!(script.contains(command));
    }
}
