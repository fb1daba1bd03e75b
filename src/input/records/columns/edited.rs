//! What an editor makes of one group of rows, kept until their columns are written one after another.

use super::flags::Flags;
use crate::block::{Context, SpillQueue};
use crate::error::{Error, Result};
use crate::input::allowance::Allowance;
use crate::input::records::held::{Held, Runs};
use crate::input::records::{Label, Landmark, RecordSink};
use crate::input::summary::Summary;
use crate::input::{InputOptions, OnError};

pub struct EditedRows<'a, 'h> {
    pub context: &'a Context,
    pub allowance: &'a Allowance,
    held: &'a mut Held<'h>,
    summary: &'a Summary<'a>,
    /// The open row's text, and where each of its strings starts there.
    text: SpillQueue,
    starts: SpillQueue,
    pub kept: Flags,
    /// Whether a row that stays has lost text.
    pub has_cuts: bool,
    /// Unless they are marked: what is left of each string of the rows that stay.
    pub string_lens: SpillQueue,
    pub strings: SpillQueue,
    /// Else: how many ranges each of those rows has, and all of them.
    pub range_counts: SpillQueue,
    pub ranges: SpillQueue,
}

impl<'a, 'h> EditedRows<'a, 'h> {
    pub fn new(
        context: &'a Context,
        held: &'a mut Held<'h>,
        summary: &'a Summary<'a>,
        allowance: &'a Allowance,
    ) -> EditedRows<'a, 'h> {
        let queue = || SpillQueue::new(context);
        EditedRows {
            context,
            allowance,
            held,
            summary,
            text: queue(),
            starts: queue(),
            kept: Flags::new(allowance),
            has_cuts: false,
            string_lens: queue(),
            strings: queue(),
            range_counts: queue(),
            ranges: queue(),
        }
    }

    pub fn marks(&self) -> bool {
        self.held.marks
    }

    /// Where ranges are only marked, a row leaves if it is broken and skipped.
    pub fn may_drop(&self, options: &InputOptions) -> bool {
        !self.marks() || options.on_error == OnError::Skip
    }

    pub fn has_drops(&self) -> bool {
        self.kept.count() < self.kept.len()
    }

    pub fn begin_group(&mut self) {
        (self.kept, self.has_cuts) = (Flags::new(self.allowance), false);
        self.string_lens.clear();
        self.strings.clear();
    }

    fn keep_ranges(&mut self) -> Result<()> {
        let mut count = 0;
        while let Some(range) = self.held.ranges.pop_range()? {
            self.ranges.push_range(range)?;
            count += 1;
        }
        self.range_counts.push_number(count)
    }

    fn keep_strings(&mut self) -> Result<()> {
        self.has_cuts |= self.held.ranges.len() > 0;
        let mut runs = Runs::new(&mut self.held.ranges);
        let text_len = self.text.len();
        let mut next = self.starts.pop_number()?;
        while let Some(start) = next {
            next = self.starts.pop_number()?;
            // A line feed joins each string to the next.
            let mut left = next.map_or(text_len, |next| next - 1) - start;
            let before = self.strings.len();
            while left > 0 {
                let (run, keeps) = runs.next()?;
                let len = run.min(left);
                self.text
                    .take(len, |bytes| if keeps { self.strings.push(bytes) } else { Ok(()) })?;
                runs.advance(len);
                left -= len;
            }
            self.string_lens.push_number(self.strings.len() - before)?;
            self.text.skip(next.is_some().into())?;
            runs.advance(1);
        }
        Ok(())
    }

    fn end_row(&mut self, stays: bool) -> Result<()> {
        self.text.clear();
        self.starts.clear();
        self.kept.extend(stays, 1)
    }
}

impl RecordSink for EditedRows<'_, '_> {
    fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.held.write(bytes)?;
        if self.marks() { Ok(()) } else { self.text.push(bytes) }
    }

    fn note(&mut self, landmark: Landmark) -> Result<()> {
        match landmark {
            Landmark::Value => self.starts.push_number(self.text.len()),
            _ => Ok(()),
        }
    }

    fn end_record(&mut self, _: Label) -> Result<()> {
        let stays = self.held.end_record()?;
        match stays {
            true if self.marks() => self.keep_ranges()?,
            true => self.keep_strings()?,
            false => {}
        }
        self.end_row(stays)
    }

    fn pass_over(&mut self, error: Error) -> Result<()> {
        self.summary.pass_over(error)?;
        self.held.forget();
        self.end_row(false)
    }
}
