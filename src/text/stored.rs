//! A stored text, and the comparisons with it.
//!
//! Each block says where documents end in it. So a comparison learns where to stop from the block
//! that it reads anyway.

use super::packed::{self, Decoded, PackedText};
use super::piece::Piece;
use super::plain::{self, PlainText};
use super::{Alphabet, Contents, Position, Text};
use crate::bits::common_prefix;
use crate::block::{
    BlockNo, CheckedFile, CheckedWriter, Context, Folder, HeldBlock, Meter, Round, Session,
};
use crate::error::Result;
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

const FILE_NAME: &str = "text";

/// How a segment's text lies in its file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TextLayout {
    /// That of format version 1.
    Plain,
    Packed {
        blocks: u64,
    },
}

impl TextLayout {
    /// The size of the file.
    pub fn blocks(self, contents: Contents, block_size: usize) -> u64 {
        match self {
            TextLayout::Plain => {
                contents.text_bytes.div_ceil(plain::bytes_per_block(block_size) as u64)
            }
            TextLayout::Packed { blocks } => blocks,
        }
    }
}

/// The text that a reader used last, which it gets again for nothing.
#[derive(Default)]
pub struct HeldText {
    block: HeldBlock,
    decoded: Decoded,
}

/// How a pattern relates to a suffix.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Comparison {
    /// The length of their longest common prefix.
    pub matched: usize,
    /// Whether the suffix is the smaller. False where the whole pattern matched.
    pub suffix_is_less: bool,
}

/// A comparison that can pause while a block is on its way.
#[derive(Clone, Copy)]
pub struct Comparing {
    position: Position,
    /// The bytes that were known to match from the start.
    pub known: usize,
    /// The next byte to compare, and its block once that has been looked up.
    next: usize,
    block: Option<BlockNo>,
}

impl Comparing {
    /// With the suffix at `position`, of which `known` bytes match already.
    pub fn new(position: Position, known: usize) -> Comparing {
        // The last known byte may end the document, and only its block can tell.
        Comparing { position, known, next: known.saturating_sub(1), block: None }
    }
}

pub struct StoredText {
    blocks: Blocks,
    contents: Contents,
    /// Whether sorting and searching see lower-case ASCII letters as upper-case ones.
    fold_case: bool,
}

enum Blocks {
    Plain(PlainText),
    Packed(PackedText),
}

/// A packed text fits only its own manifest.
fn packed_salt(contents: Contents) -> u32 {
    plain::SALT ^ (contents.fingerprint >> 32) as u32
}

impl StoredText {
    pub fn open(
        context: &Context,
        folder: &Folder,
        contents: Contents,
        layout: TextLayout,
        fold_case: bool,
    ) -> Result<StoredText> {
        let open = |salt| {
            folder.open(context, FILE_NAME, salt, layout.blocks(contents, context.block_size()))
        };
        let blocks = match layout {
            TextLayout::Plain => Blocks::Plain(PlainText::new(Arc::new(open(plain::SALT)?))),
            TextLayout::Packed { .. } => {
                Blocks::Packed(PackedText::new(open(packed_salt(contents))?, contents.text_bytes))
            }
        };
        Ok(StoredText { blocks, contents, fold_case })
    }

    pub(super) fn plain(file: Arc<CheckedFile>, contents: Contents, fold_case: bool) -> StoredText {
        StoredText { blocks: Blocks::Plain(PlainText::new(file)), contents, fold_case }
    }

    /// The text blocks of a file that has other blocks too. It can be read only from known positions.
    pub fn within(file: Arc<CheckedFile>) -> StoredText {
        StoredText::plain(file, Contents::default(), false)
    }

    /// Writes the text, in its own case, as that of the segment in `folder`, and gives that for reading.
    pub fn pack_into(
        &mut self,
        context: &Context,
        folder: &Path,
        meter: Meter,
    ) -> Result<StoredText> {
        let out =
            CheckedWriter::create(context, &folder.join(FILE_NAME), packed_salt(self.contents))?;
        let fold_case = std::mem::take(&mut self.fold_case);
        let packed = packed::pack(context, self, out, meter);
        self.fold_case = fold_case;
        let blocks = Blocks::Packed(PackedText::new(packed?, self.len()));
        Ok(StoredText { blocks, contents: self.contents, fold_case })
    }

