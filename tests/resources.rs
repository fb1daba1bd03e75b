//! The memory cap and the transfer counters, against what the kernel saw.
#![cfg(target_os = "linux")]

mod common;

use common::*;
use std::cell::RefCell;
use std::collections::BTreeSet;
use std::fs::{self, File};
use std::io::{BufRead, BufReader};

fn field(text: &str, name: &str) -> Option<u64> {
    text.lines().find_map(|line| line.strip_prefix(name)?.split_whitespace().next()?.parse().ok())
}

/// A sandbox that checks the peak resident memory of the commands that run in it.
struct Capped {
    sandbox: Sandbox,
    commands: RefCell<BTreeSet<String>>,
}

impl Capped {
    fn new() -> Capped {
        Capped { sandbox: Sandbox::new(), commands: RefCell::default() }
    }

    /// Runs a command with its output in the file `out`. Gives whether it succeeded, and its peak
    /// in KiB, which is 0 if it ended before it could be seen.
    fn attempt(&self, line: &str, mebibytes: u64) -> (bool, u64) {
        self.commands.borrow_mut().extend(line.split(' ').next().map(str::to_owned));
        let mut command = self.sandbox.command(&format!("{line} -q -M {mebibytes}MiB"));
        let out = File::create(self.sandbox.path("out")).unwrap();
        let mut child = command.stdout(out).spawn().unwrap();
        let mut peak_kib = 0;
        // The kernel's figure for an ended child would include this process's own memory.
        while child.try_wait().unwrap().is_none() {
            let status =
                fs::read_to_string(format!("/proc/{}/status", child.id())).unwrap_or_default();
            if status.starts_with("Name:\tsbtree") {
                peak_kib = field(&status, "VmHWM:").unwrap_or(peak_kib);
            }
            std::thread::sleep(std::time::Duration::from_millis(2));
        }
        assert!(peak_kib <= (mebibytes + 16) << 10, "{line}: {peak_kib} KiB");
        (child.wait().unwrap().success(), peak_kib)
    }

    fn run(&self, line: &str, mebibytes: u64) -> u64 {
        let (succeeded, peak_kib) = self.attempt(line, mebibytes);
        assert!(succeeded, "{line}");
        peak_kib
    }

    fn refuses(&self, line: &str, mebibytes: u64) {
        assert!(!self.attempt(line, mebibytes).0, "{line}");
    }

    fn output_rows(&self) -> usize {
        BufReader::new(File::open(self.sandbox.path("out")).unwrap()).lines().count()
    }
}

#[test]
fn every_command_keeps_the_cap() {
    let groups = [
        one_long_text,
        many_documents,
        long_patterns,
        growing_patterns,
        long_names,
        tokens,
        dictionaries,
        arrays,
    ];
    let run = |group: fn(&Capped)| {
        let capped = Capped::new();
        group(&capped);
        capped.commands.into_inner()
    };
    let tested: BTreeSet<String> = std::thread::scope(|scope| {
        let threads = groups.map(|group| scope.spawn(move || run(group)));
        threads.into_iter().flat_map(|thread| thread.join().unwrap()).collect()
    });
    let help = Sandbox::new().ok("--help");
    let listed = help.lines().skip_while(|line| *line != "Commands:").skip(1);
    let listed = listed
        .take_while(|line| !line.is_empty())
        .filter(|line| line.starts_with("  ") && !line.starts_with("   "));
    let names = listed.filter_map(|line| line.split_whitespace().next());
    assert_eq!(tested, names.filter(|&name| name != "help").map(str::to_owned).collect());
}

/// The text itself, the matches and the patterns are each too large to hold.
fn one_long_text(capped: &Capped) {
    let text = random_text(14, 12 << 20, b"aaaaaaaaab");
    capped.sandbox.write("t", &text);
    capped.run("build t -o index", 1);
    capped.run("build t -o words --starts words", 1);
    let peak_kib = capped.run("suffix-array t -o sa --algorithm dc3", 24);
    assert!(peak_kib > 16 << 10, "the peak is not seen");

    capped.run("locate index a", 1);
    let matches = text.iter().filter(|&&byte| byte == b'a').count();
    assert!(matches > 10_000_000);
    assert_eq!(capped.output_rows(), matches);
    capped.run("locate index a --word --limit 1", 1);

    let patterns: Vec<&[u8]> = text.windows(200).step_by(60).collect();
    capped.sandbox.write("patterns", patterns.join(&b'\n'));
    capped.run("count index -f patterns", 4);
    assert_eq!(capped.output_rows(), patterns.len());

    capped.run("clean t -o cleaned -l 100 --snap lines", 1);
    capped.run("clean patterns -o tested -l 200 --against t --format lines", 1);
    capped.run("matches index t -l 100 --html page", 1);
    capped.run("matches index t --lengths", 1);
    capped.run("count index --regex b[ab]+b", 1);
    capped.run("locate index --regex a{2}", 1);
    capped.run("locate index a --sample 1000000", 1);
    capped.run("select index a b --not c --within 2", 1);
    capped.run("extract index t", 1);
    capped.run("lce index t 0 t 0", 1);
    capped.run("merge index index -o twice", 1);
    capped.refuses("tree index", 1);
}

