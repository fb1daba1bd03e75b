//! The block layer: the only code that touches index and temporary files.
//!
//! Everything above it gets memory from a [`Context`]'s budget and moves data in whole blocks, so the
//! cap holds and no transfer escapes the counters.
//!
//! | folder | its job |
//! | --- | --- |
//! | `machine/` | M, B and threads; the jobs that share them, and what each has cost |
//! | `storage/` | where bytes lie, and how they are moved |
//! | `files/` | files whose transfers are counted and whose blocks are checked |
//! | `reading/` | how queries get blocks: from their own hands, the cache, or a round of reads |
//! | `streams/` | sequential readers and writers |
//! | `temporary/` | what outgrows memory during one job |
//! | `locks/` | who may write, and what readers still see |

mod files;
mod locks;
mod machine;
mod reading;
mod storage;
mod streams;
mod temporary;

pub use files::checked::{BlockNo, CheckedFile};
pub use files::checked_writer::CheckedWriter;
pub use files::checksum::CHECKSUM_BYTES;
pub use files::counted::CountedFile;
pub use files::device::Device;
pub use files::folder::Folder;
pub use files::journal::Journal;
pub use files::ordered_writer::OrderedWriter;
pub use files::user::{CountedInput, CountedOutput, copy_into};
pub use files::{names, small};
pub use locks::lock::Lock;
pub use locks::pin::Pin;
pub use machine::budget::{Buffer, Lease};
pub use machine::context::Context;
pub use machine::counters::{Phase, QueryCounts, Transfers};
pub use machine::division::divide;
pub use machine::job::Meter;
pub use machine::workspace::{Share, Streams, Workspace};
pub use reading::cache::{Block, Cache, Role};
pub use reading::round::Round;
pub use reading::session::{HeldBlock, Session};
pub use streams::bit_fields::{BitsReader, BitsWriter};
pub use streams::region::Regions;
pub use streams::stream::{Reader, Spool, WIDE, Writer};
pub use temporary::queue::SpillQueue;
pub use temporary::record_file::{RecordFile, RecordFileSize, RecordFileWriter};
pub use temporary::scratch::Scratch;
pub use temporary::sealed::Sealed;
pub use temporary::section_file::{SectionFile, SectionFileWriter};
pub use temporary::split_file::SplitFile;
pub use temporary::stack::SpillStack;
