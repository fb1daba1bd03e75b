//! The disk that a sort may take, and how large that lets each of its passes be.

use crate::block::Context;

/// The share of a key's bytes that front coding leaves, in ordinary text.
const USUAL_KEY_SHARE: f64 = 0.5;
/// The passes come out a little larger or smaller than drawn.
const MARGIN: f64 = 1.03;
const MOST_PASSES: f64 = 64.0;

/// About the suffixes of a chunk that one thread sorts in memory.
pub fn chunk_len(context: &Context) -> f64 {
    (context.memory() / context.workers(context.memory())) as f64 / 10.3
}

/// For each suffix, what a chunk's slices of a dozen passes or so waste of their last blocks. It
/// counts only where M is a few hundred blocks.
pub fn padding_bytes(context: &Context) -> f64 {
    8.0 * context.block_size() as f64 / chunk_len(context)
}

#[derive(Clone, Copy)]
pub struct Disk {
    /// What the sort's result takes, for each suffix.
    pub result_bytes: f64,
    /// What it should take in all, on ordinary text. More would save a few scans of the text.
    pub aim: u64,
    /// What it may take on any.
    pub limit: u64,
}

/// What a sweep puts on the disk, in bytes.
pub struct Load {
    pub records: u64,
    pub key_bytes: usize,
    pub payload_bytes: usize,
    /// Whatever stays from before its start until after its end.
    pub held: u64,
    /// For each record that is merged, and for each that waits for a later pass.
    pub merged_bytes: f64,
    pub waiting_bytes: f64,
}

impl Load {
    /// A record's bytes in a run of ordinary text.
    pub fn usual_record_bytes(&self) -> f64 {
        self.record_bytes(USUAL_KEY_SHARE)
    }

    fn record_bytes(&self, key_share: f64) -> f64 {
        1.0 + self.key_bytes as f64 * key_share + self.payload_bytes as f64
    }

    /// The largest share of the records that a pass can take in `room`, after the share `done`.
    fn largest_share(&self, room: u64, key_share: f64, done: f64) -> f64 {
        let others = done * self.merged_bytes + (1.0 - done) * self.waiting_bytes;
        let own = self.record_bytes(key_share) + (self.merged_bytes - self.waiting_bytes).max(0.0);
        (room as f64 / self.records as f64 - others) / (own * MARGIN)
    }
}

impl Disk {
    /// The share of a sweep's records that each pass takes. The result grows faster than what waits
    /// shrinks, so the later passes are the smaller.
    pub fn pass_shares(&self, load: &Load) -> Vec<f64> {
        // The aim gives way before the passes become very many.
        let aimed = self.aim.saturating_sub(load.held);
        let least_aimed_share =
            (self.aim / 8) as f64 / load.records as f64 / load.usual_record_bytes();
        let allowed = self.limit.saturating_sub(load.held);
        let mut shares = Vec::new();
        let mut done = 0.0;
        while done < 1.0 && load.records > 0 {
            let share = (load.largest_share(aimed, USUAL_KEY_SHARE, done).max(least_aimed_share))
                .min(load.largest_share(allowed, 1.0, done))
                .clamp(1.0 / MOST_PASSES, 1.0);
            shares.push(share);
            done += share;
        }
        shares.iter().map(|share| share / done).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_pass_can_exceed_the_limit() {
        let load = Load {
            records: 1000,
            key_bytes: 21,
            payload_bytes: 21,
            held: 800,
            merged_bytes: 5.0,
            waiting_bytes: 3.0,
        };
        for limit in [7000, 9000, 20_000, 60_000] {
            let mut done = 0.0;
            for share in (Disk { result_bytes: 5.0, aim: u64::MAX, limit }).pass_shares(&load) {
                done += share;
                let peak = 800.0 + 1000.0 * (43.0 * share + 5.0 * done + 3.0 * (1.0 - done));
                assert!(peak <= limit as f64, "{peak} of {limit}");
            }
            assert!((done - 1.0).abs() < 1e-9);
        }
    }
}
