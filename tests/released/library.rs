//! Every released function and method, called as a user would.

use crate::common::Sandbox;
use sbtree::*;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

fn small() -> Options {
    Options::new().memory(1 << 20).block_size(512).threads(2)
}

fn banana_and_bandana(sandbox: &Sandbox) -> Result<Index> {
    let documents = [("fruit", "banana"), ("scarf", "bandana")];
    IndexBuilder::new(sandbox.path("index")).options(small()).documents(documents).build()?;
    Index::open(sandbox.path("index"))
}

fn places(matches: Matches<'_>) -> Result<Vec<(u64, u64)>> {
    matches.map(|found| found.map(|found| (found.document.number(), found.offset))).collect()
}

/// An `impl Iterator` passes on the traits of what it hides.
fn shareable<T: Send + Sync + Unpin>(value: T) -> T {
    value
}

#[test]
fn options() -> Result<()> {
    let sandbox = Sandbox::new();
    let has_transferred = Arc::new(AtomicBool::new(false));
    let flag = has_transferred.clone();
    let options = small()
        .io(Io::Buffered)
        .tmp_dir(sandbox.path(""))
        .cache(4096)
        .on_event(|_: Event<'_>| ())
        .on_transfer(move |_: Transfer<'_>| flag.store(true, Relaxed));
    assert_eq!(options.memory_limit(), 1u64 << 20);
    let builder = |name| IndexBuilder::new(sandbox.path(name)).documents([("name", "text")]);
    builder("whole").options(options.clone()).build()?;
    assert!(has_transferred.load(Relaxed));
    let stopped = builder("stopped").options(options.stop_when(|| true)).build();
    assert!(matches!(stopped.unwrap_err().kind(), ErrorKind::Interrupted));
    Ok(())
}

#[test]
fn building_and_changing() -> Result<()> {
    let sandbox = Sandbox::new();
    let path = sandbox.path("index");
    let file = sandbox.write("in.jsonl", r#"{"url": "fruit", "body": "Banana"}"#);
    let input = InputOptions::new()
        .format(Format::Jsonl)
        .field("body")
        .id_field("url")
        .encoding("latin1")?;
    let builder = || IndexBuilder::new(&path).options(small());
    let from_file = || builder().input(input.clone()).path(&file).shard(0, 1);

    let estimate: Estimate = from_file().dry_run()?;
    assert_eq!((estimate.documents, estimate.text_bytes), (1, 6));
    let report: BuildReport =
        from_file().algorithm(Algorithm::Dc3).ignore_case(true).force(true).build()?;
    assert_eq!((report.algorithm.as_str(), report.documents, report.text_bytes), ("dc3", 1, 6));
    assert!(matches!(from_file().build().unwrap_err().kind(), ErrorKind::OutputExists { .. }));
    assert!(!IndexBuilder::discard(&path)?);

    assert_eq!(builder().reader("scarf", &b"bandana"[..]).add()?.documents, 1);
    let info: Info = Index::open_with(&path, small())?.info();
    assert_eq!((info.documents, info.text_bytes, info.segments), (2, 13, 2));
    assert_eq!((info.block_size, info.ignore_case), (512, true));
    assert_eq!(Index::open_segment(&path, 1usize, small())?.count("ANA")?, 1);

    let merged = sandbox.path("merged");
    let report: ChangeReport = Index::merge::<&_>(&[&path, &path], &merged, false, small())?;
    assert_eq!(report.documents, 4);
    assert_eq!(Index::remove::<&str>(&merged, &["scarf"], small())?.documents, 2);
    let report: Option<BuildReport> = Index::compact(&merged, small())?;
    assert_eq!(report.unwrap().documents, 2);
    let index = Index::open(&merged)?;
    assert_eq!(index.count("banana")?, 2);
    index.verify()
}

#[test]
fn searching() -> Result<()> {
    let sandbox = Sandbox::new();
    let index = banana_and_bandana(&sandbox)?;
    let answer: Answer<'_> = index.search("ana")?;
    assert_eq!((answer.count(), answer.candidates()), (3u64, 3u64));
    assert!(answer.reads() > 0u64);
    assert_eq!(index.stats().queries, 1);
    assert_eq!(places(answer.matches())?, [(0, 1), (0, 3), (1, 4)]);
    assert_eq!(places(answer.first_matches(1u64))?, [(0, 1)]);
    assert_eq!(places(index.locate(b"band")?)?, [(1, 0)]);

    let count =
        |pattern, matching| index.search_with(pattern, matching).map(|answer| answer.count());
    assert_eq!(count("ana", Matching::new().whole_words(true))?, 0);
    assert_eq!(count("bend", Matching::new().mismatches(1u32))?, 1);
    assert_eq!(count("ban?", Matching::new().wildcard(b'?'))?, 2);
    assert_eq!(count("t", Matching::new().both_strands(true))?, 6);

    assert_eq!(index.search_by(Strategy::Sa, "ana", Matching::new())?.count(), 3);
    let (answer, steps): (Answer<'_>, Vec<Step>) =
        index.explain(Strategy::Patricia, "ana", Matching::new())?;
    assert!(answer.count() == 3 && !steps.is_empty());
    Ok(())
}

#[test]
fn batches() -> Result<()> {
    let sandbox = Sandbox::new();
    let index = banana_and_bandana(&sandbox)?;
    assert_eq!(index.count_many::<&str>(["ana", "x"])?, [3u64, 0]);

    let mut rows = Vec::new();
    let mut batch = index.batch(|query: Query<'_>| {
        rows.push((query.number, query.label.to_vec(), query.answer.count()));
        Ok(())
    })?;
    batch.push("ban")?;
    batch.flush()?;
    PatternReader::new("patterns", &br#"{"id": "label", "text": "ana"}"#[..])
        .input(InputOptions::new().format(Format::Jsonl))
        .options(small())
        .for_each(|pattern: Pattern<'_>| batch.push_labelled(pattern.bytes, pattern.name))?;
    batch.finish()?;
    assert_eq!(rows, [(0, vec![], 2), (1, b"label".to_vec(), 3)]);

    let mut total = 0;
    let mut batch = index.batch_with(Matching::new().whole_words(true), |query| {
        total += query.answer.count();
        Ok(())
    })?;
    ["ana", "banana"].iter().try_for_each(|pattern| batch.push(pattern))?;
    batch.finish()?;
    assert_eq!(total, 1);
    Ok(())
}

#[test]
fn documents() -> Result<()> {
    let sandbox = Sandbox::new();
    let index = banana_and_bandana(&sandbox)?;
    let fruit = index.document(0u64)?;
    let scarf = index.document_named("scarf")?;
    assert_eq!(
        (scarf.number(), scarf.name(), scarf.len(), scarf.is_empty()),
        (1u64, &b"scarf"[..], 7u64, false)
    );
    let mut text: Vec<u8> = index.extract(&scarf, 1..4)?;
    index.extract_to(&fruit, .., &mut text)?;
    assert_eq!(text, b"andbanana");
    assert_eq!(index.lce((&fruit, 0), (&scarf, 0))?, 3u64);
    assert_eq!(index.suffix(0)?, (fruit.clone(), 5u64));
    assert_eq!(index.lcp(0, 1)?, 1u64);
    assert_eq!(shareable(index.documents()).collect::<Result<Vec<_>>>()?, [fruit, scarf]);
    Ok(())
}

#[test]
fn analyses() -> Result<()> {
    let sandbox = Sandbox::new();
    let index = banana_and_bandana(&sandbox)?;
    let longest: Repeat<'_> = index.longest_repeat()?;
    assert_eq!((longest.len, longest.occurrences.count()), (3, 3));
    assert_eq!(index.longest_common(2u64)?.len, 3);

    let mut found = Vec::new();
    let mut note = |range| {
        found.push(range);
        Ok(())
    };
    index.maximal_repeats(3, |repeat: Repeat<'_>| note(repeat.len..repeat.occurrences.count()))?;
    index.duplicates(3, |passage: Passage| note(passage.range))?;
    index.walk(|node: InnerNode| if node.depth == 0 { note(node.ranks) } else { Ok(()) })?;
    let test_set = sandbox.write("test", "a band");
    index.overlap(test_set, &InputOptions::new(), 4, |overlap: &mut Overlap<'_>| {
        assert_eq!((overlap.document.len(), overlap.covered), (6, 4));
        overlap.try_for_each(|range| note(range?))
    })?;
    let ends: Vec<_> = found.iter().map(|range| (range.start, range.end)).collect();
    assert_eq!(ends, [(3, 3), (3, 2), (3, 6), (0, 3), (4, 7), (0, 13), (2, 6)]);
    Ok(())
}

#[test]
fn mums() -> Result<()> {
    let sandbox = Sandbox::new();
    let reference = sandbox.write("reference.fa", ">r\nCCGATTACACC\n");
    let query = sandbox.write("query.fa", ">q\nTGATTACAT\n");
    let mums: Mums =
        MumFinder::new(reference, query).min_len(7).both_strands(true).options(small()).find()?;
    assert_eq!(shareable(mums.references()).next().unwrap()?.name(), b"r");
    let mut strands = Vec::new();
    let mut found = Vec::new();
    let _: Transfers = mums.for_each(
        |_: &Document, strand| {
            strands.push(strand);
            Ok(())
        },
        |mum: Mum| {
            found.push((mum.reference_offset, mum.query_offset, mum.len));
            Ok(())
        },
    )?;
    assert_eq!(strands, [Strand::Forward, Strand::Reverse]);
    assert_eq!(found, [(2, 1, 7)]);
    Ok(())
}

#[test]
fn arrays() -> Result<()> {
    let sandbox = Sandbox::new();
    let report: BuildReport =
        SuffixArrayBuilder::new(sandbox.write("text", "banana"), sandbox.path("sa"))
            .lcp(sandbox.path("lcp"))
            .bwt(sandbox.path("bwt"))
            .width(Width::Bytes(1))
            .algorithm(Algorithm::Doubling)
            .options(small())
            .build()?;
    assert_eq!(report.text_bytes, 6);
    assert_eq!(sandbox.read("sa"), [5, 3, 1, 0, 4, 2]);
    assert_eq!(sandbox.read("lcp"), [0, 1, 3, 0, 0, 2]);
    let _: Transfers = unbwt(sandbox.path("bwt"), sandbox.path("restored"), small())?;
    assert_eq!(sandbox.read("restored"), b"banana");
    // A second run replaces the output of the first.
    SuffixArrayBuilder::from_reader("text", &b"ba"[..], sandbox.path("sa")).build()?;
    assert_eq!(sandbox.read("sa"), [1, 0, 0, 0, 0, 0, 0, 0, 0, 0]);
    Ok(())
}

#[test]
fn dictionary() -> Result<()> {
    let sandbox = Sandbox::new();
    let path = sandbox.path("dictionary");
    let mut builder = DictionaryBuilder::new(&path, false, small())?;
    ["pear", "apple", "peach"].iter().try_for_each(|string| builder.push(string))?;
    let (strings, _): (u64, Transfers) = builder.finish()?;
    assert!(strings == 3 && Dictionary::exists(&path) && !Dictionary::open(&path)?.is_empty());

    let mut set = Dictionary::open_with(&path, small())?;
    assert!(set.insert("fig")? && set.remove("apple")? && set.contains("fig")?);
    assert!(set.update::<bool>(|change: &mut Transaction<'_>| Ok(
        change.insert("kiwi")? && change.remove("fig")?
    ))?);
    assert_eq!((set.len(), set.info().strings, set.count_prefix("pea")?), (3u64, 3, 2u64));
    assert_eq!(set.predecessor("peach")?, Some(b"kiwi".to_vec()));
    assert_eq!(set.successor("pear")?, None::<Vec<u8>>);
    let listed: Result<Vec<Vec<u8>>> = shareable(set.with_prefix::<&str>("pea")?).collect();
    assert_eq!(listed?, [&b"peach"[..], b"pear"]);
    let _: QueryStats = set.stats();
    set.verify()
}

#[test]
fn experiment() -> Result<()> {
    let sandbox = Sandbox::new();
    let mut experiment = Experiment::default();
    experiment.texts = vec![Generated::Dna];
    experiment.sizes = vec![2048];
    experiment.memories = vec![128 << 10];
    experiment.block_sizes = vec![512];
    experiment.caches = vec![0];
    experiment.pattern_lengths = vec![4];
    experiment.algorithms = vec![Algorithm::Dc3];
    experiment.queries = 2;
    experiment.run(sandbox.path("report"))?;
    assert!(
        sandbox.path("report/results.csv").exists() && sandbox.path("report/report.html").exists()
    );
    Ok(())
}
