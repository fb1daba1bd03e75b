//! A dictionary against a `BTreeSet`, on a disk that fails and loses unsynced writes.

use crate::faults::{Crash, Faults};
use crate::{Dictionary, DictionaryBuilder, Options};
use fastrand::Rng;
use std::collections::BTreeSet;
use std::ops::Bound::{Excluded, Unbounded};
use std::path::Path;
use std::sync::Arc;

type Model = BTreeSet<Vec<u8>>;

fn options(faults: &Arc<Faults>) -> Options {
    Options {
        faults: Some(faults.clone()),
        ..Options::new().memory(64 << 10).block_size(512).threads(1)
    }
}

/// Strings that are prefixes of each other, or share more than a separator, a code or a block.
fn string(random: &mut Rng) -> Vec<u8> {
    let mut string = vec![b'a'; [0, 0, 0, 0, 30, 40, 108, 260, 445, 1500][random.usize(..10)]];
    string.extend((0..random.usize(..9)).map(|_| [0, b'a', 0xff][random.usize(..3)]));
    string
}

fn contents(dictionary: &Dictionary) -> Model {
    dictionary.with_prefix("").unwrap().map(Result::unwrap).collect()
}

fn build(root: &Path, strings: &[Vec<u8>]) {
    let mut builder =
        DictionaryBuilder::new(root.join("d"), true, options(&Faults::after(root, u64::MAX)))
            .unwrap();
    strings.iter().for_each(|string| builder.push(string).unwrap());
    builder.finish().unwrap();
}

fn check_queries(dictionary: &Dictionary, model: &Model, probe: &Vec<u8>) {
    assert_eq!(dictionary.contains(probe).unwrap(), model.contains(probe));
    assert_eq!(
        dictionary.predecessor(probe).unwrap().as_ref(),
        model.range::<Vec<u8>, _>(..probe).next_back()
    );
    assert_eq!(
        dictionary.successor(probe).unwrap().as_ref(),
        model.range::<Vec<u8>, _>((Excluded(probe), Unbounded)).next()
    );
    let expected =
        || model.range::<Vec<u8>, _>(probe..).take_while(|string| string.starts_with(probe));
    assert_eq!(dictionary.count_prefix(probe).unwrap(), expected().count() as u64);
    assert!(
        dictionary
            .with_prefix(probe)
            .unwrap()
            .take(5)
            .map(Result::unwrap)
            .eq(expected().take(5).cloned())
    );
}

/// Some insertions and removals; `growth` is the percentage of insertions.
fn changes(random: &mut Rng, model: &Model, count: usize, growth: u8) -> Vec<(Vec<u8>, bool)> {
    let change = |_| {
        let (string, inserts) = (string(random), random.u8(..100) < growth);
        let near = model
            .range::<Vec<u8>, _>(&string..)
            .nth(random.usize(..40))
            .or(model.first())
            .filter(|_| !inserts)
            .cloned();
        (near.unwrap_or(string), inserts)
    };
    (0..count).map(change).collect()
}

fn apply(
    dictionary: &mut Dictionary,
    model: &mut Model,
    changes: &[(Vec<u8>, bool)],
) -> crate::Result<()> {
    let mut expected = changes
        .iter()
        .map(
            |(string, inserts)| {
                if *inserts { model.insert(string.clone()) } else { model.remove(string) }
            },
        )
        .collect::<Vec<_>>()
        .into_iter();
    dictionary.update(|transaction| {
        changes.iter().try_for_each(|(string, inserts)| {
            assert_eq!(
                Some(if *inserts {
                    transaction.insert(string)?
                } else {
                    transaction.remove(string)?
                }),
                expected.next()
            );
            Ok(())
        })
    })
}

