//! The memory cap and the transfer counters, against what the kernel saw.
#![cfg(target_os = "linux")]

mod common;

use common::*;
use std::fs::{self, File};
use std::io::{BufRead, BufReader};

fn field(text: &str, name: &str) -> Option<u64> {
    text.lines().find_map(|line| line.strip_prefix(name)?.split_whitespace().next()?.parse().ok())
}

/// Runs a command with its output in the file `out`, and checks its peak resident memory.
fn assert_within_cap(sandbox: &Sandbox, line: &str, mebibytes: u64) {
    let mut command = sandbox.command(&format!("{line} -q -M {mebibytes}MiB"));
    let mut child = command.stdout(File::create(sandbox.path("out")).unwrap()).spawn().unwrap();
    let mut peak_kib = 0;
    while child.try_wait().unwrap().is_none() {
        let status = fs::read_to_string(format!("/proc/{}/status", child.id())).unwrap_or_default();
        if status.starts_with("Name:\tsbtree") {
            peak_kib = field(&status, "VmHWM:").unwrap_or(peak_kib);
        }
        std::thread::sleep(std::time::Duration::from_millis(2));
    }
    assert!(child.wait().unwrap().success(), "{line}");
    assert!((1..=(mebibytes + 16) << 10).contains(&peak_kib), "{line}: {peak_kib} KiB");
}

fn output_rows(sandbox: &Sandbox) -> usize {
    BufReader::new(File::open(sandbox.path("out")).unwrap()).lines().count()
}

#[test]
fn builds_and_queries_keep_the_cap() {
    let (sandbox, text) = (Sandbox::new(), random_text(14, 12 << 20, b"aaaaaaaaab"));
    sandbox.write("t", &text);
    assert_within_cap(&sandbox, "build t -o index", 1);
    assert_within_cap(&sandbox, "suffix-array t -o sa --algorithm dc3", 24);

    assert_within_cap(&sandbox, "locate index a", 1);
    let matches = text.iter().filter(|&&byte| byte == b'a').count();
    assert!(matches > 10_000_000);
    assert_eq!(output_rows(&sandbox), matches);

    let patterns: Vec<&[u8]> = text.windows(200).step_by(60).collect();
    sandbox.write("patterns", patterns.join(&b'\n'));
    assert_within_cap(&sandbox, "count index -f patterns", 4);
    assert_eq!(output_rows(&sandbox), patterns.len());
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
