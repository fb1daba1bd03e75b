//! The heart of a round: one pass over the sorted minimizer runs.

use super::record::{Entry, Layout};
use super::search::Search;
use super::verdicts::VerdictsInput;
use crate::error::Result;
use crate::sort::Sorted;

/// The runs of one minimizer, or in the last round the windows of one fingerprint.
#[derive(Clone, Copy)]
struct Group {
    /// The earliest run of the text that is being passed.
    original: Entry,
    /// Whether each such run stays open.
    is_open: bool,
}

impl Group {
    /// All that other shards need to know of it.
    fn summary(self) -> Entry {
        match self.is_open {
            true => Entry { group: self.original.group, stays_open: true, ..Entry::default() },
            false => self.original,
        }
    }
}

/// Gives its verdict to each run that is not a first one, and a summary of each group to `sum_up`.
#[inline(always)]
pub fn judge(
    search: &Search,
    layout: Layout,
    mut sorted: Sorted,
    verdicts: &mut VerdictsInput,
    mut sum_up: impl FnMut(Entry) -> Result<()>,
) -> Result<()> {
    let mut current = None::<Group>;
    while let Some((key, payload)) = sorted.next_padded()? {
        let entry = layout.read(key, payload);
        match current {
            Some(Group { original, .. })
                if (original.group, original.fingerprint) == (entry.group, entry.fingerprint) =>
            {
                let is_across = |end| original.position < end && end <= entry.position;
                if search.tests.is_none_or(|tests| is_across(tests.end)) {
                    verdicts.repeats(entry, original)?;
                }
            }
            Some(group) if group.original.group == entry.group && !layout.round.is_last() => {
                if !group.is_open {
                    verdicts.stays_open(group.original)?;
                }
                verdicts.stays_open(entry)?;
                current = Some(Group { original: entry, is_open: true });
            }
            ended => {
                ended.map_or(Ok(()), |group| sum_up(group.summary()))?;
                if entry.stays_open {
                    verdicts.stays_open(entry)?;
                }
                current = Some(Group { original: entry, is_open: entry.stays_open });
            }
        }
    }
    current.map_or(Ok(()), |group| sum_up(group.summary()))
}
