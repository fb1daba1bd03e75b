//! A batch's fields without the rows that are left out, and with the text that an editor has left.
//!
//! Each buffer is streamed from the old batch to the new. Flags say which values of a field stay, and
//! a list hands them down to its elements.

use super::batch::{Batch, LONGEST_INLINE_VIEW, Place, read_view};
use super::body::Body;
use super::buffers::{Bits, Offsets, damage};
use super::schema::{Field, Shape};
use crate::block::SpillQueue;
use crate::error::{Error, Result};
use crate::input::peek::flaw;
use crate::input::records::columns::cell::Cell;
use crate::input::records::columns::edited::EditedRows;
use crate::input::records::columns::flags::Flags;

pub struct Filter<'f, 'a, 'h> {
    pub batch: &'f Batch<'f>,
    pub rows: &'f mut EditedRows<'a, 'h>,
    pub body: &'f mut Body,
    pub place: Place,
    pub text_leaf: usize,
}

/// Which values of a field stay.
#[derive(Clone, Copy)]
pub struct Choice<'c> {
    pub kept: &'c Flags,
    /// On the way to a text that was cut: those of them that are under no null, and so were edited.
    pub edited: Option<&'c Flags>,
}

fn push_bytes(queue: &mut SpillQueue, keeps: bool) -> impl FnMut(Cell) -> Result<()> {
    move |cell| if keeps { queue.push(cell.bytes()) } else { Ok(()) }
}

