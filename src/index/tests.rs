//! Builds on a disk that fails.

use crate::block::faults::Faults;
use crate::{Algorithm, ErrorKind, Index, IndexBuilder, Options};
use std::path::Path;
use std::sync::Arc;

fn build(path: &Path, text: &[u8], faults: &Arc<Faults>) -> crate::Result<()> {
    let mut options = Options::new().memory(32 << 10).block_size(512).threads(1);
    options.faults = Some(faults.clone());
    let builder = IndexBuilder::new(path).options(options).algorithm(Algorithm::Dc3).force(true);
    builder.documents([("text", text)]).build().map(drop)
}

#[test]
fn a_failed_build_leaves_the_old_index_or_the_new_one() {
    let folder = tempfile::tempdir().unwrap();
    let (path, text) = (folder.path().join("index"), b"abracadabra ".repeat(40));
    let undisturbed = Faults::after(u64::MAX);
    build(&path, &text, &undisturbed).unwrap();
    for allowed in 0..undisturbed.operations() {
        build(&path, b"abra", &Faults::after(u64::MAX)).unwrap();
        let error = build(&path, &text, &Faults::after(allowed)).unwrap_err();
        assert!(matches!(error.kind(), ErrorKind::DiskFull { .. }), "{error}");
        let is_published = allowed + 1 == undisturbed.operations();
        assert_eq!(
            Index::open(&path).unwrap().count("abra").unwrap(),
            if is_published { 80 } else { 1 }
        );
    }
}
