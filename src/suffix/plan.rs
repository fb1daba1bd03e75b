//! The choice of construction algorithm, and what it will cost.

use super::dcx::Cover;
use super::memory;
use crate::bits::bytes_for;
use crate::block::{Context, free_space};

use crate::error::{Error, Result};
use crate::parse::choices;

/// How suffixes are sorted. Every algorithm gives the same result.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Algorithm {
    /// The fastest: in memory where the arrays fit in M, else the best difference cover.
    #[default]
    Auto,
    /// External DC3, even for a text that would fit in M.
    Dc3,
    /// The difference cover of period 7.
    Dc7,
    /// The difference cover of period 13.
    Dc13,
    /// The difference cover of period 21.
    Dc21,
    /// The difference cover of period 31.
    Dc31,
    /// External prefix doubling with discarding, for comparison. It is slow on long repeats.
    Doubling,
}

choices!(Algorithm {
    Auto: "auto",
    Dc3: "dc3",
    Dc7: "dc7",
    Dc13: "dc13",
    Dc21: "dc21",
    Dc31: "dc31",
    Doubling: "doubling"
});

#[derive(Clone, Copy)]
pub(super) enum Method {
    InMemory,
    Cover(&'static Cover),
    /// Word starts alone, with this cover in the recursion.
    Words(&'static Cover),
    Doubling,
}

impl Algorithm {
    /// Whether a text of `len` bytes is sorted on disk even if it is one document.
    pub(crate) fn is_external(self, context: &Context, len: u64) -> bool {
        !matches!(self.method(memory::fits(context, len, 1, true)), Method::InMemory)
    }

    fn method(self, fits_in_memory: bool) -> Method {
        Method::Cover(Cover::with_period(match self {
            Algorithm::Auto if fits_in_memory => return Method::InMemory,
            Algorithm::Doubling => return Method::Doubling,
            Algorithm::Dc3 => 3,
            Algorithm::Dc7 => 7,
            Algorithm::Dc13 => 13,
            Algorithm::Dc21 | Algorithm::Auto => 21,
            Algorithm::Dc31 => 31,
        }))
    }
}

/// How one text will be sorted.
#[derive(Clone, Copy)]
pub struct Plan {
    pub(super) method: Method,
    /// Integers in temporary files are as narrow as the text allows, but no narrower than this.
    /// Tests raise it to run the widths of a terabyte on small texts.
    pub(super) least_int_bytes: usize,
    /// The most bytes that the runs of one pass may take, before front coding takes off a quarter.
    pub(super) run_bytes: u64,
}

/// The expected cost of an external sort with lcps.
pub struct ExternalCost {
    /// The peak of the temporary files beside the draft.
    pub scratch_bytes: u64,
    pub moved_bytes: u64,
}

impl Plan {
    pub fn new(
        context: &Context,
        len: u64,
        documents: u64,
        algorithm: Algorithm,
        with_lcp: bool,
    ) -> Plan {
        let fits = memory::fits(context, len, documents, with_lcp);
        // A tight disk gets more and smaller passes. The rest is ranks, chunk orders and the result.
        let free = free_space(context.tmp_dir()).map_or(u64::MAX, |space| space.bytes);
        let run_bytes = free.saturating_sub(12 * len).clamp(2 * len, 10 * len);
        Plan { method: algorithm.method(fits), least_int_bytes: 1, run_bytes }
    }

    /// For the word starts of a text. They are few, so their runs are kept small beside it.
    pub fn for_words(len: u64, algorithm: Algorithm) -> Result<Plan> {
        match algorithm.method(false) {
            Method::Cover(cover) => {
                Ok(Plan { method: Method::Words(cover), least_int_bytes: 1, run_bytes: 2 * len })
            }
            _ => Err(Error::invalid(format!(
                "--algorithm {algorithm} sorts every suffix, so it cannot build with --starts words"
            ))),
        }
    }

    /// The name under which statistics report the choice.
    pub fn name(&self) -> String {
        match self.method {
            Method::InMemory => "in-memory".to_owned(),
            Method::Cover(cover) => format!("dc{}", cover.period),
            Method::Words(cover) => format!("words-dc{}", cover.period.min(7)),
            Method::Doubling => "doubling".to_owned(),
        }
    }

    pub(super) fn int_bytes(&self, largest: u64) -> usize {
        bytes_for(largest).max(self.least_int_bytes)
    }

    /// For `keys` suffixes, from factors measured on the benchmark corpora; `None` for a sort in memory.
    pub fn external_cost(&self, context: &Context, keys: u64) -> Option<ExternalCost> {
        let one_merge = match self.method {
            Method::InMemory => return None,
            Method::Words(_) => 135.0,
            Method::Cover(cover) if cover.period > 3 => 145.0,
            Method::Cover(_) => 185.0,
            Method::Doubling => 300.0,
        };
        // A run covers about a twentieth of M in text, and a third of M merges a thread's runs.
        let runs = 20.0 * keys as f64 / context.memory() as f64;
        let fan_in = context.fan(context.memory() / 3);
        let further_merges = (runs.log(fan_in as f64) - 1.0).max(0.0).ceil();
        let moved_bytes = ((one_merge + 95.0 * further_merges) * keys as f64) as u64;
        let scratch_bytes = match self.method {
            Method::Words(_) => 19 * keys,
            _ => self.run_bytes / 10 * 7 + 7 * keys / 2,
        };
        Some(ExternalCost { scratch_bytes, moved_bytes })
    }
}
