//! Checks a claimed suffix order, with its lcps and branching bytes, against the text, within M.
//!
//! Every position must occur once, and every suffix must differ from its predecessor exactly where
//! claimed, and be the larger there. A pair that is the pair before it in the text, one byte
//! shorter, follows from that one; the others are compared in the text.

use super::lcp::{Pairs, Verdict};
use crate::bits::bytes_for;
use crate::block::{Context, Scratch, Writer};
use crate::error::Result;
use crate::sort::Permuter;
use crate::text::{Fork, SortedSuffix, Text};

/// Takes the suffixes in their claimed order.
pub type Claim<'a> = &'a mut dyn FnMut(SortedSuffix) -> Result<()>;

/// What is wrong with the order that `produce` claims, if anything. It may use half of the memory.
pub fn check_order(
    context: &Context,
    text: &dyn Text,
    memory: usize,
    produce: impl FnOnce(Claim) -> Result<()>,
) -> Result<Option<String>> {
    let len = text.len();
    let scratch = Scratch::new(context, 16 * len);
    let position_bytes = bytes_for(len);
    let largest_fork = Fork::largest(len).packed();

    // suffix order -> text order, for the predecessor and for the fork
    let [predecessors, forks] = [len, largest_fork]
        .map(|largest| Permuter::new(&scratch, len, largest, memory / 5, memory / 5));
    let mut inputs = [predecessors.input()?, forks.input()?];
    let mut before = len;
    let mut count = 0;
    let mut is_possible = true;
    produce(&mut |suffix| {
        let position = suffix.position.0;
        is_possible &= position < len && suffix.lcp() <= len && (count > 0 || suffix.lcp() == 0);
        count += 1;
        if is_possible {
            inputs[0].push(position, std::mem::replace(&mut before, position))?;
            inputs[1].push(position, suffix.fork.packed())?;
        }
        Ok(())
    })?;
    inputs.into_iter().try_for_each(|input| input.finish())?;
    if !is_possible || count != len {
        return Ok(Some("its keys are not the text's suffixes".to_owned()));
    }

    let mut predecessors = predecessors.finish();
    let mut forks = forks.finish();
    let mut pairs = Pairs::new(&scratch, text, position_bytes, memory)?;
    let mut claimed = Writer::new(scratch.device(), context.stream_buffer()?);
    let mut last_before = len;
    let mut last_fork = Fork::default();
    while let Some((first, slots)) = predecessors.next_page()? {
        for (position, slot) in (first..).zip(slots) {
            let (Some(before), fork) = (slot.get(), Fork::from_packed(forks.next_value()?)) else {
                return Ok(Some(format!("the suffix at {position} is missing")));
            };
            let follows =
                last_fork.lcp() > 1 && before == last_before + 1 && fork == last_fork.shortened(1);
            if before < len && !follows {
                pairs.push(position, before)?;
                claimed.uint(fork.packed(), position_bytes + Fork::LABEL_BYTES)?;
            }
            (last_before, last_fork) = (before, fork);
        }
    }
    drop((predecessors, forks));

    let claimed = claimed.finish()?;
    let mut verdicts = pairs.compare()?;
    let mut claimed = claimed.drain(context.stream_buffer()?);
    while let Some(Verdict { position, fork, is_in_order }) = verdicts.next()? {
        if !is_in_order {
            return Ok(Some(format!("the suffix at {position} is out of order")));
        }
        if claimed.uint(position_bytes + Fork::LABEL_BYTES)? != fork.packed() {
            return Ok(Some(format!("the suffix at {position} has a wrong lcp or branching byte")));
        }
    }
    Ok(None)
}
