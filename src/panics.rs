//! Other crates' parsers panic on some damaged files. Such a panic is caught, and becomes an error.
//!
//! The panic hook belongs to the program, so the library leaves it alone. A program's hook can ask
//! [`will_catch_panic`] and keep quiet.

use std::cell::Cell;

thread_local! {
    static IS_CATCHING: Cell<bool> = const { Cell::new(false) };
}

/// `None` if `call` panics.
#[cfg(any(feature = "parquet", feature = "tokenizer"))]
pub fn catch<T>(call: impl FnOnce() -> T) -> Option<T> {
    // It is compiled once, where a generic function would be for each of a hundred callers.
    fn run(call: &mut dyn FnMut()) {
        let was_catching = IS_CATCHING.replace(true);
        drop(std::panic::catch_unwind(std::panic::AssertUnwindSafe(call)));
        IS_CATCHING.set(was_catching);
    }
    let (mut call, mut result) = (Some(call), None);
    run(&mut || result = call.take().map(|call| call()));
    result
}

/// Whether a panic of this thread would now be returned as an error.
pub fn will_catch_panic() -> bool {
    IS_CATCHING.get()
}
