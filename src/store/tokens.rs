//! The calls of a token index that go between text and ids.

use super::index::Index;
use crate::error::{Error, Result};
use crate::input::{PatternReader, parse_ids};
use crate::text::{Stitcher, Tokenizer, Vocabulary};
use std::sync::Arc;

/// No UTF-8 starts so.
const IDS_MARK: &[u8] = b"\xffids";

/// A pattern of token ids, from [`Index::ids`]. Every search of a token index takes one in place of text.
///
/// ```
/// # let folder = tempfile::tempdir().unwrap();
/// # let path = folder.path().join("index");
/// sbtree::IndexBuilder::new(&path).id_documents([("a", [7, 70_000, 7, 70_000, 9])]).build()?;
/// let index = sbtree::Index::open(&path)?;
/// assert_eq!(index.count(index.ids([7, 70_000])?)?, 2);
/// # Ok::<(), sbtree::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Ids(Vec<u8>);

/// These bytes mean nothing but to an index.
impl AsRef<[u8]> for Ids {
    fn as_ref(&self) -> &[u8] {
        &self.0
    }
}

/// # Token indexes
///
/// A pattern is [`Ids`], or text, which the index's tokenizer turns into ids with no special tokens added.
/// These calls fail on an index of bytes.
impl Index {
    /// Makes a pattern of ids. One outside the vocabulary is an error.
    pub fn ids(&self, ids: impl AsRef<[u32]>) -> Result<Ids> {
        self.vocabulary()?.check(ids.as_ref()).map_err(Error::invalid)?;
        let mut bytes = IDS_MARK.to_vec();
        bytes.extend(ids.as_ref().iter().flat_map(|id| id.to_le_bytes()));
        Ok(Ids(bytes))
    }

    /// As [`ids`](Self::ids), from decimal numbers between spaces or commas.
    pub fn parse_ids(&self, text: impl AsRef<[u8]>) -> Result<Ids> {
        self.vocabulary()?;
        let ids = parse_ids(text.as_ref()).map_err(Error::invalid)?;
        self.ids(within_limit(ids, self.room_for_pattern(text.as_ref()))?)
    }

    /// The ids that a search for `pattern` looks for.
    pub fn tokenize(&self, pattern: impl AsRef<[u8]>) -> Result<Vec<u32>> {
        self.tokenize_within(pattern.as_ref(), usize::MAX)
    }

    /// The most bytes that a pattern may become, in the normal form or as ids.
    pub(crate) fn room_for_pattern(&self, pattern: &[u8]) -> usize {
        let longest = PatternReader::longest(self.context.memory() as u64);
        // A caller that holds a longer one has room for a little more.
        (longest as usize).max(pattern.len() + pattern.len() / 4)
    }

    /// As [`tokenize`](Self::tokenize), but the ids of a text may take only so many bytes.
    pub(crate) fn tokenize_within(&self, pattern: &[u8], room: usize) -> Result<Vec<u32>> {
        self.vocabulary()?;
        if let Some((ids, [])) = pattern.strip_prefix(IDS_MARK).map(<[u8]>::as_chunks) {
            return Ok(ids.iter().copied().map(u32::from_le_bytes).collect());
        }
        let tokenizer = self.tokenizer()?;
        let refusal =
            |cause: &str| Error::invalid(format!("a pattern cannot be tokenised: {cause}"));
        std::str::from_utf8(pattern).map_err(|_| refusal("it is not UTF-8"))?;
        let mut stitcher = Stitcher::new(tokenizer, 0);
        let ids = stitcher.encode(pattern, room / size_of::<u32>());
        if let Some(doubt) = stitcher.doubt().filter(|_| self.context.is_first_on("cut blanks")) {
            self.context.options().alarm(&format!("a pattern {doubt}"));
        }
        within_limit(ids.map_err(|cause| refusal(&cause))?, room)
    }

    /// The text of some ids. A character that they have only in part becomes U+FFFD.
    pub fn decode(&self, ids: impl AsRef<[u32]>) -> Result<String> {
        self.vocabulary()?.check(ids.as_ref()).map_err(Error::invalid)?;
        self.tokenizer()?.decode(ids.as_ref()).map_err(undecodable)
    }

    /// A token as the vocabulary spells it, such as `Ġthe`. It is empty for an id that has none.
    pub fn token(&self, id: u32) -> Result<String> {
        Ok(self.tokenizer()?.spell(id).unwrap_or_default())
    }

    pub(crate) fn not_for_tokens(&self, what: &str) -> Error {
        Error::invalid(format!(
            "{what} is about bytes, and {} is an index of tokens",
            self.path().display()
        ))
    }

    pub(crate) fn vocabulary(&self) -> Result<Vocabulary> {
        self.tokens().map(|tokens| tokens.vocabulary).ok_or_else(|| {
            Error::invalid(format!(
                "{} is an index of bytes, so it has no ids",
                self.path().display()
            ))
        })
    }

    pub(crate) fn tokenizer(&self) -> Result<&Arc<Tokenizer>> {
        self.vocabulary()?;
        let lacks = || {
            Error::invalid(format!(
                "{} was built without `tokenizer`, so it knows no text: use `ids`",
                self.path().display()
            ))
        };
        self.lazy_tokenizer().ok_or_else(lacks)?.get()
    }
}

fn within_limit(ids: Vec<u32>, room: usize) -> Result<Vec<u32>> {
    if size_of_val(&ids[..]) > room {
        let what = "a pattern, at four bytes a token (its limit grows with `memory`),";
        return Err(Error::too_large(what, room as u64));
    }
    Ok(ids)
}

pub fn undecodable(cause: String) -> Error {
    Error::invalid(format!("the tokenizer cannot decode the ids: {cause}"))
}
