//! Sorting part of a window in memory, exactly as the suffixes sort in the whole text.
//!
//! libsais knows neither document ends nor text beyond its input, so it sorts a recoded copy:
//! - a separator follows each document;
//! - where the text goes on, a last symbol stands for the whole suffix that follows. It sorts in
//!   the middle of that suffix's first byte, and every other such byte is coded as just below or
//!   just above it, as its own suffix is (Ferragina, Gagie and Manzini, 2012).

use super::sais::{self, WideBuckets};
use crate::error::Result;
use crate::text::Window;
use std::ops::Range;

/// Says whether the suffix at an index is smaller than the one that follows the range.
pub type BeforeFollower<'a> = &'a dyn Fn(usize) -> bool;

/// The 32-bit slots that sorting `len` suffixes of `documents` documents takes.
pub fn slots(len: u64, documents: u64) -> u64 {
    2 * (len + documents + 2)
}

/// The longest start of `range`, not empty, that [`sort`] can do in `slots`.
pub fn fitting_start(text: &Window, range: Range<usize>, slots: usize) -> Range<usize> {
    let mut room = slots / 2 - 2;
    let mut end = range.start;
    for document in documents(text, range.clone()) {
        let taken = document.len().min(room.saturating_sub(1));
        (end, room) = (end + taken, room.saturating_sub(taken + 1));
    }
    range.start..end
}

/// The documents in a range, cut off at its ends.
fn documents(text: &Window, mut range: Range<usize>) -> impl Iterator<Item = Range<usize>> {
    std::iter::from_fn(move || {
        let document =
            range.start..range.end.min(text.next_document_end(range.start, range.end) + 1);
        range.start = document.end;
        (!document.is_empty()).then_some(document)
    })
}

/// Leaves the indices of `range`, in suffix order, at the start of `slots`.
pub fn sort(
    text: &Window,
    range: Range<usize>,
    before_follower: BeforeFollower,
    slots: &mut [u32],
    buckets: &mut WideBuckets,
) -> Result<()> {
    if range.is_empty() {
        return Ok(());
    }
    let follower = (!text.ends_document(range.end - 1)).then(|| text.symbols()[range.end]);
    let coding = Coding::new(text, range.clone(), follower);
    let separators = documents(text, range.clone()).count();
    let len = range.len() + separators + usize::from(follower.is_some());

    let (work, copy) = slots.split_at_mut(slots.len() - len.div_ceil(2));
    if coding.largest <= u8::MAX.into() {
        let copy = &mut bytemuck::cast_slice_mut(copy)[..len];
        coding.write(before_follower, copy, |code| code as u8);
        sais::documents(copy, work)?;
    } else {
        let copy = &mut bytemuck::cast_slice_mut(copy)[..len];
        coding.write(before_follower, copy, |code| code);
        buckets.sort_documents(copy, work)?;
    }

    // The separators' suffixes come first. Drop them, and the follower's.
    let (sorted, original) = slots.split_at_mut(len);
    let follower_at =
        sorted.iter().position(|&at| follower.is_some() && at as usize == len - 2).unwrap_or(len);
    sorted.copy_within(separators..follower_at, 0);
    sorted.copy_within(len.min(follower_at + 1).., follower_at - separators);
    let sorted = &mut sorted[..range.len()];
    if separators == 1 {
        sorted.iter_mut().for_each(|at| *at += range.start as u32);
        return Ok(());
    }
    for (passed, document) in documents(text, range.clone()).enumerate() {
        document.for_each(|index| original[index - range.start + passed] = index as u32);
    }
    sorted.iter_mut().for_each(|at| *at = original[*at as usize]);
    Ok(())
}

/// The symbols of the copy: 0 for a separator, then the bytes that occur, three for the follower's.
struct Coding<'a> {
    text: &'a Window,
    range: Range<usize>,
    follower: Option<u8>,
    codes: [u16; 256],
    largest: u16,
}

impl<'a> Coding<'a> {
    fn new(text: &'a Window, range: Range<usize>, follower: Option<u8>) -> Coding<'a> {
        let mut codes = [0; 256];
        text.symbols()[range.clone()].iter().for_each(|&byte| codes[usize::from(byte)] = 1);
        follower.into_iter().for_each(|byte| codes[usize::from(byte)] = 3);
        let mut largest = 0;
        for code in &mut codes {
            largest += *code;
            *code = largest;
        }
        Coding { text, range, follower, codes, largest }
    }

    fn write<T>(&self, before_follower: BeforeFollower, copy: &mut [T], narrow: impl Fn(u16) -> T) {
        let mut at = 0;
        for document in documents(self.text, self.range.clone()) {
            let bytes = &self.text.symbols()[document.clone()];
            let coded = &mut copy[at..];
            coded
                .iter_mut()
                .zip(bytes)
                .for_each(|(code, &byte)| *code = narrow(self.codes[usize::from(byte)]));
            coded[bytes.len()] = narrow(0);
            if let Some(byte) = self.follower {
                for offset in memchr::memchr_iter(byte, bytes) {
                    let below = u16::from(before_follower(document.start + offset));
                    coded[offset] = narrow(self.codes[usize::from(byte)] - 2 * below);
                }
            }
            at += bytes.len() + 1;
        }
        if let Some(byte) = self.follower {
            (copy[at - 1], copy[at]) = (narrow(self.codes[usize::from(byte)] - 1), narrow(0));
        }
    }
}
