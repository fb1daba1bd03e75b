//! A tree's file: its root, and its nodes as their parents describe them.

use super::leaf::{Leaf, LeafFormat};
use super::node::Node;
use super::subtree::Subtree;
use crate::block::{BlockNo, CheckedFile, Context, Folder};
use crate::error::{Error, Result};
use crate::text::StoredText;
use std::sync::Arc;

pub(super) const FILE_NAME: &str = "tree";

/// A tree's extent in its file: the leaves in order, then each level above, the root last.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Dimensions {
    pub keys: u64,
    pub blocks: u64,
    pub leaves: u64,
    /// The number of levels; 0 for an empty text.
    pub height: u32,
}

pub struct Tree {
    pub(super) file: Arc<CheckedFile>,
    /// A tree that changes has only keys and a height: its leaves lie anywhere, and do not know their ranks.
    pub(super) dimensions: Dimensions,
    pub(super) format: LeafFormat,
    root: BlockNo,
    /// No position reaches this.
    pub(super) text_len: u64,
}

impl Tree {
    pub fn open(
        context: &Context,
        folder: &Folder,
        text: &StoredText,
        dimensions: Dimensions,
        format: LeafFormat,
    ) -> Result<Tree> {
        let file = folder.open(context, FILE_NAME, text.salt(), dimensions.blocks)?;
        Ok(Tree {
            file: Arc::new(file),
            dimensions,
            root: BlockNo(dimensions.blocks.saturating_sub(1)),
            format,
            text_len: text.contents().text_bytes,
        })
    }

    /// One version of a tree that changes by copy on write.
    pub fn changing(file: Arc<CheckedFile>, root: BlockNo, height: u32, keys: u64) -> Tree {
        Tree {
            file,
            dimensions: Dimensions { keys, height, ..Dimensions::default() },
            format: LeafFormat::Bytes,
            root,
            text_len: u64::MAX,
        }
    }

    pub fn file(&self) -> &CheckedFile {
        &self.file
    }

    pub fn keys(&self) -> u64 {
        self.dimensions.keys
    }

    pub fn format(&self) -> LeafFormat {
        self.format
    }

    pub fn leaves(&self) -> u64 {
        self.dimensions.leaves
    }

    pub(super) fn misplaced(&self, block: BlockNo) -> Error {
        self.file.damaged(format!("block {} is not the node that its parent describes", block.0))
    }

    /// A leaf of a tree that never changes says itself where it stands.
    #[inline]
    pub(super) fn parse_leaf_alone<'b>(
        &self,
        block: &'b [u8],
        number: BlockNo,
    ) -> Result<Leaf<'b>> {
        Leaf::parse(self.format, &block[..self.file.payload_bytes()], number)
            .ok_or_else(|| self.misplaced(number))
    }

    #[inline]
    pub fn parse_leaf<'b>(&self, block: &'b [u8], place: Subtree) -> Result<Leaf<'b>> {
        let mut leaf = self.parse_leaf_alone(block, place.block)?;
        let knows_its_rank = self.leaves() > 0;
        if leaf.place.keys != place.keys
            || (knows_its_rank && leaf.place.first_rank != place.first_rank)
        {
            return Err(self.misplaced(place.block));
        }
        leaf.place = place;
        Ok(leaf)
    }

    /// An inner node, or a dictionary's leaf.
    #[inline]
    pub fn parse<'b>(&self, block: &'b [u8], place: Subtree) -> Result<Node<'b>> {
        Node::parse(&block[..self.file.payload_bytes()], place)
            .ok_or_else(|| self.misplaced(place.block))
    }

    pub fn root(&self) -> Option<Subtree> {
        let level = self.dimensions.height.checked_sub(1)? as u8;
        Some(Subtree { block: self.root, level, first_rank: 0, keys: self.keys() })
    }
}
