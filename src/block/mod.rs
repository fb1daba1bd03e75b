//! The block layer: the only code that touches index and temporary files.
//!
//! Everything above it gets memory from the [`Context`]'s budget and moves data through a
//! [`Device`], in whole blocks, so the cap holds and no transfer escapes the counters.

mod bit_fields;
mod budget;
mod bundle;
mod cache;
mod checked;
mod checksum;
mod claim;
mod context;
mod counters;
mod descriptors;
mod device;
mod file;
mod journal;
mod lock;
pub mod names;
mod pile;
mod pin;
mod queue;
mod region;
mod relay;
mod scratch;
mod sealed;
mod sheaf;
pub mod small;
mod stack;
mod storage;
mod stream;
mod turns;
mod workspace;

pub use bit_fields::{BitsReader, BitsWriter};
pub use budget::{Buffer, Lease};
pub use bundle::{Bundle, BundleWriter};
pub use cache::{Block, Cache, HeldBlock, Role, Session, Tally};
pub use checked::{BlockNo, CheckedFile, CheckedWriter};
pub use checksum::CHECKSUM_BYTES;
pub use context::{Context, Meter};
pub use counters::{Phase, Transfers};
pub use device::Device;
pub use file::{CountedFile, CountedInput, CountedOutput, copy_into};
pub use journal::Journal;
pub use lock::Lock;
pub use pile::{Pile, PileSize, PileWriter, pack_fields, unpack_fields};
pub use pin::Pin;
pub use queue::SpillQueue;
pub use region::Regions;
pub use scratch::Scratch;
pub use sealed::Sealed;
pub use sheaf::Sheaf;
pub use stack::SpillStack;
pub use storage::free_space;
pub use stream::{Reader, Spool, WIDE, Writer};
pub use turns::TurnWriter;
pub use workspace::{Share, Workspace};
