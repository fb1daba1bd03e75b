//! Jobs on one open index: each has its own stop, deadline, notices and counters, and all share M.

mod common;

use common::*;
use sbtree::{ErrorKind, Event, Index, IndexBuilder, JobOptions};
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::sync::{Arc, Barrier, Mutex, mpsc};
use std::thread;
use std::time::Duration;

fn patterns(count: u64) -> Vec<Vec<u8>> {
    (0..count).map(|seed| random_text(seed, 9, b"ACGT")).collect()
}

#[test]
fn a_stop_ends_one_job_even_if_all_its_blocks_are_cached() {
    let sandbox = Sandbox::new();
    let index = sandbox.index(&[random_text(1, 20_000, b"ACGT")], options(16 << 20, 512));
    let expected = index.count_many(patterns(500)).unwrap();
    let reads = index.stats().transfers.reads;

    let stop = Arc::new(AtomicBool::new(false));
    let seen = stop.clone();
    let job = index.job(JobOptions::new().stop_when(move || seen.load(Relaxed))).unwrap();
    assert_eq!(job.count_many(patterns(500)).unwrap(), expected);
    stop.store(true, Relaxed);
    assert!(matches!(job.count_many(patterns(500)).unwrap_err().kind(), ErrorKind::Interrupted));
    let inner = job.job(JobOptions::new()).unwrap();
    assert!(matches!(inner.count("ACGT").unwrap_err().kind(), ErrorKind::Interrupted));

    let late = index.job(JobOptions::new().timeout(Duration::ZERO)).unwrap();
    assert!(matches!(late.count_many(patterns(500)).unwrap_err().kind(), ErrorKind::TimedOut));
    assert_eq!(index.count_many(patterns(500)).unwrap(), expected);
    assert_eq!(index.stats().transfers.reads, reads);
}

#[test]
fn helper_threads_work_for_their_job() {
    let sandbox = Sandbox::new();
    let index = sandbox.index(&[random_text(1, 200_000, b"ACGT")], options(16 << 20, 512));
    let (caller, helper_has_asked) = (thread::current().id(), Arc::new(AtomicBool::new(false)));
    // The caller never stops, but waits for a helper, so only a helper can end the batch.
    let stops_helpers = move || {
        let is_helper = thread::current().id() != caller;
        helper_has_asked.fetch_or(is_helper, Relaxed);
        for _ in (0..30_000).take_while(|_| !helper_has_asked.load(Relaxed)) {
            thread::sleep(Duration::from_millis(1));
        }
        is_helper
    };
    let job = index.job(JobOptions::new().stop_when(stops_helpers)).unwrap();
    assert!(matches!(job.count_many(patterns(5000)).unwrap_err().kind(), ErrorKind::Interrupted));
}

#[test]
fn each_job_counts_its_own_cost_and_the_index_counts_all() {
    let sandbox = Sandbox::new();
    let index = sandbox.index(&[random_text(1, 100_000, b"ACGT")], options(4 << 20, 512).cache(0));
    let cost = |index: &Index| {
        let stats = index.stats();
        [stats.queries, stats.transfers.reads, stats.node_reads, stats.text_reads, stats.rounds]
    };
    let work = |count: u64| {
        let job = index.job(JobOptions::new()).unwrap();
        for pattern in patterns(count) {
            job.locate(pattern).unwrap().for_each(|found| drop(found.unwrap()));
        }
        cost(&job)
    };
    let alone = [30, 70].map(work);
    let before = cost(&index);
    let together = thread::scope(|scope| {
        [30, 70].map(|count| scope.spawn(move || work(count))).map(|job| job.join().unwrap())
    });
    assert_eq!(together, alone);
    assert!(alone[0][0] == 30 && alone[0].iter().all(|&figure| figure > 0));
    assert_eq!(cost(&index), std::array::from_fn(|at| before[at] + alone[0][at] + alone[1][at]));
}

