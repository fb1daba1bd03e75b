//! Every system keeps the same promises.

use super::system::Portable;
use super::*;
use memmap2::{Mmap, MmapOptions};
use std::fs::{self, File};
use std::path::Path;

const SYSTEMS: &[&dyn System] = &[
    &Portable,
    #[cfg(target_os = "linux")]
    &linux::Linux,
];

/// A mapping of all of a file that is closed, and has no name any more.
fn map_and_delete(system: &dyn System, path: &Path, len: usize) -> Mmap {
    let file = File::open(path).unwrap();
    // SAFETY: only the kernel reads the mapping.
    let mut map = unsafe { MmapOptions::new().len(system.least_mapping(len)).map(&file) }.unwrap();
    drop(file);
    fs::remove_file(path).unwrap();
    system.extend_mapping(&mut map, len).unwrap();
    map
}

#[test]
fn a_deleted_file_is_read_through_its_mapping() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("file");
    let mut random = fastrand::Rng::with_seed(1);
    // Many times what a pipe holds.
    let bytes = Vec::from_iter((0..1_000_003).map(|_| random.u8(..)));
    for &system in SYSTEMS {
        fs::write(&path, &bytes).unwrap();
        let map = map_and_delete(system, &path, bytes.len());
        for range in [0..0, 0..1, 4095..4097, 77..bytes.len(), bytes.len()..bytes.len()] {
            let mut buffer = vec![0; range.len()];
            copy_from_mapping(&map, range.start, &mut buffer).unwrap();
            assert!(buffer == bytes[range]);
        }
        assert!(copy_from_mapping(&map, bytes.len() - 1, &mut [0; 2]).is_err());
    }
}

#[test]
fn a_page_that_is_gone_is_an_error_and_no_signal() {
    const LEN: usize = 1 << 18;
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("file");
    for &system in SYSTEMS {
        fs::write(&path, vec![7; LEN]).unwrap();
        let writer = File::options().write(true).open(&path).unwrap();
        let map = map_and_delete(system, &path, LEN);
        writer.set_len(LEN as u64 / 2).unwrap();
        assert!(copy_from_mapping(&map, 0, &mut vec![0; LEN / 2]).is_ok());
        assert!(copy_from_mapping(&map, 100, &mut vec![0; LEN / 2]).is_err());
        assert!(copy_from_mapping(&map, LEN - 1, &mut [0]).is_err());
    }
}

#[test]
fn a_writer_sees_the_pins_of_others_and_keeps_its_own() {
    for &system in SYSTEMS {
        let file = tempfile::NamedTempFile::new().unwrap();
        let pinned_from = |version| {
            let pin = File::open(file.path()).unwrap();
            assert!(system.pin_versions(&pin).unwrap());
            system.unpin_before(&pin, version).unwrap();
            pin
        };
        let (early, late) = (pinned_from(3), pinned_from(5));
        assert!(system.others_pin_before(&late, 4).unwrap());
        // Asking has not cost the asker its own pin.
        assert!(system.others_pin_before(&early, 6).unwrap());

        let file = tempfile::NamedTempFile::new().unwrap();
        let [first, second] = [(); 2].map(|()| File::open(file.path()).unwrap());
        assert!(system.pin_versions(&first).unwrap());
        assert!(!system.others_pin_before(&first, 9).unwrap());
        assert!(system.pin_versions(&second).unwrap());
        assert!(system.others_pin_before(&second, 9).unwrap());
    }
}

#[test]
fn a_link_to_a_descriptor_is_told_from_one_to_a_file() {
    let folder = tempfile::tempdir().unwrap();
    let (file, link) = (folder.path().join("file"), folder.path().join("link"));
    fs::write(&file, "").unwrap();
    std::os::unix::fs::symlink("file", &link).unwrap();
    for system in SYSTEMS {
        assert!(system.names_descriptor("/dev/stdout".as_ref()));
        assert!(!system.names_descriptor(&file) && !system.names_descriptor(&link));
    }
}

#[test]
fn sleeping_counts_as_waiting() {
    for system in SYSTEMS {
        let before = system.waits_so_far();
        (0..5).for_each(|_| std::thread::sleep(std::time::Duration::from_millis(2)));
        assert!(system.waits_so_far() > before);
    }
}

#[test]
fn some_of_the_machines_memory_is_available() {
    for system in SYSTEMS {
        let most = posix::physical_memory().unwrap();
        assert!((1 << 20..=most).contains(&system.available_memory().unwrap()));
    }
}
