//! Bulk loading, first half: packs the stream of sorted suffixes into leaves.
//!
//! Every block of the tree is written once, in order. A leaf ends at every multiple of
//! [`range_unit`] ranks, so threads can fill ranges side by side and give the same bytes as one.

use super::compact::{CompactLeaf, Ends, LeafBuilder, PositionWidth};
use super::file::{Dimensions, FILE_NAME};
use super::{children, inner};
use crate::bits::bits_for;
use crate::block::{
    CHECKSUM_BYTES, CheckedWriter, Context, Meter, OrderedWriter, Scratch, Writer, names,
};
use crate::error::{Error, Result};
use crate::text::{Census, SortedSuffix, StoredText, SuffixLane, Text};
use std::path::{Path, PathBuf};

pub struct Loader<'a> {
    text: &'a StoredText,
    path: PathBuf,
    scratch: Scratch,
    out: CheckedWriter,
    /// The [`Ends`] of each leaf.
    ends: Writer,
    census: Census,
    expected: Census,
}

/// Half a leaf is lost at each, which is a 600th of the tree.
pub fn range_unit(block_size: usize) -> u64 {
    64 * block_size as u64
}

fn position_bits(text: &StoredText) -> u32 {
    bits_for(text.len().saturating_sub(1))
}

/// Fills one lane's leaves.
pub struct Filler<'a, 'o> {
    out: &'a mut OrderedWriter<'o, Ends>,
    leaf: LeafBuilder,
    /// That of the next key, and of the first after the range.
    rank: u64,
    range_end: u64,
    unit: u64,
    /// The ranks between two of this lane's ranges.
    gap: u64,
    all_keys: u64,
    census: Census,
}

impl Filler<'_, '_> {
    #[inline(always)]
    pub fn push(&mut self, suffix: SortedSuffix) -> Result<()> {
        // A last key is not left alone, since a parent needs the fork of a leaf's first and last.
        if self.rank == self.range_end && self.rank + 1 < self.all_keys {
            self.end_range()?;
        }
        self.rank += 1;
        self.census.add(suffix.position.0);
        if !self.leaf.push(suffix) {
            let ends = self.leaf.cut(self.out.payload());
            self.out.seal(ends, false)?;
        }
        Ok(())
    }

    #[cold]
    fn end_range(&mut self) -> Result<()> {
        if !self.leaf.is_empty() {
            let ends = self.leaf.finish(self.out.payload());
            self.out.seal(ends, true)?;
        }
        self.rank += self.gap;
        self.range_end = self.rank + self.unit;
        self.leaf.start_at(self.rank);
        Ok(())
    }
}

