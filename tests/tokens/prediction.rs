//! `next` and `score`, on ids and on bytes.

use crate::common::*;
use crate::oracle::*;
use fastrand::Rng;
use sbtree::{Format, Index, InputOptions, NextOptions, Score};

fn figures(score: &Score) -> [u64; 3] {
    [score.context_len, score.context_count, score.count]
}

#[test]
fn next_is_exact() {
    for (seed, (ids, segments)) in (0..).zip([(NARROW, 1), (WIDE, 1), (NARROW, 3)]) {
        let mut random = Rng::with_seed(seed);
        let sandbox = Sandbox::new();
        let mut documents = corpus(&mut random, ids, 30_000);
        documents.extend(vec![ids[..2].to_vec(); 300]);
        let index = index(&sandbox, &documents, ids, segments, options(64 << 10, 512));
        let drawn: Vec<_> = (0..100).map(|_| pattern(&mut random, &documents, ids)).collect();
        for pattern in (0..3).map(|len| ids[..len].to_vec()).chain(drawn) {
            check_next(&index, &documents, &pattern);
            let context = (0..)
                .map(|start| &pattern[start..])
                .find(|own| !places(&documents, own).is_empty())
                .unwrap();
            let expected = continuations(&documents, context);
            let top = random.usize(..6);
            let found = index
                .next_with(
                    index.ids(&pattern).unwrap(),
                    NextOptions::new().backoff(true).top(top as u64),
                )
                .unwrap();
            assert_eq!(
                (found.context_len, found.context_count),
                (context.len() as u64, expected.iter().map(|own| own.1).sum())
            );
            assert_eq!(
                Vec::from_iter(found.symbols.iter().map(|own| (own.symbol, own.count))),
                expected[..top.min(expected.len())]
            );
        }
    }
}

#[test]
fn next_costs_by_the_continuations() {
    let sandbox = Sandbox::new();
    let few = (0..60_000).flat_map(|number| [7, 10 + number % 3]);
    let many = (0..20_000).flat_map(|number| [8, 100 + number]);
    let index = index(
        &sandbox,
        &vec![few.collect(), many.collect()],
        NARROW,
        1,
        options(1 << 20, 512).cache(0),
    );
    let reads = |id, options| {
        let before = index.stats().transfers.reads;
        index.next_with(index.ids([id]).unwrap(), options).unwrap();
        index.stats().transfers.reads - before
    };
    let all = NextOptions::new();
    assert!(reads(7, all) < 40 && reads(7, all.top(1)) < reads(7, all));
    assert!(reads(8, all) < 70 && reads(8, all.top(5)) < 20);
}

#[test]
fn scores_are_exact_however_the_text_is_cut() {
    for (seed, (ids, segments, memory)) in
        (0..).zip([(NARROW, 1, 64 << 10), (WIDE, 2, 8 << 20), (NARROW, 3, 1 << 20)])
    {
        let mut random = Rng::with_seed(seed);
        let sandbox = Sandbox::new();
        let mut documents = corpus(&mut random, ids, 3000);
        documents.push(corpus(&mut random, ids, 1500).concat());
        let index = index(&sandbox, &documents, ids, segments, options(memory, 512));
        let mut texts: Corpus = (0..12)
            .map(|_| [(); 6].map(|()| pattern(&mut random, &documents, ids)).concat())
            .collect();
        texts.insert(5, [&[999], &documents[documents.len() - 1][..], &[999, ids[0]]].concat());
        let mut found = Vec::new();
        let file = sandbox.write("texts", lines(&texts));
        let outcome =
            index.score_file(file, &InputOptions::new().format(Format::Ids), |document, score| {
                assert_eq!(score.symbol, texts[document.number() as usize][score.offset as usize]);
                found.push(figures(&score));
                Ok(())
            });
        outcome.unwrap();
        assert!(found == Vec::from_iter(texts.iter().flat_map(|text| scores(&documents, text))));
        let own = index.score(index.ids(&texts[5]).unwrap()).unwrap();
        assert!(Vec::from_iter(own.iter().map(figures)) == scores(&documents, &texts[5]));
    }
}

#[test]
fn a_long_match_is_not_compared_again() {
    let sandbox = Sandbox::new();
    let text = random_text(1, 50_000, b"acgt");
    let index = sandbox.index(std::slice::from_ref(&text), options(64 << 10, 512).cache(0));
    assert_eq!(index.score(&text).unwrap()[49_999].context_len, 49_999);
    assert!(index.stats().text_reads < 50_000, "{:?}", index.stats());
}

fn check_bytes(index: &Index, documents: &[Vec<u8>], text: &[u8]) {
    let widened = |bytes: &[u8]| Vec::from_iter(bytes.iter().map(|&byte| u32::from(byte)));
    let documents = documents.iter().map(|own| widened(own)).collect();
    assert_eq!(
        Vec::from_iter(index.score(text).unwrap().iter().map(figures)),
        scores(&documents, &widened(text))
    );
    for pattern in (1..4).flat_map(|len| text.chunks(len).take(30)).chain([&[][..]]) {
        let found = index.next(pattern).unwrap().symbols;
        assert_eq!(
            Vec::from_iter(found.iter().map(|own| (own.symbol, own.count))),
            continuations(&documents, &widened(pattern))
        );
    }
}

#[test]
fn bytes_are_symbols_too() {
    let sandbox = Sandbox::new();
    let documents: Vec<_> = (0..200)
        .map(|seed| random_text(seed, seed as usize % 40, &[0, 1, 255]))
        .chain([all_bytes()])
        .collect();
    check_bytes(
        &sandbox.index(&documents, options(64 << 10, 512)),
        &documents,
        &random_text(999, 700, &[0, 1, 2, 255]),
    );
}

#[test]
fn the_commands_print_rows() {
    let sandbox = Sandbox::new();
    sandbox.write("a", "5 6 5 7 5 6 5\n");
    sandbox.write("b", "9 5 6\n");
    sandbox.ok("build a -o index --format ids");
    assert_eq!(
        sandbox.ok("next index --ids 9,5 --backoff"),
        "0\t6\t2\t0.5\t1\n0\tnull\t1\t0.25\t1\n0\t7\t1\t0.25\t1\n"
    );
    let expected = serde_json::json!({"query": 1, "symbol": 5, "count": 2, "probability": 1.0, "context_length": 1});
    assert_eq!(sandbox.rows("next index --ids 9 6 --top 1 --json"), [expected]);
    assert_eq!(sandbox.ok("score index b --ids").lines().last(), Some("b:1\t2\t1\t4\t2\t0.5"));
    sandbox.ok("build a -o words --starts words");
    assert_eq!(sandbox.ok("next words 7"), "0\t32\t1\t1.0\t1\t \n");
    sandbox.fails("score words b", 2, &["--starts words"]);
}
