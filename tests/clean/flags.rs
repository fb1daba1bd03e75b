//! That each flag acts, or says that it does not.

use crate::common::*;
use crate::oracle::*;

/// Six files of 50 KB that have nothing in common, and a test set that they do not hold.
fn corpus() -> Sandbox {
    let sandbox = Sandbox::new();
    let text = |seed| String::from_utf8(random_text(seed, 50_000, b"abcdefgh ")).unwrap();
    write_files(&sandbox, &Vec::from_iter((0..6).map(text)), 6);
    sandbox.write("t.txt", "z".repeat(100));
    sandbox
}

#[test]
fn a_flag_without_effect_says_so() {
    let sandbox = Sandbox::new();
    sandbox.write("a.jsonl", "{\"id\": 1, \"text\": \"some text\"}\n");
    sandbox.write("t.txt", "other text");
    sandbox.ok("build a.jsonl -o index");
    let clean = "clean a.jsonl -o out -l 5 --force";
    let cases = [
        (clean, "--mode drop --min-remaining 9", "--min-remaining has no effect"),
        (clean, "--mode mark --min-remaining 9", "--min-remaining has no effect"),
        (clean, "--mode drop --against t.txt --snap words", "--snap has no effect"),
        (clean, "--id-field id", "--id-field only"),
        (clean, "--exclude *.jsonl", "--exclude has no effect on a.jsonl"),
        (clean, "--gitignore", "--gitignore has no effect on a.jsonl"),
        ("overlap index t.txt -l 5", "--include *.jsonl", "--include has no effect on t.txt"),
        ("duplicates index -l 5", "-o - --force", "--force has no effect"),
    ];
    for (command, flags, words) in cases {
        assert!(said(&sandbox, &format!("{command} {flags}")).contains(words), "{flags}");
    }
    for flags in ["--min-remaining 9 --snap words", "--mode drop --snap words", "--against t.txt"] {
        assert!(!said(&sandbox, &format!("{clean} {flags}")).contains("no effect"), "{flags}");
    }
    assert!(!said(&sandbox, "overlap index . -l 5 --include *.txt").contains("no effect"));
}

#[test]
fn the_limit_on_the_disk_counts_the_files_of_an_earlier_run() {
    let sandbox = corpus();
    let line = "clean in -o out -l 50 --against t.txt --threads 1 --max-disk";
    for _ in 0..2 {
        sandbox.fails(&format!("{line} 200K"), 1, &["--max-disk", "files and output"]);
        assert!(sandbox.path("out/001.jsonl").exists() && !sandbox.path("out/004.jsonl").exists());
    }
    sandbox.ok(&format!("{line} 400K"));
    assert!(joined(&sandbox, "out") == joined(&sandbox, "in"));
}

#[test]
fn the_limit_on_the_disk_binds_the_commands_on_an_index() {
    let sandbox = corpus();
    sandbox.ok("build in -o index");
    for line in [
        "duplicates index -l 50 -o copy",
        "matches index in/000.jsonl -l 50 --html copy",
        "overlap index in -l 50",
    ] {
        sandbox.fails(&format!("{line} --max-disk 40K"), 1, &["--max-disk"]);
        assert!(!sandbox.path("copy").exists() && !sandbox.path("copy.sbtree-partial").exists());
    }
    sandbox.ok("duplicates index -l 50 -o copy --max-disk 20M");
}
