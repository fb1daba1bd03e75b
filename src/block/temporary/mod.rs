//! Structures that outgrow memory during one job, in checksummed files. Start at `scratch`.

pub mod queue;
pub mod record_file;
pub mod scratch;
pub mod sealed;
pub mod section_file;
pub mod split_file;
pub mod stack;
