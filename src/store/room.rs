//! Whether a job fits the disks.

use crate::block::Context;
use crate::error::{ErrorKind, Result};
use crate::sys::free_space;
use std::path::{Path, PathBuf};

/// The room that a job had when it started, against which a growing text is checked.
pub struct Room {
    /// The output's disk and the temporary one, which may be the same: path, device, free bytes.
    disks: [(PathBuf, u64, u64); 2],
}

impl Room {
    /// `reusable` is what an earlier run of the job left on each of the two disks.
    pub fn measure(output: &Path, tmp_dir: &Path, reusable: [u64; 2]) -> Room {
        let disk = |path: &Path, reusable: u64| match free_space(path) {
            Some(space) => (path.to_owned(), space.device, space.bytes.saturating_add(reusable)),
            None => (path.to_owned(), 0, u64::MAX),
        };
        let mut disks = [disk(output, reusable[0]), disk(tmp_dir, reusable[1])];
        if disks[0].1 == disks[1].1 {
            disks[0].2 = disks[0].2.saturating_add(reusable[1]);
        }
        Room { disks }
    }

    pub fn is_one_disk(&self) -> bool {
        self.disks[0].1 == self.disks[1].1
    }

    /// The most that a sort's files may take, if `elsewhere` of them is not on the temporary disk.
    pub fn for_sorting(&self, context: &Context, elsewhere: u64) -> u64 {
        // Other jobs and the file system's own tables want some too.
        let free = (self.disks[1].2 / 20 * 19).saturating_add(elsewhere);
        context.options().max_disk.map_or(free, |limit| limit.min(free))
    }

    pub fn check(&self, output_bytes: u64, temp_bytes: u64) -> Result<()> {
        let needs = if self.is_one_disk() {
            [output_bytes + temp_bytes, 0]
        } else {
            [output_bytes, temp_bytes]
        };
        match self.disks.iter().zip(needs).find(|((.., free), needed)| needed > free) {
            Some(((path, _, free), needed)) => {
                Err(ErrorKind::NoRoom { path: path.clone(), needed, free: *free }.into())
            }
            None => Ok(()),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn two_disks_are_checked_apart_and_one_disk_for_the_sum() {
        let room = |device| Room { disks: [("out".into(), 1, 1000), ("tmp".into(), device, 1000)] };
        assert!(room(2).check(900, 900).is_ok());
        assert!(room(2).check(0, 1001).unwrap_err().to_string().contains("tmp"));
        assert!(room(1).check(900, 101).unwrap_err().to_string().contains("out"));
    }
}
