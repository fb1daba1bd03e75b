//! An index's symbols as the user sees them: bytes, decoded tokens, or ids.

use super::rows::Rows;
use sbtree::{Document, Index, Result};
use std::ops::Range;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Form {
    Bytes,
    Decoded,
    Ids,
}

#[derive(Clone, Copy)]
pub struct Symbols<'i> {
    pub index: &'i Index,
    pub form: Form,
}

pub fn decimal(ids: &[u32]) -> String {
    let mut text = String::new();
    for &id in ids {
        text.extend((!text.is_empty()).then_some(' '));
        text.push_str(itoa::Buffer::new().format(id));
    }
    text
}

impl<'i> Symbols<'i> {
    pub fn of(index: &'i Index, wants_ids: bool) -> Symbols<'i> {
        let info = index.info();
        let form = match info.token_bits {
            Some(_) if info.has_tokenizer && !wants_ids => Form::Decoded,
            None if !wants_ids => Form::Bytes,
            _ => Form::Ids,
        };
        Symbols { index, form }
    }

    /// What lengths count.
    pub fn unit(self) -> &'static str {
        if self.form == Form::Bytes { "bytes" } else { "tokens" }
    }

    pub fn extract(self, document: &Document, range: Range<u64>) -> Result<Vec<u8>> {
        match self.form {
            Form::Ids => Ok(decimal(&self.index.extract_ids(document, range)?).into()),
            _ => self.index.extract(document, range),
        }
    }

    /// One symbol, if it has a name beside its number.
    pub fn spell(self, symbol: u32) -> Result<Option<Vec<u8>>> {
        Ok(match self.form {
            Form::Bytes => Some(vec![symbol as u8]),
            Form::Decoded => Some(self.index.token(symbol)?.into()),
            Form::Ids => None,
        })
    }

    /// Adds to a row how a pattern was tokenised, if it was.
    pub fn add_tokens(self, pattern: &[u8], rows: &mut Rows) -> Result<()> {
        if self.form != Form::Decoded {
            return Ok(());
        }
        let ids = self.index.tokenize(pattern)?;
        rows.numbers("ids", |add| ids.iter().try_for_each(|&id| add(id.into())))?
            .words("tokens", ids.iter().map(|&id| self.index.token(id)))?;
        Ok(())
    }
}
