//! What the functions give that the command's rows do not show.

use crate::common::{Sandbox, options};
use sbtree::*;
use std::io::Write;
use std::ops::ControlFlow::{Break, Continue};
use std::sync::{Arc, Mutex};

fn small() -> Options {
    options(16 << 20, 512)
}

fn banana_and_bandana(sandbox: &Sandbox) -> Index {
    sandbox.index(&[b"banana".to_vec(), b"bandana".to_vec()], small())
}

fn places(matches: impl Iterator<Item = Result<Match>>) -> Result<Vec<(u64, u64)>> {
    matches.map(|found| found.map(|found| (found.document.number(), found.offset))).collect()
}

#[test]
fn building_and_its_events() -> Result<()> {
    let sandbox = Sandbox::new();
    let file = sandbox.write("in.jsonl", "{\"text\": \"to be\", \"year\": 1603}\n{broken\n");
    let events = Arc::new(Mutex::new((0, 0)));
    let heard = events.clone();
    let options = small().on_event(move |event| match event {
        Event::Skipped(count) => heard.lock().unwrap().0 += count,
        Event::Alarm(_) => heard.lock().unwrap().1 += 1,
        _ => (),
    });
    let input = InputOptions::new().on_error(OnError::Skip).keep_fields(["year"]);
    let builder = |name| IndexBuilder::new(sandbox.path(name)).options(options.clone());
    let report = builder("index").input(input).path(file).build()?;
    assert_eq!((report.documents, report.skipped, report.tokens), (1, 1, None));
    assert_eq!(*events.lock().unwrap(), (1, 0));
    sandbox.write("pictures/a.png", b"\x89PNG\r\n\x1a\n\0\0\0\0");
    builder("empty").path(sandbox.path("pictures")).build()?;
    assert_eq!(events.lock().unwrap().1, 1);

    let (path, merged) = (sandbox.path("index"), sandbox.path("merged"));
    assert_eq!(MergeBuilder::new(&merged).inputs([&path, &path]).build()?.documents, 2);
    let index = Index::open(&merged)?;
    assert_eq!(index.fields(&index.document(1)?)?, r#"{"year":1603}"#);
    assert!(Index::owner_of(merged.join("manifest")).unwrap().ends_with("merged"));
    assert_eq!(Index::owner_of(sandbox.path("in.jsonl")), None);
    assert!(!IndexBuilder::discard_with(&merged, small())?);
    Ok(())
}

#[test]
fn tokens() -> Result<()> {
    let sandbox = Sandbox::new();
    let tokenizer = sandbox.write("tokenizer.json", include_str!("tokenizer.json"));
    let builder = IndexBuilder::new(sandbox.path("index")).options(small()).tokenizer(tokenizer);
    assert_eq!(builder.id_documents([("line", [1, 2, 3, 4, 1, 2])]).build()?.tokens, Some(6));
    let index = Index::open(sandbox.path("index"))?;
    assert_eq!(index.ids([1, 2])?, index.parse_ids("1, 2")?);
    assert_eq!(index.count_many([index.ids([1, 2])?.as_ref(), b"or not"])?, [2, 1]);
    assert_eq!(index.tokenize("not to")?, [4, 1]);
    assert_eq!([index.decode([4, 1])?, index.token(3)?], ["not to", "or"]);
    assert_eq!(index.extract_ids(&index.document(0)?, 2..=3)?, [3, 4]);

    let next = index.next("to be")?;
    let mut symbols = Vec::from_iter(next.symbols.iter().map(|own| (own.symbol, own.count)));
    symbols.sort();
    assert_eq!((next.context_len, next.context_count), (2, 2));
    assert_eq!(symbols, [(None, 1), (Some(3), 1)]);
    let last = index.score("to be or")?[2];
    assert_eq!((last.offset, last.symbol, last.context_len, last.probability()), (2, 3, 2, 0.5));
    Ok(())
}

#[test]
fn searching() -> Result<()> {
    let sandbox = Sandbox::new();
    let index = banana_and_bandana(&sandbox);
    let all = [(0, 1), (0, 3), (1, 4)];
    assert_eq!(places(index.locate_with("ana", Matching::new(), 2)?)?, all[..2]);
    assert_eq!(places(index.search("ana")?.sample(9, 1))?, all);

    let search = index.regex("band.")?;
    assert_eq!(search.plan().literals, Some(vec![(b"band".to_vec(), 1)]));
    assert_eq!((search.count()?, places(search.sample(9, 1)?)?), (1, vec![(1, 0)]));

    let mut found = Vec::new();
    let mut batch = index.locate_batch(Matching::new(), 1, |query| {
        found.push((query.number, [query.pattern, query.label].concat(), places(query.matches)?));
        Ok(())
    })?;
    let patterns = PatternReader::open(sandbox.write("patterns.fa", ">label\nd\n"))?;
    patterns.wildcard(b'd').for_each(|own| batch.push_labelled(own.bytes, own.name))?;
    batch.finish()?;
    assert_eq!(found, [(0, b"dlabel".to_vec(), vec![(1, 3)])]);

    let mut texts = Vec::new();
    let query = sandbox.write("query", "a band of nans");
    index.maximal_matches(query, &InputOptions::new(), MatchOptions::new(3), |stretches| {
        while let Some(stretch) = stretches.next().transpose()? {
            texts.push(stretches.text(stretch.range)?);
        }
        Ok(())
    })?;
    assert_eq!(texts, [&b"band"[..], b"nan"]);
    Ok(())
}

#[test]
fn analyses_stop_early() -> Result<()> {
    let sandbox = Sandbox::new();
    let index = banana_and_bandana(&sandbox);
    assert_eq!(index.walk_until::<()>(|_| Ok(Continue(())))?, Continue(()));
    assert_eq!(index.maximal_repeats_until(3, |repeat| Ok(Break(repeat.len)))?, Break(3));
    assert_eq!(index.duplicates_until(3, |cut| Ok(Break(cut.earlier_offset)))?, Break(1));
    let (test, input) = (sandbox.write("test", "a band"), InputOptions::new());
    assert_eq!(index.overlap_until(test, &input, 4, |own| Ok(Break(own.covered)))?, Break(4));

    let file = sandbox.write("genome.fa", ">r\nGATTACA\n");
    let mums = MumFinder::new(&file, &file).min_len(5).options(small()).find()?;
    assert_eq!(mums.for_each_until(|_, _| Ok(Continue(())), |mum| Ok(Break(mum.len)))?, Break(7));
    Ok(())
}

#[test]
fn cleaning_at_once_and_in_steps() -> Result<()> {
    let sandbox = Sandbox::new();
    sandbox.write("in/a", "to be or not");
    sandbox.write("in/b", "(to be or not)");
    let cleaner = |name| Cleaner::new(sandbox.path(name), 8).path(sandbox.path("in"));
    let report = cleaner("whole").options(small()).run()?;
    let names =
        "records_in records_out bytes_in bytes_out range_bytes file_bytes_in file_bytes_out";
    assert!(names.split(' ').zip([2, 2, 26, 14, 12, 26, 14]).eq(report.tally.fields()));

    let cleaner = cleaner("steps").options(small());
    let job = cleaner.begin(2)?;
    for step in 0..job.steps() {
        (0..2).try_for_each(|shard| cleaner.run_step(step, shard).map(drop))?;
    }
    let mut outputs = Vec::new();
    let in_steps = job.finish(|file| {
        outputs.push(std::fs::read_to_string(file.output).unwrap());
        Ok(())
    })?;
    assert_eq!((in_steps.files, in_steps.tally), (2, report.tally));
    assert_eq!(outputs, ["to be or not", "()"]);
    Ok(())
}

#[test]
fn outputs() -> Result<()> {
    let sandbox = Sandbox::new();
    let path = sandbox.write("out", "old");
    let refusal = OutputFile::create(&path, small()).err().unwrap();
    assert!(matches!(refusal.kind(), ErrorKind::OutputExists { .. }));
    let mut file = OutputFile::replace(&path, small())?;
    file.write_all(b"new").unwrap();
    assert_eq!(sandbox.read("out"), b"old");
    file.publish()?;
    assert_eq!(sandbox.read("out"), b"new");
    assert!(Experiment::outputs("report").contains(&"report/results.csv".into()));
    Ok(())
}
