//! Threads: how they share tasks, and how they hand results on in order.

mod hand_off;
mod threads;

pub use hand_off::{HandOff, Outlet, Turn, in_turns};
pub use threads::*;
