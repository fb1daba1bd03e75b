//! Which documents of a new segment have a name that the index has already.
//!
//! It costs a scan of all names. Hashes of the new ones are sorted together with those of the old
//! ones that a Bloom filter lets through, so a small addition needs no temporary file.

use crate::bits::{from_big_endian, to_big_endian};
use crate::block::{Context, Scratch, Session, divide};
use crate::error::Result;
use crate::sort::{Shape, Sorter};
use crate::store::{Segment, SegmentEntry};
use crate::windows::Bloom;
use std::path::Path;
use xxhash_rust::xxh3::xxh3_128;

/// A key is a name's hash, then 0 for an old document, or 1 + its number for a new one.
const HASH_BYTES: usize = 16;
const SHAPE: Shape = Shape { key: HASH_BYTES + 6, payload: 0 };

pub struct Namesakes {
    pub documents: u64,
    pub first_name: Vec<u8>,
}

pub fn find(
    context: &Context,
    index: &Path,
    old: &[SegmentEntry],
    new: SegmentEntry,
) -> Result<Option<Namesakes>> {
    let open = |entry| Segment::open(context, index, entry, false, 0);
    let [sorter_bytes, filter_bytes] = divide(context.memory(), [(1, 2), (1, 4)]);
    let filter_words = (new.contents.documents as usize / 2).clamp(1, filter_bytes / 8);
    let mut filter = Bloom::new(context.buffer(8 * filter_words)?);
    let all = old.iter().chain([&new]).map(|entry| entry.contents.documents).sum();
    let mut sorter = Sorter::new(&Scratch::new(context, 0), SHAPE, all, sorter_bytes)?;
    let mut push = |hash: u128, place: u64| {
        let (hash_field, place_field) = sorter.push()?.0.split_at_mut(HASH_BYTES);
        hash_field.copy_from_slice(&hash.to_be_bytes());
        to_big_endian(place, place_field);
        Ok(())
    };

    let added = open(new)?;
    added.for_each_name(|number, name| {
        let hash = xxh3_128(name);
        filter.add(hash as u64);
        push(hash, 1 + number)
    })?;
    for &entry in old {
        open(entry)?.for_each_name(|_, name| {
            let hash = xxh3_128(name);
            if filter.passes(hash as u64) { push(hash, 0) } else { Ok(()) }
        })?;
    }

    let mut sorted = sorter.finish(sorter_bytes)?;
    let mut last_old_hash = Vec::new();
    let (mut documents, mut first) = (0, u64::MAX);
    while let Some((key, _)) = sorted.next()? {
        let (hash, place) = key.split_at(HASH_BYTES);
        match from_big_endian(place).checked_sub(1) {
            None => hash.clone_into(&mut last_old_hash),
            Some(number) if hash == last_old_hash => {
                (documents, first) = (documents + 1, first.min(number))
            }
            Some(_) => {}
        }
    }
    if documents == 0 {
        return Ok(None);
    }
    let (mut cursor, session) = (added.documents.cursor(), &mut Session::new(None));
    let span = cursor.span(session, first)?;
    Ok(Some(Namesakes { documents, first_name: cursor.name(session, &span)? }))
}
