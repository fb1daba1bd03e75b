//! Direct reads on many threads. It lowers the process's limit, so it is a test file of its own.

mod common;

use common::*;
use sbtree::{Index, Io, Options};
use std::fs::File;

#[test]
fn many_direct_readers_leave_descriptors_for_the_program() {
    let sandbox = Sandbox::new();
    sandbox.ok_with("build - -o one", b"banana");
    sandbox.ok("merge one one -o all");
    let limit = libc::rlimit { rlim_cur: 64, rlim_max: 64 };
    // SAFETY: the call takes a pointer to such a struct.
    assert_eq!(unsafe { libc::setrlimit(libc::RLIMIT_NOFILE, &limit) }, 0);
    let options = Options::new().memory(256 << 20).cache(0).io(Io::Direct);
    let index = Index::open_with(sandbox.path("all"), options).unwrap();
    let start = std::sync::Barrier::new(128);
    let count_often = || {
        start.wait();
        (0..100).for_each(|_| assert_eq!(index.count("ana").unwrap(), 4));
    };
    std::thread::scope(|scope| (0..128).for_each(|_| drop(scope.spawn(count_often))));
    let free = Vec::from_iter(std::iter::from_fn(|| File::open(sandbox.path("all")).ok())).len();
    assert!(free >= 40, "only {free} descriptors are free");
}
