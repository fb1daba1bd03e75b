//! One version of a dictionary as a tree and a text, and the searches over it.

use super::state::State;
use crate::block::{BlockNo, CheckedFile, Session};
use crate::error::Result;
use crate::text::StoredText;
use crate::tree::{Searcher, Tree};
use std::ops::Range;
use std::sync::Arc;

pub struct View {
    pub tree: Tree,
    pub text: StoredText,
}

/// Where a string is, or would be, among the keys.
pub struct Place {
    /// The keys that start with it. If there is none, the empty range where it belongs.
    pub ranks: Range<u64>,
    /// Whether the first of them is the string itself.
    pub is_present: bool,
}

impl View {
    pub fn new(file: &Arc<CheckedFile>, state: &State) -> View {
        let tree =
            Tree::changing(file.clone(), BlockNo(state.root), state.height as u32, state.keys);
        View { tree, text: StoredText::within(file.clone()) }
    }

    pub fn searcher<'a>(&'a self, session: Session<'a>) -> Searcher<'a> {
        Searcher::new(&self.tree, &self.text, session)
    }
}

pub fn place(searcher: &mut Searcher, string: &[u8]) -> Result<Place> {
    let Some(last) = string.len().checked_sub(1) else {
        return Ok(Place { ranks: 0..searcher.tree.keys(), is_present: false });
    };
    let ranks = searcher.place(string)?;
    let mut is_present = false;
    if !ranks.is_empty() {
        let position = searcher.position_of(ranks.start)?;
        is_present = searcher.bytes_at(position, last, 2)?.len() == 1;
    }
    Ok(Place { ranks, is_present })
}

pub fn key(searcher: &mut Searcher, rank: u64) -> Result<Vec<u8>> {
    let position = searcher.position_of(rank)?;
    searcher.bytes_at(position, 0, usize::MAX)
}
