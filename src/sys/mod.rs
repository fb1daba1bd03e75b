//! The calls into the operating system that the standard library lacks.
//!
//! `posix` has those that are the same everywhere. The others are methods of [`System`], each with a
//! portable fallback, and `linux/` overrides them.

#[cfg(not(any(target_os = "linux", target_os = "macos")))]
compile_error!("sbtree needs Linux or macOS");

#[cfg(target_os = "linux")]
mod linux;
mod posix;
mod system;
#[cfg(test)]
mod tests;

pub use posix::{
    Limit, allow_many_open_files, copy_from_mapping, free_space, has_ended,
    ignore_file_size_signal, means_no_locks, on_fork_in_child,
};
pub use system::{DIRECT_ALIGNMENT, QueuedRead, ReadQueue, System};

/// The system that this process runs on.
pub fn host() -> &'static dyn System {
    #[cfg(target_os = "linux")]
    if !is_testing_fallbacks() {
        return &linux::Linux;
    }
    &system::Portable
}

/// Lets the tests run the command on Linux as it would run elsewhere.
#[cfg(target_os = "linux")]
fn is_testing_fallbacks() -> bool {
    use std::sync::LazyLock;
    static IS_SET: LazyLock<bool> = LazyLock::new(|| std::env::var_os("SBTREE_PORTABLE").is_some());
    cfg!(feature = "internals") && *IS_SET
}
