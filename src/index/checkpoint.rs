//! The record of an unfinished build's last stage.
//!
//! A build always reads its input again, which is cheap beside sorting, and the record holds only
//! if the text is the same to the bit. So no change can be missed, and a pipe resumes like a file.

use crate::bits::array;
use crate::block::{Context, small};
use crate::error::Result;
use crate::suffix::{Plan, Reached};
use crate::text::Contents;
use crate::tree::Dimensions;
use std::path::{Path, PathBuf};

pub const FILE_NAME: &str = "checkpoint";
const FIELDS: usize = 7;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stage {
    Sorting(Reached),
    TreeWritten(Dimensions),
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
            context.block_size(),
            contents.text_bytes,
            contents.fingerprint,
            fold_case,
            plan.name(),
        );
        let key = xxhash_rust::xxh3::xxh3_64(format!("{depends_on:?}").as_bytes());
        Checkpoint { context: context.clone(), path: segment.join(FILE_NAME), key }
    }

    /// Where this build starts. The record of any other is void from here on.
    pub fn resume(&self) -> Result<Stage> {
        let fresh = Stage::Sorting(Reached::default());
        let Ok(bytes) = small::read(&self.path) else { return Ok(fresh) };
        small::count_read(&self.context, &self.path, &bytes);
        if let Some(stage) = self.decode(&bytes) {
            self.context.notice("resuming an earlier build from its last finished stage");
            return Ok(stage);
        }
        self.context.notice("the input or the options differ from those of an unfinished build here, so it starts afresh");
        self.record(fresh).map(|()| fresh)
    }

    pub fn record(&self, stage: Stage) -> Result<()> {
        small::publish(&self.context, &self.path, &self.encode(stage))
    }

    fn encode(&self, stage: Stage) -> Vec<u8> {
        let fields: [u64; FIELDS] = match stage {
            Stage::Sorting(Reached { has_ranks, sorted, next }) => {
                [self.key, has_ranks.into(), sorted, next, 0, 0, 0]
            }
            Stage::TreeWritten(Dimensions { blocks, leaves, height }) => {
                [self.key, 2, 0, 0, blocks, leaves, height.into()]
            }
        };
        let bytes = fields.map(u64::to_le_bytes).concat();
        [&bytes[..], &crc32fast::hash(&bytes).to_le_bytes()].concat()
    }

    fn decode(&self, bytes: &[u8]) -> Option<Stage> {
        let fields = bytes.get(..8 * FIELDS)?;
        let [_, kind, sorted, next, blocks, leaves, height] =
            std::array::from_fn(|at| u64::from_le_bytes(array(fields, 8 * at)));
        let stage = match kind {
            2 => Stage::TreeWritten(Dimensions { blocks, leaves, height: height as u32 }),
            _ => Stage::Sorting(Reached { has_ranks: kind == 1, sorted, next }),
        };
        // This checks the key and the checksum at once.
        (self.encode(stage) == bytes).then_some(stage)
    }
}
