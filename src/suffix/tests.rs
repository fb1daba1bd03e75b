//! Every algorithm against brute force, on documents, with forks and wide integers.
//! The public arrays are tested from outside, in `tests/arrays.rs`.

use super::dcx::Cover;
use super::*;
use crate::text::{Character, Fork, Position, SortedSuffix, Starts, StoredText, TextWriter};

fn starts_word(document: &[u8], at: usize) -> bool {
    let mut before = Character::Other;
    let mut passed = 0;
    for chunk in document.utf8_chunks() {
        let valid =
            chunk.valid().chars().map(|character| (Character::of(character), character.len_utf8()));
        for (character, len) in valid.chain(chunk.invalid().iter().map(|_| (Character::Letter, 1)))
        {
            if passed >= at {
                return passed == at && character.starts_word_after(before);
            }
            before = character;
            passed += len;
        }
    }
    false
}

fn brute_force(documents: &[Vec<u8>], starts: Starts) -> Vec<SortedSuffix> {
    let places =
        documents.iter().flat_map(|document| (0..document.len()).map(move |at| (document, at)));
    let keys = places
        .zip(0..)
        .filter(|&((document, at), _)| starts == Starts::Bytes || starts_word(document, at));
    let mut suffixes: Vec<(&[u8], u64)> =
        keys.map(|((document, at), position)| (&document[at..], position)).collect();
    suffixes.sort();
    let mut before: &[u8] = &[];
    let describe = |(suffix, position): (&'_ [u8], u64), before: &[u8]| {
        let lcp = crate::bits::common_prefix(before, suffix);
        let bit = before.get(lcp).map_or(0, |byte| (byte ^ suffix[lcp]).leading_zeros() + 1);
        SortedSuffix { position: Position(position), fork: Fork(9 * lcp as u64 + u64::from(bit)) }
    };
    suffixes
        .into_iter()
        .map(|suffix| describe(suffix, std::mem::replace(&mut before, suffix.0)))
        .collect()
}

fn stored(context: &Context, folder: &std::path::Path, documents: &[Vec<u8>]) -> StoredText {
    let mut writer = TextWriter::create(context, folder).unwrap();
    for document in documents {
        writer.write(document).unwrap();
        writer.end_document(b"", false).unwrap();
    }
    writer.finish(false).unwrap().0
}

fn check(
    documents: &[Vec<u8>],
    memory: u64,
    block_size: u64,
    method: Method,
    least_int_bytes: usize,
) {
    check_in(Context::tiny(memory, block_size), documents, method, least_int_bytes);
}

fn check_in(
    (context, folder): (Context, tempfile::TempDir),
    documents: &[Vec<u8>],
    method: Method,
    least_int_bytes: usize,
) {
    let memory = context.memory();
    let text = stored(&context, folder.path(), documents);
    let plan = Plan {
        alphabet: Default::default(),
        method,
        least_int_bytes,
        disk: disk::Disk { result_bytes: 5.0, aim: 13 * text.len(), limit: u64::MAX },
    };
    let mut found = Vec::new();
    let stream = sort_with_lcp(&context, &text, plan, None, Meter::WHOLE).unwrap();
    stream
        .for_each_batch(Meter::WHOLE, |batch| {
            found.extend_from_slice(batch);
            Ok(())
        })
        .unwrap();
    let starts = if matches!(method, Method::Words(_)) { Starts::Words } else { Starts::Bytes };
    let expected = brute_force(documents, starts);
    let wrong = found.iter().zip(&expected).position(|(a, b)| a != b);
    assert_eq!((wrong, found.len()), (None, expected.len()), "{} with M = {memory}", plan.name());
    assert_eq!(context.available(), context.memory());

    let check = |order: &[SortedSuffix]| {
        check_order(&context, &text, starts, Fork::bit_between, memory, |claim| {
            order.iter().try_for_each(|&key| claim(key, key.fork.bit()))
        })
        .unwrap()
    };
    assert_eq!(check(&found), None);
    if let [.., a, b] = &mut found[..] {
        std::mem::swap(&mut a.position, &mut b.position);
        assert!(check(&found).is_some());
    }
}

/// Documents made of copies of each other's pieces, so that long repeats meet document ends.
fn corpus(random: &mut fastrand::Rng, total: usize) -> Vec<Vec<u8>> {
    let (largest, longest) =
        ([0, 1, 3, 255][random.usize(..4)], [3, 40, 300, total][random.usize(..4)]);
    let mut text = Vec::new();
    while text.len() < total {
        let start = random.usize(..=text.len());
        match random.bool() {
            true => text.extend_from_within(start..text.len().min(start + random.usize(..400))),
            false => text.extend((0..random.usize(..200)).map(|_| random.u8(..=largest))),
        }
    }
    let mut documents: Vec<Vec<u8>> = Vec::new();
    let mut rest = &text[..total];
    while !rest.is_empty() {
        let (document, later) = rest.split_at(random.usize(..=longest).min(rest.len()));
        documents.push(document.to_vec());
        if random.u8(..4) == 0 {
            documents.push(documents[random.usize(..documents.len())].clone());
        }
        rest = later;
    }
    documents
}

