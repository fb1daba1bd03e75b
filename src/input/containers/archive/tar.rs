//! Tar archives. The `tar` crate decodes a header, but the headers are walked here: its own walk refuses a
//! label, and cuts pax records at line feeds, which loses the name and the size that follow.

use super::{Content, Visit, member_name};
use crate::error::{Error, Result};
use crate::input::peek::{Peeked, Stream, Unfinished, bad_data, damaged, unwrapped};
use std::cell::Cell;
use std::io::{self, Read};
use tar::Header;

/// All that describes one member, which is held in memory.
const LONGEST_HEADERS: u64 = 1 << 20;
const BLOCK: usize = 512;
const LABEL: u8 = b'V';

/// The oldest headers have no magic number, but all have a checksum.
pub fn is_tar(head: &[u8]) -> bool {
    head.get(..BLOCK).is_some_and(|block| {
        [&b"ustar\0"[..], b"ustar  \0"].iter().any(|magic| block[257..].starts_with(magic))
            || has_right_checksum(Header::from_byte_slice(block))
    })
}

/// Some old writers summed signed bytes.
fn has_right_checksum(header: &Header) -> bool {
    let block = header.as_bytes();
    let bytes = || block[..148].iter().chain(&[b' '; 8]).chain(&block[156..]);
    let unsigned: i64 = bytes().map(|&byte| i64::from(byte)).sum();
    let signed: i64 = bytes().map(|&byte| i64::from(byte as i8)).sum();
    header.cksum().is_ok_and(|stated| [unsigned, signed].contains(&stated.into()))
}

fn explain(error: io::Error) -> Error {
    unwrapped(damaged("tar archive", error))
}

struct Rationed<'r, R>(R, &'r Cell<u64>);

impl<R: Read> Read for Rationed<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.0.read(buffer).map_err(|error| damaged("tar archive", error))?;
        let too_long =
            || bad_data("a member's name and headers are longer than the limit of 1 MiB");
        self.1.set(self.1.get().checked_sub(count as u64).ok_or_else(too_long)?);
        Ok(count)
    }
}

/// Also reads archives that were joined with `cat`.
pub fn read_tar(mut source: Peeked<impl Read>, visit: Visit) -> Result<()> {
    while source.skip_zeros().map_err(unwrapped)? {
        while read_member(Unfinished(&mut source), visit)? {}
    }
    Ok(())
}

/// Says whether there was one.
fn read_member(source: impl Read, visit: Visit) -> Result<bool> {
    let ration = Cell::new(LONGEST_HEADERS);
    let mut source = Rationed(source, &ration);
    let Some(member) = Member::read(&mut source).map_err(explain)? else { return Ok(false) };
    let mut visit_whole = |bytes: &mut dyn Read| {
        ration.set(u64::MAX);
        if let Some(content) = member.content(Box::new(&mut *bytes)) {
            visit(member_name(&member.name)?, content)?;
        }
        io::copy(bytes, &mut io::sink()).map_err(explain)
    };
    if member.header.entry_type().is_gnu_sparse() {
        // The crate fills the holes.
        let mut alone = tar::Archive::new(member.header.as_bytes().chain(&mut source));
        if let Some(entry) = alone.entries().map_err(explain)?.next() {
            visit_whole(&mut entry.map_err(explain)?)?;
        }
    } else {
        visit_whole(&mut (&mut source).take(member.size))?;
    }
    skip_padding(&mut source, member.size).map_err(explain)?;
    Ok(true)
}

fn skip_padding(source: &mut impl Read, size: u64) -> io::Result<()> {
    source.read_exact(&mut [0; BLOCK][..size.wrapping_neg() as usize % BLOCK])
}

struct Member {
    header: Header,
    name: Vec<u8>,
    /// Of its bytes in the archive.
    size: u64,
    is_pax_sparse: bool,
}

/// What the entries before a member say of it.
#[derive(Default)]
struct Extensions {
    are_there: bool,
    name: Option<Vec<u8>>,
    size: Option<u64>,
    is_sparse: bool,
}

impl Member {
    /// Takes all of its headers. `None` at the block of zeros that ends an archive.
    fn read(source: &mut impl Read) -> io::Result<Option<Member>> {
        let mut extensions = Extensions::default();
        loop {
            let mut header = Header::new_old();
            source.read_exact(header.as_mut_bytes())?;
            if *header.as_bytes() == [0; BLOCK] && !extensions.are_there {
                return Ok(None);
            }
            if !has_right_checksum(&header) {
                return Err(io::Error::other("a header has the wrong checksum"));
            }
            let kind = header.entry_type();
            let has_no_bytes = kind.is_dir() || header.as_old().size == [0; 12];
            let own_size = if has_no_bytes { Ok(0) } else { header.entry_size() };
            if !b"LKxX".contains(&kind.as_byte()) {
                let size = extensions.size.filter(|_| !kind.is_dir()).map_or(own_size, Ok)?;
                let name = extensions.name.unwrap_or_else(|| header.path_bytes().into());
                return Ok(Some(Member {
                    header,
                    name,
                    size,
                    is_pax_sparse: extensions.is_sparse,
                }));
            }
            let mut bytes = Vec::new();
            let size = source.take(own_size?).read_to_end(&mut bytes)?;
            skip_padding(source, size as u64)?;
            extensions.are_there = true;
            if kind.is_gnu_longname() {
                bytes.pop_if(|last| *last == 0);
                extensions.name = Some(bytes);
            } else if !kind.is_gnu_longlink() {
                extensions.add_pax(&bytes).ok_or_else(|| io::Error::other("a bad pax record"))?;
            }
        }
    }

    fn content<'c>(&self, bytes: Stream<'c>) -> Option<Content<'c>> {
        let kind = self.header.entry_type();
        let is_about_archive = kind.is_pax_global_extensions() || kind.as_byte() == LABEL;
        Some(if is_about_archive || kind.is_dir() || self.name.ends_with(b"/") {
            return None;
        } else if self.is_pax_sparse {
            Content::Unreadable("it is a sparse file in pax form: unpack the archive first".into())
        } else if kind.is_file() || kind.is_contiguous() || kind.is_gnu_sparse() {
            Content::File(bytes)
        } else if kind.is_symlink() || kind.is_hard_link() {
            Content::NoFile("it is a link in an archive")
        } else {
            Content::NoFile("it is neither a file nor a folder")
        })
    }
}

impl Extensions {
    /// Each record is `LENGTH KEY=VALUE` and a line feed, and a value may hold any byte.
    fn add_pax(&mut self, mut records: &[u8]) -> Option<()> {
        let number = |digits: &[u8]| std::str::from_utf8(digits).ok()?.parse::<u64>().ok();
        while records.first().is_some_and(|&first| first != 0) {
            let blank = memchr::memchr(b' ', records)?;
            let (record, rest) = records.split_at_checked(number(&records[..blank])? as usize)?;
            let pair = record.get(blank + 1..)?.strip_suffix(b"\n")?;
            let equals = memchr::memchr(b'=', pair)?;
            match (&pair[..equals], &pair[equals + 1..]) {
                (_, b"") => {}
                (b"path", name) => self.name = Some(name.into()),
                (b"size", size) => self.size = Some(number(size)?),
                (key, _) => self.is_sparse |= key.starts_with(b"GNU.sparse."),
            }
            records = rest;
        }
        Some(())
    }
}
