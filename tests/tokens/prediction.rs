//! `next` and `score`, on ids and on bytes.

use crate::common::*;
use crate::oracle::*;
use fastrand::Rng;
use sbtree::{Format, Index, IndexBuilder, InputOptions, NextOptions, Normalization, Score};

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
fn next_adds_up_more_continuations_than_memory_holds() {
    const IDS: u32 = 140_000;
    let sandbox = Sandbox::new();
    let after_one = |ids: &[u32]| Vec::from_iter(ids.iter().flat_map(|&id| [1, id]));
    // 9 is the most frequent in the sum, and in no segment.
    let documents = vec![
        after_one(&Vec::from_iter((2..IDS).chain([7, 7, 9]))),
        after_one(&[8, 8, 9, IDS]),
        [after_one(&[IDS, IDS, 9]), vec![1]].concat(),
    ];
    builder(&sandbox, "index", &documents[..1], WIDE)
        .options(options(64 << 20, 512))
        .build()
        .unwrap();
    for added in documents[1..].chunks(1) {
        builder(&sandbox, "index", added, WIDE).add().unwrap();
    }
    let expected = continuations(&documents, &[1]);
    assert_eq!(expected[0], (Some(9), 4));
    for memory in [32 << 10, 1 << 20] {
        let index = Index::open_with(sandbox.path("index"), options(memory, 512)).unwrap();
        let one = index.ids([1]).unwrap();
        let pair = |own: sbtree::Continuation| (own.symbol, own.count);
        let top = index.next_with(&one, NextOptions::new().top(6)).unwrap().symbols;
        assert_eq!(Vec::from_iter(top.into_iter().map(pair)), expected[..6]);
        if memory == 1 << 20 {
            // The lists, and one round of a sort with 12 bytes or less for each entry.
            let moved = index.stats().transfers;
            assert!(moved.reads + moved.writes < u64::from(IDS) * (2 + 2 * 12) / 512, "{moved:?}");
            assert!(index.next(&one).unwrap_err().to_string().contains("`memory`"));
        }
        let all = index.stream_next(&one, NextOptions::new()).unwrap();
        assert!(Vec::from_iter(all.map(Result::unwrap).map(pair)) == expected);
    }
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

#[test]
fn runs_that_are_longer_in_the_text_are_scored_exactly() {
    let sandbox = Sandbox::new();
    let units: [&[u32]; 4] = [&[1], &[1, 256], &[0, 0, 1], &[1, 0, 1, 1, 0]];
    for (seed, unit) in (0..).zip(units) {
        let mut random = Rng::with_seed(seed);
        let mut run = |len: usize| {
            let own = unit.iter().copied().cycle().skip(random.usize(..5));
            Vec::from_iter(own.take(len + random.usize(..4)).chain([NARROW[random.usize(..7)]]))
        };
        // Contexts that are remembered within a lap, and ones that are carried from lap to lap.
        for len in [20, 300] {
            let documents = vec![run(len), run(len / 2), run(len)];
            let text = [run(900), run(len), run(len / 2), run(700)].concat();
            let index =
                index(&sandbox, &documents, NARROW, 1 + seed as usize % 3, options(64 << 10, 512));
            let found = index.score(index.ids(&text).unwrap()).unwrap();
            assert!(
                Vec::from_iter(found.iter().map(figures)) == scores(&documents, &text),
                "{unit:?} {len}"
            );
        }
    }
}

#[test]
fn a_run_is_not_compared_again_for_each_symbol() {
    const LEN: usize = 6000;
    let sandbox = Sandbox::new();
    for (unit, segments) in [(&[1][..], 1), (&[1, 0, 256], 1), (&[1], 3)] {
        let run = unit.repeat(LEN / unit.len());
        let documents = vec![run.clone(); segments];
        let index = index(&sandbox, &documents, NARROW, segments, options(256 << 10, 512).cache(0));
        let looks = |text: &[u32]| {
            let so_far = || index.stats().transfers.reads + index.stats().cache_hits;
            let before = so_far();
            let last = index.score(index.ids(text).unwrap()).unwrap()[text.len() - 1];
            assert_eq!(
                last.context_len as usize,
                LEN - usize::from(text.len() == LEN || unit.len() > 1)
            );
            so_far() - before
        };
        let (once, twice) = (looks(&run), looks(&run.repeat(2)));
        assert!(twice < once * 5 / 2, "{unit:?} {segments}: {once}, {twice}");
        assert!(index.stats().text_reads < (3 * LEN * segments) as u64, "{:?}", index.stats());
    }
}

/// Its contexts come to lie within one child of the root, whose own keys share nearly all of them.
#[test]
fn a_run_in_the_middle_of_the_order_is_not_compared_again() {
    const LEN: usize = 80_000;
    let sandbox = Sandbox::new();
    let run = vec![70_000; LEN];
    let documents = [0, 80_000].map(|last| [&run[..], &[last]].concat());
    builder(&sandbox, "index", &documents, WIDE).options(options(64 << 20, 512)).build().unwrap();
    let index = Index::open_with(sandbox.path("index"), options(64 << 20, 512)).unwrap();
    let last = index.score(index.ids(&run).unwrap()).unwrap()[LEN - 1];
    assert_eq!(figures(&last), [LEN as u64 - 1, 4, 2]);
    let stats = index.stats();
    assert!(stats.transfers.reads + stats.cache_hits < 11 * LEN as u64, "{stats:?}");
}

#[test]
fn a_text_is_scored_in_the_normal_form_and_case_of_the_index() {
    let sandbox = Sandbox::new();
    let builder = IndexBuilder::new(sandbox.path("index")).normalize(Normalization::Nfkc);
    builder.ignore_case(true).documents([("a", "Office, CAFÉ")]).build().unwrap();
    let index = Index::open(sandbox.path("index")).unwrap();
    let widened = |text: &str| Vec::from_iter(text.bytes().map(u32::from));
    // It is normalised in several pieces.
    let found = index.score("o\u{fb03}ce, cafE\u{301}!".repeat(2500)).unwrap();
    let expected = scores(&vec![widened("OFFICE, CAFÉ")], &widened(&"OFFICE, CAFÉ!".repeat(2500)));
    assert!(Vec::from_iter(found.iter().map(figures)) == expected);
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
