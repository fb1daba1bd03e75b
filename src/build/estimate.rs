//! What a build will need, from the text's length alone. The factors are per text byte, and were
//! measured on the benchmark corpora; the text's repeats move them by some 15%.

use crate::bits::{bits_for, bytes_for};
use crate::block::{Context, free_space};
use crate::error::{Error, Result};
use crate::store::Room;
use crate::suffix::{Algorithm, Plan};
use crate::text::MAX_TEXT;
use std::path::Path;

/// The program, its stacks and its small buffers.
const BASE_MEMORY: u64 = 5 << 20;
const STORED_TEXT: f64 = 1.13;

/// The expected cost of a build. See [`IndexBuilder::dry_run`](crate::IndexBuilder::dry_run).
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Estimate {
    /// The algorithm that would run.
    pub algorithm: String,
    /// The number of documents, exactly.
    pub documents: u64,
    /// Their bytes, exactly.
    pub text_bytes: u64,
    /// Peak resident memory.
    pub memory_bytes: u64,
    /// The most that temporary files take at once.
    pub peak_temp_bytes: u64,
    /// The most that they and the growing index take together.
    pub peak_disk_bytes: u64,
    /// The finished index.
    pub index_bytes: u64,
    /// Blocks read and written.
    pub transfers: u64,
    /// The room now on the output's disk, where the system tells.
    pub free_disk_bytes: Option<u64>,
}

/// A leaf's bytes for a suffix whose lcp is short.
fn key_bytes(len: u64) -> f64 {
    2.0 + f64::from(bits_for(len)) / 8.0
}

fn draft_bytes(len: u64) -> f64 {
    (bytes_for(len) + 2) as f64
}

impl Estimate {
    pub(super) fn new(
        context: &Context,
        output: &Path,
        algorithm: Algorithm,
        documents: u64,
        len: u64,
        name_bytes: u64,
    ) -> Estimate {
        let plan = Plan::new(context, len, documents, algorithm, true);
        let block = context.block_size() as u64;
        let per_byte = |factor: f64| (factor * len as f64) as u64;
        let table = name_bytes + 16 * documents + 2 * block;
        // Small blocks lose more to headers and to inner nodes.
        let index_bytes =
            per_byte(STORED_TEXT + key_bytes(len) * (1.06 + 90.0 / block as f64)) + table;
        let mut memory = per_byte(9.2);
        let mut peak_temp_bytes = 0;
        let mut peak_disk_bytes = index_bytes;
        let mut moved = index_bytes + per_byte(3.3);
        if let Some(cost) = plan.external_cost(context, len) {
            memory = per_byte(24.0);
            peak_temp_bytes = per_byte(draft_bytes(len)) + cost.scratch_bytes;
            let while_loading = index_bytes + per_byte(draft_bytes(len) + 3.0);
            peak_disk_bytes = while_loading.max(peak_temp_bytes + per_byte(STORED_TEXT) + table);
            moved += cost.moved_bytes;
        }
        Estimate {
            algorithm: plan.name(),
            documents,
            text_bytes: len,
            memory_bytes: memory.min(context.memory() as u64) + BASE_MEMORY,
            peak_temp_bytes,
            peak_disk_bytes,
            index_bytes,
            transfers: moved / block,
            free_disk_bytes: free_space(output).map(|space| space.bytes),
        }
    }
}

/// Fails if an index of `len` bytes of text cannot fit, whatever the text is.
pub fn check_room(room: &Room, context: &Context, algorithm: Algorithm, len: u64) -> Result<()> {
    if len > MAX_TEXT {
        return Err(Error::too_large("the text", MAX_TEXT));
    }
    let temporary = if algorithm.is_external(context, len) { draft_bytes(len) } else { 0.0 };
    room.check(
        ((STORED_TEXT + key_bytes(len)) * len as f64) as u64,
        (temporary * len as f64) as u64,
    )
}
