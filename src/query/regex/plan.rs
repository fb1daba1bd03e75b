//! Choosing the literals to look up, by their exact counts.

use crate::error::Result;
use crate::query::answer::Answer;
use crate::store::Index;
use crate::text::{Starts, starts_word_at};
use regex_syntax::hir::literal::Extractor;
use regex_syntax::hir::{Hir, HirKind};
use std::collections::{HashMap, HashSet};

/// A candidate costs as much as scanning so many bytes on one thread.
const CANDIDATE_BYTES: u64 = 6 << 10;
const MOST_LITERALS: usize = 256;
/// The most counts for one plan.
const MOST_COUNTS: usize = 4096;
/// Nothing better is looked for.
const FEW_CANDIDATES: u64 = 16;

/// How an expression is searched for.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct RegexPlan {
    /// The rarest strings found of which every match contains one, each with its count. `None` if there are no such.
    pub literals: Option<Vec<(Vec<u8>, u64)>>,
    /// Whether the whole text is scanned, since that is cheaper than looking around those.
    pub scans: bool,
}

type Literals = Vec<(Vec<u8>, u64)>;

fn total(literals: &Literals) -> u64 {
    literals.iter().map(|(_, count)| count).sum()
}

fn keep_rarer(best: &mut Option<Literals>, other: Option<Literals>) {
    if other
        .as_ref()
        .is_some_and(|other| best.as_ref().is_none_or(|best| total(other) < total(best)))
    {
        *best = other;
    }
}

impl RegexPlan {
    pub(super) fn new(index: &Index, hir: &Hir) -> Result<RegexPlan> {
        let literals = Planner { index, counts: HashMap::new() }.rarest(hir)?;
        let text_bytes: u64 =
            index.segments.iter().map(|segment| segment.contents().text_bytes).sum();
        let affordable = (text_bytes / CANDIDATE_BYTES / index.context.options().threads as u64)
            .max(FEW_CANDIDATES);
        let scans = literals.as_ref().is_none_or(|literals| total(literals) > affordable);
        Ok(RegexPlan { literals, scans })
    }

    /// The places of the literals, unless it scans.
    pub(super) fn candidates<'i>(&self, index: &'i Index) -> Result<Option<Answer<'i>>> {
        let literals = self.literals.iter().filter(|_| !self.scans).flatten();
        let occurring = literals.filter(|(_, count)| *count > 0).map(|(literal, _)| &literal[..]);
        (!self.scans).then(|| index.places_of_any(occurring)).transpose()
    }
}

struct Planner<'i> {
    index: &'i Index,
    /// By [`Index::presence_of`].
    counts: HashMap<Vec<u8>, (usize, u64)>,
}

impl Planner<'_> {
    fn rarest(&mut self, hir: &Hir) -> Result<Option<Literals>> {
        let mut best = self.prefixes(hir)?;
        match hir.kind() {
            _ if self.is_good_enough(&best) => {}
            HirKind::Repetition(repetition) if repetition.min > 0 => {
                keep_rarer(&mut best, self.rarest(&repetition.sub)?)
            }
            HirKind::Alternation(branches) => keep_rarer(&mut best, self.rarest_of_each(branches)?),
            HirKind::Concat(parts) => {
                for (number, part) in parts.iter().enumerate() {
                    // Literals end long before this many parts do.
                    let rest = Hir::concat(parts[number..].iter().take(32).cloned().collect());
                    keep_rarer(&mut best, self.prefixes(&rest)?);
                    // Or else each level of nesting would hold a copy of all below it.
                    drop(rest);
                    if self.is_good_enough(&best) {
                        break;
                    }
                    keep_rarer(&mut best, self.rarest(part)?);
                }
            }
            _ => {}
        }
        Ok(best)
    }

    /// Those of all branches, each once. Each that occurs has cost a count, but the others may be a hundred times as
    /// many, so only the first are kept.
    fn rarest_of_each(&mut self, branches: &[Hir]) -> Result<Option<Literals>> {
        let (mut all, mut seen) = (Vec::new(), HashSet::new());
        for branch in branches {
            let Some(literals) = self.rarest(branch)? else { return Ok(None) };
            for (literal, count) in literals {
                if (count > 0 || all.len() < MOST_COUNTS) && seen.insert(literal.clone()) {
                    all.push((literal, count));
                }
            }
        }
        Ok(Some(all))
    }

    /// A count costs about as much as a candidate, so planning stops once it has cost what it could still save.
    fn is_good_enough(&self, best: &Option<Literals>) -> bool {
        best.as_ref()
            .is_some_and(|best| total(best) <= FEW_CANDIDATES.max(self.counts.len() as u64))
    }

    /// The strings that the matches start with, if they are few, and the index can find each.
    fn prefixes(&mut self, hir: &Hir) -> Result<Option<Literals>> {
        let extracted = Extractor::new().limit_total(MOST_LITERALS).extract(hir);
        let keys = extracted.literals().and_then(|all| {
            all.iter().map(|own| self.key_in(own.as_bytes())).collect::<Option<Vec<_>>>()
        });
        let Some(mut keys) = keys.filter(|keys| self.counts.len() + keys.len() <= MOST_COUNTS)
        else {
            return Ok(None);
        };
        keys.sort();
        keys.dedup_by(|longer, shorter| longer.starts_with(shorter));
        // Most spellings of a word, or members of a class, share a start that occurs nowhere.
        let mut absent: Option<Vec<u8>> = None;
        let count = |key: Vec<u8>| {
            if absent.as_ref().is_some_and(|start| key.starts_with(start)) {
                return Ok((key, 0));
            }
            let (present, count) = match self.counts.get(&key) {
                Some(&known) => known,
                None => self.index.presence_of(&key)?,
            };
            self.counts.insert(key.clone(), (present, count));
            absent = key.get(..present + 1).map(Vec::from);
            Ok((key, count))
        };
        keys.into_iter().map(count).collect::<Result<_>>().map(Some)
    }

    /// The part of a literal that starts a key wherever it occurs.
    fn key_in(&self, literal: &[u8]) -> Option<Vec<u8>> {
        let start = match self.index.starts() {
            Starts::Words => {
                // Only whole characters tell.
                let whole = literal.utf8_chunks().next()?.valid().as_bytes();
                (1..whole.len()).find(|&at| starts_word_at(whole, at))?
            }
            _ => 0,
        };
        (start < literal.len()).then(|| self.index.folded(literal[start..].into()).into_owned())
    }
}
