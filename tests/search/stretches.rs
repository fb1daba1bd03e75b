//! `matches`, and the suffix links that it stands for.

use crate::common::*;
use crate::corpora::*;
use fastrand::Rng;
use sbtree::{Format, Index, InputOptions, MatchOptions, Starts};
use serde_json::json;
use std::collections::HashMap;
use std::path::PathBuf;

/// A stretch's start and end, and its places.
type Row = (u64, u64, Vec<(u64, u64)>);

/// For each offset of a query, the longest match from there, and each place that has it.
fn longest(
    documents: &Corpus,
    query: &[u8],
    starts: Starts,
    both_strands: bool,
) -> Vec<(usize, Vec<(u64, u64)>)> {
    let mut best = vec![(0, Vec::new()); query.len()];
    let query_keys = keys(query, starts);
    for (number, document) in (0..).zip(documents) {
        let keys = keys(document, starts);
        let strands = [document.clone(), reverse_complement(document)];
        for (is_reverse, strand) in
            [false, true].into_iter().zip(&strands[..1 + usize::from(both_strands)])
        {
            let mut shared = vec![0; strand.len() + 1];
            for offset in (0..query.len()).rev() {
                for at in 0..strand.len() {
                    let len = if strand[at] == query[offset] { shared[at + 1] + 1 } else { 0 };
                    shared[at] = len;
                    if len > 0 && len >= best[offset].0 && keys[at] && query_keys[offset] {
                        if len > best[offset].0 {
                            best[offset] = (len, Vec::new());
                        }
                        best[offset].1.push((
                            number,
                            if is_reverse { strand.len() - at - len } else { at } as u64,
                        ));
                    }
                }
            }
        }
    }
    best
}

fn maximal(longest: &[(usize, Vec<(u64, u64)>)], min_len: usize) -> Vec<Row> {
    let mut rows: Vec<Row> = Vec::new();
    for (start, (len, places)) in longest.iter().enumerate() {
        let end = (start + len) as u64;
        if *len >= min_len && rows.last().is_none_or(|last| last.1 < end) {
            rows.push((start as u64, end, places.clone()));
            rows.last_mut().unwrap().2.sort();
        }
    }
    rows
}

fn write(sandbox: &Sandbox, queries: &Corpus) -> PathBuf {
    let _ = std::fs::remove_dir_all(sandbox.path("queries"));
    for (number, query) in queries.iter().enumerate() {
        sandbox.write(&format!("queries/{number:04}"), query);
    }
    sandbox.path("queries")
}

fn found(index: &Index, queries: &PathBuf, options: MatchOptions) -> Vec<Vec<Row>> {
    let mut all = Vec::new();
    let input = InputOptions::new().format(Format::Raw);
    index
        .maximal_matches(queries, &input, options, |stretches| {
            let row = |stretch: sbtree::Stretch| {
                let places = places(stretch.occurrences.matches());
                assert_eq!(stretch.occurrences.count(), places.len() as u64);
                (stretch.range.start, stretch.range.end, places)
            };
            all.push(stretches.map(Result::unwrap).map(row).collect());
            Ok(())
        })
        .unwrap();
    all
}

#[test]
fn stretches_and_lengths_equal_brute_force() {
    let sandbox = Sandbox::new();
    for seed in 0..12 {
        let random = &mut Rng::with_seed(seed);
        let (pieces, starts, both_strands) = [
            (BASES, Starts::Bytes, true),
            (WORDS, Starts::Words, false),
            (&BASES[..2], Starts::Bytes, false),
            (WORDS, Starts::Bytes, false),
        ][seed as usize % 4];
        let documents = corpus(random, pieces, 4000);
        let index =
            index(&sandbox, &documents, starts, 1 + seed as usize % 3, options(64 << 10, 512));
        let mut source = documents.concat();
        source.extend(reverse_complement(&source[..source.len() * usize::from(both_strands)]));
        let text = text(random, pieces, &source, 1500);
        let queries = cut(random, &text, 700);
        let path = write(&sandbox, &queries);
        let longest = Vec::from_iter(
            queries.iter().map(|own| longest(&documents, own, starts, both_strands)),
        );
        for min_len in [1, 2, 9, 30] {
            let options = MatchOptions::new(min_len as u64).both_strands(both_strands);
            let mut expected = Vec::from_iter(longest.iter().map(|own| maximal(own, min_len)));
            assert!(expected.iter().any(|rows| !rows.is_empty()));
            assert_eq!(found(&index, &path, options), expected, "{seed} {min_len}");
            expected.iter_mut().for_each(|rows| rows.retain(|row| row.2.len() <= 2));
            assert_eq!(found(&index, &path, options.max_count(2)), expected, "{seed} {min_len}");
        }
        if starts == Starts::Bytes {
            let mut lengths = Vec::new();
            let options = MatchOptions::new(1).both_strands(both_strands);
            index
                .maximal_matches(
                    &path,
                    &InputOptions::new().format(Format::Raw),
                    options,
                    |stretches| {
                        stretches.for_each_length(|len| {
                            lengths.push(len as usize);
                            Ok(())
                        })
                    },
                )
                .unwrap();
            assert_eq!(lengths, Vec::from_iter(longest.concat().iter().map(|own| own.0)), "{seed}");
        }
    }
}

