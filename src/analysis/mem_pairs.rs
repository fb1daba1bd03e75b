//! All maximal exact matches of a reference and a query, from their suffixes sorted together.
//!
//! Suffixes that share L letters are a *group* of neighbours. Each pair of a reference's and a query's there is a match
//! that cannot go on to the right, and it is maximal if the letters before them differ. A group is held in memory,
//! listed by side and letter before, so the work is that of the output.

use super::mum_candidates::Emit;
use crate::bits::bytes_for;
use crate::block::{Context, Meter, Scratch, Spool, Writer};
use crate::error::{Error, Result};
use crate::sort::{Ask, look_up};
use crate::suffix::SuffixStream;
use crate::text::{SortedSuffix, StoredText, Text, TextCursor};

const DOCUMENT_START: u64 = 256;
/// Marks a suffix that starts with a letter which matches nothing.
const MASKED: u64 = 257;
/// For a member of a group: in its list, and on the stack of lcps, with room to grow.
const MEMBER_BYTES: usize = 64;

pub struct Pairing<'a> {
    pub context: &'a Context,
    pub text: &'a StoredText,
    /// Positions below this are the reference's.
    pub reference_len: u64,
    pub min_len: u64,
    pub masks: &'a [u8],
}

impl Pairing<'_> {
    /// The suffixes that are in groups: each one's position, and its lcp, or 0 if it starts a group.
    pub fn grouped(&self, suffixes: SuffixStream, meter: Meter) -> Result<Spool> {
        let width = bytes_for(self.text.len());
        let mut out =
            Writer::new(Scratch::new(self.context, 0).device(), self.context.stream_buffer()?);
        let mut first = None;
        suffixes.for_each_batch(meter, |batch| {
            batch.iter().try_for_each(|&SortedSuffix { position, fork }| {
                if fork.lcp() < self.min_len {
                    first = Some(position.0);
                    return Ok(());
                }
                let members = first
                    .take()
                    .map(|first| [first, 0])
                    .into_iter()
                    .chain([[position.0, fork.lcp()]]);
                members.flatten().try_for_each(|number| out.uint(number, width))
            })
        })?;
        out.finish()
    }

    pub fn emit_pairs(
        &self,
        grouped: Spool,
        for_letters: usize,
        for_group: usize,
        emit: Emit,
    ) -> Result<()> {
        let (context, len) = (self.context, self.text.len());
        let width = bytes_for(len);
        let for_each = |visit: &mut dyn FnMut(u64, u64) -> Result<()>| {
            let mut reader = grouped.reader(0, context.stream_buffer()?);
            while !reader.is_finished() {
                visit(reader.uint(width)?, reader.uint(width)?)?;
            }
            Ok(())
        };
        let mut cursor = TextCursor::new(context, self.text)?;
        let letter_before = |position| {
            let (window, index) = cursor.at(position)?;
            let is_masked = self.masks.contains(&window.symbols()[index]);
            Ok(if is_masked {
                MASKED
            } else {
                cursor.symbol_before(position)?.unwrap_or(DOCUMENT_START)
            })
        };
        let questions = |ask: Ask| for_each(&mut |position, _| ask(position));
        let mut letters = look_up(
            &Scratch::new(context, 16 * len),
            len,
            MASKED,
            for_letters,
            questions,
            letter_before,
        )?;

        let lease = context.lease(for_group)?;
        let mut group = Group::default();
        for_each(&mut |position, lcp| {
            let before = letters.next_value()?;
            if lcp == 0 {
                group.clear();
            }
            if group.len * MEMBER_BYTES > lease.bytes().max(1 << 20) {
                return Err(Error::invalid(format!(
                    "some {} letters occur more than {} times: `maxmatch` needs a larger `memory` or `min_length`, or `only_bases` for runs of N",
                    self.min_len, group.len
                )));
            }
            match before {
                MASKED => Ok(()),
                _ => group.push(
                    Class { is_query: position >= self.reference_len, before },
                    position,
                    lcp,
                    emit,
                ),
            }
        })
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
struct Class {
    is_query: bool,
    before: u64,
}

#[derive(Default)]
struct Group {
    len: usize,
    /// Each class's members: their numbers and positions.
    classes: Vec<(Class, Vec<(usize, u64)>)>,
    /// The members whose lcp is below all later ones: their numbers and lcps, both rising.
    minima: Vec<(usize, u64)>,
}

impl Group {
    fn clear(&mut self) {
        self.len = 0;
        self.minima.clear();
        for (_, members) in &mut self.classes {
            members.clear();
            members.shrink_to(64);
        }
    }

    fn push(&mut self, class: Class, position: u64, lcp: u64, emit: Emit) -> Result<()> {
        self.minima.truncate(self.minima.partition_point(|&(_, own)| own < lcp));
        self.minima.push((self.len, lcp));
        let pairs_with = |other: &Class| {
            other.is_query != class.is_query
                && (other.before != class.before || class.before == DOCUMENT_START)
        };
        for &(number, other) in self
            .classes
            .iter()
            .filter(|(other, _)| pairs_with(other))
            .flat_map(|(_, members)| members)
        {
            let (_, len) = self.minima[self.minima.partition_point(|&(own, _)| own <= number)];
            emit(position.max(other), position.min(other), len)?;
        }
        match self.classes.iter_mut().find(|(own, _)| *own == class) {
            Some((_, members)) => members.push((self.len, position)),
            None => self.classes.push((class, vec![(self.len, position)])),
        }
        self.len += 1;
        Ok(())
    }
}
