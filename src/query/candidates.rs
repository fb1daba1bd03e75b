//! The places that the trees offer for a pattern, and what each must still be checked for.

use super::iupac::spellings;
use super::matching::{Matching, Strand};
use super::strands::Strands;
use std::borrow::Cow;
use std::ops::Range;
use std::sync::Arc;

/// The suffixes of one segment that start with a pattern, or with a piece of it.
#[derive(Clone, Debug)]
pub struct Probe {
    pub strand: Strand,
    /// Where the piece starts in the pattern.
    pub offset: u64,
    pub ranks: Range<u64>,
}

impl Probe {
    /// The strings to look up for a pattern, each with its probe but for the ranks. An empty one
    /// stands for all suffixes.
    pub fn pieces<'s>(strands: &'s Strands) -> impl Iterator<Item = (Probe, Cow<'s, [u8]>)> {
        strands.seeds().flat_map(|(strand, seed)| {
            let probe = Probe { strand, offset: seed.start as u64, ranks: 0..0 };
            let piece = &strands.bytes(strand)[seed];
            let is_spelt = strands.has_codes() && !piece.is_empty();
            let spelt = is_spelt.then(|| spellings(piece).map(Cow::Owned)).into_iter().flatten();
            spelt.chain((!is_spelt).then_some(piece.into())).map(move |own| (probe.clone(), own))
        })
    }

    pub fn count(&self) -> u64 {
        self.ranks.end.saturating_sub(self.ranks.start)
    }
}

/// The places that one segment offers.
#[derive(Clone, Debug)]
pub struct Offer {
    pub segment: usize,
    pub count: u64,
    /// `None` if they were too many to keep, and must be found again.
    pub probes: Option<Vec<Probe>>,
}

impl Offer {
    pub fn of(segment: usize, probes: Vec<Probe>) -> Offer {
        Offer { segment, count: probes.iter().map(Probe::count).sum(), probes: Some(probes) }
    }

    /// Adds a probe. Past `most_probes`, only their count is kept.
    pub fn add(&mut self, probe: Probe, most_probes: usize) {
        self.count = self.count.saturating_add(probe.count());
        match &mut self.probes {
            _ if probe.count() == 0 => {}
            Some(probes) if probes.len() < most_probes => probes.push(probe),
            _ => self.probes = None,
        }
    }
}

/// What a suffix found by a probe must be checked for.
#[derive(Clone, Debug)]
pub struct Criteria {
    pub len: u64,
    pub matching: Matching,
    /// The pattern, if the probes were only for pieces of it.
    pub inexact: Option<Arc<Strands<'static>>>,
}

impl Criteria {
    pub fn exact(len: u64, matching: Matching) -> Criteria {
        Criteria { len, matching, inexact: None }
    }

    /// Whether some of the probes' suffixes may not be matches.
    pub fn filters(&self) -> bool {
        self.matching.whole_words || self.inexact.is_some()
    }
}
