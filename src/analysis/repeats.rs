//! The longest repeat, and the maximal ones.
//!
//! An inner node's string cannot be extended to the right. It is a maximal repeat if the bytes
//! before its occurrences differ too, which one batch of look-ups in the text tells.

use super::bases::{BaseRuns, is_base};
use super::check_min_len;
use super::walk::{InnerNode, MIXED, Walker};
use crate::block::{Context, Scratch, Streams};
use crate::error::Result;
use crate::query::{Answer, NestedRanges, Shortcut};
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
        let answer = Answer::of_ranks(self, node.ranks, self.alphabet().bytes_of(node.depth));
        let occurrences = nested.map(Shortcut::Nested).into_iter().fold(answer, Answer::through);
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
        self.maximal_nodes(min_len, false, |node, nested| visit(self.repeat_of(node, Some(nested))))
    }

    /// As [`maximal_repeats`](Self::maximal_repeats), where only A, C, G and T match, in either case.
    pub fn maximal_repeats_of_bases(
        &self,
        min_len: u64,
        mut visit: impl FnMut(Repeat<'_>) -> Result<()>,
    ) -> Result<()> {
        self.maximal_nodes(min_len, true, |node, nested| visit(self.repeat_of(node, Some(nested))))
    }

    /// As [`longest_repeat`](Self::longest_repeat), where only A, C, G and T match.
    pub fn longest_repeat_of_bases(&self) -> Result<Repeat<'_>> {
        // Few suffixes share many bases, and only those are looked up.
        for min_len in [32, 1] {
            let mut deepest = Deepest::default();
            self.maximal_nodes(min_len, true, |node, _| {
                deepest.offer(node);
                Ok(())
            })?;
            if deepest.0.is_some() {
                return Ok(deepest.into_repeat(self));
            }
        }
        Ok(Deepest::default().into_repeat(self))
    }

    /// With `only_bases`, any other byte ends a string as a document's end does.
    fn maximal_nodes(
        &self,
        min_len: u64,
        only_bases: bool,
        mut visit: impl FnMut(InnerNode, &NestedRanges) -> Result<()>,
    ) -> Result<()> {
        if only_bases && self.tokens().is_some() {
            return Err(self.not_for_tokens("-n"));
        }
        check_min_len(min_len)?;
        self.require_all_suffixes("finding all maximal repeats")?;
        let segment = self.single_segment()?;
        let len = segment.keys();
        let alphabet = self.alphabet();
        let min_len = alphabet.bytes_of(min_len);
        let document_start = alphabet.size();

        // Two more streams are for the nested ranges.
        let mut share = self.workspace().claim_most(Streams(Walker::STREAMS.0 + 2));
        let context = &share.context().clone();
        let mut cursor = TextCursor::new(context, segment)?;
        let questions = |ask: Ask| {
            self.scan_repeated(context, min_len, |suffix, is_repeated| {
                if is_repeated { ask(suffix.position.0) } else { Ok(()) }
            })
        };
        let mut bases = only_bases.then(|| BaseRuns::new(context, segment)).transpose()?;
        // The symbol before, and above it the bases that follow.
        let surroundings = |position| {
            let before = cursor
                .symbol_before(position)?
                .filter(|&symbol| !only_bases || is_base(symbol as u8));
            let following = bases.as_mut().map_or(Ok(0), |bases| bases.from(position))?;
            Ok(following * (document_start + 1) + before.unwrap_or(document_start))
        };
        let mut surroundings = look_up(
            &Scratch::new(context, 16 * len),
            segment.len(),
            u64::from(only_bases) * len * (document_start + 1) + document_start,
            share.bytes() - (1 + usize::from(only_bases)) * TextCursor::bytes(context),
            questions,
            surroundings,
        )?;
        drop((cursor, bases));
        // The answers hold a quarter. The rest is for the occurrences that `visit` asks for.
        share.keep(share.bytes() / 4);

        let nested = NestedRanges::new(context);
        let mut walker = Walker::new(context, len)?;
        let mut report = |node: InnerNode, mark| {
            if node.depth > 0 && mark == MIXED { visit(node, &nested) } else { Ok(()) }
        };
        self.scan_repeated(context, min_len, |suffix, is_repeated| {
            let around = if is_repeated { surroundings.next_value()? } else { document_start };
            let (following, before) =
                (around / (document_start + 1), around % (document_start + 1));
            let lcp = if only_bases { suffix.lcp().min(following) } else { suffix.lcp() };
            let lcp = if lcp >= min_len { alphabet.symbols_in(lcp) } else { 0 };
            walker.push(lcp, if before == document_start { MIXED } else { before }, &mut report)
        })?;
        walker.finish(&mut report)
    }

    /// Gives `visit` each suffix in order, and whether it shares `min_len` bytes with a neighbour.
    fn scan_repeated(
        &self,
        context: &Context,
        min_len: u64,
        mut visit: impl FnMut(SortedSuffix, bool) -> Result<()>,
    ) -> Result<()> {
        let mut waiting = None::<SortedSuffix>;
        self.single_segment()?.scan_suffixes(context, |next| {
            waiting
                .replace(next)
                .map_or(Ok(()), |suffix| visit(suffix, suffix.lcp().max(next.lcp()) >= min_len))
        })?;
        waiting.map_or(Ok(()), |last| visit(last, last.lcp() >= min_len))
    }
}
