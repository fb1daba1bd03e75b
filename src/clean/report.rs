//! What a job did and what it cost.

use crate::block::{Phase, Transfers};
use std::path::PathBuf;

/// Records and bytes, of one file or of all.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Tally {
    /// The records read. A plain text is one.
    pub records_in: u64,
    /// The records written.
    pub records_out: u64,
    /// The bytes of text in the records read.
    pub bytes_in: u64,
    /// The bytes of text in the records written.
    pub bytes_out: u64,
    /// The bytes in the ranges, whatever became of those.
    pub range_bytes: u64,
    /// The size on disk of the input.
    pub file_bytes_in: u64,
    /// The size on disk of the output.
    pub file_bytes_out: u64,
}

impl Tally {
    /// Each figure, under the name of its field.
    pub fn fields(&self) -> [(&'static str, u64); 7] {
        [
            ("records_in", self.records_in),
            ("records_out", self.records_out),
            ("bytes_in", self.bytes_in),
            ("bytes_out", self.bytes_out),
            ("range_bytes", self.range_bytes),
            ("file_bytes_in", self.file_bytes_in),
            ("file_bytes_out", self.file_bytes_out),
        ]
    }

    pub(super) fn to_numbers(self) -> [u64; 7] {
        self.fields().map(|(_, value)| value)
    }

    pub(super) fn from_numbers(numbers: [u64; 7]) -> Tally {
        let [
            records_in,
            records_out,
            bytes_in,
            bytes_out,
            range_bytes,
            file_bytes_in,
            file_bytes_out,
        ] = numbers;
        Tally {
            records_in,
            records_out,
            bytes_in,
            bytes_out,
            range_bytes,
            file_bytes_in,
            file_bytes_out,
        }
    }

    pub(super) fn plus(self, other: Tally) -> Tally {
        let (own, other) = (self.to_numbers(), other.to_numbers());
        Tally::from_numbers(std::array::from_fn(|field| own[field] + other[field]))
    }
}

/// One file that was written.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct CleanedFile {
    /// The path that it was read from.
    pub input: PathBuf,
    /// Its own path.
    pub output: PathBuf,
    /// What went in and came out.
    pub tally: Tally,
}

/// The outcome of a [`Cleaner`](crate::Cleaner).
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct CleanReport {
    /// The files written.
    pub files: u64,
    /// Their sums.
    pub tally: Tally,
    /// The broken records and files that were [skipped](crate::OnError::Skip), and so left out.
    pub skipped: u64,
    /// The items of the [test set](crate::Cleaner::against).
    pub test_items: u64,
    /// Those that are shorter than the least length. They were not looked for, and may be in the output.
    pub too_short: u64,
    /// The test set's broken records and files that were skipped, and so not looked for either.
    pub skipped_tests: u64,
    /// The records written in which [snapping](crate::Cleaner::snap) has spared a passage of the test set
    /// that has the least length.
    pub records_with_test_data: u64,
    /// B.
    pub block_size: u64,
    /// The most bytes that temporary files took at once. This and the next two are of this process alone.
    pub peak_temp_bytes: u64,
    /// All blocks moved, those of input and output included.
    pub transfers: Transfers,
    /// The phases, in the order in which they first ran.
    pub phases: Vec<Phase>,
}
