//! The messages of an Arrow stream, and the footer that makes it a file.

use super::buffers::{OrDamage, damage};
use crate::bits::from_little_endian;
use crate::error::Result;
use crate::input::allowance::Claim;
use crate::input::peek::{Peeked, flaw};
use crate::input::seekable::{Room, Seekable};
use polars_arrow_format::ipc::MessageRef;
use polars_arrow_format::ipc::planus::ReadAsRoot;
use std::io::Read;

pub const FILE_MAGIC: &[u8] = b"ARROW1";
pub const CONTINUATION: u64 = 0xffff_ffff;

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