fn external_methods() -> Vec<Method> {
    let covers = [3, 7, 13, 21, 31, 3].map(|period| Method::Cover(Cover::with_period(period)));
    [&covers[..], &[Method::Doubling]].concat()
}

#[test]
fn every_external_method_sorts_documents_at_every_integer_width() {
    let mut random = fastrand::Rng::with_seed(4);
    for round in 0..120 {
        let total = random.usize(..40_000) >> [0, 0, 4, 9][random.usize(..4)];
        let (memory, block_size) =
            [(32 << 10, 512), (64 << 10, 512), (128 << 10, 4096), (1 << 20, 1024)][round % 4];
        check(
            &corpus(&mut random, total),
            memory,
            block_size,
            external_methods()[round % 7],
            [1, 5, 6][round % 3],
        );
    }
}

#[test]
fn the_in_memory_path_sorts_documents() {
    let mut random = fastrand::Rng::with_seed(5);
    for _ in 0..80 {
        let total = random.usize(..20_000) >> [0, 4, 11][random.usize(..3)];
        check(&corpus(&mut random, total), 4 << 20, 512, Method::InMemory, 1);
    }
}

#[test]
fn threads_sort_in_memory_as_brute_force_does() {
    let mut random = fastrand::Rng::with_seed(8);
    let (context, folder) = Context::tiny(4 << 20, 512);
    for round in 0..150 {
        let total = random.usize(..12_000) >> [0, 4, 10][random.usize(..3)];
        let documents = match round % 10 {
            // So many rounds of doubling that libsais takes over.
            0 => vec![b"abaab".repeat(3000 + round)],
            1 => vec![corpus(&mut random, total).concat()],
            _ => corpus(&mut random, total),
        };
        let text = stored(&context, folder.path(), &documents);
        let mut slots = context.buffer(4 * induced::slots(text.len()) as usize).unwrap();
        slots.fill(0xa5);
        let team =
            induced::Team { threads: [2, 3, 7][round % 3], grain: [2, 50, 700, 9999][round % 4] };
        let window = crate::text::Window::whole(&context, &text).unwrap();
        induced::sort(&window, documents.len() > 1, slots.typed_mut(), team).unwrap();
        let expected = brute_force(&documents, Starts::Bytes);
        let found = slots.typed::<u32>().iter().map(|&position| Position(position.into()));
        assert!(
            found.take(expected.len()).eq(expected.iter().map(|key| key.position)),
            "round {round}"
        );
    }
}

#[test]
fn equal_documents_sort_by_position() {
    for document in [&b"a"[..], b"\0\0\0", &b"abcab".repeat(30)] {
        let documents = vec![document.to_vec(); 300];
        external_methods()
            .into_iter()
            .for_each(|method| check(&documents, 64 << 10, 512, method, 1));
        check(&documents, 4 << 20, 512, Method::InMemory, 1);
    }
}

#[test]
fn every_external_method_sorts_with_many_workers() {
    let mut random = fastrand::Rng::with_seed(6);
    for round in 0..42 {
        let threads = [3, 5, 8, 32][round % 4];
        let options = crate::Options::new()
            .memory(threads as u64 * (40 << 10))
            .block_size(512)
            .threads(threads);
        let folder = tempfile::tempdir().unwrap();
        let context =
            Context::new(&crate::Options { has_small_workers: true, ..options }, folder.path())
                .unwrap();
        assert_eq!(context.workers(context.memory()), threads);
        let total = random.usize(..150_000) >> [0, 0, 4, 12][random.usize(..4)];
        check_in((context, folder), &corpus(&mut random, total), external_methods()[round % 7], 1);
    }
}

#[test]
fn word_starts_sort_alone() {
    let mut random = fastrand::Rng::with_seed(7);
    let alphabets: [[&[u8]; 4]; 4] = [
        [b"a", b"b", b" ", b"  "],
        [b"aaaaaaaaaaaaaaa", b"a", b"               ", b"\0"],
        ["я".as_bytes(), "中".as_bytes(), "—".as_bytes(), "😀".as_bytes()],
        [b"\xe2", b"\x80", b"\x94", b" "],
    ];
    for round in 0..80 {
        let total = random.usize(..5000) >> [0, 0, 4, 9][random.usize(..4)];
        let spell = |document: Vec<u8>| {
            document
                .iter()
                .flat_map(|&byte| alphabets[round % 4][usize::from(byte % 4)])
                .copied()
                .collect::<Vec<u8>>()
        };
        let mut documents: Vec<_> = corpus(&mut random, total).into_iter().map(spell).collect();
        documents.iter_mut().for_each(|document| document.truncate(3000));
        let cover = Cover::with_period([3, 21][round / 4 % 2]);
        let (memory, block_size) = [(32 << 10, 512), (128 << 10, 4096), (1 << 20, 512)][round % 3];
        check(&documents, memory, block_size, Method::Words(cover), [1, 5][round % 2]);
    }
}
