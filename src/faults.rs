//! A disk for tests: it fails at a chosen operation, and shows what a crash there would leave.
//! Reads, writes, syncs, truncations, renames, links and deletions all count. It can also flip a bit.
//!
//! Beside the live files it keeps a durable image: each file's bytes and each folder's names as of
//! their last sync. Syncs go only to that image, which also keeps the tests quick.

use crate::parallel::lock;
use std::collections::HashMap;
use std::ffi::OsString;
use std::fs::{self, File};
use std::io;
use std::ops::Range;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

/// What survives a crash.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Crash {
    /// The process was killed: everything written.
    Killed,
    /// The power failed: all names, but only synced bytes.
    LostWrites,
    /// The power failed: only synced names and bytes.
    LostWritesAndNames,
    /// The power failed: as above, but every deletion has reached the disk.
    LostAllButDeletions,
}

impl Crash {
    pub const ALL: [Crash; 4] =
        [Crash::Killed, Crash::LostWrites, Crash::LostWritesAndNames, Crash::LostAllButDeletions];
}

/// Paths below the root; folders have no bytes.
type Image = Vec<(PathBuf, Option<Vec<u8>>)>;

#[derive(Clone)]
enum Inode {
    File(Vec<u8>),
    Folder(Vec<(OsString, u64)>),
}

pub struct Faults {
    root: PathBuf,
    /// The numbers of the operations that fail.
    failing: Range<u64>,
    /// The number of the read of temporary data that comes back changed.
    changed_read: Option<u64>,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    operations: u64,
    temporary_reads: u64,
    durable: HashMap<u64, Inode>,
    /// Held open, so that no inode number is used twice.
    pinned: Vec<File>,
    /// By kind of crash.
    at_failure: Vec<Image>,
}

impl Faults {
    /// Lets `allowed` operations pass and fails all later ones. All in `root` is durable so far.
    pub fn after(root: &Path, allowed: u64) -> Arc<Faults> {
        Faults::new(root, allowed..u64::MAX, None)
    }

    /// Fails only the operation that follows `allowed` others.
    pub fn once(root: &Path, allowed: u64) -> Arc<Faults> {
        Faults::new(root, allowed..allowed + 1, None)
    }

    /// Flips a bit in the read of temporary data that follows `allowed` others.
    pub fn flipping(root: &Path, allowed: u64) -> Arc<Faults> {
        Faults::new(root, u64::MAX..u64::MAX, Some(allowed))
    }

    fn new(root: &Path, failing: Range<u64>, changed_read: Option<u64>) -> Arc<Faults> {
        let mut state = State::default();
        walkdir::WalkDir::new(root).into_iter().for_each(|entry| state.sync(entry.unwrap().path()));
        Arc::new(Faults { root: root.to_owned(), failing, changed_read, state: Mutex::new(state) })
    }

    /// A copy of the root as it is now, for [`Faults::restore`].
    pub fn snapshot(root: &Path) -> Arc<Faults> {
        let faults = Faults::after(root, 0);
        lock(&faults.state).keep_images(root);
        faults
    }

    pub fn operations(&self) -> u64 {
        lock(&self.state).operations
    }

    pub fn before_operation(&self) -> io::Result<()> {
        let mut state = lock(&self.state);
        if state.operations == self.failing.start {
            state.keep_images(&self.root);
        }
        state.operations += 1;
        match self.failing.contains(&(state.operations - 1)) {
            true => Err(io::ErrorKind::StorageFull.into()),
            false => Ok(()),
        }
    }

    pub fn temporary_reads(&self) -> u64 {
        lock(&self.state).temporary_reads
    }

    pub fn after_temporary_read(&self, bytes: &mut [u8]) {
        let mut state = lock(&self.state);
        if self.changed_read == Some(state.temporary_reads) {
            bytes[fastrand::Rng::with_seed(state.temporary_reads).usize(..bytes.len())] ^= 4;
        }
        state.temporary_reads += 1;
    }

    pub fn sync(&self, path: &Path) {
        lock(&self.state).sync(path);
    }

    /// Puts the root back to what `crash` would have left at the failed operation, or if none
    /// failed, at the first call of this.
    pub fn restore(&self, crash: Crash) {
        let mut state = lock(&self.state);
        if state.at_failure.is_empty() {
            state.keep_images(&self.root);
        }
        let image = state.at_failure[crash as usize].clone();
        fs::remove_dir_all(&self.root).unwrap();
        for (path, bytes) in image {
            bytes.map_or_else(|| fs::create_dir(&path), |bytes| fs::write(&path, bytes)).unwrap();
        }
    }
}

fn read_inode(path: &Path) -> Inode {
    let entry = |entry: io::Result<fs::DirEntry>| {
        entry.map(|entry| (entry.file_name(), entry.metadata().unwrap().ino())).unwrap()
    };
    match fs::read_dir(path) {
        Ok(entries) => Inode::Folder(entries.map(entry).collect()),
        Err(_) => Inode::File(fs::read(path).unwrap()),
    }
}

impl State {
    fn sync(&mut self, path: &Path) {
        let inode = read_inode(path);
        if let Inode::Folder(entries) = &inode {
            for (name, number) in entries {
                let is_folder = path.join(name).is_dir();
                self.pinned.push(File::open(path.join(name)).unwrap());
                self.durable.entry(*number).or_insert(if is_folder {
                    Inode::Folder(vec![])
                } else {
                    Inode::File(vec![])
                });
            }
        }
        self.pinned.push(File::open(path).unwrap());
        self.durable.insert(fs::metadata(path).unwrap().ino(), inode);
    }

    fn keep_images(&mut self, root: &Path) {
        self.at_failure = Crash::ALL.map(|crash| self.image(root, crash)).into();
    }

    fn image(&self, root: &Path, crash: Crash) -> Image {
        let mut image = Image::new();
        let mut pending = vec![(root.to_owned(), fs::metadata(root).unwrap().ino())];
        while let Some((path, number)) = pending.pop() {
            let is_live = crash == Crash::Killed || (crash == Crash::LostWrites && path.is_dir());
            let durable = || self.durable.get(&number).cloned().unwrap_or(Inode::File(vec![]));
            match if is_live { read_inode(&path) } else { durable() } {
                Inode::File(bytes) => image.push((path, Some(bytes))),
                Inode::Folder(mut entries) => {
                    if crash == Crash::LostAllButDeletions {
                        entries.retain(|(name, _)| path.join(name).exists());
                    }
                    pending.extend(
                        entries.into_iter().map(|(name, number)| (path.join(name), number)),
                    );
                    image.push((path, None));
                }
            }
        }
        image
    }
}
