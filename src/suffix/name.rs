//! Names: ranks that equal prefixes share.

use crate::error::Result;

/// The number of suffixes with a smaller prefix, above a bit that says that no other has this
/// prefix. A unique name is therefore a final rank.
#[derive(Clone, Copy)]
pub struct Name(pub u64);

impl Name {
    pub fn largest(suffixes: u64) -> Name {
        Name(suffixes << 1 | 1)
    }

    #[inline(always)]
    pub fn smaller(self) -> u64 {
        self.0 >> 1
    }

    #[inline(always)]
    pub fn is_unique(self) -> bool {
        self.0 & 1 == 1
    }
}

/// Names sorted items. Whether a name is unique shows only at the next item, so each waits for that.
#[derive(Default)]
pub struct Namer {
    waiting: Option<(u64, Name)>,
}

impl Namer {
    /// Takes the `item` of `rank`, and gives `emit` the one before it.
    #[inline(always)]
    pub fn push(
        &mut self,
        item: u64,
        rank: u64,
        equals_last: bool,
        emit: &mut impl FnMut(u64, Name) -> Result<()>,
    ) -> Result<()> {
        let mut name = Name(rank << 1 | 1);
        if let Some((last_item, last_name)) = self.waiting {
            let last_name = Name(last_name.0 & !u64::from(equals_last));
            name = if equals_last { last_name } else { name };
            emit(last_item, last_name)?;
        }
        self.waiting = Some((item, name));
        Ok(())
    }

    pub fn finish(self, emit: &mut impl FnMut(u64, Name) -> Result<()>) -> Result<()> {
        self.waiting.map_or(Ok(()), |(item, name)| emit(item, name))
    }
}
