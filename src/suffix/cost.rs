//! What an external sort with lcps will cost. The factors were measured on the benchmark corpora; a
//! text's repeats move them by some 15%.

use super::disk::chunk_len;
use super::plan::{Method, Plan, draft_bytes};
use crate::bits::bits_for;
use crate::block::Context;

pub struct ExternalCost {
    /// The peak of its files, and what stays of them for the tree's loader.
    pub peak_bytes: u64,
    pub draft_bytes: u64,
    pub moved_bytes: u64,
}

impl Plan {
    /// For `keys` suffixes of a text of `len` bytes; `None` for a sort in memory.
    pub fn external_cost(&self, context: &Context, len: u64, keys: u64) -> Option<ExternalCost> {
        let position_bytes = f64::from(bits_for(len)) / 8.0;
        // Each pass of a tight disk scans the text and the ranks again.
        let tightness = self.disk.limit as f64 / self.alphabet.symbols_in(len).max(1) as f64
            - self.disk.result_bytes;
        let more_passes =
            if self.disk.limit < self.disk.aim { 25.0 / tightness.max(1.0) } else { 0.0 };
        let (with_one_merge, peak_bytes) = match self.method {
            Method::InMemory => return None,
            Method::Words(_) => (230.0, (24 * keys).min(self.disk_bytes() / 10 * 11)),
            Method::Cover(cover) if cover.period > 7 => {
                (34.0 * position_bytes - 9.0, self.disk_bytes())
            }
            Method::Cover(_) => (46.0 * position_bytes, self.disk_bytes()),
            Method::Doubling => (300.0, 30 * len),
        };

        let each = context.memory() / context.workers(context.memory());
        let runs = keys as f64 / chunk_len(context);
        let fan_in = context.fan(each / 4 * 3) as f64;
        // A merge before the last takes only the runs that are too many for those after it.
        let further_merges: f64 =
            (1..10).map(|level| (1.0 - fan_in.powi(level) / runs).max(0.0)).sum();
        // The lcps of a text that is many times M take a few more scans.
        let sifting = (len as f64 / context.memory() as f64 / 4.0).min(15.0);
        let moved = with_one_merge + more_passes + 25.0 * position_bytes * further_merges + sifting;
        Some(ExternalCost {
            peak_bytes,
            draft_bytes: (keys as f64 * draft_bytes(len)) as u64,
            moved_bytes: (moved * keys as f64) as u64,
        })
    }
}
