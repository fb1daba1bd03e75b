//! The machine of the I/O model, and the jobs that run on it. Start at `context`.

pub mod budget;
pub mod context;
pub mod counters;
pub mod disk_use;
pub mod division;
pub mod job;
pub mod shared;
pub mod sizes;
pub mod workspace;
