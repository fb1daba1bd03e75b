//! The kernels, each alone: `cargo bench`. `scripts/benchmark.py` measures whole commands.

use criterion::{Criterion, Throughput, criterion_group, criterion_main};
use sbtree::{Algorithm, Index, IndexBuilder, Options, SuffixArrayBuilder, internals};

const LEN: usize = 1 << 20;

/// Words of a skewed vocabulary, so that keys share prefixes as those of real text do.
fn text() -> Vec<u8> {
    let mut random = fastrand::Rng::with_seed(1);
    let word = |_| (0..random.usize(2..10)).map(|_| random.u8(b'a'..=b'z')).chain([b' ']).collect();
    let words: Vec<Vec<u8>> = (0..4096).map(word).collect();
    let draw = || words[random.usize(..words.len()) >> random.u8(..12)].clone();
    std::iter::repeat_with(draw).flatten().take(LEN).collect()
}

fn sorting(criterion: &mut Criterion) {
    let (text, mut permutation) = (text(), (0..LEN as u64).collect::<Vec<_>>());
    fastrand::Rng::with_seed(2).shuffle(&mut permutation);
    let mut group = criterion.benchmark_group("sort");
    group.throughput(Throughput::Elements(LEN as u64)).sample_size(10);
    for (name, memory) in [("radix sort in memory", 64 << 20), ("runs and merge", 2 << 20)] {
        group.bench_function(name, |b| {
            b.iter(|| internals::sort_windows(&text, 21, memory).unwrap())
        });
    }
    group.bench_function("permute", |b| {
        b.iter(|| internals::invert(&permutation, 1 << 20).unwrap())
    });

    let folder = tempfile::tempdir().unwrap();
    for algorithm in [Algorithm::Dc3, Algorithm::Dc21] {
        let builder =
            || SuffixArrayBuilder::from_reader("text", &text[..], folder.path().join("sa"));
        let build = || {
            builder().algorithm(algorithm).options(Options::new().memory(1 << 20)).build().unwrap()
        };
        group.bench_function(format!("{algorithm:?}"), |b| b.iter(build));
    }
}

fn searching(criterion: &mut Criterion) {
    let (text, folder) = (text(), tempfile::tempdir().unwrap());
    IndexBuilder::new(folder.path()).documents([("text", &text)]).build().unwrap();
    let index = Index::open(folder.path()).unwrap();
    let mut group = criterion.benchmark_group("search cached nodes");
    for len in [8, 32, 1000] {
        let mut patterns = text.windows(len).step_by(997).cycle();
        group.bench_function(format!("{len} bytes"), |b| {
            b.iter(|| index.count(patterns.next().unwrap()).unwrap())
        });
    }
}

criterion_group!(kernels, sorting, searching);
criterion_main!(kernels);
