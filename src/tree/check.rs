//! Checks that every inner node tells the truth about the nodes below it.
//!
//! It reads each node once, and one text block for each leaf, for its separator.

use super::encode::Summary;
use super::node::Node;
use super::{Subtree, Tree, separators};
use crate::block::{Context, HeldBlock, Session};
use crate::error::Result;
use crate::text::{SortedSuffix, StoredText};

struct Walk<'a, V> {
    tree: &'a Tree,
    text: &'a StoredText,
    text_block: HeldBlock,
    visit: V,
    leaves: u64,
    nodes: u64,
}

impl Tree {
    /// Walks the whole tree, and gives `visit` the leaves' keys in order.
    pub fn check(
        &self,
        context: &Context,
        text: &StoredText,
        visit: impl FnMut(SortedSuffix) -> Result<()>,
    ) -> Result<()> {
        let _path = context.lease((self.dimensions.height as usize + 1) * context.block_size())?;
        let mut walk =
            Walk { tree: self, text, text_block: HeldBlock::default(), visit, leaves: 0, nodes: 0 };
        self.root().map(|root| walk.subtree(root)).transpose()?;
        match (walk.leaves, walk.nodes) == (self.dimensions.leaves, self.dimensions.blocks) {
            true => Ok(()),
            false => Err(self.file.damaged("it does not have the nodes that the manifest counts")),
        }
    }
}

impl<V: FnMut(SortedSuffix) -> Result<()>> Walk<'_, V> {
    fn subtree(&mut self, place: Subtree) -> Result<Summary> {
        let file = &self.tree.file;
        let wrong = |what: &str| Err(file.damaged(format!("block {} {what}", place.block.0)));
        let mut block = vec![0; file.block_size()];
        file.read(place.block, &mut block)?;
        let node = self.tree.parse(&block, place)?;
        self.nodes += 1;
        if node.is_leaf() {
            if place.block.0 != self.leaves {
                return wrong("is a leaf out of sequence");
            }
            self.leaves += 1;
            node.suffixes().try_for_each(&mut self.visit)?;
        } else if let Some(child) = self.first_misdescribed_child(&node)? {
            return wrong(&format!("misdescribes its child {child}"));
        }
        Ok(Summary::of(node.suffixes(), place.keys))
    }

    fn first_misdescribed_child(&mut self, node: &Node) -> Result<Option<usize>> {
        let mut keys = node.suffixes();
        let mut separators = node.separators.decode();
        for child in 0..node.keys() / 2 {
            let Summary { first, last, .. } = self.subtree(node.child(child))?;
            if [keys.next(), keys.next()] != [Some(first), Some(last)]
                || (child > 0 && separators.next() != Some(self.separator(first)?))
            {
                return Ok(Some(child));
            }
        }
        Ok(None)
    }

    fn separator(&mut self, key: SortedSuffix) -> Result<Vec<u8>> {
        let len = separators::length(key, self.tree.file.block_size());
        let mut bytes = Vec::new();
        self.text.append_suffix(
            &mut Session::new(None),
            &mut self.text_block,
            key.position.0,
            len,
            &mut bytes,
        )?;
        Ok(bytes)
    }
}
