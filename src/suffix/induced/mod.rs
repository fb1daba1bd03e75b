//! Suffix sorting in memory on many threads, where libsais has one.
//!
//! This is induced sorting (Nong, Zhang and Chan, 2009). A suffix is *rising* if it is smaller than the
//! next, else *falling*; a document's last is falling. A *valley* is a rising suffix after a falling one.
//! Two scans [induce] the order of all suffixes from that of the valleys:
//!
//! 1. From valleys in any order, they sort the valleys by their text up to the next.
//! 2. Those texts are named, and prefix [doubling] on the names ranks the valleys.
//! 3. From the valleys in order, they sort all suffixes.

mod doubling;
mod induce;
mod team;
mod valleys;

pub use team::{Team, shared};

use crate::error::Result;
use crate::text::Window;
use valleys::Valleys;

/// The 32-bit slots that sorting `len` suffixes takes.
pub fn slots(len: u64) -> u64 {
    len + len / 2 + len / 16 + 8
}

/// Leaves the suffix array of a whole text at the start of `slots`.
pub fn sort(text: &Window, has_many_documents: bool, slots: &mut [u32], team: Team) -> Result<()> {
    let len = text.len();
    // At most every second suffix is a valley. Even lengths keep the parts aligned for wider items.
    let (array, rest) = slots.split_at_mut(len.next_multiple_of(2));
    let (spare, cells) = rest.split_at_mut((len / 2 + 1).next_multiple_of(2));
    let valleys = Valleys::find(text, cells, team)?;
    let count = valleys.count();
    let inducer = induce::Inducer { text, has_many_documents, buckets: &valleys.buckets, team };

    valleys.seed_in_text_order(shared(array))?;
    inducer.run(array, spare, true)?;
    induce::gather_marked(&array[..len], &mut spare[..count], team)?;

    let (items, ranks) = (bytemuck::cast_slice_mut(&mut array[..2 * count]), &mut spare[..count]);
    valleys.name(ranks, items, has_many_documents)?;
    doubling::rank(items, ranks, team)?;

    valleys.seed_by_rank(ranks, shared(array))?;
    inducer.run(array, spare, false)
}