impl<'a> Loader<'a> {
    /// A loader for the keys that `expected` counts, of which an earlier run has written so many `leaves`.
    pub fn open(
        context: &Context,
        folder: &Path,
        text: &'a StoredText,
        expected: Census,
        leaves: u64,
    ) -> Result<Loader<'a>> {
        let path = folder.join(FILE_NAME);
        let scratch = Scratch::shared(context, text.len() / 4, 1, text.len() / 32);
        let mut ends = Writer::new(scratch.device(), context.stream_buffer()?);
        let mut census = Census::default();
        let mut forks = Vec::new();
        let mut take_over = |payload: &[u8]| {
            let leaf =
                CompactLeaf::parse(payload).filter(|leaf| leaf.first_rank() == census.count())?;
            leaf.decode_forks(&mut forks)?;
            let counted = leaf.positions.try_for_each(0..leaf.keys(), |position| {
                census.add(position.0);
                Ok::<_, Error>(())
            });
            counted.ok().map(|()| Ends::of(&leaf, &forks))
        };
        let out = match leaves {
            0 => CheckedWriter::create(context, &path, text.salt())?,
            _ => CheckedWriter::resume(context, &path, text.salt(), leaves, |number, block| {
                let malformed =
                    || Error::damaged(&path, format!("block {} is not the next leaf", number.0));
                take_over(&block[..block.len() - CHECKSUM_BYTES])
                    .ok_or_else(malformed)?
                    .write(&mut ends)
            })?,
        };
        Ok(Loader { text, path, scratch, out, ends, census, expected })
    }

    /// Deletes what an earlier run has written in `folder`.
    pub fn discard(context: &Context, folder: &Path) -> Result<()> {
        names::remove_file(context, &folder.join(FILE_NAME))
    }

    /// Loads the next keys, from `lanes` of ranges of [`range_unit`] that hold up to `memory` together.
    pub fn load_lanes(
        &mut self,
        lanes: Vec<impl SuffixLane>,
        memory: usize,
        meter: Meter,
    ) -> Result<()> {
        self.load(lanes, memory, meter, |mut lane, filler| {
            while lane.read_range(
                #[inline(always)]
                |suffix| filler.push(suffix),
            )? {}
            Ok(())
        })
    }

    /// As [`Loader::load_lanes`], for lanes of any kind that `feed` can read. `meter` stands for all keys.
    pub fn load<L: Send>(
        &mut self,
        lanes: Vec<L>,
        memory: usize,
        meter: Meter,
        feed: impl Fn(L, &mut Filler) -> Result<()> + Sync,
    ) -> Result<()> {
        let context = self.scratch.context();
        let payload_bytes = context.block_size() - CHECKSUM_BYTES;
        let unit = range_unit(context.block_size());
        let (first, all_keys) = (self.census.count(), self.expected.count());
        let count = lanes.len();
        let shift = self.text.alphabet().shift();
        let width = PositionWidth { bits: position_bits(self.text).saturating_sub(shift), shift };
        let builder_bytes = LeafBuilder::bytes(payload_bytes);
        let _builders = context.lease(count * builder_bytes)?;
        let mut unreported = 0;
        let counted = self.out.fill_in_turns(
            (first..).step_by(unit as usize).zip(lanes).collect(),
            (memory / count.max(1)).saturating_sub(builder_bytes),
            |(rank, lane), out| {
                let mut filler = Filler {
                    out,
                    leaf: LeafBuilder::new(payload_bytes, width, rank),
                    rank,
                    range_end: rank + unit,
                    unit,
                    gap: (count as u64 - 1) * unit,
                    all_keys,
                    census: Census::default(),
                };
                feed(lane, &mut filler)?;
                filler.end_range().map(|()| filler.census)
            },
            |_, ends: Ends, ends_range| {
                unreported += ends.keys as u64;
                if ends_range {
                    context.advance(meter.items(std::mem::take(&mut unreported), all_keys));
                }
                ends.write(&mut self.ends)
            },
        )?;
        counted.into_iter().for_each(|census| self.census.join(census));
        Ok(())
    }

    /// Makes the leaves so far durable, and counts them.
    pub fn sync(&mut self) -> Result<u64> {
        self.out.sync().map(|()| self.out.next_block().0)
    }

    /// Writes the levels above the leaves, and makes the file durable. It fails unless the keys
    /// were those expected, and the leaves start with keys that are in order in the text.
    pub fn finish(mut self) -> Result<Dimensions> {
        if self.census != self.expected {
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
                    position_bits(self.text),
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
            let mut loader =
                Loader::open(&context, folder.path(), &text, Census::of_all(text.len()), 0)?;
            loader.load(vec![suffixes], 16 << 10, Meter::WHOLE, |suffixes, filler| {
                suffixes.iter().try_for_each(|&suffix| filler.push(suffix))
            })?;
            loader.finish()
        };
        let mut suffixes = sorted(&own);
        load(&suffixes).unwrap();
        assert!(load(&sorted(&other)).unwrap_err().to_string().contains("out of order"));
        assert!(load(&suffixes[1..]).unwrap_err().to_string().contains("each there once"));
        suffixes[777].position = suffixes[778].position;
        assert!(load(&suffixes).unwrap_err().to_string().contains("each there once"));
    }
}
