//! Bulk loading, first half: packs the stream of sorted suffixes into leaves.
//!
//! Every block of the tree is written once, in order. The loader holds one leaf.

use super::encode::{Summary, write_keys};
use super::file::{Dimensions, FILE_NAME};
use super::inner;
use super::node::{Header, LONG};
use crate::bits::bits_for;
use crate::block::{CHECKSUM_BYTES, CheckedWriter, Context, Lease, Scratch, Writer};
use crate::error::Result;
use crate::text::{Census, SortedSuffix, StoredText, Text};
use std::path::Path;

/// A leaf ends at the smallest lcp among its last keys, at most this many and a twelfth of all.
/// That keeps separators short, and most patterns' matches within one leaf.
const CUT_CHOICES: usize = 64;

pub struct Loader<'a> {
    text: &'a StoredText,
    scratch: Scratch,
    out: CheckedWriter,
    summaries: Writer,
    /// The keys that are in no leaf yet.
    pending: Vec<SortedSuffix>,
    pending_lease: Lease,
    /// The most keys in a leaf, which has that many if no lcp is long.
    most_keys: usize,
    /// The next leaf's header before it has keys.
    empty_leaf: Header,
    /// Of the keys in the leaves so far.
    census: Census,
}

impl<'a> Loader<'a> {
    pub fn create(context: &Context, folder: &Path, text: &'a StoredText) -> Result<Loader<'a>> {
        let empty_leaf =
            Header { position_bits: bits_for(text.len().saturating_sub(1)), ..Header::default() };
        let room = context.block_size() - CHECKSUM_BYTES - empty_leaf.node_bytes();
        let most_keys = 8 * room / (16 + empty_leaf.position_bits as usize);
        let scratch = Scratch::new(context, text.len() / 4);
        Ok(Loader {
            text,
            out: CheckedWriter::create(context, &folder.join(FILE_NAME), text.salt())?,
            summaries: Writer::new(scratch.device(), context.stream_buffer()?),
            scratch,
            pending_lease: context.lease((most_keys + 2) * size_of::<SortedSuffix>())?,
            pending: Vec::with_capacity(most_keys + 2),
            most_keys,
            empty_leaf,
            census: Census::default(),
        })
    }

    pub fn push(&mut self, mut suffixes: &[SortedSuffix]) -> Result<()> {
        while !suffixes.is_empty() {
            let room = self.most_keys + 2 - self.pending.len();
            let (now, later) = suffixes.split_at(room.min(suffixes.len()));
            self.pending.extend_from_slice(now);
            suffixes = later;
            if now.len() == room {
                self.write_leaf()?;
            }
        }
        Ok(())
    }

    fn header_of(&self, keys: &[SortedSuffix]) -> Header {
        let (long_lcps, all_bits) = keys.iter().fold((0, 0), |(long, bits), key| {
            (long + usize::from(key.lcp() >= LONG.into()), bits | key.lcp())
        });
        Header { keys: keys.len(), long_lcps, long_bits: bits_for(all_bits), ..self.empty_leaf }
    }

    fn write_leaf(&mut self) -> Result<()> {
        let room = self.out.payload().len();
        let pending = &self.pending;
        let mut fitting = self.header_of(pending);
        while fitting.node_bytes() > room {
            fitting.keys -= 1;
            fitting.long_lcps -= usize::from(pending[fitting.keys].lcp() >= LONG.into());
        }
        let mut count = fitting.keys;
        if count < pending.len() {
            // Two keys stay, since a parent needs the lcp of a leaf's first and last.
            let latest = count.min(pending.len() - 2);
            let choices = latest - CUT_CHOICES.min(latest / 12)..=latest;
            count = choices.rev().min_by_key(|&cut| pending[cut].lcp()).unwrap_or(latest);
        }
        let keys = &pending[..count];
        keys.iter().for_each(|key| self.census.add(key.position.0));
        write_keys(&self.header_of(keys), keys, self.out.payload());
        self.out.seal()?;
        Summary::of(keys.iter().copied(), count as u64).write(&mut self.summaries)?;
        self.pending.drain(..count);
        self.empty_leaf.base += count as u64;
        Ok(())
    }

    /// Writes the last leaves and the levels above them, and makes the file durable. It fails unless
    /// the keys were every position once, and the leaves start with keys that are in order in the text.
    pub fn finish(mut self) -> Result<Dimensions> {
        while !self.pending.is_empty() {
            self.write_leaf()?;
        }
        drop((self.pending, self.pending_lease));
        if self.census != Census::of_all(self.text.len()) {
            return Err(self.text.wrongly_sorted("they are not each there once"));
        }
        let leaves = self.out.next_block().0;
        let summaries = self.summaries.finish()?;
        let height = inner::write_levels(
            &self.scratch,
            self.text,
            summaries,
            self.empty_leaf,
            &mut self.out,
        )?;
        let blocks = self.out.next_block().0;
        self.out.finish()?;
        Ok(Dimensions { blocks, leaves, height })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::bits::common_prefix;
    use crate::text::{Position, TextWriter};

    fn sorted(text: &[u8]) -> Vec<SortedSuffix> {
        let mut starts: Vec<usize> = (0..text.len()).collect();
        starts.sort_by_key(|&start| &text[start..]);
        let befores = std::iter::once(text.len()).chain(starts.clone());
        starts
            .iter()
            .zip(befores)
            .map(|(&start, before)| {
                let lcp = common_prefix(&text[start..], &text[before..]);
                SortedSuffix::new(Position(start as u64), lcp as u64, text[start + lcp])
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
            loader.push(suffixes).and_then(|()| loader.finish())
        };
        let mut suffixes = sorted(&own);
        load(&suffixes).unwrap();
        assert!(load(&sorted(&other)).unwrap_err().to_string().contains("out of order"));
        assert!(load(&suffixes[1..]).unwrap_err().to_string().contains("each there once"));
        suffixes[777].position = suffixes[778].position;
        assert!(load(&suffixes).unwrap_err().to_string().contains("each there once"));
    }
}
