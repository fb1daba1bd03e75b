//! What the targets for the readers share.

use sbtree::{ErrorKind, InputOptions, Options, PatternReader};
use std::sync::{LazyLock, Once};

static OPTIONS: LazyLock<Options> = LazyLock::new(|| Options::new().memory(1 << 20));
/// A few bytes can stand for billions of empty records.
const MOST_RECORDS: usize = 1000;

/// libFuzzer's hook aborts at any panic, even one that the library would return as an error.
fn allow_caught_panics() {
    static HOOK: Once = Once::new();
    HOOK.call_once(|| {
        let abort = std::panic::take_hook();
        std::panic::set_hook(Box::new(move |panic| {
            if !sbtree::process::will_catch_panic() {
                abort(panic);
            }
        }));
    });
}

/// The texts of the records, unless the file is refused.
pub fn read(bytes: &[u8], input: InputOptions) -> Option<Vec<Vec<u8>>> {
    allow_caught_panics();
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
