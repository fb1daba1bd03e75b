//! The record of an unfinished build's last stage.
//!
//! A build always reads its input again, which is cheap beside sorting, and the record holds only
//! if the text is the same to the bit. So no change can be missed, and a pipe resumes like a file.

use crate::bits::array;
use crate::block::{Context, RecordFileSize, names, small};
use crate::error::Result;
use crate::store::CHECKPOINT_NAME;
use crate::suffix::{Attempt, Plan, Reached};
use crate::text::Contents;
use crate::tree::Dimensions;
use std::path::{Path, PathBuf};

/// Counts the layouts that the stages' files have had.
const STAGE_LAYOUT: u32 = 2;
const FIELDS: usize = 10;
const TREE_WRITTEN: u64 = 2;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stage {
    Unfinished(Reached, Loaded),
    TreeWritten(Dimensions),
}

/// How much of the sorted order is in the tree's file.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Loaded {
    pub ranks: u64,
    pub leaves: u64,
}

/// What a build finds of an earlier one.
pub enum EarlierWork {
    Nothing,
    OfAnotherBuild,
    Own(Attempt, Stage),
}

pub struct Checkpoint {
    context: Context,
    path: PathBuf,
    /// A hash of all that the stages' files depend on.
    key: u64,
}

impl Checkpoint {
    pub fn new(
        context: &Context,
        segment: &Path,
        contents: Contents,
        fold_case: bool,
        plan: Plan,
    ) -> Checkpoint {
        let depends_on = (
            env!("CARGO_PKG_VERSION"),
            STAGE_LAYOUT,
            context.block_size(),
            contents.text_bytes,
            contents.fingerprint,
            fold_case,
            plan.name(),
        );
        let key = xxhash_rust::xxh3::xxh3_64(format!("{depends_on:?}").as_bytes());
        Checkpoint { context: context.clone(), path: segment.join(CHECKPOINT_NAME), key }
    }

    pub fn read(&self) -> EarlierWork {
        let Ok(bytes) = small::read(&self.path) else { return EarlierWork::Nothing };
        small::count_read(&self.context, &self.path, bytes.len());
        self.decode(&bytes).map_or(EarlierWork::OfAnotherBuild, |(attempt, stage)| {
            EarlierWork::Own(attempt, stage)
        })
    }

    pub fn record(&self, attempt: Attempt, stage: Stage) -> Result<()> {
        small::publish(&self.context, &self.path, &self.encode(attempt, stage))
    }

    /// Makes sure that no later run resumes from the record.
    pub fn void(&self) -> Result<()> {
        names::remove_file(&self.context, &self.path)?;
        names::sync_folder(&self.context, names::parent(&self.path))
    }

    fn encode(&self, attempt: Attempt, stage: Stage) -> Vec<u8> {
        let fields: [u64; FIELDS] = match stage {
            Stage::Unfinished(reached, Loaded { ranks, leaves }) => {
                let Reached {
                    has_ranks,
                    sorted,
                    pairs: RecordFileSize { blocks, records },
                    next,
                    sources,
                } = reached;
                let sources = sources.map_or(0, |count| count + 1);
                [
                    self.key,
                    attempt.0,
                    has_ranks.into(),
                    sorted,
                    blocks,
                    records,
                    next,
                    sources,
                    ranks,
                    leaves,
                ]
            }
            Stage::TreeWritten(Dimensions { keys, blocks, leaves, height }) => {
                [self.key, attempt.0, TREE_WRITTEN, blocks, leaves, height.into(), keys, 0, 0, 0]
            }
        };
        let bytes = fields.map(u64::to_le_bytes).concat();
        [&bytes[..], &crc32fast::hash(&bytes).to_le_bytes()].concat()
    }

    fn decode(&self, bytes: &[u8]) -> Option<(Attempt, Stage)> {
        let fields = bytes.get(..8 * FIELDS)?;
        let [_, attempt, stage @ ..]: [u64; FIELDS] =
            std::array::from_fn(|at| u64::from_le_bytes(array(fields, 8 * at)));
        let stage = match stage {
            [TREE_WRITTEN, blocks, leaves, height, keys, ..] => {
                Stage::TreeWritten(Dimensions { keys, blocks, leaves, height: height as u32 })
            }
            [has_ranks, sorted, blocks, records, next, sources, ranks, leaves] => {
                let (pairs, sources) = (RecordFileSize { blocks, records }, sources.checked_sub(1));
                let reached = Reached { has_ranks: has_ranks == 1, sorted, pairs, next, sources };
                Stage::Unfinished(reached, Loaded { ranks, leaves })
            }
        };
        // This checks the key and the checksum at once.
        (self.encode(Attempt(attempt), stage) == bytes).then_some((Attempt(attempt), stage))
    }
}
