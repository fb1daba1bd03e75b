//! The longest repeat, and the maximal ones.
//!
//! An inner node's string cannot be extended to the right. It is a maximal repeat if the bytes
//! before its occurrences differ too, which one batch of look-ups in the text tells.

use super::check_min_len;
use super::walk::{InnerNode, MIXED, Walker};
use crate::block::Scratch;
use crate::error::Result;
use crate::query::{Answer, NestedRanges};
use crate::sort::{Ask, look_up};
use crate::store::Index;
use crate::text::{SortedSuffix, Text, TextCursor};

/// A string that occurs in several places.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Repeat<'i> {
    /// Its length, in bytes or in tokens.
    pub len: u64,
    /// How often and where it occurs.
    pub occurrences: Answer<'i>,
}

/// The deepest of some nodes; of equally deep ones, the first.
#[derive(Default)]
pub struct Deepest(Option<InnerNode>);

impl Deepest {
    pub fn offer(&mut self, node: InnerNode) {
        let merit = |node: &InnerNode| (node.depth, std::cmp::Reverse(node.ranks.start));
        if node.depth > 0 && self.0.as_ref().is_none_or(|best| merit(&node) > merit(best)) {
            self.0 = Some(node);
        }
    }

    pub fn into_repeat(self, index: &Index) -> Repeat<'_> {
        index.repeat_of(self.0.unwrap_or(InnerNode { depth: 0, ranks: 0..0 }), None)
    }
}

impl Index {
    fn repeat_of<'i>(&'i self, node: InnerNode, nested: Option<&'i NestedRanges>) -> Repeat<'i> {
        let occurrences =
            Answer::of_ranks(self, node.ranks, self.alphabet().bytes_of(node.depth), nested);
        Repeat { len: node.depth, occurrences }
    }

    /// The longest string that occurs twice, overlapping or not; the smallest of several.
    /// If no byte repeats, it has length 0 and no occurrence.
    pub fn longest_repeat(&self) -> Result<Repeat<'_>> {
        let mut deepest = Deepest::default();
        self.walk(|node| {
            deepest.offer(node);
            Ok(())
        })?;
        Ok(deepest.into_repeat(self))
    }

    /// Gives `visit` every repeat of at least `min_len` bytes that loses an occurrence when it is
    /// extended to either side.
    ///
    /// The [first few](Answer::first_matches) occurrences of each cost time in proportion to their
    /// own number, however many the repeat has.
    pub fn maximal_repeats(
        &self,
        min_len: u64,
        mut visit: impl FnMut(Repeat<'_>) -> Result<()>,
    ) -> Result<()> {
        check_min_len(min_len)?;
        self.require_all_suffixes("finding all maximal repeats")?;
        let context = self.context();
        let segment = self.single_segment()?;
        let len = segment.tree.keys();
        let alphabet = self.alphabet();
        let min_len = alphabet.bytes_of(min_len);
        let document_start = alphabet.size();

        let mut share = self.workspace().claim_most();
        let mut cursor = TextCursor::new(context, &segment.text)?;
        let questions = |ask: Ask| {
            self.scan_repeated(
                min_len,
                |suffix, is_repeated| if is_repeated { ask(suffix.position.0) } else { Ok(()) },
            )
        };
        let symbol_before =
            |position| Ok(cursor.symbol_before(position)?.unwrap_or(document_start));
        let mut symbols_before = look_up(
            &Scratch::new(context, 16 * len),
            segment.text.len(),
            document_start,
            share.bytes() - TextCursor::bytes(context),
            questions,
            symbol_before,
        )?;
        drop(cursor);
        // The answers hold a quarter. The rest is for the occurrences that `visit` asks for.
        share.keep(share.bytes() / 4);

        let mut walker = Walker::new(context, len)?;
        let nested = NestedRanges::default();
        let mut report = |node: InnerNode, mark| {
            let is_maximal = node.depth > 0 && mark == MIXED;
            if is_maximal { visit(self.repeat_of(node, Some(&nested))) } else { Ok(()) }
        };
        self.scan_repeated(min_len, |suffix, is_repeated| {
            let before = if is_repeated { symbols_before.next_value()? } else { document_start };
            let lcp = if suffix.lcp() >= min_len { alphabet.symbols_in(suffix.lcp()) } else { 0 };
            walker.push(lcp, if before == document_start { MIXED } else { before }, &mut report)
        })?;
        walker.finish(&mut report)
    }

    /// Gives `visit` each suffix in order, and whether it shares `min_len` bytes with a neighbour.
    fn scan_repeated(
        &self,
        min_len: u64,
        mut visit: impl FnMut(SortedSuffix, bool) -> Result<()>,
    ) -> Result<()> {
        let mut waiting = None::<SortedSuffix>;
        self.single_segment()?.tree.scan(self.context(), |next| {
            waiting
                .replace(next)
                .map_or(Ok(()), |suffix| visit(suffix, suffix.lcp().max(next.lcp()) >= min_len))
        })?;
        waiting.map_or(Ok(()), |last| visit(last, last.lcp() >= min_len))
    }
}
