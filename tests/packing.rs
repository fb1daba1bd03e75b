//! Packed text and compact leaves: their sizes, and that they hold any text.

mod common;

use common::*;

/// Stretches that pack very differently, so that guesses at a piece's length are often wrong.
fn patchy(random: &mut fastrand::Rng, len: usize) -> Vec<u8> {
    let mut text = Vec::new();
    while text.len() < len {
        let alphabet = &all_bytes()[..[1, 2, 4, 5, 30, 256][random.usize(..6)]];
        text.extend(random_text(
            random.u64(..),
            random.usize(..20_000) >> random.u8(..8),
            alphabet,
        ));
    }
    text
}

#[test]
fn any_text_and_document_ends_come_back_and_threads_change_no_byte() {
    let mut random = fastrand::Rng::with_seed(1);
    for (block_size, longest) in
        [(512, 1), (512, 40_000), (1024, 300), (1024, 1 << 20), (1 << 17, 5000)]
    {
        let text = patchy(&mut random, if longest == 1 { 70_000 } else { 600_000 });
        let mut rest = &text[..];
        let next = || {
            rest.split_off(..random.usize(1..=longest).min(rest.len().max(1))).map(<[u8]>::to_vec)
        };
        let documents: Vec<_> = std::iter::from_fn(next).collect();
        let [sandbox, other] = [Sandbox::new(), Sandbox::new()];
        let index = sandbox.index(&documents, options(32 << 20, block_size).threads(4));
        index.verify().unwrap();
        assert!(
            index
                .documents()
                .map(|document| index.extract(&document.unwrap(), ..).unwrap())
                .eq(documents.iter().cloned())
        );
        other.index(&documents, options((32 * block_size).max(1 << 20), block_size).threads(1));
        for file in ["index/segment-1/text", "index/segment-1/tree"] {
            assert!(sandbox.read(file) == other.read(file), "{file} at {block_size}");
        }
    }
}

#[test]
fn random_bytes_cost_less_than_in_version_1_and_bases_two_bits() {
    const LEN: usize = 1 << 20;
    // What format version 1 takes for each byte of such a text.
    for (block_size, before) in [(512, 6.2), (4096, 5.8)] {
        let index = Sandbox::new()
            .index(&[random_text(1, LEN, &all_bytes())], options(64 << 20, block_size));
        assert!((index.info().index_bytes as f64) < 0.9 * before * LEN as f64, "{index:?}");
    }
    let sandbox = Sandbox::new();
    sandbox.index(&[random_text(2, LEN, b"ACGT")], options(64 << 20, 4096));
    assert!(sandbox.read("index/segment-1/text").len() < LEN / 100 * 27);
}
