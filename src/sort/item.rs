//! What the in-memory sorts move.

/// Twelve key bytes above a 32-bit handle.
pub type Item = u128;

pub const HANDLE_BITS: u32 = 32;
