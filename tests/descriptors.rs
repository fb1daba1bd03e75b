//! Many open indexes in one process. It lowers the process's limit, so it is a test file of its own.

mod common;

use common::*;
use sbtree::{Index, Options};

#[test]
fn forty_indexes_of_many_segments_share_64_descriptors() {
    let sandbox = Sandbox::new();
    sandbox.ok_with("build - -o one", b"banana");
    sandbox.ok(&format!("merge {} -o all", "one ".repeat(30)));
    let limit = libc::rlimit { rlim_cur: 64, rlim_max: 64 };
    // SAFETY: the call takes a pointer to such a struct.
    assert_eq!(unsafe { libc::setrlimit(libc::RLIMIT_NOFILE, &limit) }, 0);
    let open =
        |_| Index::open_with(sandbox.path("all"), Options::new().memory(1 << 20).cache(0)).unwrap();
    let indexes: Vec<_> = (0..40).map(open).collect();
    for index in indexes.iter().chain(&indexes) {
        assert_eq!(index.locate("ana").unwrap().map(Result::unwrap).count(), 60);
    }
}
