//! Many jobs at once on one open index, within its one M.

mod common;

use common::*;
use sbtree::Query;
use std::sync::Barrier;

#[test]
fn jobs_that_start_together_all_get_memory_and_the_right_answers() {
    const THREADS: usize = 24;
    let sandbox = Sandbox::new();
    let documents = [random_text(1, 60_000, b"ab"), random_text(2, 300, b"abc").repeat(20)];
    let index = sandbox.index(&documents, options(8 << 20, 512));
    let patterns: Vec<_> = documents[0].chunks(20).map(|piece| &piece[..14]).collect();
    let counts: Vec<_> = patterns.iter().map(|pattern| index.count(pattern).unwrap()).collect();
    let places = scan(&documents, b"a");
    let cuts = || {
        let mut cuts = Vec::new();
        index.duplicates(100, |cut| index.locate("abc").map(|_| cuts.push(cut.range))).unwrap();
        cuts
    };
    let expected_cuts = cuts();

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
        let mut matches = index.locate("a").unwrap().peekable();
        matches.peek();
        barrier.wait();
        let found =
            matches.map(Result::unwrap).map(|found| (found.document.number(), found.offset));
        assert!(found.eq(places.iter().copied()));
    };
    let analyse = || {
        barrier.wait();
        assert_eq!(cuts(), expected_cuts);
        index.verify().unwrap();
    };
    let jobs: [&(dyn Fn() + Sync); 4] = [&run_batch, &locate, &run_batch, &analyse];
    for first in 0..jobs.len() {
        std::thread::scope(|scope| {
            jobs.iter().cycle().skip(first).take(THREADS).for_each(|job| drop(scope.spawn(job)));
        });
    }
}