/// A word for each suffix, or a record for each document, is too much to hold. The run makes the
/// suffix tree as deep.
fn many_documents(capped: &Capped) {
    let lines = random_text(16, 1_200_000, b"abcdefgh");
    let mut lines: Vec<&[u8]> = lines.chunks(4).collect();
    let run = vec![b'N'; 700_000];
    lines.push(&run);
    capped.sandbox.write("t", lines.join(&b'\n'));
    capped.sandbox.write("more", "one more");
    for line in [
        "build t -o index --format lines",
        "info index --documents",
        "verify index",
        "locate index a --documents",
        "repeats index --longest",
        "repeats index -l 680000 --limit 1",
        "common index --min-docs 2",
        "duplicates index -l 3 -o cleaned.jsonl",
        "clean t -o cleaned -l 3 --format lines",
        "build t -o words --format lines --starts words",
        "verify words",
        "build more -o small",
        "overlap small t -l 3 --format lines --documents",
        "add small t --format lines",
        "duplicates small -l 3",
        "compact small",
        "remove index t:7",
        "discard index",
        "completions bash",
    ] {
        capped.run(line, 1);
    }
}

/// A pattern of the greatest length that any M allows, in too many pieces to hold.
fn long_patterns(capped: &Capped) {
    capped.sandbox.ok_with("build - -o index", b">chr\nGATTACA\n");
    capped.sandbox.write("p", random_text(17, 2 << 20, b"acgt"));
    capped.run("count index -f p --both-strands --mismatches 100000", 1);
    capped.run("locate index -f p --mismatches 400000 --wildcard t", 1);
    capped.refuses("count index -f p --mismatches 1000000 --explain", 1);
    capped.sandbox.write("hex", "4 1 ".repeat(1 << 19));
    capped.run("count index -f hex --hex", 1);
    capped.run("select index -f p --iupac --both-strands", 1);
    // The codes give a long piece many spellings.
    let half = random_text(18, 1 << 19, b"ACGT");
    capped.sandbox.write("codes", [&half[..], b"RYRY", &half].concat());
    capped.run("count index -f codes --iupac --both-strands", 4);
}

/// Patterns that are many, or that are short until they are parsed, normalised or tokenised.
fn growing_patterns(capped: &Capped) {
    let sandbox = &capped.sandbox;
    let text = random_text(22, 20_000, b"ab");
    sandbox.ok_with("build - -o index --normalize nfkc", &text);
    sandbox.write("many", Vec::from_iter(text.windows(1500)).join(&b'\n'));
    capped.run("select index -f many", 1);
    assert_eq!(capped.output_rows(), 1);
    capped.refuses(&format!("count index --regex {}", r"\w".repeat(2040)), 1);
    capped.refuses(&format!("count index --regex (?i){}", r"\pL".repeat(1300)), 1);
    let letters = random_text(23, 3600, b"cdefghijlmnopqrtuvwxyz");
    sandbox.write("words", [b"(?i)", &Vec::from_iter(letters.chunks(8)).join(&b'|')[..]].concat());
    capped.run("count index --regex -f words", 1);
    sandbox.write("ligatures", "\u{fdfa}".repeat(690_000));
    for command in ["count", "select", "next", "count --regex"] {
        capped.refuses(&format!("{command} index -f ligatures"), 1);
    }
    sandbox.write("marks", "\u{301}\u{323}".repeat(500_000));
    capped.run("count index -f marks", 1);
}

/// A copy of the name for each suffix is too much to hold.
fn long_names(capped: &Capped) {
    let builder = sbtree::IndexBuilder::new(capped.sandbox.path("index"));
    builder.documents([("n".repeat(20_000), random_text(18, 1500, b"ab"))]).build().unwrap();
    capped.run("tree index", 1);
    capped.run("repeats index -l 1 --limit 1", 1);
    capped.run("locate index a --context 1000000", 1);
}

