//! The choice of construction algorithm, and of the disk that it may take.

use super::dcx::Cover;
use super::disk::{Disk, padding_bytes};
use super::memory;
use crate::bits::{bits_for, bytes_for};
use crate::block::Context;
use crate::error::{Error, Result};
use crate::parse::choices;
use crate::sort::MAX_KEY;
use crate::text::Alphabet;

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
    pub(super) disk: Disk,
    /// The sort counts its symbols, and not their bytes.
    pub(super) alphabet: Alphabet,
}

/// The pairs beside a draft, in bytes for each suffix of ordinary text.
const PAIR_BYTES: f64 = 0.6;
/// The disk that a sort aims at beside its result, for each byte of text. With these a build peaks below
/// 11 bytes, an array of 5-byte integers below 9, and a word index at about 5.
const WORK_WITH_LCP: f64 = 5.9;
const WORK_FOR_ARRAY: f64 = 3.7;
const WORK_FOR_WORDS: f64 = 3.5;
/// For each token, whose runs are radix-sorted anew in every pass.
const WORK_FOR_TOKENS: f64 = 10.0;
/// Such a sample has more ranks, and each pass over them costs more.
const WORK_FOR_DENSE_SAMPLE: f64 = 3.7;

/// The size of a draft's entry.
pub(super) fn draft_bytes(len: u64) -> f64 {
    f64::from(bits_for(len.saturating_sub(1)).max(8)) / 8.0 + 1.0
}

impl Plan {
    /// For the suffixes with their lcps.
    pub fn new(context: &Context, len: u64, documents: u64, algorithm: Algorithm) -> Plan {
        let method = algorithm.method(memory::fits(context, len, documents, true));
        Plan::with_disk(context, method, len, draft_bytes(len) + PAIR_BYTES, WORK_WITH_LCP)
    }

    /// For a suffix array alone, of integers of `width` bytes.
    pub fn for_array(context: &Context, len: u64, algorithm: Algorithm, width: usize) -> Plan {
        let method = algorithm.method(memory::fits(context, len, 1, false));
        Plan::with_disk(context, method, len, width as f64, WORK_FOR_ARRAY)
    }

    /// For the word starts of a text. They are few, so their runs are kept small beside it.
    pub fn for_words(context: &Context, len: u64, algorithm: Algorithm) -> Result<Plan> {
        match algorithm.method(false) {
            Method::Cover(cover) => {
                Ok(Plan::with_disk(context, Method::Words(cover), len, 0.0, WORK_FOR_WORDS))
            }
            _ => Err(Error::invalid(format!(
                "`algorithm` {algorithm} sorts every suffix, so it cannot build with `starts` words"
            ))),
        }
    }

    /// For so many tokens. A name spans a period, and must fit a key.
    pub fn for_tokens(
        context: &Context,
        len: u64,
        alphabet: Alphabet,
        algorithm: Algorithm,
    ) -> Result<Plan> {
        let algorithm = if algorithm == Algorithm::Auto { Algorithm::Dc13 } else { algorithm };
        match algorithm.method(false) {
            method @ Method::Cover(cover) if cover.period * alphabet.width() < MAX_KEY => {
                let result_bytes = draft_bytes(alphabet.bytes_of(len)) + PAIR_BYTES;
                Ok(Plan {
                    alphabet,
                    ..Plan::with_disk(context, method, len, result_bytes, WORK_FOR_TOKENS)
                })
            }
            _ => Err(Error::invalid(format!(
                "`algorithm` {algorithm} cannot sort ids of {} bits: dc3, dc7 and dc13 can",
                8 * alphabet.width()
            ))),
        }
    }

    /// It aims at `work_bytes` of disk for each byte of text, beside the result.
    fn with_disk(
        context: &Context,
        method: Method,
        len: u64,
        result_bytes: f64,
        work_bytes: f64,
    ) -> Plan {
        let is_dense = matches!(method, Method::Cover(cover) if cover.period <= 7);
        let work_bytes = if is_dense { work_bytes + WORK_FOR_DENSE_SAMPLE } else { work_bytes };
        // Each pass wastes some blocks, so a tiny text gains nothing by many.
        let aim = (((result_bytes + work_bytes) * len as f64) as u64)
            .max(24 * context.block_size() as u64);
        let disk = Disk { result_bytes, aim, limit: u64::MAX };
        Plan { method, least_int_bytes: 1, disk, alphabet: Alphabet::Bytes }
    }

    /// Keeps the sort, with its result, within so much disk.
    pub fn within(self, limit: u64) -> Plan {
        Plan { disk: Disk { limit, ..self.disk }, ..self }
    }

    /// Whether the sort scans the text so often that a compressed copy pays.
    pub fn scans_often(&self) -> bool {
        matches!(self.method, Method::Cover(_))
    }

    pub fn is_external(&self) -> bool {
        !matches!(self.method, Method::InMemory)
    }

    /// The least disk, with the result, in which an ordinary text of `len` bytes sorts at a fair speed.
    pub fn least_disk_bytes(&self, context: &Context, len: u64) -> u64 {
        // As measured on the benchmark corpora, for each symbol.
        let len = self.alphabet.symbols_in(len);
        let work_bytes = match self.method {
            Method::InMemory => return 0,
            Method::Cover(_) if self.alphabet.is_tokens() => WORK_FOR_TOKENS,
            Method::Cover(cover) if cover.period > 7 => 2.6,
            Method::Cover(_) => 10.0,
            Method::Words(_) => WORK_FOR_WORDS,
            Method::Doubling => 40.0,
        };
        // Many streams end in a block or an extent that is partly filled.
        let extents = (context.memory() as u64 / 16).min(len / 4);
        let per_byte = self.disk.result_bytes + work_bytes + 2.0 * padding_bytes(context);
        (per_byte * len as f64) as u64 + extents + 64 * context.block_size() as u64
    }

    /// The most disk that it means to take.
    pub(super) fn disk_bytes(&self) -> u64 {
        self.disk.aim.min(self.disk.limit)
    }

    /// The name under which statistics report the choice.
    pub fn name(&self) -> String {
        match self.method {
            Method::InMemory => "in-memory".to_owned(),
            Method::Cover(cover) if self.alphabet.is_tokens() => {
                format!("ids{}-dc{}", 8 * self.alphabet.width(), cover.period)
            }
            Method::Cover(cover) => format!("dc{}", cover.period),
            Method::Words(cover) => format!("words-dc{}", cover.period.min(7)),
            Method::Doubling => "doubling".to_owned(),
        }
    }

    pub(super) fn int_bytes(&self, largest: u64) -> usize {
        bytes_for(largest).max(self.least_int_bytes)
    }

    pub(super) fn int_bits(&self, largest: u64) -> usize {
        (bits_for(largest) as usize).max(8 * self.least_int_bytes)
    }
}
