//! A tree's file: its root, its nodes as their parents describe them, and the scan of its leaves.

use super::node::{Header, Node};
use super::subtree::Subtree;
use crate::block::{BlockNo, CheckedFile, Context};
use crate::error::Result;
use crate::text::{SortedSuffix, StoredText, Text};
use std::path::Path;
use std::sync::Arc;

pub(super) const FILE_NAME: &str = "tree";

/// A tree's extent in its file: the leaves in order, then each level above, the root last.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Dimensions {
    pub blocks: u64,
    pub leaves: u64,
    /// The number of levels; 0 for an empty text.
    pub height: u32,
}

pub struct Tree {
    pub(super) file: Arc<CheckedFile>,
    /// A tree that changes has only a height: its leaves lie anywhere, and do not know their ranks.
    pub(super) dimensions: Dimensions,
    root: BlockNo,
    keys: u64,
}

impl Tree {
    pub fn open(
        context: &Context,
        folder: &Path,
        text: &StoredText,
        dimensions: Dimensions,
    ) -> Result<Tree> {
        let file =
            CheckedFile::open(context, &folder.join(FILE_NAME), text.salt(), dimensions.blocks)?;
        Ok(Tree {
            file: Arc::new(file),
            dimensions,
            root: BlockNo(dimensions.blocks.saturating_sub(1)),
            keys: text.len(),
        })
    }

    /// One version of a tree that changes by copy on write.
    pub fn changing(file: Arc<CheckedFile>, root: BlockNo, height: u32, keys: u64) -> Tree {
        Tree { file, dimensions: Dimensions { height, ..Dimensions::default() }, root, keys }
    }

    pub fn file(&self) -> &CheckedFile {
        &self.file
    }

    pub fn keys(&self) -> u64 {
        self.keys
    }

    pub fn leaves(&self) -> u64 {
        self.dimensions.leaves
    }

    /// Gives `visit` all suffixes in order, from one scan of the leaves.
    #[inline]
    pub fn scan(
        &self,
        context: &Context,
        mut visit: impl FnMut(SortedSuffix) -> Result<()>,
    ) -> Result<()> {
        let mut rank = 0;
        self.file.scan(0..self.leaves(), &mut context.stream_buffer()?, |number, block| {
            let leaf = self.parse(
                block,
                Subtree { first_rank: rank, ..self.parse_leaf(block, number)?.place },
            )?;
            rank += leaf.place.keys;
            leaf.suffixes().try_for_each(|suffix| {
                match suffix.position.0 < self.keys && rank <= self.keys {
                    true => visit(suffix),
                    false => Err(self
                        .file
                        .damaged(format!("block {} has keys beyond the text", number.0))),
                }
            })
        })
    }

    /// A leaf says itself where it stands.
    pub(super) fn parse_leaf<'b>(&self, block: &'b [u8], number: BlockNo) -> Result<Node<'b>> {
        let Header { keys, base, .. } = Header::read(block);
        self.parse(block, Subtree { block: number, level: 0, first_rank: base, keys: keys as u64 })
    }

    pub fn parse<'b>(&self, block: &'b [u8], place: Subtree) -> Result<Node<'b>> {
        let detail =
            || format!("block {} is not the node that its parent describes", place.block.0);
        let knows_its_rank = place.level == 0 && self.leaves() > 0;
        Node::parse(&block[..self.file.payload_bytes()], place)
            .filter(|_| !knows_its_rank || Header::read(block).base == place.first_rank)
            .ok_or_else(|| self.file.damaged(detail()))
    }

    pub fn root(&self) -> Option<Subtree> {
        let level = self.dimensions.height.checked_sub(1)? as u8;
        Some(Subtree { block: self.root, level, first_rank: 0, keys: self.keys })
    }
}
