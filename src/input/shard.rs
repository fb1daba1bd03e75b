//! One of several consecutive parts of a list of files, even in size.

use super::peek::{Peeked, unwrapped};
use super::records::scanner::Before;
use super::seekable::Seekable;
use super::walk::{Entry, Walk};
use crate::error::{Error, Result};
use std::fs::Metadata;
use std::io::BufRead;
use std::ops::Range;
use std::path::Path;

/// A shard's claim on a file that is larger than a shard.
pub struct Part {
    pub bytes: Range<u64>,
    /// Whether all of the file is this shard's, should it not be divisible.
    pub is_owner: bool,
    pub(super) divides_columns: bool,
}

pub enum Take {
    Nothing,
    All,
    Part(Part),
}

#[derive(Clone, Copy)]
pub struct Shard {
    number: u64,
    count: u64,
    total: u128,
    /// The weight of the files met so far.
    passed: u128,
    divides_columns: bool,
}

/// An empty file still is a document.
fn weight(file: &Metadata) -> u128 {
    u128::from(file.len()) + 1
}

impl Shard {
    pub fn new(number: u64, count: u64) -> Shard {
        Shard { number, count, total: 0, passed: 0, divides_columns: true }
    }

    /// One that divides files only by their lines.
    pub(super) fn of_lines(number: u64, count: u64) -> Shard {
        Shard { divides_columns: false, ..Shard::new(number, count) }
    }

    /// About the size of its files.
    pub fn bytes(&self) -> u64 {
        (self.total / u128::from(self.count)) as u64
    }

    /// The number of the shard that has the weight so far past the files met.
    fn number_at(&self, past: u128) -> u64 {
        (((self.passed + past) * u128::from(self.count) / self.total.max(1)) as u64)
            .min(self.count - 1)
    }

    /// The numbers of all shards that take anything of the next file.
    pub fn takers(&mut self, file: &Metadata) -> Vec<u64> {
        let near = self.number_at(0)..=self.number_at(weight(file));
        let takers = near
            .filter(|&number| !matches!(Shard { number, ..*self }.takes(file), Take::Nothing))
            .collect();
        self.passed += weight(file);
        takers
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

    /// What this shard takes of the next file. A whole one goes where its middle falls.
    pub fn takes(&mut self, file: &Metadata) -> Take {
        let (start, count) = (self.passed, u128::from(self.count));
        let is_owner = self.number_at(weight(file) / 2) == self.number;
        self.passed += weight(file);
        if weight(file) * count <= self.total {
            return if is_owner { Take::All } else { Take::Nothing };
        }
        let border = |number: u64| {
            let offset = (u128::from(number) * self.total).div_ceil(count).saturating_sub(start);
            offset.min(file.len().into()) as u64
        };
        let bytes = border(self.number)..border(self.number + 1);
        if bytes.is_empty() && !is_owner {
            Take::Nothing
        } else {
            Take::Part(Part { bytes, is_owner, divides_columns: self.divides_columns })
        }
    }
}

/// The bytes of the lines that start in `part`.
pub fn whole_lines(file: &Seekable, part: Range<u64>) -> Result<Range<u64>> {
    let line_start = |offset: u64| match offset.checked_sub(1) {
        None => Ok(0),
        Some(before) => {
            Peeked::new(file.from(before)).skip_until(b'\n').map(|len| before + len as u64)
        }
    };
    Ok(line_start(part.start).map_err(unwrapped)?..line_start(part.end).map_err(unwrapped)?)
}

/// Counts whole lines, and as records those that are not blank.
pub fn count_lines(lines: Seekable) -> Result<Before> {
    let mut lines = Peeked::new(lines);
    if lines.look_at(3).starts_with("\u{feff}".as_bytes()) {
        lines.consume(3);
    }
    let mut counts = Before::default();
    while let Some(&first) = lines.fill_buf().map_err(unwrapped)?.first() {
        if b" \t\r".contains(&first) {
            lines.consume(1);
        } else {
            lines.skip_until(b'\n').map_err(unwrapped)?;
            counts.lines += 1;
            counts.records += u64::from(first != b'\n');
        }
    }
    Ok(counts)
}
