//! Bulk loading, first half: packs the stream of sorted suffixes into leaves.
//!
//! Every block of the tree is written once, in order. The loader holds one leaf.

use super::compact::{Ends, LeafBuilder};
use super::file::{Dimensions, FILE_NAME};
use super::{children, inner};
use crate::bits::bits_for;
use crate::block::{CheckedWriter, Context, Lease, Scratch, Writer};
use crate::error::Result;
use crate::text::{Census, SortedSuffix, StoredText, Text};
use std::path::{Path, PathBuf};

pub struct Loader<'a> {
    text: &'a StoredText,
    path: PathBuf,
    scratch: Scratch,
    out: CheckedWriter,
    /// The [`Ends`] of each leaf.
    ends: Writer,
    leaf: LeafBuilder,
    leaf_lease: Lease,
    census: Census,
}

impl<'a> Loader<'a> {
    pub fn create(context: &Context, folder: &Path, text: &'a StoredText) -> Result<Loader<'a>> {
        let path = folder.join(FILE_NAME);
        let mut out = CheckedWriter::create(context, &path, text.salt())?;
        let payload_bytes = out.payload().len();
        let scratch = Scratch::new(context, text.len() / 4);
        Ok(Loader {
            text,
            path,
            out,
            ends: Writer::new(scratch.device(), context.stream_buffer()?),
            scratch,
            leaf_lease: context.lease(LeafBuilder::bytes(payload_bytes))?,
            leaf: LeafBuilder::new(payload_bytes, bits_for(text.len().saturating_sub(1)), 0),
            census: Census::default(),
        })
    }

    pub fn push(&mut self, suffixes: &[SortedSuffix]) -> Result<()> {
        for &suffix in suffixes {
            self.census.add(suffix.position.0);
            if !self.leaf.push(suffix) {
                let ends = self.leaf.cut(self.out.payload());
                self.seal(ends)?;
            }
        }
        Ok(())
    }

    fn seal(&mut self, ends: Ends) -> Result<()> {
        self.out.seal()?;
        ends.write(&mut self.ends)
    }

    /// Writes the last leaf and the levels above, and makes the file durable. It fails unless the keys
    /// were those `expected`, and the leaves start with keys that are in order in the text.
    pub fn finish(mut self, expected: impl FnOnce() -> Result<Census>) -> Result<Dimensions> {
        if !self.leaf.is_empty() {
            let ends = self.leaf.finish(self.out.payload());
            self.seal(ends)?;
        }
        drop((self.leaf, self.leaf_lease));
        if self.census != expected()? {
            return Err(children::wrongly_sorted(&self.path, "they are not each there once"));
        }
        let leaves = self.out.next_block().0;
        let height = match leaves {
            0 | 1 => leaves as u32,
            _ => {
                let children =
                    children::of_leaves(&self.scratch, self.text, self.ends.finish()?, &self.path)?;
                inner::write_levels(
                    &self.scratch,
                    children,
                    bits_for(self.text.len() - 1),
                    &mut self.out,
                )?
            }
        };
        let blocks = self.out.finish()?.blocks();
        Ok(Dimensions { keys: self.census.count(), blocks, leaves, height })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::bits::common_prefix;
    use crate::text::{Fork, Position, TextWriter};

    fn sorted(text: &[u8]) -> Vec<SortedSuffix> {
        let mut starts: Vec<usize> = (0..text.len()).collect();
        starts.sort_by_key(|&start| &text[start..]);
        let befores = std::iter::once(text.len()).chain(starts.clone());
        starts
            .iter()
            .zip(befores)
            .map(|(&start, before)| {
                let lcp = common_prefix(&text[start..], &text[before..]);
                let bit =
                    Fork::bit_between(text.get(before + lcp).copied(), Some(text[start + lcp]));
                SortedSuffix { position: Position(start as u64), fork: Fork::new(lcp as u64, bit) }
            })
            .collect()
    }

    #[test]
    fn a_wrong_order_is_not_loaded() {
        let (context, folder) = Context::tiny(64 << 10, 512);
        let mut random = fastrand::Rng::with_seed(1);
        let [own, other]: [Vec<u8>; 2] =
            [(); 2].map(|()| (0..3000).map(|_| random.u8(..4)).collect());
        let mut writer = TextWriter::temporary(&context).unwrap();
        writer.write(&own).and_then(|()| writer.end_document(b"", false)).unwrap();
        let (text, _) = writer.finish(false).unwrap();
        let load = |suffixes: &[SortedSuffix]| {
            let mut loader = Loader::create(&context, folder.path(), &text)?;
            loader.push(suffixes).and_then(|()| loader.finish(|| Ok(Census::of_all(text.len()))))
        };
        let mut suffixes = sorted(&own);
        load(&suffixes).unwrap();
        assert!(load(&sorted(&other)).unwrap_err().to_string().contains("out of order"));
        assert!(load(&suffixes[1..]).unwrap_err().to_string().contains("each there once"));
        suffixes[777].position = suffixes[778].position;
        assert!(load(&suffixes).unwrap_err().to_string().contains("each there once"));
    }
}
