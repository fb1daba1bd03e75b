//! Separators, which route a pattern through an inner node without reading text.
//!
//! Each child but the first has one: the shortest prefix of its smallest key that tells it from the
//! key before, cut off at [`longest`]. They are front-coded, in three arrays: the bytes shared with
//! the separator before, the length of the tail, and the tails.

use crate::bits::{common_prefix, first_at_most};

const LONGEST: usize = 64;

/// The longest separator: small blocks must still hold several children.
pub fn longest(block_size: usize) -> usize {
    LONGEST.min(block_size / 16)
}

/// The length of the separator before a key with this lcp, unless the key's document ends sooner.
pub fn length(lcp: u64, block_size: usize) -> usize {
    (lcp + 1).min(longest(block_size) as u64) as usize
}

#[derive(Clone, Copy)]
pub struct Separators<'a> {
    shared: &'a [u8],
    tail_lens: &'a [u8],
    tails: &'a [u8],
}

pub enum Route {
    /// Any match is below this child.
    Child(usize),
    /// The smallest key of this child starts with the pattern.
    Match(usize),
    /// The pattern goes on past a separator that was cut off: only the text can tell.
    Tie,
}

impl<'a> Separators<'a> {
    #[inline]
    pub fn parse(bytes: &'a [u8], count: usize) -> Option<Separators<'a>> {
        let (shared, rest) = bytes.split_at_checked(count)?;
        let (tail_lens, tails) = rest.split_at_checked(count)?;
        Some(Separators { shared, tail_lens, tails })
    }

    /// `is_cut` says whether a child's separator was cut off.
    #[inline]
    pub fn route(&self, pattern: &[u8], is_cut: impl Fn(usize) -> bool) -> Route {
        // What the pattern shares with the last separator, which was smaller.
        let mut matched = 0;
        let mut tail_end = 0;
        let mut child = 0;
        loop {
            // A separator that shares more than that with the one before it is smaller too.
            let passed = first_at_most(&self.shared[child..], matched.min(u8::MAX.into()) as u8);
            tail_end +=
                self.tail_lens[child..][..passed].iter().map(|&len| u32::from(len)).sum::<u32>()
                    as usize;
            child += passed;
            let Some(shared) = self.shared.get(child).map(|&shared| usize::from(shared)) else {
                return Route::Child(child);
            };
            let tail_start = tail_end;
            tail_end += usize::from(self.tail_lens[child]);
            child += 1;
            let tail = self.tails.get(tail_start..tail_end).unwrap_or_default();
            let equal = common_prefix(tail, &pattern[shared..]);
            matched = shared + equal;
            match (pattern.get(matched), tail.get(equal)) {
                (None, _) => return Route::Match(child),
                (Some(own), Some(other)) if own < other => return Route::Child(child - 1),
                (Some(_), None) if is_cut(child) => return Route::Tie,
                _ => {}
            }
        }
    }

    /// The separators in full, up to the first that is not coded as [`SeparatorList`] would.
    pub fn decode(&self) -> impl Iterator<Item = Vec<u8>> + 'a {
        let mut last = Vec::new();
        let mut tails = self.tails;
        self.shared.iter().zip(self.tail_lens).map_while(move |(&shared, &tail_len)| {
            let separator =
                [last.get(..shared.into())?, tails.split_off(..usize::from(tail_len))?].concat();
            let before = std::mem::replace(&mut last, separator.clone());
            (common_prefix(&before, &separator) == usize::from(shared)).then_some(separator)
        })
    }
}

/// The separators of a node that is being built.
#[derive(Default)]
pub struct SeparatorList {
    shared: Vec<u8>,
    tail_lens: Vec<u8>,
    tails: Vec<u8>,
    last: Vec<u8>,
}

impl SeparatorList {
    /// The bytes of all tails if `separator` were added.
    pub fn tail_bytes_with(&self, separator: &[u8]) -> usize {
        self.tails.len() + separator.len() - common_prefix(&self.last, separator)
    }

    pub fn push(&mut self, separator: &[u8]) {
        let shared = common_prefix(&self.last, separator);
        self.shared.push(shared as u8);
        self.tail_lens.push((separator.len() - shared) as u8);
        self.tails.extend_from_slice(&separator[shared..]);
        separator.clone_into(&mut self.last);
    }

    pub fn write(&self, out: &mut [u8]) {
        let bytes = self.shared.iter().chain(&self.tail_lens).chain(&self.tails);
        out.iter_mut().zip(bytes).for_each(|(out, &byte)| *out = byte);
    }
}
