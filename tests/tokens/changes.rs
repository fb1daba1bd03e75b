//! Changing a token index, and damaging one.

use crate::common::*;
use crate::oracle::*;
use fastrand::Rng;
use sbtree::{ErrorKind, Index};

fn check(sandbox: &Sandbox, name: &str, documents: &Corpus, ids: &[u32]) {
    let index = Index::open_with(sandbox.path(name), options(128 << 10, 512)).unwrap();
    index.verify().unwrap();
    let bytes = sandbox
        .files(name)
        .iter()
        .map(|file| sandbox.read(&format!("{name}/{file}")).len())
        .sum::<usize>();
    assert_eq!(index.info().index_bytes, bytes as u64);
    (0..4).for_each(|len| check_next(&index, documents, &ids[..len]));
}

#[test]
fn merging_removing_and_compacting_keep_the_answers() {
    for ids in [NARROW, WIDE] {
        let sandbox = Sandbox::new();
        let small = || options(64 << 10, 512);
        let parts = [1, 2].map(|seed| corpus(&mut Rng::with_seed(seed), ids, 15_000));
        builder(&sandbox, "a", &parts[0], ids).build().unwrap();
        builder(&sandbox, "b", &parts[1], ids).build().unwrap();
        Index::merge(&[sandbox.path("a"), sandbox.path("b")], sandbox.path("all"), false, small())
            .unwrap();
        let mut documents = parts.concat();
        check(&sandbox, "all", &documents, ids);
        let doomed = [documents[0].len(), documents[3].len(), documents[documents.len() - 2].len()];
        Index::remove(sandbox.path("all"), &doomed.map(|len| len.to_string()), small()).unwrap();
        documents.retain(|own| !doomed.contains(&own.len()));
        check(&sandbox, "all", &documents, ids);
        Index::compact(sandbox.path("all"), small()).unwrap();
        check(&sandbox, "all", &documents, ids);
    }
}

#[test]
fn ids_of_another_width_are_added_if_they_fit() {
    let sandbox = Sandbox::new();
    builder(&sandbox, "narrow", &[vec![1, 256]], NARROW).build().unwrap();
    builder(&sandbox, "narrow", &[vec![1, 65_535]], WIDE).add().unwrap();
    let refusal = builder(&sandbox, "narrow", &[vec![1, 65_536]], WIDE).add().unwrap_err();
    assert!(refusal.to_string().contains("65536 is outside the vocabulary"));
    check(&sandbox, "narrow", &vec![vec![1, 256], vec![1, 65_535]], &[1, 256, 1]);
    builder(&sandbox, "wide", &[vec![1]], WIDE).build().unwrap();
    sandbox.fails("merge narrow wide -o both", 1, &["width of its ids"]);
    sandbox.fails("count narrow --ids 65537", 2, &["outside the vocabulary"]);
}

#[test]
fn damaged_lists_are_an_error() {
    let sandbox = Sandbox::new();
    builder(&sandbox, "index", &corpus(&mut Rng::with_seed(1), NARROW, 20_000), NARROW)
        .build()
        .unwrap();
    let mut lists = sandbox.read("index/segment-1/branches");
    lists[3] ^= 1;
    sandbox.write("index/segment-1/branches", lists);
    let index = Index::open(sandbox.path("index")).unwrap();
    let is_damage = |error: sbtree::Error| matches!(error.kind(), ErrorKind::Damaged { path, .. } if path.ends_with("branches"));
    assert!(index.verify().is_err_and(is_damage));
    assert!(index.next(index.ids(&NARROW[..2]).unwrap()).is_err_and(is_damage));
}