#[test]
fn stretches_may_be_longer_than_memory_and_cross_the_threads_shares() {
    let sandbox = Sandbox::new();
    let genome = random_text(1, 200_000, b"ACGT");
    // The first two differ only far beyond a piece that is held.
    let documents = vec![[&genome[..90_000], b"x"].concat(), genome.clone(), vec![b'a'; 30_000]];
    let index = index(&sandbox, &documents, Starts::Bytes, 1, options(64 << 10, 512).threads(32));
    let reversed = reverse_complement(&genome[100_000..170_000]);
    let query =
        [&genome[..80_000], b"-", &genome[..150_000], b"-", &reversed, &[b'a'; 30_001]].concat();
    let expected = [
        (0, 80_000, vec![(0, 0), (1, 0)]),
        (80_001, 230_001, vec![(1, 0)]),
        (230_002, 300_002, vec![(1, 100_000)]),
        (300_002, 330_002, vec![(2, 0)]),
        (300_003, 330_003, vec![(2, 0)]),
    ];
    assert_eq!(
        found(&index, &write(&sandbox, &vec![query]), MatchOptions::new(40).both_strands(true)),
        [expected]
    );
}

#[test]
fn new_and_copied_text_cost_far_less_than_a_descent_a_byte() {
    let sandbox = Sandbox::new();
    let text = random_text(1, 300_000, b"ACGT");
    let index = index(&sandbox, &vec![text.clone()], Starts::Bytes, 1, options(64 << 10, 512));
    let query = [&text[5000..25_000], &random_text(2, 20_000, b"ACGT")].concat();
    assert_eq!(found(&index, &write(&sandbox, &vec![query]), MatchOptions::new(50))[0].len(), 1);
    assert!(index.stats().transfers.reads < 40_000 / 8, "{:?}", index.stats());
}

#[test]
fn the_command_counts_tokens_in_whole_ids() {
    let sandbox = Sandbox::new();
    let ids = |ids: &[u16]| Vec::from_iter(ids.iter().flat_map(|id| id.to_le_bytes()));
    // 256 and 257 share a byte, as do 1 and 257.
    sandbox.write("corpus.bin", ids(&[1, 2, 3, 256, 9, 2, 3, 1]));
    sandbox.write("query.bin", ids(&[257, 2, 3, 257, 3, 256, 9, 7]));
    sandbox.ok("build corpus.bin --format u16 -o index");
    let rows = sandbox.rows("matches index query.bin --format u16 -l 2 --json");
    let brief = rows.iter().map(|row| {
        json!([row["start"], row["end"], row["count"], row["occurrences"][0]["offset"]])
    });
    assert_eq!(Vec::from_iter(brief), [json!([1, 3, 2, 1]), json!([4, 7, 1, 2])]);
    assert_eq!(
        sandbox.rows("matches index query.bin --format u16 --lengths --json")[0]["lengths"],
        json!([0, 2, 1, 0, 3, 2, 1, 0])
    );
    assert_eq!(sandbox.ok("select index --ids 256,9 1 --within 3").lines().count(), 1);
    assert_eq!(sandbox.ok("select index --ids 256,9 1 --within 2"), "");
    assert_eq!(sandbox.ok("locate index --ids 2,3 --sample 1").lines().count(), 1);
    sandbox.fails("count index --regex a", 2, &["--regex", "tokens"]);
}

