//! Who may write a store, and which of its versions readers still see.

pub mod claim;
pub mod lock;
pub mod pin;
