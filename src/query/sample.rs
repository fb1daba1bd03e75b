//! Matches drawn at random. Exact matches are a range of ranks, so drawing one is a draw of a number and one read.

use super::answer::Answer;
use super::candidates::{Offer, Probe};
use super::matches::Match;
use crate::block::Streams;
use crate::error::Result;
use fastrand::Rng;
use std::collections::BTreeSet;

/// For a drawn rank: in the set, and as a probe of the answer and of its iterator.
const BYTES_A_DRAW: u64 = 160;
/// So many fit in the 16 MiB beside M.
const ALWAYS_ALLOWED: u64 = 1 << 14;

impl<'i> Answer<'i> {
    /// `count` of the matches, drawn uniformly without replacement, by document and then by offset. The same seed gives
    /// the same ones on the same index. Each costs a read or two, unless the matches must be checked in the text.
    ///
    /// ```
    /// # let folder = tempfile::tempdir().unwrap();
    /// # let path = folder.path().join("index");
    /// # sbtree::IndexBuilder::new(&path).documents([("river", "mississippi")]).build()?;
    /// # let index = sbtree::Index::open(&path)?;
    /// assert_eq!(index.search("i")?.sample(3, 7).count(), 3);
    /// # Ok::<(), sbtree::Error>(())
    /// ```
    pub fn sample(&self, count: u64, seed: u64) -> impl Iterator<Item = Result<Match>> + use<'i> {
        let wanted_bytes = count.saturating_mul(BYTES_A_DRAW);
        let share = self.index.workspace().claim_up_to(wanted_bytes as usize, Streams(0));
        let fits = count <= ALWAYS_ALLOWED || wanted_bytes <= share.bytes() as u64;
        let (matches, all) = match fits && count < self.count() && !self.criteria.filters() {
            true => (self.drawn(count, seed).matches(), count),
            false => (self.matches(), self.count()),
        };
        pick(matches, all, count, seed).inspect(move |_| _ = &share)
    }

    /// By Floyd's method.
    fn drawn(&self, count: u64, seed: u64) -> Answer<'i> {
        let mut random = Rng::with_seed(seed);
        let mut numbers = BTreeSet::new();
        for last in self.count() - count..self.count() {
            if !numbers.insert(random.u64(..=last)) {
                numbers.insert(last);
            }
        }
        let mut passed = 0;
        let mut draw_from = |probe: &Probe| {
            let first = passed;
            passed += probe.count();
            let ranks =
                numbers.range(first..passed).map(|number| probe.ranks.start + number - first);
            Vec::from_iter(ranks.map(|rank| Probe { ranks: rank..rank + 1, ..probe.clone() }))
        };
        let offers = self.offers.iter().map(|offer| {
            Offer::of(
                offer.segment,
                offer.probes.iter().flatten().flat_map(&mut draw_from).collect(),
            )
        });
        Answer::uncounted(
            self.index,
            offers.filter(|offer| offer.count > 0).collect(),
            self.criteria.clone(),
        )
    }
}

/// `wanted` of `all` items, each with the chance that is left for it. Errors pass.
pub fn pick<T>(
    mut items: impl Iterator<Item = Result<T>>,
    mut all: u64,
    mut wanted: u64,
    seed: u64,
) -> impl Iterator<Item = Result<T>> {
    let mut random = Rng::with_seed(seed);
    std::iter::from_fn(move || {
        while wanted > 0 && all > 0 {
            let item = items.next()?;
            all -= 1;
            if random.u64(..=all) < wanted || item.is_err() {
                wanted -= 1;
                return Some(item);
            }
        }
        None
    })
}
