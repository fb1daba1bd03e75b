//! What the targets for the readers share.

use sbtree::{ErrorKind, InputOptions, Options, PatternReader};
use std::sync::LazyLock;

static OPTIONS: LazyLock<Options> = LazyLock::new(|| Options::new().memory(1 << 20));
/// A few bytes can stand for billions of empty records.
const MOST_RECORDS: usize = 1000;

/// The texts of the records, unless the file is refused.
pub fn read(bytes: &[u8], input: InputOptions) -> Option<Vec<Vec<u8>>> {
    let mut texts = Vec::new();
    let keep = |pattern: sbtree::Pattern| {
        texts.push(pattern.bytes.to_vec());
        if texts.len() < MOST_RECORDS { Ok(()) } else { Err(ErrorKind::Interrupted.into()) }
    };
    PatternReader::new("input", bytes)
        .input(input)
        .options(OPTIONS.clone())
        .for_each(keep)
        .ok()
        .map(|()| texts)
}
