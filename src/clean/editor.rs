//! What becomes of each record of one file.

use super::report::Tally;
use super::settings::{Mode, Rules, Snap};
use super::snap::Snapper;
use crate::block::SpillQueue;
use crate::error::Result;
use crate::input::{Editor, Seams};
use crate::windows::SpanReader;

pub struct FileEditor {
    pub rules: Rules,
    pub has_tests: bool,
    /// The file's, as positions in the text of its shard. None passes the end of a record.
    pub cuts: SpanReader,
    /// That of the next record.
    pub position: u64,
    pub tally: Tally,
    /// As [`CleanReport`](super::CleanReport) has it.
    pub records_with_test_data: u64,
}

impl Editor for FileEditor {
    fn edit(
        &mut self,
        text: &mut SpillQueue,
        ranges: &mut SpillQueue,
        seams: Seams,
    ) -> Result<bool> {
        let (start, len) = (self.position, text.len());
        self.position += len;
        let Rules { mode, min_len, snap, .. } = self.rules;
        // Any test data drops its record, however little of it snapping would leave.
        let drops_any = self.has_tests && mode == Mode::Drop;
        let snap = if drops_any { Snap::Bytes } else { snap };
        let seams = if mode == Mode::Cut { seams } else { Seams::default() };
        let mut snapper = Snapper::new(text, snap, seams);
        let (mut covered, mut has_found, mut spares_window) = (0, false, false);
        while let Some(cut) = self.cuts.upcoming.filter(|cut| cut.start < self.position) {
            self.cuts.next()?;
            // It passes the end only in a file that has changed, which its digest will show.
            let found = cut.start - start..len.min(cut.end() - start);
            let range = snapper.shrink(found.clone())?;
            has_found = true;
            // What is found starts with a window and ends with one.
            spares_window |= range.as_ref().is_none_or(|range| {
                (range.start - found.start).max(found.end - range.end) >= min_len
            });
            if let Some(range) = range {
                covered += range.end - range.start;
                ranges.push_range(range)?;
            }
        }
        let left = match mode {
            _ if drops_any && has_found => None,
            _ if covered == 0 => Some(len),
            Mode::Mark => Some(len),
            Mode::Cut => {
                Some(len.saturating_sub(covered)).filter(|&left| left >= self.rules.min_remaining)
            }
            Mode::Drop => None,
        };
        self.records_with_test_data += u64::from(self.has_tests && spares_window && left.is_some());
        self.tally.records_in += 1;
        self.tally.records_out += u64::from(left.is_some());
        self.tally.bytes_in += len;
        self.tally.bytes_out += left.unwrap_or(0);
        self.tally.range_bytes += covered;
        Ok(left.is_some())
    }
}
