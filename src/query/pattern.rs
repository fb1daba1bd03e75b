//! From a pattern as it is given to the bytes that the trees have for it.
//!
//! A search holds a few copies of those bytes. A normal form or a list of ids may be ten times as long as the
//! pattern, so each is made in pieces, and given up as soon as it passes a limit.

use crate::error::{Error, Result};
use crate::store::Index;
use crate::text::MAX_PATTERN;
use std::borrow::Cow;

impl Index {
    pub(crate) fn folded<'p>(&self, mut bytes: Cow<'p, [u8]>) -> Cow<'p, [u8]> {
        if self.folds_case && bytes.iter().any(u8::is_ascii_lowercase) {
            bytes.to_mut().make_ascii_uppercase();
        }
        bytes
    }

    /// A pattern as the trees would have it: as ids, or in the index's normal form and case.
    pub(super) fn as_stored<'p>(&self, pattern: &'p [u8]) -> Result<Cow<'p, [u8]>> {
        let limit = self.room_for_pattern(pattern);
        let Some(tokens) = self.tokens() else {
            let normal = match self.normalization() {
                Some(form) => form.apply_up_to(pattern, limit),
                None => Some(pattern.into()),
            };
            let what = "the normal form of a pattern (its limit grows with `memory`)";
            let normal = normal.ok_or_else(|| Error::too_large(what, limit as u64))?;
            return Ok(self.folded(normal));
        };
        let (ids, mut stored) = (self.tokenize_within(pattern, limit)?, Vec::new());
        tokens.vocabulary.store(&ids, &mut stored).map_err(Error::invalid)?;
        Ok(stored.into())
    }

    /// The same, for one that must not be empty.
    pub(super) fn as_searched<'p>(&self, pattern: &'p [u8]) -> Result<Cow<'p, [u8]>> {
        let searched = self.as_stored(pattern)?;
        match searched.len() as u64 {
            0 if self.tokens().is_some() => {
                Err(Error::invalid("a pattern must have at least one token"))
            }
            0 => Err(Error::invalid("a pattern must have at least one byte")),
            len if len > MAX_PATTERN => Err(Error::too_large("a pattern", MAX_PATTERN)),
            _ => Ok(searched),
        }
    }
}
