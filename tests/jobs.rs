//! Jobs on one open index: each has its own stop, deadline, notices and counters, and all share M.

mod common;

use common::*;
use sbtree::{ErrorKind, Event, Index, IndexBuilder, JobOptions, MatchOptions, Selection, Starts};
use std::cell::Cell;
use std::path::Path;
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

/// What a call has found. Its first figure waits a moment, so that the call holds its memory while others start.
#[derive(Default)]
struct Figures(Cell<Vec<u64>>);

impl Figures {
    fn add(&self, figures: impl IntoIterator<Item = u64>) -> sbtree::Result<()> {
        let mut all = self.0.take();
        if all.is_empty() {
            thread::sleep(Duration::from_millis(20));
        }
        all.extend(figures);
        self.0.set(all);
        Ok(())
    }

    fn add_matches(
        &self,
        mut matches: impl Iterator<Item = sbtree::Result<sbtree::Match>>,
    ) -> sbtree::Result<()> {
        matches.try_for_each(|found| {
            found.and_then(|own| self.add([own.document.number(), own.offset]))
        })
    }
}

/// A query or an analysis, given an index and a file of texts that partly occur there.
type Call = fn(&Index, &Path, &Figures) -> sbtree::Result<()>;

fn overlap(index: &Index, texts: &Path, min_len: u64, out: &Figures) -> sbtree::Result<()> {
    index.overlap(texts, &Default::default(), min_len, |ranges| {
        ranges.try_for_each(|range| range.and_then(|range| out.add([range.start, range.end])))
    })
}

/// These work on any index of bytes or words.
const CALLS: [Call; 11] = [
    |index, _, out| out.add(index.count_many(["ab", "ba b", "abab"])?),
    |index, _, out| out.add_matches(index.locate("a")?),
    |index, _, out| out.add_matches(index.search("a")?.sample(40, 1)),
    |index, _, out| out.add_matches(index.regex("abab+a b")?.matches()),
    |index, _, out| {
        let search = index.regex(r"\w{9}")?;
        out.add_matches(search.matches()).and_then(|()| out.add([search.count()?]))
    },
    |index, _, out| out.add(index.next("ab")?.symbols.iter().map(|next| next.count)),
    |index, _, out| {
        let selection = Selection::new(["abba", "b"]).within(3);
        index.select(&selection, |document| out.add([document.number()]))
    },
    |index, _, out| {
        index.duplicates(16, |own| out.add([own.range.start, own.range.end, own.earlier_offset]))
    },
    |index, texts, out| overlap(index, texts, 12, out),
    |index, texts, out| overlap(index, texts, 30, out),
    |index, texts, out| {
        index.maximal_matches(texts, &Default::default(), MatchOptions::new(9), |stretches| {
            stretches.try_for_each(|stretch| out.add_matches(stretch?.occurrences.first_matches(2)))
        })
    },
];

/// These need one segment with all suffixes.
const CALLS_ON_ONE_ORDER: [Call; 6] = [
    |index, _, out| out.add(index.score("abba abab bbb")?.iter().map(|score| score.count)),
    |index, texts, out| {
        index.score_file(texts, &Default::default(), |_, score| out.add([score.count]))
    },
    |index, _, out| index.walk(|node| out.add([node.depth, node.ranks.start])),
    |index, _, out| {
        index.maximal_repeats(3, |repeat| match repeat.len {
            3 | 20.. => out.add_matches(repeat.occurrences.first_matches(2)),
            len => out.add([len]),
        })
    },
    |index, _, out| out.add([index.longest_common(3)?.len]),
    |index, _, out| index.verify().and_then(|()| out.add([index.longest_repeat()?.len])),
];

/// Many jobs of each call, and then of all calls mixed, must find what one finds alone in ample memory.
fn check_waiting_jobs(starts: Starts, segments: usize, calls: &[Call]) {
    let sandbox = Sandbox::new();
    let mut documents = Vec::from_iter((0..4).map(|seed| random_text(seed, 1500, b"aabb ")));
    documents.push([&documents[0][200..500], &documents[2][..300]].concat());
    let texts =
        sandbox.write("texts", [&documents[1][100..300], &random_text(9, 100, b"ab ")].concat());
    for (number, part) in documents.chunks(documents.len().div_ceil(segments)).enumerate() {
        let named = part.iter().enumerate().map(|(at, text)| (format!("{number}.{at}"), text));
        let builder = IndexBuilder::new(sandbox.path("index"))
            .options(options(1 << 20, 512))
            .starts(starts)
            .documents(named);
        if number == 0 { builder.build() } else { builder.add() }.unwrap();
    }
    let open = |memory| Index::open_with(sandbox.path("index"), options(memory, 512)).unwrap();
    let run = |index: &Index, number: usize| {
        let out = Figures::default();
        calls[number](index, &texts, &out).unwrap_or_else(|error| panic!("call {number}: {error}"));
        out.0.take()
    };
    let ample = open(64 << 20);
    assert_eq!(ample.info().segments, segments);
    let expected = Vec::from_iter((0..calls.len()).map(|number| run(&ample, number)));
    assert!(expected.iter().all(|figures| !figures.is_empty()));
    let places =
        scan(&documents, b"a").into_iter().flat_map(|(document, offset)| [document, offset]);
    assert!(starts == Starts::Words || places.eq(expected[1].iter().copied()));

    let run_together = |index: &Index, numbers: Vec<usize>| {
        let start = Barrier::new(numbers.len());
        let work = |number: usize| {
            let job = index.job(JobOptions::new().wait_for_memory(true)).unwrap();
            start.wait();
            assert!(run(&job, number) == expected[number], "call {number}");
        };
        thread::scope(|scope| {
            numbers.iter().for_each(|&number| drop(scope.spawn(move || work(number))))
        });
    };
    // In 1 MiB a job runs nearly alone. In 8 MiB over a dozen run at once.
    let [tight, small] = [1 << 20, 8 << 20].map(open);
    (0..calls.len()).for_each(|number| run_together(&small, vec![number; 24]));
    for index in [&tight, &small] {
        run_together(index, Vec::from_iter((0..3 * calls.len()).map(|job| job % calls.len())));
    }
}

#[test]
fn waiting_jobs_of_every_kind_agree_with_one_that_is_alone() {
    check_waiting_jobs(Starts::Bytes, 1, &[&CALLS[..], &CALLS_ON_ONE_ORDER].concat());
}

#[test]
fn waiting_jobs_agree_on_several_segments_of_words() {
    check_waiting_jobs(Starts::Words, 2, &CALLS);
}
