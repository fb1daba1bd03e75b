//! What a build will need, from the text's length and a sample of it.

use super::survey::Survey;
use crate::bits::{bits_for, bytes_for};
use crate::block::Context;
use crate::error::{Error, Result};
use crate::store::Room;
use crate::suffix::{Algorithm, Plan};
use crate::sys::free_space;
use crate::text::{Contents, MAX_TEXT, Starts};
use std::path::Path;

/// The program, its stacks and its small buffers.
const BASE_MEMORY: u64 = 5 << 20;
/// The working copy of the text, for each of its bytes.
const PLAIN_TEXT: f64 = 1.13;
/// The stored copy of ordinary text.
const PACKED_TEXT: f64 = 0.48;
/// The most that ordinary text has.
const WORDS_A_BYTE: f64 = 0.25;
/// For each key, what a nearly whole tree has beside it.
const LOADING_BYTES: f64 = 1.5;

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

pub fn plan(
    context: &Context,
    contents: Contents,
    algorithm: Algorithm,
    starts: Starts,
) -> Result<Plan> {
    let Contents { text_bytes: len, documents, alphabet, .. } = contents;
    match starts {
        Starts::Tokens => Plan::for_tokens(context, contents.symbols(), alphabet, algorithm),
        Starts::Bytes => Ok(Plan::new(context, len, documents, algorithm)),
        Starts::Words => Plan::for_words(context, len, algorithm),
    }
}

fn table_bytes(context: &Context, contents: Contents) -> u64 {
    contents.table_bytes() + 2 * context.block_size() as u64
}

/// A position and a node of the trie. Small blocks lose more to headers and to inner nodes.
fn key_bytes(context: &Context, len: u64) -> f64 {
    (f64::from(bits_for(len)) + 7.5) / 8.0 * (1.03 + 60.0 / context.block_size() as f64)
}

impl Estimate {
    pub(super) fn new(
        context: &Context,
        output: &Path,
        algorithm: Algorithm,
        starts: Starts,
        mut survey: Survey,
    ) -> Result<Estimate> {
        let len = survey.contents.text_bytes;
        let contents = survey.contents;
        let plan = plan(context, contents, algorithm, starts)?;
        check_disk_limit(context, algorithm, starts, contents)?;
        let keys = if starts == Starts::Words { survey.words()? } else { contents.symbols() };
        let block = context.block_size() as u64;
        let per_byte = |factor: f64| (factor * len as f64) as u64;
        let per_key = |factor: f64| (factor * keys as f64) as u64;
        let table = table_bytes(context, contents);
        let tree = per_key(key_bytes(context, len));
        let packed = survey.packed_bytes(context.block_size())?;
        let index_bytes = tree + packed + table;
        let plain = per_byte(PLAIN_TEXT);
        let mut memory = per_byte(9.2);
        let mut peak_temp_bytes = plain;
        let mut peak_disk_bytes = index_bytes + plain;
        let mut moved = index_bytes + per_byte(1.0) + 4 * plain;
        let kept_plain = if plan.scans_often() { 0 } else { plain };
        let held = packed + table + kept_plain;
        let plan = plan.within(context.options().max_disk.unwrap_or(u64::MAX).saturating_sub(held));
        if let Some(cost) = plan.external_cost(context, len, keys) {
            memory = per_key(if starts == Starts::Bytes { 24.0 } else { 45.0 });
            peak_temp_bytes = kept_plain + cost.peak_bytes;
            // The tree grows as the draft goes.
            let while_loading = tree.max(cost.draft_bytes) + per_key(2.5);
            peak_disk_bytes = held + while_loading.max(cost.peak_bytes);
            moved += cost.moved_bytes + 6 * kept_plain;
        }
        Ok(Estimate {
            algorithm: plan.name(),
            documents: survey.contents.documents,
            text_bytes: len,
            memory_bytes: memory.min(context.memory() as u64) + BASE_MEMORY,
            peak_temp_bytes,
            peak_disk_bytes,
            index_bytes,
            transfers: moved / block,
            free_disk_bytes: free_space(output).map(|space| space.bytes),
        })
    }
}

/// Fails if an index of so much text cannot fit, whatever the text is.
pub fn check_room(
    room: &Room,
    context: &Context,
    algorithm: Algorithm,
    starts: Starts,
    contents: Contents,
) -> Result<()> {
    let len = contents.text_bytes;
    if len > MAX_TEXT {
        return Err(Error::too_large("the text", MAX_TEXT));
    }
    // A text may have no words at all, and a leaf has at most a key for every three bytes.
    let keys = if starts == Starts::Words { 0 } else { contents.symbols() };
    let plain = (PLAIN_TEXT * len as f64) as u64;
    if !algorithm.is_external(context, len) {
        return room.check(3 * keys, plain);
    }
    // The draft is whole before the tree begins, and goes as that grows.
    room.check(3 * keys, 0).and(room.check(0, plain.max(keys * (bytes_for(len) as u64 + 3))))
}

/// Fails if the options' limit on the disk is too low for an ordinary text of these sizes.
pub fn check_disk_limit(
    context: &Context,
    algorithm: Algorithm,
    starts: Starts,
    contents: Contents,
) -> Result<()> {
    let len = contents.text_bytes;
    let plan = plan(context, contents, algorithm, starts)?;
    let per_byte = |factor: f64| (factor * len as f64) as u64;
    let packed = PACKED_TEXT + 100.0 / context.block_size() as f64;
    let texts = per_byte(packed + if plan.scans_often() { 0.0 } else { PLAIN_TEXT });
    let keys =
        if starts == Starts::Words { WORDS_A_BYTE } else { 1.0 / contents.alphabet.width() as f64 };
    let loading = per_byte(keys * (key_bytes(context, len) + LOADING_BYTES));
    let last_blocks = 16 * context.block_size() as u64;
    let work = plan.least_disk_bytes(context, len).max(loading);
    context.check_disk_limit(work + texts + table_bytes(context, contents) + last_blocks)
}
