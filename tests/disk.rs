//! The disk that a build takes, and the limit on it.

mod common;

use common::*;
use sbtree::{ErrorKind, IndexBuilder, Io, Options, SuffixArrayBuilder};
use std::collections::HashMap;
use std::sync::{Arc, Mutex};

const LEN: usize = 3 << 20;

/// Words of a skewed vocabulary, with some passages twice.
fn prose() -> Vec<u8> {
    let mut random = fastrand::Rng::with_seed(1);
    let words: Vec<_> =
        (0..3000).map(|seed| random_text(seed, 2 + seed as usize % 7, b"etaoinshrdlu")).collect();
    let mut text = Vec::new();
    while text.len() < LEN {
        let common = random.usize(1..words.len());
        text.extend([&words[random.usize(..common)][..], b" "].concat());
        if random.u8(..200) == 0 {
            let start = random.usize(..text.len());
            text.extend_from_within(start..text.len().min(start + 400));
        }
    }
    text.truncate(LEN);
    text
}

fn segment(sandbox: &Sandbox, index: &str) -> [Vec<u8>; 2] {
    ["tree", "text"].map(|file| sandbox.read(&format!("{index}/segment-1/{file}")))
}

#[test]
fn a_build_stays_within_the_least_limit_that_it_names() {
    let sandbox = Sandbox::new();
    let text = sandbox.write("t", prose());
    let build = |name: &str, options: Options| {
        IndexBuilder::new(sandbox.path(name)).options(options.threads(2)).path(&text).build()
    };
    let free = build("free", options(2 << 20, 4096)).unwrap();
    assert!(free.peak_temp_bytes < 10 * LEN as u64);

    let refusal = build("tight", options(2 << 20, 4096).max_disk(4 * LEN as u64)).unwrap_err();
    let ErrorKind::OverDiskLimit { needed: Some(needed), .. } = *refusal.kind() else {
        panic!("{refusal}")
    };
    assert!(needed < 9 * LEN as u64 && !sandbox.path("tight/segment-1/text").exists());
    let tight = build("tight", options(2 << 20, 4096).max_disk(needed)).unwrap();
    let packed = segment(&sandbox, "tight")[1].len() as u64;
    assert!(tight.peak_temp_bytes + packed <= needed && needed < free.peak_temp_bytes);
    assert!(segment(&sandbox, "tight") == segment(&sandbox, "free"));

    sandbox.fails(
        "build t -o other -M 2M --max-disk 10M",
        1,
        &["needs at least", "--max-disk allows 10 MiB"],
    );
    sandbox.fails("suffix-array t -o sa -M 2M --max-disk 16M", 1, &["needs at least"]);
    let array =
        |options| SuffixArrayBuilder::new(&text, sandbox.path("sa")).options(options).build();
    array(options(2 << 20, 4096).max_disk(9 * LEN as u64)).unwrap();
    let tight_array = sandbox.read("sa");
    array(options(64 << 20, 4096)).unwrap();
    assert!(tight_array == sandbox.read("sa"));
}

#[test]
fn every_figure_in_a_refusal_is_enough() {
    let sandbox = Sandbox::new();
    let lines: Vec<_> = prose()[..400_000].chunks(30).map(|line| [line, b"\n"].concat()).collect();
    sandbox.write("t", lines.concat());
    for job in [
        "build t -o out --force --format lines -M 100M",
        "build t -o out --force -M 1M -B 512",
        "build t -o out --force -M 128K",
        "build t -o out --force -M 1M --algorithm dc3",
        "build t -o out --force --starts words -M 1G",
        "suffix-array t -o sa -M 100M",
        "suffix-array t -o sa --lcp lcp -M 1M",
    ] {
        let refusal = sandbox.run(&format!("{job} --max-disk 200K"), b"").stderr;
        let refusal = String::from_utf8(refusal).unwrap();
        let needed = refusal.split(['(', ')']).find_map(|part| part.strip_suffix(" bytes"));
        let needed: u64 = needed.and_then(|bytes| bytes.parse().ok()).expect(&refusal);
        assert!(needed < 18 * 400_000, "{job}: {needed}");
        sandbox.ok(&format!("{job} --max-disk {needed}"));
    }
}

#[test]
fn a_text_that_needs_more_than_usual_stops_at_the_limit_and_goes_on_under_a_higher() {
    let sandbox = Sandbox::new();
    // Most of its lcps are long, and half of those are irreducible.
    sandbox.write("t", random_text(2, 2 << 20, b"ab"));
    sandbox.fails(
        "build t -o index -M 4M --max-disk 18M",
        1,
        &["needs more disk than", "--max-disk"],
    );
    sandbox.ok("build t -o index -M 4M --max-disk 50M");
    sandbox.ok("verify index");
}

/// Streams work ahead with direct I/O, where their buffers are large enough to halve.
#[test]
fn direct_io_moves_the_same_blocks_and_gives_the_same_bytes() {
    let sandbox = Sandbox::new();
    let text = sandbox.write("t", prose());
    let [buffered, direct] = [Io::Buffered, Io::Direct].map(|io| {
        let by_thread = Arc::new(Mutex::new(HashMap::new()));
        let seen = by_thread.clone();
        let options = options(8 << 20, 4096).threads(1).io(io).on_transfer(move |_| {
            *seen.lock().unwrap().entry(std::thread::current().id()).or_insert(0) += 1;
        });
        let report =
            IndexBuilder::new(sandbox.path(&io.to_string())).options(options).path(&text).build();
        let report = report.expect("the tests need direct I/O in the folder of the build");
        (report.transfers, by_thread.lock().unwrap().len())
    });
    assert_eq!(buffered.0, direct.0);
    assert!(buffered.1 == 1 && direct.1 > 1);
    assert!(segment(&sandbox, "direct") == segment(&sandbox, "buffered"));
}