#[test]
fn the_page_shows_text_as_text() {
    let sandbox = Sandbox::new();
    sandbox.write("corpus/<b>.txt", "<script>alert(1)</script> & a passage that is quoted");
    sandbox.write("query", "<i>New</i>: alert(1)</script> & a passage, then more");
    sandbox.ok("build corpus -o index");
    sandbox.ok("matches index query -l 10 --html page.html");
    let page = String::from_utf8(sandbox.read("page.html")).unwrap();
    assert!(
        page.contains("alert(1)&lt;/script&gt; &amp; a passage") && page.contains("&lt;b&gt;.txt"),
        "{page}"
    );
    assert!(
        !["<script", "<i>New", "<b>.txt", "://"].iter().any(|raw| page.contains(raw)),
        "{page}"
    );
    sandbox.fails("matches index query -l 10 --html page.html", 1, &["page.html", "--force"]);
}

#[test]
fn a_suffix_link_drops_the_first_byte() {
    let sandbox = Sandbox::new();
    index(
        &sandbox,
        &vec![b"mississippi".into(), b"missouri".into(), fibonacci(20)],
        Starts::Bytes,
        1,
        options(1 << 20, 512),
    );
    let rows = sandbox.rows("tree index --links --json");
    let mut strings = HashMap::from([(0, String::new())]);
    for row in &rows {
        let string =
            strings[&row["parent"].as_u64().unwrap()].clone() + row["label"].as_str().unwrap();
        strings.insert(row["node"].as_u64().unwrap(), string);
    }
    let inner = Vec::from_iter(rows.iter().filter(|row| row.get("offset").is_none()));
    assert!(inner.len() > 20);
    for row in inner {
        assert_eq!(
            strings[&row["link"].as_u64().unwrap()],
            strings[&row["node"].as_u64().unwrap()][1..]
        );
    }
}

#[test]
fn runs_that_are_longer_in_the_query_equal_brute_force() {
    let sandbox = Sandbox::new();
    for (seed, unit) in (0..).zip(["A", "AT", "ACG", "ACCA", "he x ", "да, the ", "T"]) {
        let random = &mut Rng::with_seed(seed);
        let mut run = |least: usize| {
            let own =
                &unit.repeat(least).into_bytes()[random.usize(..9)..least - random.usize(..4)];
            [&b"G"[..random.usize(..2)], own, &b"G"[..random.usize(..2)]].concat()
        };
        let documents = vec![run(300), run(300), run(302)];
        let queries = vec![[run(900), run(200), run(700)].concat(), run(1200)];
        let starts = if unit.contains(' ') { Starts::Words } else { Starts::Bytes };
        let index = index(&sandbox, &documents, starts, 1, options(64 << 10, 512));
        let both_strands = starts == Starts::Bytes;
        let longest = queries.iter().map(|own| longest(&documents, own, starts, both_strands));
        let longest = Vec::from_iter(longest);
        let most = longest.iter().flatten().map(|own| own.0).max().unwrap();
        // The larger ones leave out some or all of the stretches that recur.
        for min_len in [20, most - 3, most - 1, most, most + 1] {
            let options = MatchOptions::new(min_len as u64).both_strands(both_strands);
            assert_eq!(
                found(&index, &write(&sandbox, &queries), options),
                Vec::from_iter(longest.iter().map(|own| maximal(own, min_len))),
                "{unit} {min_len}"
            );
        }
    }
}

#[test]
fn a_long_run_is_not_followed_from_each_offset() {
    let sandbox = Sandbox::new();
    let run = |len| [&vec![b'A'; len][..], b"C"].concat();
    let queries = write(&sandbox, &vec![vec![b'A'; 60_000]]);
    for (min_len, expected) in [(50, 40_001), (20_001, 0)] {
        let index = index(&sandbox, &vec![run(20_000)], Starts::Bytes, 1, options(64 << 10, 512));
        let mut stretches = 0;
        index
            .maximal_matches(&queries, &InputOptions::new(), MatchOptions::new(min_len), |own| {
                stretches += own.count();
                Ok(())
            })
            .unwrap();
        assert_eq!(stretches, expected);
        let stats = index.stats();
        assert!(stats.transfers.reads + stats.cache_hits < 40_000, "{min_len}: {stats:?}");
    }
}

