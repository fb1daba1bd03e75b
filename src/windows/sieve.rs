//! A Bloom filter of a test set, so that only the text around possible matches is kept and sorted.
//!
//! It has the test set's windows, and its *probes*: the substrings of a shorter length. Any window
//! holds one of the probes that a document has at regular steps, so a reader looks only at those.
//! A test set that is too large for the filter lets more through, and changes no result.

use super::bloom::Bloom;
use super::pieces::{self, Loader, Pieces};
use super::search::{Search, Tests};
use super::spans::Spans;
use crate::error::Result;
use crate::text::Text;

/// Two for a window and two for a probe let about one in 200 others through.
const BYTES_A_POSITION: u64 = 4;
const LONGEST_PROBE: usize = 128;

pub struct Sieve {
    filter: Bloom,
    text_len: u64,
    pub probe_len: usize,
}

impl Sieve {
    /// Of the `windows` of a test set. It keeps a quarter of the search's memory at most.
    pub fn new(search: &Search, text: &dyn Text, windows: &Spans) -> Result<Sieve> {
        let bytes = (BYTES_A_POSITION * text.len()).clamp(8, search.memory as u64 / 4);
        let probe_len = (3 * search.window_len).div_ceil(4).min(LONGEST_PROBE);
        let mut filter = Bloom::new(search.context.buffer(bytes as usize)?);
        let reach = pieces::reach(search, search.memory);
        let mut loader = Loader::new(search, text, reach)?;
        for piece in Pieces::new(windows, reach)? {
            loader.for_each(&piece?, |_, text| {
                text.windows(probe_len).for_each(|probe| filter.add(search.hashes.short(probe)));
                let windows = text.windows(search.window_len);
                windows.for_each(|window| filter.add(search.hashes.fingerprint(window) as u64));
                Ok(())
            })?;
        }
        Ok(Sieve { filter, text_len: text.len(), probe_len })
    }

    pub fn bytes(&self) -> usize {
        self.filter.bytes()
    }

    #[inline(always)]
    pub fn passes(&self, search: &Search, probe: &[u8]) -> bool {
        self.filter.passes(search.hashes.short(probe))
    }

    /// For a search of a text that starts with the test set.
    pub fn tests(&self) -> Tests<'_> {
        Tests { end: self.text_len, sieve: &self.filter }
    }
}
