//! The shapes that the theory predicts, and the tools that show them.

mod common;

use common::*;
use sbtree::{Algorithm, Index, Matching, Strategy, SuffixArrayBuilder};

fn total_reads(index: &Index, strategy: Strategy, text: &[u8], len: usize) -> u64 {
    let patterns = text.windows(len).step_by(text.len() / 23);
    patterns
        .map(|pattern| index.search_by(strategy, pattern, Matching::new()).unwrap().reads())
        .sum()
}

/// The first text has long repeats, and yet no block of it compresses.
#[test]
fn the_strategies_rank_as_their_bounds_do() {
    let (sandbox, text) = (Sandbox::new(), random_text(22, 600, &all_bytes()).repeat(2000));
    let index = sandbox.index(std::slice::from_ref(&text), options(32 << 20, 512).cache(0));
    let long = |strategy| total_reads(&index, strategy, &text, 30_000);
    assert!(long(Strategy::Btree) > long(Strategy::Patricia));
    assert!(long(Strategy::Patricia) > 2 * long(Strategy::Published));
    assert!(long(Strategy::Patricia) > 2 * long(Strategy::PatriciaLcp));
    assert!(long(Strategy::Sa) > 2 * long(Strategy::SaLcp));

    let text = random_text(23, 1 << 20, b"ACGT");
    let index = sandbox.index(std::slice::from_ref(&text), options(32 << 20, 4096).cache(0));
    let short = |strategy| total_reads(&index, strategy, &text, 16);
    assert!(short(Strategy::Sa) > 2 * short(Strategy::PatriciaLcp));
    assert!(short(Strategy::Published) > short(Strategy::PatriciaLcp));
}

#[test]
fn dc3_stays_within_a_multiple_of_sort_and_doubling_does_not() {
    let sandbox = Sandbox::new();
    let multiple = |algorithm, len: usize| {
        let builder =
            SuffixArrayBuilder::new(sandbox.write("text", fibonacci(len)), sandbox.path("sa"));
        let transfers =
            builder.algorithm(algorithm).options(options(64 << 10, 512)).build().unwrap().transfers;
        let blocks = len as f64 / 512.0;
        (transfers.reads + transfers.writes) as f64 / (2.0 * blocks * blocks.log(128.0).max(1.0))
    };
    for len in [16 << 10, 64 << 10, 256 << 10, 1 << 20] {
        let multiple = multiple(Algorithm::Dc3, len);
        assert!((50.0..250.0).contains(&multiple), "{multiple} sorts at {len}");
    }
    assert!(multiple(Algorithm::Doubling, 256 << 10) > 250.0);
}

#[test]
fn explain_and_trace_account_for_every_read() {
    let (sandbox, text) = (Sandbox::new(), fibonacci(200_000));
    sandbox.write("t", &text);
    sandbox.write(
        "patterns",
        [&text[5..25], b"\n", &text[900..9000], b"\n", &text[..3000], b"c"].concat(),
    );
    sandbox.ok("build t -o index -M 64K -B 512 --trace trace --stats s.json");
    let traced = |operation: &str, phase: &str| {
        let trace = String::from_utf8(sandbox.read("trace")).unwrap();
        trace
            .lines()
            .filter(|row| row.starts_with(phase) && row.ends_with(&format!("\t{operation}")))
            .count() as u64
    };
    for phase in sandbox.json("s.json")["phases"].as_array().unwrap() {
        let name = phase["name"].as_str().unwrap();
        assert_eq!(
            [&phase["reads"], &phase["writes"]],
            [traced("read", name), traced("write", name)]
        );
    }
    for strategy in ["sa", "sa-lcp", "btree", "patricia", "published", "patricia-lcp"] {
        let rows = sandbox.rows(&format!(
            "count index -f patterns --strategy {strategy} --explain --json --cache 0 --trace trace"
        ));
        let sum = |row: &serde_json::Value, key: &str| {
            row["steps"]
                .as_array()
                .unwrap()
                .iter()
                .map(|step| step[key].as_u64().unwrap())
                .sum::<u64>()
        };
        assert!(rows.iter().all(|row| row["reads"] == sum(row, "reads")));
        assert_eq!(
            traced("read", "query"),
            1 + rows.iter().map(|row| sum(row, "reads")).sum::<u64>()
        );
        let compares_once = sum(&rows[1], "compared") < 8100 + 40;
        assert_eq!(
            compares_once,
            ["sa-lcp", "published", "patricia-lcp"].contains(&strategy),
            "{strategy}"
        );
    }
    assert!(sandbox.ok("count index aba --explain").contains("\n\tlevel\tblock\tmethod\t"));
}

#[test]
fn an_experiment_repeats_exactly_on_every_back_end() {
    let sandbox = Sandbox::new();
    let sweeps =
        "--sizes 4K,16K --block-sizes 4K -B 4K -M 256K --memories 128K --queries 20 --threads 2";
    let results = ["buffered", "mmap", "direct"].map(|io| {
        sandbox.ok(&format!("experiment {io} --io {io} {sweeps}"));
        String::from_utf8(sandbox.read(&format!("{io}/results.csv"))).unwrap()
    });
    assert!(results[0] == results[1] && results[0] == results[2]);
    assert!(
        results[0].contains("query-length,fibonacci,backward,")
            && results[0].contains("build-phases,dna,doubling,lcp,")
    );
    assert_eq!(sandbox.files("mmap").len(), 10);
}

#[test]
fn a_file_name_in_the_report_stays_text() {
    let (sandbox, name) = (Sandbox::new(), "<script>alert(1)&\"");
    sandbox.write(name, random_text(24, 3000, b"\0ab"));
    sandbox.ok(&format!("experiment {name} -o out --queries 5"));
    let report = String::from_utf8(sandbox.read("out/report.html")).unwrap();
    assert!(report.contains("&lt;script&gt;alert(1)&amp;") && !report.contains("<script"));
    assert_eq!(report.matches("<svg").count(), 8);
}