#[test]
fn the_first_occurrences_of_frequent_stretches_equal_a_scan() {
    let sandbox = Sandbox::new();
    let cases =
        [(1, 32 << 10, false), (3, 64 << 10, true), (2, 4 << 20, true), (1, 4 << 20, false)];
    for (seed, (segments, memory, both_strands)) in (0..).zip(cases) {
        let random = &mut Rng::with_seed(seed);
        let documents = corpus(random, &["A", "A", "T", "C"], 20_000);
        let index = index(&sandbox, &documents, Starts::Bytes, segments, options(memory, 512));
        // Their ranges of ranks nest and recur, in any order.
        let short = |seed| random_text(seed, random.usize(1..6), b"AATC");
        let query = Vec::from_iter((0..200).map(short)).join(&b'#');
        let mut scanned = HashMap::new();
        let mut check = |stretch: sbtree::Stretch| {
            let text = &query[stretch.range.start as usize..stretch.range.end as usize];
            let all = scanned.entry(text).or_insert_with(|| {
                let mut all = scan(&documents, text);
                if both_strands {
                    all.extend(scan(&documents, &reverse_complement(text)));
                }
                all.sort();
                all
            });
            let limit = [1, 2, 7, 60][random.usize(..4)];
            let first = places(stretch.occurrences.first_matches(limit as u64));
            assert_eq!(first, all[..limit.min(all.len())], "{seed} {stretch:?}");
        };
        let path = write(&sandbox, &vec![query.clone()]);
        let options = MatchOptions::new(1).both_strands(both_strands);
        index
            .maximal_matches(path, &InputOptions::new().format(Format::Raw), options, |own| {
                own.try_for_each(|stretch| stretch.map(&mut check))
            })
            .unwrap();
        assert!(scanned.len() > 50);
    }
}

#[test]
fn frequent_stretches_share_one_scan_of_their_occurrences() {
    const STRETCHES: u64 = 200;
    let sandbox = Sandbox::new();
    let documents = vec![b"ab".repeat(10_000); 3];
    let equal = vec![b"ab".to_vec(); STRETCHES as usize];
    let nested = (1..=STRETCHES as usize).map(|len| b"ab".repeat(len)).collect();
    for segments in [1, 3] {
        index(&sandbox, &documents, Starts::Bytes, segments, options(1 << 20, 512));
        for (stretches, reads_a_stretch) in [(&equal, 0), (&nested, 12)] {
            let path = write(&sandbox, &vec![stretches.join(&b'#')]);
            let node_reads = |limit| {
                let opened = options(256 << 10, 512).threads(1).cache(0);
                let index = Index::open_with(sandbox.path("index"), opened).unwrap();
                let mut listed = Vec::new();
                let list = |own: &mut sbtree::Stretches| {
                    listed.extend(
                        own.map(|own| places(own.unwrap().occurrences.first_matches(limit))),
                    );
                    Ok(())
                };
                index
                    .maximal_matches(&path, &InputOptions::new(), MatchOptions::new(2), list)
                    .unwrap();
                let first = &[(0, 0), (0, 2)][..limit as usize];
                assert_eq!(listed, vec![first; STRETCHES as usize]);
                index.stats().node_reads
            };
            // A leaf holds well over 50 keys, and half of all keys are occurrences.
            let scan = 30_000 / 50 / segments as u64;
            let more = node_reads(2) - node_reads(0);
            assert!(more < scan + reads_a_stretch * STRETCHES, "{segments}: {more}");
        }
    }
}

#[test]
fn rna_pairs_with_rna() {
    let sandbox = Sandbox::new();
    let index =
        index(&sandbox, &vec![b"ACGGAUUCGAUGG".into()], Starts::Bytes, 1, options(64 << 10, 512));
    let queries = write(&sandbox, &vec![b"CCAUCGAAUCCGU".into()]);
    assert_eq!(
        found(&index, &queries, MatchOptions::new(9).both_strands(true)),
        [[(0, 13, vec![(0, 0)])]]
    );
}
