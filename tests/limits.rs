//! The default M keeps within what `ulimit` and a scheduler allow.

mod common;

use common::{Sandbox, random_text};
use std::collections::HashMap;

fn default_memory(sandbox: &Sandbox, script: &str) -> u64 {
    let output = sandbox.shell(&format!("{script} --stats stats.json"));
    assert!(output.status.success(), "{script}: {}", String::from_utf8_lossy(&output.stderr));
    sandbox.json("stats.json")["memory"].as_u64().unwrap()
}

#[test]
fn builds_and_batches_work_under_a_ulimit_with_any_number_of_threads() {
    let sandbox = Sandbox::new();
    let text = random_text(1, 1 << 20, b"abcdefghijklmno\n");
    sandbox.write("text", &text);
    let mut counts = HashMap::new();
    text.windows(3).for_each(|window| *counts.entry(window).or_insert(0) += 1);
    // The text has no z.
    let letters = random_text(2, 3 * 40_000, b"abcfghz");
    let (mut patterns, mut expected) = (String::new(), String::new());
    for pattern in letters.chunks(3) {
        let (count, pattern) = (counts.get(pattern).unwrap_or(&0), pattern.escape_ascii());
        patterns += &format!("{pattern}\n");
        expected += &format!("{count}\t{pattern}\n");
    }
    sandbox.write("patterns", patterns);

    for (flag, mib) in [("-v", 64), ("-v", 600), ("-d", 32)] {
        for command in ["build text -o index --force", "count index -f patterns --io direct >rows"]
        {
            let script = format!("ulimit {flag} {}; sbtree {command} --threads 64", mib << 10);
            assert!(default_memory(&sandbox, &script) < (mib << 20) / 2);
        }
        assert!(sandbox.read("rows") == expected.as_bytes(), "ulimit {flag} of {mib} MiB");
    }
}

#[test]
fn the_default_is_half_of_a_slurm_jobs_memory() {
    let sandbox = Sandbox::new();
    sandbox.write("text", "banana");
    let script = "export SLURM_MEM_PER_CPU=10 SLURM_CPUS_PER_TASK=4; sbtree build text -o index";
    assert_eq!(default_memory(&sandbox, script), 20 << 20);
}

#[test]
fn a_refused_allocation_names_the_flag() {
    let sandbox = Sandbox::new();
    sandbox.write("text", vec![b'a'; 20 << 20]);
    let output = sandbox.shell("ulimit -v 65536; sbtree suffix-array text -o sa -M 1G");
    assert_eq!(output.status.code(), Some(1));
    assert!(String::from_utf8_lossy(&output.stderr).contains("so lower --memory"));
}