#[test]
fn grows_and_shrinks_to_nothing_as_a_set_does() {
    let (folder, mut random) = (tempfile::tempdir().unwrap(), Rng::with_seed(1));
    for (initial, cache) in [(0, 0), (3000, 16 << 10)] {
        let strings: Vec<_> = (0..initial).map(|_| string(&mut random)).collect();
        build(folder.path(), &strings);
        let options = options(&Faults::after(folder.path(), u64::MAX)).cache(cache);
        let (mut dictionary, mut model) = (
            Dictionary::open_with(folder.path().join("d"), options).unwrap(),
            Model::from_iter(strings),
        );
        let mut tallest = 0;
        for round in 0.. {
            dictionary.verify().unwrap();
            assert_eq!(dictionary.len(), model.len() as u64);
            (0..20).for_each(|_| check_queries(&dictionary, &model, &string(&mut random)));
            tallest = tallest.max(dictionary.info().height);
            if round > 60 && model.is_empty() {
                break;
            }
            let count = if round % 3 == 0 { 1 } else { 500 };
            let changes = changes(&mut random, &model, count, [85, 50, 0][(round / 30).min(2)]);
            apply(&mut dictionary, &mut model, &changes).unwrap();
        }
        assert!(tallest >= 3 && dictionary.info().height == 0);
    }
}

#[test]
fn a_commit_is_all_or_nothing_wherever_it_fails() {
    let (folder, mut random) = (tempfile::tempdir().unwrap(), Rng::with_seed(2));
    let (root, strings) =
        (&folder.path().join("root"), (0..250).map(|_| string(&mut random)).collect::<Vec<_>>());
    std::fs::create_dir(root).unwrap();
    build(root, &strings);
    let (mut before, open) = (Model::from_iter(strings), |faults: &Arc<Faults>| {
        Dictionary::open_with(root.join("d"), options(faults))
    });
    for _ in 0..6 {
        let changes = changes(&mut random, &before, 4, 50);
        for allowed in 0.. {
            let (faults, mut after) = (Faults::after(root, allowed), before.clone());
            let start = Faults::snapshot(root);
            let is_done = open(&faults)
                .and_then(|mut dictionary| apply(&mut dictionary, &mut after, &changes))
                .is_ok();
            for crash in Crash::ALL {
                faults.restore(crash);
                let dictionary = Dictionary::open(root.join("d")).unwrap();
                dictionary.verify().unwrap();
                let found = contents(&dictionary);
                assert!(
                    found == after || (found == before && !is_done),
                    "operation {allowed}, {crash:?}"
                );
                if is_done {
                    before = after.clone();
                }
            }
            if is_done {
                break;
            }
            start.restore(Crash::Killed);
        }
    }
}

#[test]
fn space_is_reused_but_never_under_an_open_reader() {
    let (folder, mut random) = (tempfile::tempdir().unwrap(), Rng::with_seed(3));
    let strings: Vec<_> = (0..300).map(|_| string(&mut random)).collect();
    build(folder.path(), &strings);
    let faults = Faults::after(folder.path(), u64::MAX);
    let open =
        || Dictionary::open_with(folder.path().join("d"), options(&faults).cache(0)).unwrap();
    let (mut writers, mut model) = ([open(), open()], Model::from_iter(strings));
    let (mut reader, mut sizes) = ((open(), model.clone()), Vec::new());
    for round in 0..300 {
        let mut changes = changes(&mut random, &model, 1, 0);
        changes.push((
            [&changes[0].0[..changes[0].0.len().saturating_sub(4)], &random.u32(..).to_le_bytes()]
                .concat(),
            true,
        ));
        apply(&mut writers[round % 2], &mut model, &changes).unwrap();
        // There is always a reader, up to ten commits behind.
        if round % 10 == 9 {
            assert!(contents(&reader.0) == reader.1);
            reader.0.verify().unwrap();
            reader = (open(), model.clone());
            sizes.push(reader.0.info().file_bytes);
        }
    }
    assert!(sizes[29] < sizes[9] + sizes[9] / 10, "{sizes:?}");

    let [writer, other] = &mut writers;
    let refused = writer.update(|transaction| {
        transaction.insert("dropped").and_then(|_| other.insert("locked out"))
    });
    assert!(matches!(refused.unwrap_err().kind(), crate::ErrorKind::Locked { .. }));
    assert!(
        writer.insert("kept").unwrap()
            && model.insert(b"kept".to_vec())
            && contents(writer) == model
    );
}
