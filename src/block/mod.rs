//! The block layer: the only code that touches index and temporary files.
//!
//! Everything above it gets memory from the [`Context`]'s budget and moves data through a
//! [`Device`], in whole blocks, so the cap holds and no transfer escapes the counters.

mod budget;
mod cache;
mod checked;
mod context;
mod counters;
#[cfg(test)]
pub mod faults;
mod file;
mod region;
mod scratch;
pub mod small;
mod stack;
mod storage;
mod stream;

pub use budget::{Buffer, Lease};
pub use cache::{Block, Cache, Class, HeldBlock, Session, Tally};
pub use checked::{BlockNo, CHECKSUM_BYTES, CheckedFile, CheckedWriter};
pub use context::{Context, Meter};
pub use counters::{Phase, Transfers};
pub use file::{CountedFile, CountedInput, Device, temporary_in};
pub use region::Regions;
pub use scratch::Scratch;
pub use stack::SpillStack;
pub use storage::free_space;
pub use stream::{Reader, Spool, WIDE, Writer};
