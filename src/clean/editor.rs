//! What becomes of each record of one file.

use super::report::Tally;
use super::settings::{Mode, Rules};
use super::snap::Snapper;
use crate::block::SpillQueue;
use crate::error::Result;
use crate::input::Editor;
use crate::windows::SpanReader;

pub struct FileEditor {
    pub rules: Rules,
    /// The file's, as positions in the text of its shard. None passes the end of a record.
    pub cuts: SpanReader,
    /// That of the next record.
    pub position: u64,
    pub tally: Tally,
}

impl Editor for FileEditor {
    fn edit(&mut self, text: &mut SpillQueue, ranges: &mut SpillQueue) -> Result<bool> {
        let (start, len) = (self.position, text.len());
        self.position += len;
        let mut snapper = Snapper::new(text, self.rules.snap);
        let mut covered = 0;
        while let Some(cut) = self.cuts.upcoming.filter(|cut| cut.start < self.position) {
            self.cuts.next()?;
            // It passes the end only in a file that has changed, which its digest will show.
            if let Some(range) = snapper.shrink(cut.start - start..len.min(cut.end() - start))? {
                covered += range.end - range.start;
                ranges.push_range(range)?;
            }
        }
        let left = match self.rules.mode {
            _ if covered == 0 => Some(len),
            Mode::Mark => Some(len),
            Mode::Cut => {
                Some(len.saturating_sub(covered)).filter(|&left| left >= self.rules.min_remaining)
            }
            Mode::Drop => None,
        };
        self.tally.records_in += 1;
        self.tally.records_out += u64::from(left.is_some());
        self.tally.bytes_in += len;
        self.tally.bytes_out += left.unwrap_or(0);
        self.tally.range_bytes += covered;
        Ok(left.is_some())
    }
}
