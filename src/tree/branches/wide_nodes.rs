//! Finding the wide nodes in one scan of the leaves, with two stacks that spill.

use super::file::{LEAST_WIDE, WideNode};
use crate::block::{Scratch, SpillStack};
use crate::error::Result;
use crate::text::{Alphabet, SortedSuffix};
use crate::tree::Tree;

/// A node whose last suffix is still to come.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
struct Open {
    depth: u64,
    first_rank: u64,
    /// Those of its children that are on the other stack. A suffix that ends at it is none.
    children: u64,
}

#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct Child {
    /// Where the text has the symbol that leads to it.
    pub symbol_at: u64,
    pub count: u64,
}

struct Walk<C, N> {
    path: SpillStack<Open>,
    children: SpillStack<Child>,
    /// That of the next suffix, and the position of the one before.
    rank: u64,
    last_position: u64,
    visit_child: C,
    visit_node: N,
}

/// Visits each wide node's children and then itself, which has no offset yet.
pub fn for_each(
    scratch: &Scratch,
    tree: &Tree,
    alphabet: Alphabet,
    visit_child: impl FnMut(Child) -> Result<()>,
    visit_node: impl FnMut(WideNode) -> Result<()>,
) -> Result<()> {
    let mut walk = Walk {
        path: SpillStack::new(scratch)?,
        children: SpillStack::new(scratch)?,
        rank: 0,
        last_position: 0,
        visit_child,
        visit_node,
    };
    tree.scan(scratch.context(), |suffix| walk.push(suffix, alphabet))?;
    walk.close_from(0).map(drop)
}

impl<C: FnMut(Child) -> Result<()>, N: FnMut(WideNode) -> Result<()>> Walk<C, N> {
    #[inline(always)]
    fn push(&mut self, suffix: SortedSuffix, alphabet: Alphabet) -> Result<()> {
        if self.rank > 0 {
            let depth = suffix.lcp() >> alphabet.shift() << alphabet.shift();
            let first_rank = self.close_from(depth + 1)?;
            let has_child = suffix.fork.bit() != 0;
            match self.path.top()? {
                Some(top) if top.depth == depth => top.children += u64::from(has_child),
                _ => self.path.push(Open { depth, first_rank, children: has_child.into() })?,
            }
            if has_child {
                self.children.push(self.child(depth, first_rank))?;
            }
        }
        self.rank += 1;
        self.last_position = suffix.position.0;
        Ok(())
    }

    /// The child of a node of `depth` that ends with the last suffix.
    #[inline(always)]
    fn child(&self, depth: u64, first_rank: u64) -> Child {
        Child { symbol_at: self.last_position + depth, count: self.rank - first_rank }
    }

    /// Ends the nodes of at least `depth`, and gives the first rank of the outermost, or else the last suffix's.
    #[inline(always)]
    fn close_from(&mut self, depth: u64) -> Result<u64> {
        let mut first_rank = self.rank.saturating_sub(1);
        while let Some(node) = self.path.top()?.copied().filter(|top| top.depth >= depth) {
            self.path.discard(1)?;
            if node.children + 1 >= LEAST_WIDE {
                self.report(node, self.child(node.depth, first_rank))?;
            } else {
                self.children.discard(node.children)?;
            }
            first_rank = node.first_rank;
        }
        Ok(first_rank)
    }

    #[cold]
    fn report(&mut self, Open { depth, first_rank, children }: Open, last: Child) -> Result<()> {
        let mut ended = self.rank - first_rank - last.count;
        (self.visit_child)(last)?;
        for _ in 0..children {
            let child = self.children.pop()?.expect("each child has been pushed");
            ended -= child.count;
            (self.visit_child)(child)?;
        }
        (self.visit_node)(WideNode {
            ranks: first_rank..self.rank,
            depth,
            ended,
            branches: children + 1,
            offset: 0,
        })
    }
}
