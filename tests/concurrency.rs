//! Many jobs at once on one open index, within its one M.

mod common;

use common::*;
use sbtree::{Matches, Passage, Query, Repeat};
use std::collections::HashMap;
use std::sync::Barrier;

fn places_of(matches: Matches<'_>) -> impl Iterator<Item = (u64, u64)> {
    matches.map(Result::unwrap).map(|found| (found.document.number(), found.offset))
}

#[test]
fn jobs_that_start_together_all_get_memory_and_the_right_answers() {
    const THREADS: usize = 24;
    let sandbox = Sandbox::new();
    let documents = [random_text(1, 60_000, b"ab"), random_text(2, 300, b"abc").repeat(20)];
    let index = sandbox.index(&documents, options(8 << 20, 512));
    let patterns: Vec<_> = documents[0].chunks(20).map(|piece| &piece[..14]).collect();
    let mut windows = HashMap::new();
    for window in documents.iter().flat_map(|text| text.windows(14)) {
        *windows.entry(window).or_insert(0) += 1;
    }
    let counts: Vec<u64> = patterns.iter().map(|pattern| windows[pattern]).collect();
    let [places, nested_places] = [&b"a"[..], b"abc"].map(|pattern| scan(&documents, pattern));
    let cuts = || {
        let mut cuts = Vec::new();
        let visit = |cut: Passage| {
            // Matches take their memory only as they are read, here while the analysis holds its own.
            assert!(places_of(index.locate("abc")?).eq(nested_places.iter().copied()));
            cuts.push(cut.range);
            Ok(())
        };
        index.duplicates(100, visit).unwrap();
        cuts
    };
    let expected_cuts = cuts();
    assert!(!expected_cuts.is_empty() && !nested_places.is_empty());
    let repeats = || {
        let mut lens = vec![index.longest_common(2).unwrap().len];
        let visit = |repeat: Repeat| {
            lens.push(repeat.len);
            Ok(())
        };
        index.maximal_repeats(100, visit).unwrap();
        lens
    };
    let expected_repeats = repeats();

    let barrier = Barrier::new(THREADS);
    let run_batch = || {
        let mut found = Vec::new();
        let report = |query: Query| {
            found.push(query.answer.matches().map(Result::unwrap).count() as u64);
            Ok(())
        };
        let batch = index.batch(report);
        // Every job holds its memory here.
        barrier.wait();
        let mut batch = batch.unwrap();
        patterns.iter().for_each(|pattern| batch.push(pattern).unwrap());
        batch.finish().unwrap();
        assert_eq!(found, counts);
    };
    let locate = || {
        let mut found = places_of(index.locate("a").unwrap()).peekable();
        found.peek();
        barrier.wait();
        assert!(found.eq(places.iter().copied()));
    };
    let analyse = || {
        barrier.wait();
        assert_eq!(cuts(), expected_cuts);
        index.verify().unwrap();
        assert_eq!(repeats(), expected_repeats);
    };
    let jobs: [&(dyn Fn() + Sync); 4] = [&run_batch, &locate, &run_batch, &analyse];
    for first in 0..jobs.len() {
        std::thread::scope(|scope| {
            jobs.iter().cycle().skip(first).take(THREADS).for_each(|job| drop(scope.spawn(job)));
        });
    }
}
