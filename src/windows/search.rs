//! What all rounds of one search share.

use super::bloom::Bloom;
use super::minimizers::Hashes;
use crate::block::Context;
use crate::error::{Error, Result};

/// Those of a position in one text, which may be all segments of an index. A shard's number lies above.
pub const POSITION_BITS: u32 = 48;
/// A window may take this share of a thread's memory.
const WINDOW_SHARE: u64 = 32;
/// The disk for records, in tenths of the corpus. At a length of 100, one pass then does.
const DISK_TENTHS: u64 = 13;
/// The places for a minimizer in a window. With fewer, a round saves less than it costs.
const FEWEST_PLACES: usize = 4;
const MOST_PLACES: usize = 2048;

#[derive(Clone, Copy)]
pub struct Search<'a> {
    pub context: &'a Context,
    pub memory: usize,
    pub window_len: usize,
    pub hashes: &'a Hashes,
    /// About the most for the records of a round. It takes as many passes as that needs.
    pub disk_bytes: u64,
    /// Whether a repeated span says where an earlier copy is.
    pub keeps_sources: bool,
    /// The text's place among so many, which are searched as one.
    pub shard: usize,
    pub shards: usize,
    pub tests: Option<Tests<'a>>,
}

/// A test set at the start of the text. A window is then repeated only if it comes later, and occurs there.
#[derive(Clone, Copy)]
pub struct Tests<'a> {
    pub end: u64,
    pub sieve: &'a Bloom,
}

impl<'a> Search<'a> {
    pub const MOST_SHARDS: usize = 1 << (64 - POSITION_BITS);

    /// Of one text, which stands for so many `corpus_bytes`.
    pub fn new(
        context: &'a Context,
        memory: usize,
        window_len: usize,
        hashes: &'a Hashes,
        corpus_bytes: u64,
    ) -> Search<'a> {
        let room = context
            .options()
            .max_disk
            .map_or(u64::MAX, |limit| limit.saturating_sub(context.disk().bytes()));
        // The passes must not become very many, nor each of a few blocks.
        let least = (corpus_bytes / 4).max(64 * context.block_size() as u64);
        let disk_bytes = (corpus_bytes / 10 * DISK_TENTHS).min(room / 2).max(least);
        Search {
            context,
            memory,
            window_len,
            hashes,
            disk_bytes,
            keeps_sources: false,
            shard: 0,
            shards: 1,
            tests: None,
        }
    }

    /// Fails unless windows of `len` bytes can be searched in `memory`, which is a part of M.
    pub fn check_window(context: &Context, len: u64, memory: usize) -> Result<()> {
        if len == 0 {
            return Err(Error::invalid("the least length must be at least 1"));
        }
        let needed = len.saturating_mul(WINDOW_SHARE);
        if needed <= memory as u64 {
            return Ok(());
        }
        let enough = needed as f64 * context.memory() as f64 / memory as f64 / f64::from(1 << 20);
        Err(Error::invalid(format!(
            "a least length of {len} needs more memory: `memory` {}MiB is enough",
            (enough * 1.02).ceil()
        )))
    }

    #[inline(always)]
    pub(super) fn among_shards(&self, position: u64) -> u64 {
        (self.shard as u64) << POSITION_BITS | position
    }

    #[inline(always)]
    pub(super) fn within_shard(&self, position: u64) -> u64 {
        position & ((1 << POSITION_BITS) - 1)
    }

    pub(super) fn shard_of(&self, position: u64) -> usize {
        (position >> POSITION_BITS) as usize
    }

    pub(super) fn workers(&self) -> usize {
        let fitting = self.memory / (self.window_len * WINDOW_SHARE as usize);
        self.context.workers(self.memory).min(fitting).max(1)
    }
}

#[derive(Clone, Copy)]
pub struct WindowRound {
    /// How many places a minimizer has in a window.
    pub(super) places: usize,
}

impl WindowRound {
    /// It settles any window, at the price of a record for each.
    pub const LAST: WindowRound = WindowRound { places: 1 };

    /// They depend on nothing but the length, so all shards and all runs agree on them.
    pub fn all(window_len: usize) -> Vec<WindowRound> {
        let first = (window_len / 2 + 1).min(MOST_PLACES);
        let places = std::iter::successors(Some(first), |places| Some(places / 5));
        let rounds = places.take_while(|&places| places >= FEWEST_PLACES);
        rounds.map(|places| WindowRound { places }).chain([WindowRound::LAST]).collect()
    }

    #[inline(always)]
    pub(super) fn is_last(self) -> bool {
        self.places == 1
    }
}
