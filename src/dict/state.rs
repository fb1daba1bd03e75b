//! What a dictionary's manifest holds: one committed version.

use crate::error::{Error, ErrorKind, Result};
use crate::store::{MAX_HEIGHT, Manifest, segment_folder};
use std::path::{Path, PathBuf};

pub const FILE_NAME: &str = "blocks";
pub const SALT: u32 = u32::from_le_bytes(*b"dict");
/// Extents have 2^order blocks.
pub const ORDERS: usize = 32;
const MAX_BLOCKS: u64 = 1 << 39;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct State {
    /// The number of commits so far.
    pub generation: u64,
    /// The blocks of the file that are in use or in a free queue.
    pub blocks: u64,
    pub root: u64,
    pub height: u64,
    /// The strings in the tree, which cannot hold the empty one.
    pub keys: u64,
    pub has_empty: bool,
    pub string_bytes: u64,
    /// By order, up to the largest that has had an extent freed.
    pub queues: Vec<Queue>,
}

/// A chain of blocks that list free extents, oldest first. It is empty if `head` is `tail`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Queue {
    pub head: u64,
    /// The entries of the head block that are in use again.
    pub taken: u64,
    /// The block that the next list will be written to.
    pub tail: u64,
}

/// The folder's manifest, and the state in it.
pub fn read(folder: &Path) -> Result<(Manifest, State)> {
    let manifest = Manifest::read(folder)?;
    let Some(words) = &manifest.dictionary else {
        return Err(ErrorKind::NotADictionary { path: folder.to_owned() }.into());
    };
    let state = State::decode(words).ok_or_else(|| {
        Error::damaged(&folder.join("manifest"), "it describes an impossible dictionary")
    })?;
    Ok((manifest, state))
}

pub fn file_path(folder: &Path, manifest: &Manifest) -> PathBuf {
    segment_folder(folder, manifest.last_id).join(FILE_NAME)
}

impl State {
    pub fn encode(&self) -> Vec<u64> {
        let State { generation, blocks, root, height, keys, has_empty, string_bytes, .. } = *self;
        let queues = self.queues.iter().flat_map(|queue| [queue.head, queue.taken, queue.tail]);
        [generation, blocks, root, height, keys, has_empty.into(), string_bytes]
            .into_iter()
            .chain(queues)
            .collect()
    }

    pub fn decode(words: &[u64]) -> Option<State> {
        let (&[generation, blocks, root, height, keys, has_empty, string_bytes], rest) =
            words.split_first_chunk()?;
        let queues = rest
            .as_chunks()
            .0
            .iter()
            .map(|&[head, taken, tail]| Queue { head, taken, tail })
            .collect();
        let state = State {
            generation,
            blocks,
            root,
            height,
            keys,
            has_empty: has_empty == 1,
            string_bytes,
            queues,
        };
        let is_possible = (1..1 << 62).contains(&generation)
            && blocks <= MAX_BLOCKS
            && keys.max(string_bytes) < 1 << 56
            && height <= MAX_HEIGHT.into()
            && (height == 0) == (keys == 0)
            && state.queues.len() <= ORDERS
            && state.queues.iter().all(|queue| queue.head < blocks && queue.tail < blocks);
        (is_possible && state.encode() == words).then_some(state)
    }
}
