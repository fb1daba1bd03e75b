//! What the lowest inner nodes store of the leaves and must get from the text: each one's separator,
//! and the branching bytes of its first and last key. That takes one forward scan of the text,
//! between two small sorts.

use super::byte_key::ByteKey;
use super::compact::Ends;
use super::encode::Summary;
use super::separators;
use crate::bits::{from_big_endian, to_big_endian};
use crate::block::{Scratch, Spool, Writer, divide};
use crate::error::{Error, Result};
use crate::sort::{Shape, Sorted, Sorter};
use crate::text::{LOOKAHEAD, SortedSuffix, StoredText, Text, Window};
use std::path::Path;

const NUMBER_BYTES: usize = 6;
/// Enough text for many threads to unpack at once.
const LONGEST_WINDOW: usize = 32 << 20;

/// The nodes of one level, in order: their summaries, and their separators, each after its length.
pub struct Children {
    pub summaries: Spool,
    pub separators: Spool,
}

impl Children {
    pub fn count(&self) -> u64 {
        self.summaries.len() / Summary::BYTES as u64
    }
}

/// The error for suffixes that cannot be a text's in order.
pub fn wrongly_sorted(tree: &Path, cause: &str) -> Error {
    Error::damaged(
        tree,
        format!("its suffixes fail their last check ({cause}), so it was not published"),
    )
}

/// The bytes to read for a key's branching byte: from where, and how many. The last byte of the lcp
/// comes too, since it may end the document.
pub fn branch_request(key: SortedSuffix) -> (u64, usize) {
    let before = key.lcp().min(1);
    (key.position.0 + key.lcp() - before, before as usize + 1)
}

/// The byte after a key's lcp, from what [`branch_request`] gave; `None` if the key ends there.
pub fn branch_in(key: SortedSuffix, bytes: &[u8]) -> Option<u8> {
    bytes.get(key.lcp().min(1) as usize).copied()
}

pub fn of_leaves(
    scratch: &Scratch,
    text: &StoredText,
    ends: Spool,
    tree: &Path,
) -> Result<Children> {
    let context = scratch.context();
    let [mut found_separators, mut found_branches] = read_text(scratch, text, &ends, tree)?;
    let mut ends = ends.drain(context.stream_buffer()?);
    let mut summaries = Writer::new(scratch.device(), context.stream_buffer()?);
    let mut separators = Writer::new(scratch.device(), context.stream_buffer()?);
    let mut before = Vec::new();
    while let Some((_, record)) = found_separators.next()? {
        let Ends { first, last, keys } = Ends::read(&mut ends)?;
        let mut branch_of = |key| -> Result<_> {
            Ok(found_branches.next()?.and_then(|(_, record)| branch_in(key, bytes_in(record))))
        };
        let (first_branch, last_branch) = (branch_of(first)?, branch_of(last)?);
        // These bytes are the text's own, so they test the sort at every leaf for nothing.
        let has_its_bit = |key: SortedSuffix, branch: Option<u8>| {
            branch.map_or(key.fork.bit() == 0, |byte| key.fork.is_one_in(byte))
        };
        if before[..] > *bytes_in(record)
            || !has_its_bit(first, first_branch)
            || !has_its_bit(last, last_branch)
        {
            return Err(wrongly_sorted(tree, "they are out of order"));
        }
        bytes_in(record).clone_into(&mut before);
        separators.write(&record[..=before.len()])?;
        let by_bytes = |key: SortedSuffix, branch: Option<u8>| {
            ByteKey::new(key.position, key.lcp(), branch.unwrap_or(0))
        };
        Summary {
            first: by_bytes(first, first_branch),
            last: by_bytes(last, last_branch),
            suffixes: keys as u64,
        }
        .write(&mut summaries)?;
    }
    Ok(Children { summaries: summaries.finish()?, separators: separators.finish()? })
}

/// The text in a record, which follows its length.
fn bytes_in(record: &[u8]) -> &[u8] {
    &record[1..=usize::from(record[0])]
}

/// In the order of the leaves: their separators, and the bytes at the forks of their two ends.
fn read_text(
    scratch: &Scratch,
    text: &StoredText,
    ends: &Spool,
    tree: &Path,
) -> Result<[Sorted; 2]> {
    let context = scratch.context();
    let leaves = ends.len() / Ends::BYTES;
    // The first sort is read while the other two are filled.
    let [for_sort, _, _, for_window, for_stagings] =
        divide(context.memory(), [(1, 4), (1, 4), (1, 4), (1, 8), (1, 32)]);

    // position -> (request, length), three requests a leaf
    let mut wanted = Sorter::new(
        scratch,
        Shape { key: NUMBER_BYTES, payload: NUMBER_BYTES + 1 },
        3 * leaves,
        for_sort,
    )?;
    let mut reader = ends.reader(0, context.stream_buffer()?);
    for leaf in 0..leaves {
        let Ends { first, last, .. } = Ends::read(&mut reader)?;
        let separator = (first.position.0, separators::length(first.lcp(), context.block_size()));
        for (request, (position, len)) in
            (3 * leaf..).zip([separator, branch_request(first), branch_request(last)])
        {
            let (key, payload) = wanted.push()?;
            to_big_endian(position, key);
            to_big_endian(request, &mut payload[..NUMBER_BYTES]);
            payload[NUMBER_BYTES] = len as u8;
        }
    }
    drop(reader);
    let mut wanted = wanted.finish(for_sort)?;

    // request -> (length, bytes)
    let sorter = |longest: usize, count| {
        Sorter::new(scratch, Shape { key: NUMBER_BYTES, payload: 1 + longest }, count, for_sort)
    };
    let mut separators = sorter(separators::longest(context.block_size()), leaves)?;
    let mut branches = sorter(2, 2 * leaves)?;
    let window_len = for_window.min(LONGEST_WINDOW).min(text.len() as usize);
    let mut window = Window::new(context, text, window_len + u8::MAX as usize + LOOKAHEAD)?;
    let mut stagings =
        context.stream_buffers(context.roomy_workers(context.memory()), for_stagings)?;
    while let Some((position, request)) = wanted.next()? {
        let (number, len) = request.split_at(NUMBER_BYTES);
        let position = from_big_endian(position);
        if position >= text.len() {
            return Err(wrongly_sorted(tree, "they are out of order"));
        }
        if !window.covers(position + u64::from(len[0]), text.len()) {
            window.load_together(text, position, stagings.iter_mut())?;
        }
        let bytes = window.suffix((position - window.start()) as usize, len[0].into());
        let is_separator = from_big_endian(number).is_multiple_of(3);
        let (key, payload) = if is_separator { separators.push()? } else { branches.push()? };
        key.copy_from_slice(number);
        payload.fill(0);
        payload[0] = bytes.len() as u8;
        payload[1..=bytes.len()].copy_from_slice(bytes);
    }
    drop((wanted, window, stagings));
    Ok([separators.finish(for_sort)?, branches.finish(for_sort)?])
}