impl Filter<'_, '_, '_> {
    fn queue(&self) -> SpillQueue {
        SpillQueue::new(self.rows.context)
    }

    fn flags(&self, len: u64, mut flag: impl FnMut(u64) -> Result<bool>) -> Result<Flags> {
        let mut flags = Flags::new(self.rows.allowance);
        (0..len).try_for_each(|index| flags.extend(flag(index)?, 1)).map(|()| flags)
    }

    /// Copies the next field as it is stored.
    pub fn copy(&mut self, field: &Field) -> Result<()> {
        let node = self.batch.node_at(&self.place)?;
        self.body.add_node(node.len, node.nulls);
        let buffers = self.batch.enter(field, &mut self.place)?;
        if field.has_views() {
            self.body.viewed_counts.push(buffers.len() as i64 - 2);
        }
        buffers
            .into_iter()
            .try_for_each(|number| self.body.add_stored(self.batch.stored(number)?))?;
        field.children.iter().try_for_each(|child| self.copy(child))
    }

    /// Writes the chosen values of the next field.
    pub fn filter(&mut self, field: &Field, Choice { kept, edited }: Choice) -> Result<()> {
        let edited = edited.filter(|_| field.leaves.contains(&self.text_leaf));
        let node = self.batch.node_at(&self.place)?;
        if node.len < kept.len() {
            return Err(damage("a column is not as long as its batch"));
        }
        let buffers = self.batch.enter(field, &mut self.place)?;
        let (own, shape) = (buffers.start + 1, field.stored_shape());
        match shape {
            Shape::Nulls => {
                self.body.add_node(kept.count(), kept.count());
                return Ok(());
            }
            Shape::Unread { .. } | Shape::Unknown => {
                return Err(flaw(
                    "rows cannot be taken out of a union, a list view or a run-end column",
                ));
            }
            _ => {}
        }

        let mut bits = (node.nulls > 0)
            .then(|| self.batch.buffer(buffers.start).map(Bits::new))
            .transpose()?;
        let valid = self.flags(kept.len(), |_| bits.as_mut().map_or(Ok(true), Bits::next))?;
        let valid_kept = self.chosen_bits(kept, |index| Ok(valid.get(index)))?;
        self.body.add_node(kept.count(), kept.count() - valid_kept.count());
        if valid_kept.count() < kept.count() {
            self.add_bits(&valid_kept)?
        } else {
            self.body.add_empty()?
        }
        let narrow = |edited: &Flags| {
            self.flags(kept.len(), |index| Ok(edited.get(index) && valid.get(index)))
        };
        let edited = edited.map(narrow).transpose()?;
        let choice = Choice { kept, edited: edited.as_ref() };

        match shape {
            Shape::Strings { .. } | Shape::Views => {
                self.strings(shape, own..buffers.end, choice, &valid)
            }
            Shape::Fixed { width, .. } => {
                let (mut old, mut new) = (self.batch.buffer(own)?, self.queue());
                for index in 0..kept.len() {
                    old.string(width as u64, &mut push_bytes(&mut new, kept.get(index)))?;
                }
                self.body.add(&mut new)
            }
            Shape::Bits => {
                let mut old = Bits::new(self.batch.buffer(own)?);
                self.add_bits(&self.chosen_bits(kept, |_| old.next())?)
            }
            Shape::List { offset_width } => {
                let mut old = Offsets::new(self.batch.buffer(own)?, offset_width);
                self.list(field, choice, Some(offset_width), || old.next())
            }
            Shape::FixedList { len } => self.list(field, choice, None, || Ok((0, len))),
            _ => field.children.iter().try_for_each(|child| self.filter(child, choice)),
        }
    }

    /// `bit` is asked for each value in turn.
    fn chosen_bits(&self, kept: &Flags, mut bit: impl FnMut(u64) -> Result<bool>) -> Result<Flags> {
        let mut chosen = Flags::new(self.rows.allowance);
        (0..kept.len()).try_for_each(|index| chosen.extend(bit(index)?, kept.get(index).into()))?;
        Ok(chosen)
    }

    fn add_bits(&mut self, bits: &Flags) -> Result<()> {
        let mut queue = self.queue();
        queue.push(bits.bytes())?;
        self.body.add(&mut queue)
    }

    /// `next` gives the elements that lie unused before each list, and its own.
    fn list(
        &mut self,
        field: &Field,
        Choice { kept, edited }: Choice,
        offset_width: Option<usize>,
        mut next: impl FnMut() -> Result<(u64, u64)>,
    ) -> Result<()> {
        let [mut inner_kept, mut inner_edited] = [(); 2].map(|()| Flags::new(self.rows.allowance));
        let mut left = self.batch.node_at(&self.place)?.len;
        let mut offsets = self.queue();
        let mut end_list = |end: u64| offsets.push(&end.to_le_bytes()[..offset_width.unwrap_or(0)]);
        end_list(0)?;
        for index in 0..kept.len() {
            let (unused, len) = next()?;
            let rest = left.checked_sub(unused).and_then(|left| left.checked_sub(len));
            left = rest.ok_or_else(|| damage("a list passes the end of its values"))?;
            for (inner, outer) in [(&mut inner_kept, Some(kept)), (&mut inner_edited, edited)] {
                if let Some(outer) = outer {
                    inner.extend(false, unused)?;
                    inner.extend(outer.get(index), len)?;
                }
            }
            if kept.get(index) {
                end_list(inner_kept.count())?;
            }
        }
        if offset_width.is_some() {
            self.body.add(&mut offsets)?;
        }
        let inner = Choice { kept: &inner_kept, edited: edited.map(|_| &inner_edited) };
        field.children.iter().try_for_each(|child| self.filter(child, inner))
    }

    fn strings(
        &mut self,
        shape: Shape,
        buffers: std::ops::Range<usize>,
        choice: Choice,
        valid: &Flags,
    ) -> Result<()> {
        let Choice { kept, edited } = choice;
        let mut new = Strings::new(shape, self.queue(), self.queue())?;
        let mut one = self.queue();
        if let Some(edited) = edited {
            for index in (0..kept.len()).filter(|&index| kept.get(index)) {
                let len =
                    if edited.get(index) { self.rows.string_lens.pop_number()? } else { Some(0) };
                new.push(
                    &mut self.rows.strings,
                    len.ok_or_else(|| damage("its text has changed"))?,
                )?;
            }
        } else if let Shape::Strings { offset_width } = shape {
            let mut offsets = Offsets::new(self.batch.buffer(buffers.start)?, offset_width);
            let mut old = self.batch.buffer(buffers.start + 1)?;
            for index in 0..kept.len() {
                let (unused, len) = offsets.next()?;
                old.string(unused, &mut |_| Ok(()))?;
                old.string(len, &mut push_bytes(&mut one, kept.get(index)))?;
                if kept.get(index) {
                    new.push(&mut one, len)?;
                }
            }
        } else {
            let mut views = self.batch.buffer(buffers.start)?;
            let viewed = self.batch.viewed(buffers.start + 1..buffers.end)?;
            for index in 0..kept.len() {
                let is_wanted = kept.get(index) && valid.get(index);
                read_view(&mut views, &viewed, is_wanted, &mut push_bytes(&mut one, true))?;
                if kept.get(index) {
                    let len = one.len();
                    new.push(&mut one, len)?;
                }
            }
        }
        // Polars cannot read a compressed batch in which views have an empty buffer.
        let has_bytes = new.offset_width.is_some() || new.bytes.len() > 0;
        self.body.viewed_counts.extend(new.offset_width.is_none().then_some(i64::from(has_bytes)));
        self.body.add(&mut new.places)?;
        if has_bytes { self.body.add(&mut new.bytes) } else { Ok(()) }
    }

    pub fn add_numbers(&mut self, mut numbers: impl Iterator<Item = i64>) -> Result<()> {
        let mut buffer = self.queue();
        numbers.try_for_each(|number| buffer.push(&number.to_le_bytes()))?;
        self.add_without_nulls(buffer.len() / 8, &mut buffer)
    }

    /// Adds the field of the marks, which comes after all others.
    pub fn add_marks(&mut self) -> Result<()> {
        let (mut offsets, mut ranges) = (self.queue(), 0u64);
        let mut next = Some(0);
        while let Some(count) = next {
            ranges += count;
            offsets.push(&short_offset(2 * ranges).map(|numbers| numbers / 2)?.to_le_bytes())?;
            next = self.rows.range_counts.pop_number()?;
        }
        self.add_without_nulls(offsets.len() / 4 - 1, &mut offsets)?;
        (0..=ranges as i32).try_for_each(|range| offsets.push(&(2 * range).to_le_bytes()))?;
        self.add_without_nulls(ranges, &mut offsets)?;
        let mut numbers = std::mem::replace(&mut self.rows.ranges, offsets);
        self.add_without_nulls(2 * ranges, &mut numbers)
    }

    fn add_without_nulls(&mut self, len: u64, buffer: &mut SpillQueue) -> Result<()> {
        self.body.add_node(len, 0);
        self.body.add_empty()?;
        self.body.add(buffer)
    }
}