#[test]
fn a_job_with_a_listener_hears_its_own_notices() {
    let sandbox = Sandbox::new();
    sandbox.ok_with("build - -o index", b">chr\nACGTACGT\n");
    let heard = [(); 3].map(|()| Arc::new(AtomicU64::new(0)));
    let listener = |number: usize| {
        let heard = heard[number].clone();
        move |event: Event| _ = heard.fetch_add(matches!(event, Event::Notice(_)).into(), Relaxed)
    };
    let index =
        Index::open_with(sandbox.path("index"), options(1 << 20, 4096).on_event(listener(0)))
            .unwrap();
    let own = [1, 2].map(|number| JobOptions::new().on_event(listener(number)));
    for options in own.into_iter().chain([JobOptions::new(), JobOptions::new()]) {
        index.job(options).unwrap().count("ACGR").unwrap();
    }
    // Each listener hears of the code R once.
    assert_eq!(heard.map(|count| count.load(Relaxed)), [1, 1, 1]);
}

#[test]
fn a_job_outlives_its_index_and_the_files() {
    let sandbox = Sandbox::new();
    let index = sandbox.index(&[b"banana".to_vec()], options(1 << 20, 512));
    IndexBuilder::new(sandbox.path("index"))
        .documents([("a", "other")])
        .force(true)
        .build()
        .unwrap();
    let job = index.job(JobOptions::new()).unwrap();
    drop(index);
    assert_eq!(job.count("ana").unwrap(), 2);
}

#[test]
fn a_job_that_finds_no_memory_fails_or_waits_as_it_has_asked() {
    let sandbox = Sandbox::new();
    let index = sandbox.index(&[random_text(1, 50_000, b"ab")], options(256 << 10, 512));
    let expected = index.count_many(["abab"]).unwrap();
    let hoard = Vec::from_iter((0..1000).map_while(|_| index.batch(|_| Ok(())).ok()));
    let refusal = index.job(JobOptions::new()).unwrap().count_many(["abab"]).unwrap_err();
    assert!(matches!(refusal.kind(), ErrorKind::OverBudget { .. }));

    let waiting = JobOptions::new().wait_for_memory(true);
    let impatient = index.job(waiting.clone().timeout(Duration::from_millis(30))).unwrap();
    assert!(matches!(impatient.count_many(["abab"]).unwrap_err().kind(), ErrorKind::TimedOut));

    // A job asks whether it should stop while it waits, which tells that it does.
    let (is_waiting, waits) = mpsc::channel();
    let is_waiting = Mutex::new(is_waiting);
    let patient = waiting.stop_when(move || is_waiting.lock().unwrap().send(()).is_err());
    let patient = index.job(patient).unwrap();
    thread::scope(|scope| {
        let counts = scope.spawn(|| patient.count_many(["abab"]));
        (0..3).for_each(|_| waits.recv().unwrap());
        assert_eq!(patient.stats().queries, 0);
        drop(hoard);
        assert_eq!(counts.join().unwrap().unwrap(), expected);
    });
}

#[test]
fn any_number_of_waiting_jobs_finish_within_a_small_memory() {
    let sandbox = Sandbox::new();
    let documents = [random_text(1, 20_000, b"ab")];
    let index = sandbox.index(&documents, options(256 << 10, 512));
    let (expected, start) = (scan(&documents, b"aba").len(), Barrier::new(64));
    let work = || {
        let job = index.job(JobOptions::new().wait_for_memory(true)).unwrap();
        start.wait();
        // The second share is claimed while the first is held.
        let mut batch = job
            .batch(|query| {
                let found: sbtree::Result<Vec<_>> = query.answer.matches().collect();
                found.map(|found| assert_eq!(found.len(), expected))
            })
            .unwrap();
        batch.push("aba").unwrap();
        batch.finish().unwrap();
        assert_eq!(job.stats().queries, 1);
    };
    thread::scope(|scope| (0..64).for_each(|_| drop(scope.spawn(work))));
}
