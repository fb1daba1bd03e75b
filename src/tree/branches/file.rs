//! The file's layout, and reading a list: O(log(nodes)) looks at the directory, then the list's own bytes.

use crate::bits::{get_fields, push_varint, put_fields, take_varint};
use crate::block::{CHECKSUM_BYTES, CheckedFile, Context, Folder, HeldBlock, Session};
use crate::error::Result;
use crate::text::StoredText;
use std::cmp::Reverse;
use std::ops::Range;

pub const FILE_NAME: &str = "branches";
/// A node with this many different next ids is wide.
pub const LEAST_WIDE: u64 = 128;
/// Two numbers of 49 bits.
const LONGEST_BRANCH: u64 = 14;
const BRANCHES_AT_ONCE: u64 = 4096;

/// A symbol that follows a string, and how often.
#[derive(Clone, Copy, Default)]
pub struct Branch {
    pub symbol: u32,
    pub count: u64,
}

/// What a manifest says of the file. Without a wide node there is none.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct BranchSize {
    pub nodes: u64,
    pub list_bytes: u64,
}

impl BranchSize {
    pub fn blocks(self, block_size: usize) -> u64 {
        (self.list_bytes + self.nodes * WideNode::BYTES as u64)
            .div_ceil((block_size - CHECKSUM_BYTES) as u64)
    }
}

/// An entry of the directory. A node comes after those below it, and else by rank.
#[derive(Clone)]
pub struct WideNode {
    pub ranks: Range<u64>,
    /// The bytes of its string.
    pub depth: u64,
    /// The suffixes that end there.
    pub ended: u64,
    pub branches: u64,
    /// Where its list starts.
    pub offset: u64,
}

impl WideNode {
    pub const BYTES: usize = 36;

    pub fn to_bytes(&self) -> [u8; WideNode::BYTES] {
        let WideNode { ref ranks, depth, ended, branches, offset } = *self;
        let mut bytes = [0; WideNode::BYTES];
        put_fields([ranks.start, ranks.end, depth, ended, branches, offset], &mut bytes);
        bytes
    }

    pub fn from_bytes(bytes: &[u8; WideNode::BYTES]) -> WideNode {
        let [start, end, depth, ended, branches, offset] = get_fields(bytes);
        WideNode { ranks: start..end, depth, ended, branches, offset }
    }
}

impl Branch {
    /// Appends it, after the one `before` in its list, or the default. Most have the count of that one, and
    /// so a larger symbol.
    pub(super) fn encode(self, before: Branch, out: &mut Vec<u8>) {
        if self.count == before.count {
            return push_varint(u64::from(self.symbol - before.symbol) << 1, out);
        }
        push_varint(u64::from(self.symbol) << 1 | 1, out);
        push_varint(self.count, out);
    }

    #[inline]
    fn decode(before: Branch, bytes: &mut &[u8]) -> Option<Branch> {
        let first = take_varint(bytes)?;
        let symbol = u32::try_from(first >> 1).ok()?;
        Some(match first & 1 {
            0 => Branch { symbol: before.symbol.checked_add(symbol)?, ..before },
            _ => Branch { symbol, count: take_varint(bytes)? },
        })
    }
}

pub struct BranchFile {
    pub file: CheckedFile,
    pub(super) size: BranchSize,
}

pub fn salt(text: &StoredText) -> u32 {
    text.salt() ^ u32::from_le_bytes(*b"next")
}

impl BranchFile {
    pub fn open(
        context: &Context,
        folder: &Folder,
        text: &StoredText,
        size: BranchSize,
    ) -> Result<Option<BranchFile>> {
        let open =
            || folder.open(context, FILE_NAME, salt(text), size.blocks(context.block_size()));
        (size.nodes > 0).then(|| open().map(|file| BranchFile { file, size })).transpose()
    }

    /// The node of the string of `depth` bytes that these `ranks` start with, if it is wide.
    pub fn find(
        &self,
        session: &mut Session,
        ranks: &Range<u64>,
        depth: u64,
    ) -> Result<Option<WideNode>> {
        let order = |ranks: &Range<u64>| (ranks.end, Reverse(ranks.start));
        let mut candidates =
            0..if ranks.end - ranks.start < LEAST_WIDE { 0 } else { self.size.nodes };
        let mut held = HeldBlock::default();
        while !candidates.is_empty() {
            let middle = candidates.start.midpoint(candidates.end);
            let mut bytes = [0; WideNode::BYTES];
            let at = self.size.list_bytes + middle * WideNode::BYTES as u64;
            session.read_bytes(&self.file, at, &mut bytes, &mut held)?;
            let node = WideNode::from_bytes(&bytes);
            match order(&node.ranks).cmp(&order(ranks)) {
                std::cmp::Ordering::Less => candidates.start = middle + 1,
                std::cmp::Ordering::Greater => candidates.end = middle,
                std::cmp::Ordering::Equal => return Ok((node.depth == depth).then_some(node)),
            }
        }
        Ok(None)
    }

    /// Gives `visit` the first `most` of a node's branches: by falling count, then by symbol.
    pub fn read(
        &self,
        session: &mut Session,
        node: &WideNode,
        most: u64,
        mut visit: impl FnMut(Branch) -> Result<()>,
    ) -> Result<()> {
        let payload = self.file.payload_bytes() as u64;
        let mut held = HeldBlock::default();
        let mut loaded = Vec::new();
        let mut offset = node.offset;
        let mut branch = Branch::default();
        let mut left = node.branches.min(most);
        while left > 0 {
            // To the end of a block at most, so that none is read in vain.
            let wanted =
                (left.min(BRANCHES_AT_ONCE) * LONGEST_BRANCH).min(payload - offset % payload);
            let len = wanted.min(self.size.list_bytes.saturating_sub(offset)) as usize;
            if len == 0 || loaded.len() as u64 >= LONGEST_BRANCH {
                return Err(self.file.damaged("a list of continuations is malformed"));
            }
            let kept = loaded.len();
            loaded.resize(kept + len, 0);
            session.read_bytes(&self.file, offset, &mut loaded[kept..], &mut held)?;
            offset += len as u64;
            let mut rest = &loaded[..];
            let mut unused = rest.len();
            while left > 0
                && let Some(next) = Branch::decode(branch, &mut rest)
            {
                (branch, unused) = (next, rest.len());
                left -= 1;
                visit(branch)?;
            }
            loaded.drain(..loaded.len() - unused);
        }
        Ok(())
    }
}