/// Millions of different ids follow one, and a text matches for longer than M could hold.
fn tokens(capped: &Capped) {
    let ids = (1..1_500_000u32).flat_map(|id| [0, id]);
    capped.sandbox.write("ids", Vec::from_iter(ids.flat_map(u32::to_le_bytes)));
    capped.run("build ids -o index --format u32", 1);
    capped.run("next index --ids 0 --top 1000", 1);
    capped.run("next index --ids 0", 1);
    assert_eq!(capped.output_rows(), 1_499_999);
    capped.run("extract index ids --ids", 1);
    capped.sandbox.write("some", &capped.sandbox.read("ids")[..1 << 20]);
    capped.run("score index some --format u32", 1);
    assert_eq!(capped.output_rows(), 1 << 18);
    // Long words that all differ, which the tokenizer would keep.
    let model = r#"{"type": "BPE", "vocab": {"a": 0, "b": 1}, "merges": []}"#;
    capped.sandbox.write(
        "tokenizer.json",
        format!(r#"{{"pre_tokenizer": {{"type": "Whitespace"}}, "model": {model}}}"#),
    );
    let letters = random_text(3, 1 << 20, b"ab");
    capped.sandbox.write("words", Vec::from_iter(letters.chunks(250)).join(&b' '));
    capped.run("build words -o by-text --tokenizer tokenizer.json", 12);
    // A pattern's tokens take several times its bytes.
    capped.sandbox.write("p", &capped.sandbox.read("words")[..500_000]);
    capped.run("count by-text -f p --json", 12);
    capped.refuses("count by-text -f words", 12);
    capped.refuses("next by-text -f words", 12);
    capped.sandbox.write("p", "0 ".repeat(1 << 19));
    capped.run("count index -f p --ids", 1);
    capped.sandbox.write("p", "0 ".repeat(1 << 20));
    capped.refuses("count index -f p --ids", 1);
}

fn dictionaries(capped: &Capped) {
    let strings = random_text(19, 16 << 20, b"abcdefgh");
    let strings: Vec<&[u8]> = strings.chunks(8000).collect();
    capped.sandbox.write("strings", strings.join(&b'\n'));
    for action in ["build strings -o d", "prefix d a b c d e f g h"] {
        capped.run(&format!("dict {action}"), 1);
    }
    capped.run("verify d", 1);
    for action in ["contains", "pred", "succ", "remove", "add"] {
        capped.run(&format!("dict {action} d -f strings"), 1);
    }
}

fn arrays(capped: &Capped) {
    let genome = random_text(20, 1 << 20, b"ACGT");
    capped.sandbox.write("g.fa", [b">g\n", &genome[..]].concat());
    capped.run("mums g.fa g.fa -l 8", 1);
    capped.run("mums g.fa g.fa -l 11 --maxmatch", 1);
    capped.sandbox.write("t", genome.repeat(3));
    capped.run("suffix-array t -o sa --bwt bwt", 2);
    capped.refuses("unbwt bwt -o back", 1);
    capped.run("unbwt bwt -o back", 16);
    let sweeps = "--sizes 512K --memories 1M --block-sizes 4K --caches 0 --pattern-lengths 32";
    let rivals = "--algorithms dc21 --strategies patricia-lcp --queries 5";
    capped.run(&format!("experiment t -o report -B 4K {sweeps} {rivals}"), 1);
}

#[test]
fn the_counters_agree_with_the_kernel() {
    let (sandbox, text) = (Sandbox::new(), random_text(15, 1 << 20, b"ACGT").repeat(2));
    sandbox.write("t", &text);
    text.chunks(300)
        .take(2000)
        .enumerate()
        .for_each(|(number, piece)| drop(sandbox.write(&format!("small/{number}"), piece)));
    for command in [
        "build t -o a -M 256K",
        "build small -o b",
        "suffix-array t -o sa --lcp lcp -M 1M --algorithm dc3",
    ] {
        // A shell's counters include those of the children that it has waited for.
        let output =
            sandbox.shell(&format!("sbtree {command} -q --stats s.json && cat /proc/$$/io"));
        let io = String::from_utf8(output.stdout).unwrap();
        let kernel = field(&io, "rchar:").unwrap() + field(&io, "wchar:").unwrap();
        let stats = sandbox.json("s.json");
        let total =
            |of: &serde_json::Value| of["reads"].as_u64().unwrap() + of["writes"].as_u64().unwrap();
        assert!(
            (total(&stats) * 4096).abs_diff(kernel) < kernel / 20,
            "{command}: {stats} against {kernel}"
        );
        assert_eq!(
            stats["phases"].as_array().unwrap().iter().map(total).sum::<u64>(),
            total(&stats)
        );
    }
}
