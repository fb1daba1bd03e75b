//! Private kernels, opened to this repository's benchmarks and fuzz targets. No promise covers them.

use crate::block::{Context, Scratch};
use crate::error::Result;
use crate::options::Options;
use crate::sort::{Permuter, Shape, Sorter};
use crate::store::Manifest;

pub use crate::input::exercise_unpacking;
pub use crate::text::exercise_text_block;
pub use crate::tree::{exercise_leaf, exercise_node};

fn scratch(memory: u64) -> Result<Scratch> {
    Ok(Scratch::new(&Context::new(&Options::new().memory(memory), &std::env::temp_dir())?, 0))
}

/// Sorts the `key_len`-byte windows of `text` in `memory`, and gives the number sorted.
pub fn sort_windows(text: &[u8], key_len: usize, memory: u64) -> Result<usize> {
    let shape = Shape { key: key_len, payload: 0 };
    let mut sorter = Sorter::new(&scratch(memory)?, shape, text.len() as u64, memory as usize)?;
    for window in text.windows(key_len) {
        sorter.push()?.0.copy_from_slice(window);
    }
    let mut sorted = sorter.finish(memory as usize)?;
    let mut count = 0;
    while sorted.next()?.is_some() {
        count += 1;
    }
    Ok(count)
}

/// Inverts a permutation in `memory`, and gives the sum of the result.
pub fn invert(permutation: &[u64], memory: u64) -> Result<u64> {
    let len = permutation.len() as u64;
    let share = memory as usize;
    let permuter = Permuter::new(&scratch(memory)?, len, len, share, share);
    let mut input = permuter.input()?;
    permutation.iter().zip(0..).try_for_each(|(&key, value)| input.push(key, value))?;
    input.finish()?;
    let mut inverse = permuter.finish();
    (0..len).map(|_| inverse.next_value()).sum()
}

/// Decodes `body` as a manifest, as it is and under a good checksum.
pub fn exercise_manifest(body: &[u8]) {
    let body = [b"sbtree\0\0", body].concat();
    let sealed = [&body[..], &crc32fast::hash(&body).to_le_bytes()].concat();
    for bytes in [&body[8..], &body, &sealed] {
        if let Ok(manifest) = Manifest::decode(bytes, "index".as_ref()) {
            let again = Manifest::decode(&manifest.encode(), "index".as_ref()).unwrap();
            assert!(manifest.index_bytes() > 0);
            assert_eq!(Manifest { file: manifest.file, ..again }, manifest);
        }
    }
}
