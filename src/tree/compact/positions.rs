//! A leaf's positions, in groups of 32. Suffixes that are neighbours in order often lie near each
//! other in the text, so a group may be stored as its least position and narrow offsets from that.

use super::header::PositionWidth;
use crate::bits::{BitPacker, MAX_FIELD_BITS, bits_for, load_bits_padded};
use crate::text::Position;
use std::ops::Range;

pub const GROUP: usize = 32;

/// The extremes of a group's positions so far.
#[derive(Clone, Copy)]
pub struct Group {
    least: u64,
    most: u64,
    len: u32,
}

impl Group {
    pub const EMPTY: Group = Group { least: u64::MAX, most: 0, len: 0 };

    #[inline(always)]
    pub fn with(self, position: u64) -> Group {
        Group { least: self.least.min(position), most: self.most.max(position), len: self.len + 1 }
    }

    /// The width of each entry. If it is `whole`, the entries are the positions themselves.
    #[inline(always)]
    fn width(self, whole: u32) -> u32 {
        let narrow = bits_for(self.most - self.least);
        if whole + self.len * narrow < self.len * whole { narrow } else { whole }
    }

    /// All that it takes, with the byte for its width.
    #[inline(always)]
    pub fn bits(self, whole: u32) -> usize {
        8 + (whole + self.len * bits_for(self.most - self.least)).min(self.len * whole) as usize
    }
}

/// Writes the groups' widths, a byte each, and then the groups.
pub fn write(positions: &[u64], whole: u32, out: &mut [u8]) {
    let (widths, rest) = out.split_at_mut(positions.len().div_ceil(GROUP));
    let mut writer = BitPacker::after(rest, 0);
    for (stored_width, positions) in widths.iter_mut().zip(positions.chunks(GROUP)) {
        let group = positions.iter().copied().fold(Group::EMPTY, Group::with);
        let width = group.width(whole);
        *stored_width = width as u8;
        let base = if width < whole { group.least } else { 0 };
        writer.push(base, if width < whole { whole } else { 0 });
        positions.iter().for_each(|position| writer.push(position - base, width));
    }
}

#[derive(Clone, Copy)]
pub struct Positions<'a> {
    widths: &'a [u8],
    groups: &'a [u8],
    whole: u32,
    shift: u32,
}

impl<'a> Positions<'a> {
    pub fn parse(bytes: &'a [u8], keys: usize, width: PositionWidth) -> Option<Positions<'a>> {
        let PositionWidth { bits: whole, shift } = width;
        let (widths, groups) = bytes.split_at_checked(keys.div_ceil(GROUP))?;
        let widest = widths.iter().fold(0, |widest, &width| width.max(widest));
        (u32::from(widest) <= whole && whole <= MAX_FIELD_BITS).then_some(Positions {
            widths,
            groups,
            whole,
            shift,
        })
    }

    fn base_bits(&self, width: u8) -> u32 {
        if u32::from(width) < self.whole { self.whole } else { 0 }
    }

    fn group_bits(&self, width: u8) -> u32 {
        self.base_bits(width) + GROUP as u32 * u32::from(width)
    }

    /// Gives `visit` the positions of `keys`, which the leaf has.
    #[inline(always)]
    pub fn try_for_each<E>(
        &self,
        keys: Range<usize>,
        mut visit: impl FnMut(Position) -> Result<(), E>,
    ) -> Result<(), E> {
        let first_group = keys.start / GROUP;
        let mut at =
            self.widths.iter().take(first_group).map(|&width| self.group_bits(width)).sum::<u32>()
                as usize;
        for (group, &width) in
            self.widths.iter().enumerate().take(keys.end.div_ceil(GROUP)).skip(first_group)
        {
            let base = load_bits_padded(self.groups, at, self.base_bits(width));
            let entries = at + self.base_bits(width) as usize;
            for key in keys.start.max(group * GROUP)..keys.end.min((group + 1) * GROUP) {
                let offset = load_bits_padded(
                    self.groups,
                    entries + key % GROUP * usize::from(width),
                    width.into(),
                );
                visit(Position((base + offset) << self.shift))?;
            }
            at += self.group_bits(width) as usize;
        }
        Ok(())
    }

    #[inline]
    pub fn get(&self, key: usize) -> Position {
        // The first position ends the visit.
        self.try_for_each(key..key + 1, Err).err().unwrap_or_default()
    }
}
