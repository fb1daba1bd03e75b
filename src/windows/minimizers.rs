//! Cutting consecutive windows into runs that share a minimizer: the least hash of any of a
//! window's substrings of one length.

use std::ops::Range;
use xxhash_rust::xxh3::{xxh3_64_with_secret, xxh3_64_with_seed, xxh3_128_with_secret};

/// The most windows of a run. Only a text with a short period reaches it.
pub const LONGEST: usize = (1 << 15) - 1;

/// The hash functions that a seed picks.
pub struct Hashes {
    secret: [u8; 192],
    multiplier: u64,
}

impl Hashes {
    pub fn new(seed: u64) -> Hashes {
        let draw = |number: usize| xxh3_64_with_seed(&[number as u8], seed);
        Hashes { secret: std::array::from_fn(|at| draw(at) as u8), multiplier: draw(255) | 1 }
    }

    /// Equal fingerprints are taken for equal texts.
    #[inline(always)]
    pub(super) fn fingerprint(&self, text: &[u8]) -> u128 {
        xxh3_128_with_secret(text, &self.secret)
    }

    #[inline(always)]
    pub(super) fn short(&self, text: &[u8]) -> u64 {
        xxh3_64_with_secret(text, &self.secret)
    }

    /// Hashes each substring of `len` bytes. A collision here only leaves more windows open.
    #[inline(never)]
    pub(super) fn roll<'h>(&self, text: &[u8], len: usize, room: &'h mut [u64]) -> &'h [u64] {
        let step = |hash: u64, change: u64| hash.wrapping_add(change).wrapping_mul(self.multiplier);
        let leaving_weight = self.multiplier.wrapping_pow(len as u32);
        let hashes = &mut room[..text.len() + 1 - len];
        let mut hash = text[..len].iter().fold(0, |hash, &byte| step(hash, byte.into()));
        hashes[0] = hash;
        for ((slot, &leaving), &entering) in hashes[1..].iter_mut().zip(text).zip(&text[len..]) {
            let leaving = u64::from(leaving).wrapping_mul(leaving_weight);
            hash = step(hash, u64::from(entering).wrapping_sub(leaving));
            *slot = hash;
        }
        hashes
    }
}

#[derive(Debug, PartialEq, Eq)]
pub struct MinimizerRun {
    pub windows: Range<usize>,
    pub minimizer: u64,
    /// Whether the minimizer comes again. Else it has another place in each window, and no two are equal.
    pub may_repeat_itself: bool,
}

/// The runs of the windows of `places` consecutive hashes.
pub struct MinimizerRuns<'h> {
    hashes: &'h [u64],
    places: usize,
    next: usize,
    /// The last of the least hashes in the next window, if it is known.
    least: Option<usize>,
}

impl<'h> MinimizerRuns<'h> {
    pub fn new(hashes: &'h [u64], places: usize) -> MinimizerRuns<'h> {
        MinimizerRuns { hashes, places, next: 0, least: None }
    }
}

impl Iterator for MinimizerRuns<'_> {
    type Item = MinimizerRun;

    #[inline(always)]
    fn next(&mut self) -> Option<MinimizerRun> {
        let MinimizerRuns { hashes, places, next: start, .. } = *self;
        let first_window = hashes.get(start..start + places)?;
        let mut least = self.least.take().unwrap_or_else(|| start + last_least(first_window));
        let minimizer = hashes[least];
        // Each window takes in one hash.
        let entering = &hashes[places - 1..];
        let limit = entering.len().min(start + LONGEST);
        let mut may_repeat_itself = false;
        let mut window = start + 1;
        while window <= least && window < limit {
            if entering[window] <= minimizer {
                least = window + places - 1;
                if entering[window] < minimizer {
                    self.least = Some(least);
                    break;
                }
                may_repeat_itself = true;
            }
            window += 1;
        }
        self.next = window;
        Some(MinimizerRun { windows: start..window, minimizer, may_repeat_itself })
    }
}

#[inline(always)]
fn last_least(hashes: &[u64]) -> usize {
    let mut least = (0, u64::MAX);
    for (at, &hash) in hashes.iter().enumerate() {
        least = std::hint::select_unpredictable(hash <= least.1, (at, hash), least);
    }
    least.0
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_window_has_its_least_hash_and_repeats_are_flagged() {
        let mut random = fastrand::Rng::with_seed(4);
        for _ in 0..500 {
            let (places, largest) = (random.usize(1..9), random.u64(1..12));
            let hashes: Vec<_> =
                (0..random.usize(places..80)).map(|_| random.u64(..=largest)).collect();
            let all: Vec<_> = hashes.windows(places).collect();
            let mut next = 0;
            for MinimizerRun { windows, minimizer, may_repeat_itself } in
                MinimizerRuns::new(&hashes, places)
            {
                assert_eq!(std::mem::replace(&mut next, windows.end), windows.start);
                let own = &all[windows];
                assert!(own.iter().all(|window| window.iter().min() == Some(&minimizer)));
                assert!(
                    may_repeat_itself || (1..own.len()).all(|at| !own[..at].contains(&own[at]))
                );
            }
            assert_eq!(next, all.len());
        }
    }
}
