//! One of several consecutive parts of a list of files, even in size.

use super::walk::{Entry, Walk};
use crate::error::{Error, Result};
use std::fs::Metadata;
use std::path::Path;

#[derive(Clone, Copy)]
pub struct Shard {
    number: u64,
    count: u64,
    total: u128,
    /// The weight of the files met so far.
    passed: u128,
}

/// An empty file still is a document.
fn weight(file: &Metadata) -> u128 {
    u128::from(file.len()) + 1
}

impl Shard {
    pub fn new(number: u64, count: u64) -> Shard {
        Shard { number, count, total: 0, passed: 0 }
    }

    /// Adds up all files, which must come before [`Shard::takes`]. A source that is no path is `None`.
    pub(super) fn measure<'p>(
        mut self,
        walk: &Walk,
        roots: impl Iterator<Item = Option<&'p Path>>,
    ) -> Result<Shard> {
        if self.number >= self.count {
            return Err(Error::invalid(format!(
                "there is no shard {} of {}: they count from 0",
                self.number, self.count
            )));
        }
        for root in roots {
            let Some(root) = root else {
                return Err(Error::invalid("only files and folders can be cut into shards"));
            };
            walk.run(root, &mut |entry| {
                self.total +=
                    if let Entry::File { metadata, .. } = entry { weight(metadata) } else { 0 };
                Ok(())
            })?;
        }
        Ok(self)
    }

    /// Whether the next file is this shard's: the one in which its middle falls.
    pub(super) fn takes(&mut self, file: &Metadata) -> bool {
        let middle = self.passed + weight(file) / 2;
        self.passed += weight(file);
        (middle * u128::from(self.count) / self.total.max(1)).min(u128::from(self.count - 1))
            == self.number.into()
    }
}
