//! Which windows of L bytes have occurred before, without a suffix order.
//!
//! A window is *open* until it is known to be *repeated* or the first of its kind, and the first copy of
//! an open window is always open too. Each [`WindowRound`] cuts the open windows into *runs* that share a
//! minimizer. Equal windows have equal minimizers, so sorting the runs by minimizer and by a
//! fingerprint of their text settles nearly all:
//!
//! | a run that | is |
//! | --- | --- |
//! | has the text of an earlier one | repeated |
//! | is the only text with its minimizer | first |
//! | neither | left open |
//!
//! Later rounds have longer minimizers and shorter runs. In the last, a run is one window, so
//! nothing stays open. The first sorts about 4n/L records, and the others only the edges of repeats.
//! Nothing is held for a group, so a minimizer may have any number of copies.

mod bloom;
mod covered;
mod exchange;
mod judge;
mod minimizers;
mod pieces;
mod record;
mod search;
mod sieve;
mod sift;
mod sources;
mod spans;
mod verdicts;

pub use bloom::Bloom;
pub use covered::Covered;
pub use exchange::{post, receive, settle};
pub use minimizers::Hashes;
pub use search::{Search, WindowRound};
pub use sieve::Sieve;
pub use sift::sift;
pub use sources::with_first_copies;
pub use spans::{Span, SpanReader, SpanWriter, Spans};
pub use verdicts::Outcome;