fn short_offset(offset: u64) -> Result<i32> {
    i32::try_from(offset)
        .map_err(|_| Error::too_large("a column of one Arrow batch", i32::MAX as u64))
}

/// The two buffers of a new field of strings.
struct Strings {
    /// `None` for views.
    offset_width: Option<usize>,
    places: SpillQueue,
    bytes: SpillQueue,
}

impl Strings {
    fn new(shape: Shape, mut places: SpillQueue, bytes: SpillQueue) -> Result<Strings> {
        let offset_width =
            if let Shape::Strings { offset_width } = shape { Some(offset_width) } else { None };
        places.push(&[0; 8][..offset_width.unwrap_or(0)])?;
        Ok(Strings { offset_width, places, bytes })
    }

    /// Takes a string of `len` bytes from `source`.
    fn push(&mut self, source: &mut SpillQueue, len: u64) -> Result<()> {
        if let Some(width) = self.offset_width {
            source.take(len, |bytes| self.bytes.push(bytes))?;
            return self.places.push(&self.bytes.len().to_le_bytes()[..width]);
        }
        // Its length, and then all of it, or its start, a buffer and an offset.
        let mut view = [0; 16];
        view[..4].copy_from_slice(&short_offset(len)?.to_le_bytes());
        let is_inline = len <= LONGEST_INLINE_VIEW;
        let shown = if is_inline { len as usize } else { 4 };
        view[4..4 + shown].copy_from_slice(&source.peek(shown)?[..shown]);
        if !is_inline {
            view[12..].copy_from_slice(&short_offset(self.bytes.len())?.to_le_bytes());
        }
        source.take(len, |bytes| if is_inline { Ok(()) } else { self.bytes.push(bytes) })?;
        self.places.push(&view)
    }
}
