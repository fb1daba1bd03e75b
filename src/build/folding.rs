//! Telling the user that a change alters how patterns are read.
//!
//! An index folds patterns while it holds sequences alone, as a fresh build of its documents would.

use crate::block::Context;
use crate::store::Manifest;

/// For a change that brings in documents, to an index or from indexes of which any `folded`.
pub fn notice_if_ended(context: &Context, folded: bool, now: &Manifest) {
    if folded && !now.folds_case() {
        context.notice(
            "the index no longer holds sequences alone, so patterns are no longer folded to upper case",
        );
    }
}

/// For a change that takes documents out of an index.
pub fn notice_if_begun(context: &Context, folded: bool, now: &Manifest) {
    if !folded && now.folds_case() {
        context.notice("the index now holds sequences alone, so patterns are folded to upper case");
    }
}
