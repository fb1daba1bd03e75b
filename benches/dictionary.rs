//! The dictionary beside redb, on a million short keys and on long keys that share prefixes:
//! `cargo bench --bench dictionary`. Both commit durably, and each has a cache of 64 MiB.

use redb::{Database, ReadableDatabase, TableDefinition};
use sbtree::{Dictionary, DictionaryBuilder, Options};
use std::path::Path;
use std::time::Instant;

const CACHE: usize = 64 << 20;
const TABLE: TableDefinition<&[u8], ()> = TableDefinition::new("keys");
const LOOKUPS: usize = 100_000;
const BATCH: usize = 10_000;
const COMMITS: usize = 200;

type Keys<'a> = &'a [Vec<u8>];

/// Microseconds for each of `count` operations.
fn timed(count: usize, work: impl FnOnce()) -> f64 {
    let start = Instant::now();
    work();
    start.elapsed().as_secs_f64() * 1e6 / count as f64
}

fn ours(path: &Path, initial: Keys, batch: Keys, singles: Keys) -> [f64; 5] {
    let options = Options::new().memory(2 * CACHE as u64).cache(CACHE as u64);
    let build = timed(initial.len(), || {
        let mut builder = DictionaryBuilder::new(path, false, options.clone()).unwrap();
        initial.iter().for_each(|key| builder.push(key).unwrap());
        builder.finish().unwrap();
    });
    let mut dictionary = Dictionary::open_with(path, options).unwrap();
    let bytes = dictionary.info().file_bytes;
    let lookup = timed(LOOKUPS, || {
        assert!(initial[..LOOKUPS].iter().all(|key| dictionary.contains(key).unwrap()))
    });
    let insert = timed(BATCH, || {
        dictionary.update(|all| batch.iter().try_for_each(|key| all.insert(key).map(drop))).unwrap()
    });
    let commit =
        timed(COMMITS, || assert!(singles.iter().all(|key| dictionary.insert(key).unwrap())));
    [build, lookup, insert, commit, bytes as f64 / f64::from(1 << 20)]
}

fn peer(path: &Path, initial: Keys, batch: Keys, singles: Keys) -> [f64; 5] {
    let database = Database::builder().set_cache_size(CACHE).create(path).unwrap();
    let commit = |keys: &mut dyn Iterator<Item = &Vec<u8>>| {
        let transaction = database.begin_write().unwrap();
        let mut table = transaction.open_table(TABLE).unwrap();
        keys.for_each(|key| drop(table.insert(&key[..], ()).unwrap()));
        drop(table);
        transaction.commit().unwrap();
    };
    // redb has no bulk load, and is fastest with its keys in order.
    let build = timed(initial.len(), || {
        let mut sorted: Vec<_> = initial.iter().collect();
        sorted.sort_unstable();
        commit(&mut sorted.into_iter());
    });
    let bytes = std::os::unix::fs::MetadataExt::blocks(&path.metadata().unwrap()) * 512;
    let lookup = timed(LOOKUPS, || {
        let table = database.begin_read().unwrap().open_table(TABLE).unwrap();
        assert!(initial[..LOOKUPS].iter().all(|key| table.get(&key[..]).unwrap().is_some()));
    });
    let insert = timed(BATCH, || commit(&mut batch.iter()));
    let single =
        timed(COMMITS, || singles.iter().for_each(|key| commit(&mut std::iter::once(key))));
    [build, lookup, insert, single, bytes as f64 / f64::from(1 << 20)]
}

fn main() {
    let mut random = fastrand::Rng::with_seed(1);
    println!(
        "| keys | store | build, µs a key | look-up, µs | insert, µs | insert and commit, µs | MiB |"
    );
    println!("| --- | --- | ---: | ---: | ---: | ---: | ---: |");
    for (name, count, shared) in
        [("1,000,000 of 16 B", 1_000_000, 0), ("100,000 of 3,016 B", 100_000, 3000)]
    {
        let mut letters = |len| (0..len).map(|_| random.u8(b'a'..=b'z')).collect::<Vec<_>>();
        let prefixes: Vec<_> = (0..16).map(|_| letters(shared)).collect();
        let keys: Vec<_> = (0..count + BATCH + COMMITS)
            .map(|key| [&prefixes[key % 16][..], &letters(16)].concat())
            .collect();
        let (initial, later) = keys.split_at(count);
        let folder = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).unwrap();
        for (store, run) in [("sbtree", ours as fn(&Path, Keys, Keys, Keys) -> _), ("redb", peer)] {
            let figures =
                run(&folder.path().join(store), initial, &later[..BATCH], &later[BATCH..]);
            println!(
                "| {name} | {store} | {} |",
                figures.map(|figure| format!("{figure:.1}")).join(" | ")
            );
        }
    }
}
