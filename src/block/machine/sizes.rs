//! How many threads and streams a part of M is worth, and how large their buffers are.

use super::budget::Buffer;
use super::context::Context;
use super::shared::LEAST_BLOCKS;
use crate::error::Result;
use crate::options::Io;

/// Longer requests gain little from a disk, and their buffers fall out of the processor's cache.
const LONGEST_REQUEST: usize = 256 << 10;
/// No kernel joins direct requests, and one of 1 MiB moves three times as fast as eight of 128 KiB. A stream
/// has two such halves.
const LONGEST_DIRECT_REQUEST: usize = 2 << 20;
/// M holds so many buffers of lone streams.
pub(super) const LONE_STREAMS: usize = 64;

impl Context {
    /// How many threads should share `memory`. Each more shortens the runs and narrows the
    /// merge, so past two a thread must have 8 MiB.
    pub fn workers(&self, memory: usize) -> usize {
        let least = (LEAST_BLOCKS as usize * 3 / 4 * self.block_size()).max(24 << 10);
        #[cfg(test)]
        if self.options().has_small_workers {
            return (memory / least).clamp(1, self.options().threads);
        }
        (memory / least).min((memory >> 23).max(2)).clamp(1, self.options().threads)
    }

    /// How many threads should share `memory` in a phase that gains nothing from a small one.
    pub fn roomy_workers(&self, memory: usize) -> usize {
        if self.options().is_repeatable {
            return 1;
        }
        #[cfg(test)]
        if self.options().has_small_workers {
            return (memory / (64 * self.block_size())).clamp(1, self.options().threads);
        }
        (memory / (64 * self.block_size()).max(7 << 20)).clamp(1, self.options().threads)
    }

    /// The size of a stream's buffer that may take `share` bytes: whole blocks, at least one.
    pub fn stream_bytes(&self, share: usize) -> usize {
        self.whole_blocks(share.min(LONGEST_REQUEST))
    }

    /// As [`Context::stream_bytes`], but longer with direct I/O. Transfers must not depend on the back end,
    /// so it is for streams that run to their end, and no other size may follow from it.
    pub fn bulk_bytes(&self, share: usize) -> usize {
        match self.options().io {
            Io::Direct => self.bulk_room(share),
            _ => self.stream_bytes(share),
        }
    }

    /// The most that [`Context::bulk_bytes`] gives on any back end.
    pub fn bulk_room(&self, share: usize) -> usize {
        self.whole_blocks(share.min(LONGEST_DIRECT_REQUEST))
    }

    fn whole_blocks(&self, bytes: usize) -> usize {
        (bytes / self.block_size()).max(1) * self.block_size()
    }

    /// The size of a lone stream's buffer, which is a small part of M.
    pub fn lone_stream_bytes(&self) -> usize {
        self.stream_bytes(self.memory() / LONE_STREAMS)
    }

    pub fn stream_buffer(&self) -> Result<Buffer> {
        self.buffer(self.lone_stream_bytes())
    }

    /// Buffers for `count` streams that share `memory`.
    pub fn stream_buffers(&self, count: usize, memory: usize) -> Result<Vec<Buffer>> {
        let size = self.bulk_bytes(memory / count.max(1));
        Ok(self.buffer(size * count)?.split(size))
    }

    /// How many streams, at least two, can be open at once in `memory`.
    pub fn fan(&self, memory: usize) -> usize {
        // Each stream has some 600 bytes of state beside its buffer. So there are few thousand in all,
        // or their buffers are large beside that.
        let least = (self.memory() >> 12).min(4 << 10).max((self.memory() >> 15).min(16 << 10));
        let least = least.max(self.block_size());
        (memory / least).clamp(2, 4096)
    }
}