    pub fn layout(&self) -> TextLayout {
        match &self.blocks {
            Blocks::Plain(_) => TextLayout::Plain,
            Blocks::Packed(text) => TextLayout::Packed { blocks: text.file.blocks() },
        }
    }

    /// Checks every checksum, and the map.
    pub fn check_blocks(&self, staging: &mut [u8]) -> Result<()> {
        match &self.blocks {
            Blocks::Plain(text) => text.file.scan(0..text.file.blocks(), staging, |_, _| Ok(())),
            Blocks::Packed(text) => text.check_map(staging),
        }
    }

    pub fn contents(&self) -> Contents {
        self.contents
    }

    pub fn folds_case(&self) -> bool {
        self.fold_case
    }

    /// A salt for the files that are derived from this text, so that they fit no other.
    pub fn salt(&self) -> u32 {
        self.contents.fingerprint as u32
    }

    pub fn file(&self) -> &CheckedFile {
        match &self.blocks {
            Blocks::Plain(text) => &text.file,
            Blocks::Packed(text) => &text.file,
        }
    }

    /// Some bytes from `position` on, at most `limit` and none past its document's end, and whether
    /// the document ends there.
    #[inline]
    fn piece<'h>(
        &self,
        session: &mut Session,
        held: &'h mut HeldText,
        position: u64,
        limit: usize,
    ) -> Result<(&'h [u8], bool)> {
        let piece = self.piece_or_ask(session, None, held, position, &mut None)?;
        Ok(piece.expect("without a round, nothing is left to wait for").from(position, limit))
    }

    #[inline]
    fn piece_or_ask<'h, 'f>(
        &'f self,
        session: &mut Session,
        round: Option<&mut Round<'f>>,
        held: &'h mut HeldText,
        position: u64,
        block: &mut Option<BlockNo>,
    ) -> Result<Option<Piece<'h>>> {
        match &self.blocks {
            Blocks::Plain(text) => text.piece(session, round, &mut held.block, position),
            Blocks::Packed(text) => {
                text.piece(session, round, &mut held.block, &mut held.decoded, position, block)
            }
        }
    }

    /// Compares `pattern` with the suffix at `position`, of which `known` bytes match already.
    /// It reads only the blocks from there to the first difference.
    pub fn compare(
        &self,
        session: &mut Session,
        held: &mut HeldText,
        position: Position,
        pattern: &[u8],
        known: usize,
    ) -> Result<Comparison> {
        let comparing = &mut Comparing::new(position, known);
        let comparison = self.go_on_comparing(session, None, held, comparing, pattern)?;
        Ok(comparison.expect("without a round, nothing is left to wait for"))
    }

    /// The same, or `None` if it has asked `round` for a block and must be called again.
    #[inline]
    pub fn go_on_comparing<'f>(
        &'f self,
        session: &mut Session,
        mut round: Option<&mut Round<'f>>,
        held: &mut HeldText,
        comparing: &mut Comparing,
        pattern: &[u8],
    ) -> Result<Option<Comparison>> {
        if comparing.known >= pattern.len() {
            return Ok(Some(Comparison { matched: pattern.len(), suffix_is_less: false }));
        }
        let Comparing { position, next, block, .. } = comparing;
        loop {
            let (rest, at) = (&pattern[*next..], position.0 + *next as u64);
            let Some(piece) = self.piece_or_ask(session, round.as_deref_mut(), held, at, block)?
            else {
                return Ok(None);
            };
            let (bytes, ended) = piece.from(at, rest.len());
            let equal = self.equal_bytes(bytes, rest);
            let matched = *next + equal;
            if equal < bytes.len() {
                let suffix_is_less = self.fold(bytes[equal]) < rest[equal];
                return Ok(Some(Comparison { matched, suffix_is_less }));
            }
            if ended || matched == pattern.len() {
                return Ok(Some(Comparison { matched, suffix_is_less: matched < pattern.len() }));
            }
            (*next, *block) = (matched, None);
        }
    }

    fn fold(&self, byte: u8) -> u8 {
        if self.fold_case { byte.to_ascii_uppercase() } else { byte }
    }

    fn equal_bytes(&self, stored: &[u8], pattern: &[u8]) -> usize {
        match self.fold_case {
            false => common_prefix(stored, pattern),
            true => stored.iter().zip(pattern).take_while(|&(&a, &b)| self.fold(a) == b).count(),
        }
    }

    /// How many bytes of `pattern`, wildcards aside, differ from the text at `position`;
    /// `None` if more than `allowed` do, or the document ends first. It jumps from each to the next.
    pub fn mismatches(
        &self,
        session: &mut Session,
        held: &mut HeldText,
        position: Position,
        pattern: &[u8],
        is_wildcard: impl Fn(usize) -> bool,
        allowed: u32,
    ) -> Result<Option<u32>> {
        let mut done = 0;
        let mut count = 0;
        while done < pattern.len() {
            let (bytes, ended) =
                self.piece(session, held, position.0 + done as u64, pattern.len() - done)?;
            let mut at = self.equal_bytes(bytes, &pattern[done..]);
            while at < bytes.len() && count <= allowed {
                count += u32::from(!is_wildcard(done + at));
                at += 1 + self.equal_bytes(&bytes[at + 1..], &pattern[done + at + 1..]);
            }
            done += bytes.len();
            if count > allowed || (ended && done < pattern.len()) {
                return Ok(None);
            }
        }
        Ok(Some(count))
    }

    /// Appends a suffix as searches see it, or its first `limit` bytes.
    pub fn append_suffix(
        &self,
        session: &mut Session,
        held: &mut HeldText,
        position: u64,
        limit: usize,
        out: &mut Vec<u8>,
    ) -> Result<()> {
        let mut done = 0;
        let mut ended = false;
        while done < limit && !ended {
            let bytes;
            (bytes, ended) = self.piece(session, held, position + done as u64, limit - done)?;
            out.extend(bytes.iter().map(|&byte| self.fold(byte)));
            done += bytes.len();
        }
        Ok(())
    }

    /// As [`StoredText::extract`], and says whether a document ends with the range, and none within it.
    pub fn extract_document(
        &self,
        session: &mut Session,
        held: &mut HeldText,
        mut range: Range<u64>,
        mut visit: impl FnMut(&[u8]) -> Result<()>,
    ) -> Result<bool> {
        while !range.is_empty() {
            let (bytes, ended) =
                self.piece(session, held, range.start, (range.end - range.start) as usize)?;
            range.start += bytes.len() as u64;
            if ended != range.is_empty() {
                return Ok(false);
            }
            visit(bytes)?;
        }
        Ok(true)
    }

    /// Gives `visit` the stored bytes of a range within one document, a block at a time.
    pub fn extract(
        &self,
        session: &mut Session,
        held: &mut HeldText,
        mut range: Range<u64>,
        mut visit: impl FnMut(&[u8]) -> Result<()>,
    ) -> Result<()> {
        while !range.is_empty() {
            let (bytes, _) =
                self.piece(session, held, range.start, (range.end - range.start) as usize)?;
            range.start += bytes.len() as u64;
            visit(bytes)?;
        }
        Ok(())
    }
}

impl Text for StoredText {
    fn len(&self) -> u64 {
        self.contents.text_bytes
    }

    fn alphabet(&self) -> Alphabet {
        self.contents.alphabet
    }

    fn documents(&self) -> u64 {
        self.contents.documents
    }

    fn read(
        &self,
        start: u64,
        symbols: &mut [u8],
        ends: &mut [u8],
        staging: &mut [u8],
    ) -> Result<()> {
        match &self.blocks {
            Blocks::Plain(text) => text.read(start, symbols, ends, staging)?,
            Blocks::Packed(text) => text.read(start, symbols, ends, staging)?,
        }
        if self.fold_case {
            symbols.make_ascii_uppercase();
        }
        Ok(())
    }
}
