//! Checks a claimed suffix order, with its forks, against the text, within M.
//!
//! Every key must occur once, and differ from its predecessor exactly where claimed, and be the
//! larger there. A pair that is the pair before it in the text, only shorter, follows from that one;
//! the others are compared in the text.

use super::lcp::{self, Allowance, Pair, PairWidths, Pairs, Verdict};
use crate::bits::bytes_for;
use crate::block::{Context, Scratch};
use crate::error::Result;
use crate::sort::Permuter;
use crate::text::{KeyPositions, SortedSuffix, Starts, Text, TextCursor};

/// Takes the keys in their claimed order, each with the label of its fork.
pub type Claim<'a> = &'a mut dyn FnMut(SortedSuffix, u8) -> Result<()>;

/// Labels a fork, from the bytes after the lcp in the earlier suffix and in the later.
pub type LabelRule = fn(Option<u8>, Option<u8>) -> u8;

/// An lcp and a label, as one integer for the permuter.
#[derive(Clone, Copy, Default, PartialEq)]
struct Labelled {
    lcp: u64,
    label: u8,
}

impl Labelled {
    fn packed(self) -> u64 {
        self.lcp << 8 | u64::from(self.label)
    }

    fn from_packed(packed: u64) -> Labelled {
        Labelled { lcp: packed >> 8, label: packed as u8 }
    }
}

/// What is wrong with the order that `produce` claims, if anything. It may use half of the memory.
pub fn check_order(
    context: &Context,
    text: &dyn Text,
    starts: Starts,
    label_of: LabelRule,
    memory: usize,
    produce: impl FnOnce(Claim) -> Result<()>,
) -> Result<Option<String>> {
    let len = text.len();
    let scratch = Scratch::new(context, 16 * len);
    let largest_fork = Labelled { lcp: len, label: u8::MAX }.packed();

    // suffix order -> text order, for the predecessor and for the fork
    let for_scan = if starts == Starts::Words { TextCursor::bytes(context) } else { 0 };
    let each = (memory - for_scan) / 5;
    let [predecessors, forks] =
        [len + 1, largest_fork].map(|largest| Permuter::new(&scratch, len, largest, each, each));
    let mut inputs = [predecessors.input()?, forks.input()?];
    let mut before = len;
    let mut claimed_keys = 0;
    let mut is_possible = true;
    produce(&mut |suffix, label| {
        let position = suffix.position.0;
        is_possible &=
            position < len && suffix.lcp() <= len && (claimed_keys > 0 || suffix.lcp() == 0);
        claimed_keys += 1;
        if is_possible {
            // 0 is left for the positions that nothing claims.
            inputs[0].push(position, std::mem::replace(&mut before, position) + 1)?;
            inputs[1].push(position, Labelled { lcp: suffix.lcp(), label }.packed())?;
        }
        Ok(())
    })?;
    inputs.into_iter().try_for_each(|input| input.finish())?;
    let not_the_keys = || Ok(Some("its keys are not the text's suffixes".to_owned()));
    if !is_possible {
        return not_the_keys();
    }

    let mut predecessors = predecessors.finish();
    let mut forks = forks.finish();
    let mut keys = KeyPositions::new(context, text, starts)?;
    let widths = PairWidths { position: bytes_for(len), known: 0, tag: bytes_for(largest_fork) };
    let pairs = Pairs::new(scratch.device(), widths);
    let mut input = pairs.input(context.buffer(context.stream_bytes(each))?);
    let (mut last_position, mut last_before, mut last_fork) = (0, len, Labelled::default());
    let mut passed = 0;
    while let Some(position) = keys.next()? {
        for _ in std::mem::replace(&mut passed, position + 1)..position {
            predecessors.next_value()?;
            forks.next_value()?;
        }
        let Some(before) = predecessors.next_value()?.checked_sub(1) else {
            return Ok(Some(format!("the suffix at {position} is missing")));
        };
        claimed_keys -= 1;
        let fork = Labelled::from_packed(forks.next_value()?);
        let gap = position - last_position;
        let follows = last_fork.lcp > gap
            && before == last_before + gap
            && fork == Labelled { lcp: last_fork.lcp - gap, ..last_fork };
        if before < len && !follows {
            input.push(Pair { position, before, known: 0, tag: fork.packed() })?;
        }
        (last_position, last_before, last_fork) = (position, before, fork);
    }
    drop((predecessors, forks, keys));
    input.finish()?;
    if claimed_keys != 0u64 {
        return not_the_keys();
    }

    let mut flaws = vec![None; context.roomy_workers(memory)];
    let mut judges: Vec<_> = (flaws.iter_mut())
        .map(|flaw| {
            move |verdict: Verdict| {
                *flaw = flaw.take().or_else(|| flaw_in(&verdict, label_of));
                Ok(())
            }
        })
        .collect();
    lcp::compare(&scratch, text, &pairs, Allowance { memory, disk_bytes: 8 * len }, &mut judges)?;
    drop(judges);
    Ok(flaws.into_iter().flatten().next())
}

/// The claimed fork is the pair's tag.
fn flaw_in(verdict: &Verdict, label_of: LabelRule) -> Option<String> {
    let Verdict { pair: Pair { position, tag, .. }, lcp, next_bytes: [earlier, later] } = *verdict;
    if !verdict.is_in_order() {
        return Some(format!("the suffix at {position} is out of order"));
    }
    (Labelled::from_packed(tag) != Labelled { lcp, label: label_of(earlier, later) })
        .then(|| format!("the suffix at {position} has a wrong lcp or branch"))
}
