//! Insertion and deletion, in O(|S|/B + log_B N) transfers.
//!
//! The search gives the string's rank. The path to that rank is read into open nodes and written anew
//! from the leaf up: a node that is too large splits, and one that is too small merges with a sibling.

use super::open_node::OpenNode;
use super::state::State;
use super::view::{self, Place, View};
use super::writer::NodeWriter;
use crate::block::{Cache, CheckedFile, QueryCounts, Session};
use crate::error::{Error, Result};
use crate::text::{MAX_PATTERN, bytes_per_block};
use crate::tree::{ByteKey, Child, Subtree};
use std::sync::Arc;

/// A node merges with a sibling below this load.
const LEAST_LOAD: f64 = 0.25;

/// Changes that become one commit. See [`Dictionary::update`](crate::Dictionary::update).
pub struct Transaction<'t> {
    pub(super) file: &'t Arc<CheckedFile>,
    pub(super) cache: &'t Cache,
    pub(super) writer: NodeWriter<'t>,
    pub(super) state: State,
    pub(super) queries: u64,
    pub(super) has_changed: bool,
    /// Set while a change is under way, so that one which failed halfway is never committed.
    pub(super) is_broken: bool,
}

enum Edit<'s> {
    /// With the string's lcp with the key before it, and the next key as it forks from the string.
    Insert {
        string: &'s [u8],
        lcp: usize,
        next: ByteKey,
    },
    Remove {
        len: usize,
    },
}

impl Transaction<'_> {
    /// Adds a string, and says whether it was new.
    pub fn insert(&mut self, string: impl AsRef<[u8]>) -> Result<bool> {
        self.set(string.as_ref(), true)
    }

    /// Takes a string out, and says whether it was there.
    pub fn remove(&mut self, string: impl AsRef<[u8]>) -> Result<bool> {
        self.set(string.as_ref(), false)
    }

    pub(super) fn check_whole(&self) -> Result<()> {
        if self.is_broken {
            Err(Error::invalid("a change in this transaction has failed, so it cannot go on"))
        } else {
            Ok(())
        }
    }

    fn set(&mut self, string: &[u8], present: bool) -> Result<bool> {
        self.check_whole()?;
        self.queries += 1;
        if string.len() as u64 > MAX_PATTERN {
            return Err(Error::too_large("a string", MAX_PATTERN));
        }
        if string.is_empty() {
            let changes = std::mem::replace(&mut self.state.has_empty, present) != present;
            self.has_changed |= changes;
            return Ok(changes);
        }
        let Some((rank, edit)) = self.plan(string, present)? else { return Ok(false) };
        self.is_broken = true;
        let (open, _) = self.edit(self.writer.view.tree.root(), None, rank, &edit)?;
        let state = &mut self.state;
        let len = string.len() as u64;
        (state.root, state.height) = self.writer.store_root(open)?;
        (state.keys, state.string_bytes) = match present {
            true => (state.keys + 1, state.string_bytes + len),
            false => (state.keys - 1, state.string_bytes.saturating_sub(len)),
        };
        self.writer.view = View::new(self.file, state);
        (self.is_broken, self.has_changed) = (false, true);
        Ok(true)
    }

    /// What is to be done at which rank; `None` if nothing.
    fn plan<'s>(&mut self, string: &'s [u8], present: bool) -> Result<Option<(u64, Edit<'s>)>> {
        let mut searcher = self.writer.view.searcher(Session::new(Some(self.cache)));
        let Place { ranks, is_present } = view::place(&mut searcher, string)?;
        let mut lcp = 0;
        let mut next = ByteKey::default();
        if present && !is_present {
            if let Some(before) = ranks.start.checked_sub(1) {
                let position = searcher.position_of(before)?;
                lcp = searcher.compare_at(position, string, 0)?.matched;
            }
            if ranks.start < self.state.keys {
                let position = searcher.position_of(ranks.start)?;
                let shared = searcher.compare_at(position, string, 0)?.matched;
                next = ByteKey::new(
                    position,
                    shared as u64,
                    searcher.bytes_at(position, shared, 1)?.first().copied().unwrap_or(0),
                );
            }
        }
        let tally: QueryCounts = searcher.session.tally;
        self.writer.session.tally.add(tally);
        let edit = if present {
            Edit::Insert { string, lcp, next }
        } else {
            Edit::Remove { len: string.len() }
        };
        Ok((present != is_present).then_some((ranks.start, edit)))
    }

    /// Reads a node, and frees its blocks.
    fn take(&mut self, place: Subtree, described: Option<&Child>) -> Result<OpenNode> {
        let NodeWriter { view, session, space } = &mut self.writer;
        let (open, footprint) = OpenNode::read(view, session, place, described)?;
        footprint.blocks.iter().try_for_each(|&block| {
            space.free(block, 0, footprint.generation == space.generation)
        })?;
        Ok(open)
    }

    /// The subtree's root after the edit at its `rank`. If its last key was removed, that key too:
    /// the key after it, which some ancestor describes, must take over its fork.
    fn edit(
        &mut self,
        place: Option<Subtree>,
        described: Option<&Child>,
        mut rank: u64,
        edit: &Edit,
    ) -> Result<(OpenNode, Option<ByteKey>)> {
        let mut open =
            place.map_or(Ok(OpenNode::default()), |place| self.take(place, described))?;
        if open.level == 0 {
            return self.edit_leaf(&mut open, rank as usize, edit).map(|removed| (open, removed));
        }
        let mut at = 0;
        while at + 1 < open.children.len() && rank >= open.children[at].summary.suffixes {
            (rank, at) = (rank - open.children[at].summary.suffixes, at + 1);
        }
        let level = open.level - 1;
        let child = open.children.remove(at);
        let (mut below, mut removed) =
            self.edit(Some(child.subtree(level)), Some(&child), rank, edit)?;
        if let Some(next) = open.children.get_mut(at)
            && let Some(removed) = removed.take()
        {
            next.summary.first = next.summary.first.past(removed);
            next.separator = self.writer.separator(next.summary.first)?;
        }

        let is_small = below.len() < 2 || below.load(self.writer.block_size()) < LEAST_LOAD;
        if is_small && !open.children.is_empty() {
            let has_next = at < open.children.len();
            at -= usize::from(!has_next);
            let sibling = open.children.remove(at);
            let mut sibling = self.take(sibling.subtree(level), Some(&sibling))?;
            if !has_next {
                std::mem::swap(&mut below, &mut sibling);
            }
            below.append(sibling);
        }
        open.children.splice(at..at, self.writer.store(below)?);
        Ok((open, removed))
    }

    fn edit_leaf(
        &mut self,
        leaf: &mut OpenNode,
        at: usize,
        edit: &Edit,
    ) -> Result<Option<ByteKey>> {
        match *edit {
            Edit::Insert { string, lcp, next } => {
                leaf.entries.get_mut(at).into_iter().for_each(|entry| entry.key = next);
                self.writer.add_string(leaf, at, string, lcp).map(|()| None)
            }
            Edit::Remove { len } => {
                let removed = leaf.entries.remove(at).key;
                if let Some(order) = self.writer.order_of_string(len) {
                    self.writer.space.free(
                        removed.position.0 / bytes_per_block(self.writer.block_size()) as u64,
                        order,
                        false,
                    )?;
                }
                let Some(next) = leaf.entries.get_mut(at) else { return Ok(Some(removed)) };
                next.key = next.key.past(removed);
                Ok(None)
            }
        }
    }
}
