//! The messages of an Arrow stream, and the footer that makes it a file.

use super::body::ALIGNMENT;
use super::buffers::{OrDamage, damage};
use crate::bits::from_little_endian;
use crate::error::Result;
use crate::input::allowance::Claim;
use crate::input::peek::{Peeked, flaw};
use crate::input::seekable::{Room, Seekable};
use polars_arrow_format::ipc::planus::{self, ReadAsRoot, Vector};
use polars_arrow_format::ipc::{CompressionType, KeyValueRef, MessageRef, MetadataVersion};
use std::io::Read;

pub const FILE_MAGIC: &[u8] = b"ARROW1";
const CONTINUATION: u64 = 0xffff_ffff;
/// Version 0.17 named a batch's codec only in a note.
const CODEC_NOTE: &str = "ARROW:experimental_compression";

pub struct Message {
    pub description: Vec<u8>,
    _claim: Claim,
    pub body: Seekable,
}

impl Message {
    /// `None` at the end of a stream.
    pub fn take(rest: &mut Seekable, room: Room) -> Result<Option<Message>> {
        // Before version 0.15 there was only the length.
        let len = match take_word(rest)? {
            CONTINUATION => take_word(rest)?,
            len => len,
        };
        if len == 0 {
            return Ok(None);
        }
        let (description, _claim) = load(take(rest, len)?, room)?;
        let body_len =
            MessageRef::read_as_root(&description).or_damage()?.body_length().or_damage()?;
        Ok(Some(Message { description, _claim, body: take(rest, body_len as u64)? }))
    }

    /// The one at an offset that the footer gives.
    pub fn at(file: &Seekable, offset: i64, room: Room) -> Result<Message> {
        Message::take(&mut file.from(offset as u64), room)?
            .ok_or_else(|| damage("a batch is not where its footer says"))
    }

    pub fn parse(&self) -> Result<MessageRef<'_>> {
        MessageRef::read_as_root(&self.description).or_damage()
    }

    pub fn version(&self) -> Result<MetadataVersion> {
        match self.parse()?.version() {
            Ok(version @ (MetadataVersion::V4 | MetadataVersion::V5)) => Ok(version),
            Ok(_) => Err(flaw("it is Arrow from before version 0.8, which is not read")),
            Err(_) => Err(flaw("it is of an unknown version of Arrow's format")),
        }
    }

    pub fn noted_codec(&self) -> Result<Option<CompressionType>> {
        let notes = self.parse()?.custom_metadata().or_damage()?;
        let name = notes.filter(|_| matches!(self.version(), Ok(MetadataVersion::V4)));
        match note(name, CODEC_NOTE).map(str::to_ascii_lowercase).as_deref() {
            None | Some("uncompressed") => Ok(None),
            Some("zstd") => Ok(Some(CompressionType::Zstd)),
            Some("lz4" | "lz4_frame") => Ok(Some(CompressionType::Lz4Frame)),
            Some(other) => Err(flaw(format!("its compression, {other:?}, is not read"))),
        }
    }
}

/// The value under `key` among the notes of a message, a schema or a field.
pub fn note<'n>(
    notes: Option<Vector<'n, planus::Result<KeyValueRef<'n>>>>,
    key: &str,
) -> Option<&'n str> {
    let mut notes = notes?.into_iter().flatten();
    notes.find(|note| note.key().is_ok_and(|own| own == Some(key)))?.value().ok()?
}

/// A message's description, with its length before it.
pub fn framed(description: &[u8]) -> Vec<u8> {
    let len = description.len().next_multiple_of(ALIGNMENT as usize);
    let mut bytes =
        [&(CONTINUATION as u32).to_le_bytes(), &(len as u32).to_le_bytes(), description].concat();
    bytes.resize(8 + len, 0);
    bytes
}

pub fn load(mut description: Seekable, room: Room) -> Result<(Vec<u8>, Claim)> {
    let claim = room.allowance.claim(description.len(), "the description of its batches")?;
    let mut bytes = vec![0; description.len() as usize];
    description.read_exact(&mut bytes).or_damage().map(|()| (bytes, claim))
}

fn take(rest: &mut Seekable, len: u64) -> Result<Seekable> {
    if len > rest.len() {
        return Err(flaw("the Arrow file is cut short or damaged (a message passes its end)"));
    }
    let taken = rest.slice(0..len);
    *rest = rest.from(len);
    Ok(taken)
}

fn take_word(rest: &mut Seekable) -> Result<u64> {
    let mut bytes = [0; 4];
    take(rest, 4)?.read_exact(&mut bytes).or_damage()?;
    Ok(from_little_endian(&bytes))
}

/// A file, unlike a stream, ends with its schema and the places of its batches.
pub fn footer(file: &Seekable) -> Result<Option<Seekable>> {
    let has_magic_at = |at| Peeked::new(file.slice(at..at + 6)).look_at(6) == FILE_MAGIC;
    if !has_magic_at(0) {
        return Ok(None);
    }
    let cut_short = || flaw("the Arrow file is cut short: it has no footer");
    let end =
        file.len().checked_sub(10).filter(|&end| has_magic_at(end + 4)).ok_or_else(cut_short)?;
    let start = end.checked_sub(take_word(&mut file.from(end))?).ok_or_else(cut_short)?;
    Ok(Some(file.slice(start..end)))
}
