//! Thrift's compact form, one level at a time: enough to look into a footer or a page header that the
//! parser will not take as it is, and to write it again. `None` means that it is damaged.

use crate::bits::{push_varint, take_varint};

pub const TRUE: u8 = 1;
pub const FALSE: u8 = 2;
const BYTE: u8 = 3;
const I16: u8 = 4;
pub const I32: u8 = 5;
pub const I64: u8 = 6;
const DOUBLE: u8 = 7;
pub const BINARY: u8 = 8;
pub const LIST: u8 = 9;
const SET: u8 = 10;
const MAP: u8 = 11;
pub const STRUCT: u8 = 12;
const STOP: u8 = 0;
const MAX_DEPTH: usize = 32;

/// A member's number and kind.
pub type Key = (u64, u8);

/// A member of a struct.
#[derive(Clone, Copy)]
pub struct Member<'b> {
    pub key: Key,
    /// Empty for a truth value, which its kind tells.
    pub bytes: &'b [u8],
}

impl<'b> Member<'b> {
    /// For an integer that is not negative.
    pub fn number(mut self) -> Option<u64> {
        Some(take_varint(&mut self.bytes)? / 2)
    }

    pub fn string(mut self) -> Option<&'b [u8]> {
        take_varint(&mut self.bytes).map(|_| self.bytes)
    }

    pub fn write(self, out: &mut Vec<u8>) {
        push(self.key, self.bytes, out);
    }
}

/// Writes a member with its number in full, so that it may follow any other.
pub fn push((id, kind): Key, bytes: &[u8], out: &mut Vec<u8>) {
    out.push(kind);
    push_varint(id.wrapping_mul(2), out);
    out.extend(bytes);
}

pub fn push_number(key: Key, number: u64, out: &mut Vec<u8>) {
    push(key, &[], out);
    push_varint(2 * number, out);
}

pub fn push_string(key: Key, string: &str, out: &mut Vec<u8>) {
    push(key, &[], out);
    push_varint(string.len() as u64, out);
    out.extend(string.as_bytes());
}

/// The key of the member after that of number `id`.
fn take_key(bytes: &mut &[u8], id: u64) -> Option<Key> {
    let head = *bytes.split_off_first()?;
    Some(match (head >> 4, head & 15) {
        (_, STOP) => (id, STOP),
        (0, kind) => (take_varint(bytes)? / 2, kind),
        (step, kind) => (id.checked_add(step.into())?, kind),
    })
}

fn take_member<'b>(bytes: &mut &'b [u8], key: Key, depth: usize) -> Option<Member<'b>> {
    let bytes = if key.1 <= FALSE { &[] } else { take_value(bytes, key.1, depth + 1)? };
    Some(Member { key, bytes })
}

fn take_struct<'b>(
    bytes: &mut &'b [u8],
    depth: usize,
    visit: &mut dyn FnMut(Member<'b>) -> Option<()>,
) -> Option<()> {
    let mut key = take_key(bytes, 0)?;
    while key.1 != STOP {
        visit(take_member(bytes, key, depth)?)?;
        key = take_key(bytes, key.0)?;
    }
    Some(())
}

pub fn struct_len(mut bytes: &[u8]) -> Option<usize> {
    take_value(&mut bytes, STRUCT, 0).map(<[u8]>::len)
}

/// Where a member of a struct starts, and where its value does. That and the rest may be cut off.
pub fn find(whole: &[u8], wanted: Key) -> Option<(usize, usize)> {
    let (mut bytes, mut id) = (whole, 0);
    loop {
        let start = whole.len() - bytes.len();
        let key = take_key(&mut bytes, id).filter(|key| key.1 != STOP)?;
        if key == wanted {
            return Some((start, whole.len() - bytes.len()));
        }
        id = take_member(&mut bytes, key, 0)?.key.0;
    }
}

pub fn member(bytes: &[u8], key: Key) -> Option<Member<'_>> {
    take_member(&mut &bytes[find(bytes, key)?.1..], key, 0)
}

/// The number and the kind of a list's elements.
fn take_list_head(bytes: &mut &[u8]) -> Option<(u64, u8)> {
    let head = *bytes.split_off_first()?;
    Some((if head >> 4 == 15 { take_varint(bytes)? } else { (head >> 4).into() }, head & 15))
}

fn take_value<'b>(bytes: &mut &'b [u8], kind: u8, depth: usize) -> Option<&'b [u8]> {
    let start = *bytes;
    let pass = |bytes: &mut &[u8], kind| take_value(bytes, kind, depth + 1).map(drop);
    match kind {
        _ if depth > MAX_DEPTH => None,
        TRUE | FALSE | BYTE => bytes.split_off_first().map(drop),
        I16 | I32 | I64 => take_varint(bytes).map(drop),
        DOUBLE => bytes.split_off(..8).map(drop),
        BINARY => take_varint(bytes).and_then(|len| bytes.split_off(..len as usize)).map(drop),
        LIST | SET => {
            let (len, kind) = take_list_head(bytes)?;
            (0..len).try_for_each(|_| pass(bytes, kind))
        }
        MAP => {
            let len = take_varint(bytes)?;
            let kinds = if len > 0 { *bytes.split_off_first()? } else { 0 };
            (0..len)
                .try_for_each(|_| pass(bytes, kinds >> 4).and_then(|()| pass(bytes, kinds & 15)))
        }
        STRUCT => take_struct(bytes, depth, &mut |_| Some(())),
        _ => None,
    }?;
    Some(&start[..start.len() - bytes.len()])
}

/// A struct of the members that `write` pushes.
pub fn new_struct(write: impl FnOnce(&mut Vec<u8>)) -> Vec<u8> {
    let mut out = Vec::new();
    write(&mut out);
    out.push(STOP);
    out
}

/// A list of so many structs.
pub fn new_list(len: u64, mut elements: Vec<u8>) -> Vec<u8> {
    let mut head = vec![0xf0 | STRUCT];
    push_varint(len, &mut head);
    elements.splice(..0, head);
    elements
}

/// A struct, of which `edit` has written what takes the place of each member.
pub fn edit_struct(
    mut bytes: &[u8],
    mut edit: impl FnMut(Member, &mut Vec<u8>) -> Option<()>,
) -> Option<Vec<u8>> {
    let mut out = Vec::new();
    take_struct(&mut bytes, 0, &mut |member| edit(member, &mut out))?;
    out.push(STOP);
    Some(out)
}

/// A list of structs, of which `edit` has made each anew.
pub fn edit_list(
    mut bytes: &[u8],
    mut edit: impl FnMut(&[u8]) -> Option<Vec<u8>>,
) -> Option<Vec<u8>> {
    let (len, _) = take_list_head(&mut bytes)?;
    let mut elements = Vec::new();
    for _ in 0..len {
        elements.extend(edit(take_value(&mut bytes, STRUCT, 0)?)?);
    }
    Some(new_list(len, elements))
}
