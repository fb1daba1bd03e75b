//! The members of tar and zip archives. A member's name is only ever a name: nothing is written under it.

use super::codec::Codec;
use super::unpack::{Unpacked, Unpacking};
use crate::error::Result;
use crate::input::peek::{Peeked, Stream, Unfinished, bad_data, damaged, flaw, unwrapped};
use crate::input::seekable::Seekable;
use rawzip::{CompressionMethod, ZipLocator};
use std::cell::Cell;
use std::ffi::OsStr;
use std::io::{self, BufReader, Read};
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

const LONGEST_NAME: usize = 4096;
/// All that describes one member of a tar archive, which the parser holds in memory.
const LONGEST_HEADERS: u64 = 1 << 20;
const TAR_BLOCK: usize = 512;

pub enum Content<'c> {
    File(Stream<'c>),
    /// With the reason.
    NoFile(&'static str),
    Unreadable(String),
}

pub type Visit<'v> = &'v mut dyn FnMut(&Path, Content) -> Result<()>;

/// Without the `/` or `./` in front.
fn member_name(mut name: &[u8]) -> Result<&Path> {
    if name.len() > LONGEST_NAME {
        return Err(flaw(format!(
            "a member's name is longer than the limit of {LONGEST_NAME} bytes"
        )));
    }
    while let Some(rest) = name.strip_prefix(b"/").or(name.strip_prefix(b"./")) {
        name = rest;
    }
    Ok(OsStr::from_bytes(name).as_ref())
}

/// The oldest headers have no magic number, but all have a checksum.
pub fn is_tar(head: &[u8]) -> bool {
    head.get(..TAR_BLOCK).is_some_and(|block| {
        let sum_of = |bytes: &[u8]| bytes.iter().map(|&byte| u32::from(byte)).sum::<u32>();
        let sum = sum_of(block) - sum_of(&block[148..156]) + sum_of(&[b' '; 8]);
        let has_magic =
            [&b"ustar\0"[..], b"ustar  \0"].iter().any(|magic| block[257..].starts_with(magic));
        has_magic || tar::Header::from_byte_slice(block).cksum().is_ok_and(|stated| stated == sum)
    })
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
    let explain = |error| unwrapped(damaged("tar archive", error));
    let ration = Cell::new(0);
    while source.skip_zeros().map_err(unwrapped)? {
        let mut archive = tar::Archive::new(Rationed(Unfinished(&mut source), &ration));
        ration.set(LONGEST_HEADERS);
        for entry in archive.entries().map_err(explain)? {
            let mut entry = entry.map_err(explain)?;
            let name = entry.path_bytes().into_owned();
            let kind = entry.header().entry_type();
            let mut extensions = entry.pax_extensions().map_err(explain)?.into_iter().flatten();
            let is_pax_sparse = extensions
                .any(|pair| pair.is_ok_and(|pair| pair.key_bytes().starts_with(b"GNU.sparse.")));
            ration.set(u64::MAX);
            let content =
                if kind.is_dir() || kind.is_pax_global_extensions() || name.ends_with(b"/") {
                    None
                } else if is_pax_sparse {
                    Some(Content::Unreadable(
                        "it is a sparse file in pax form: unpack the archive first".into(),
                    ))
                } else if kind.is_file() || kind.is_contiguous() || kind.is_gnu_sparse() {
                    Some(Content::File(Box::new(&mut entry)))
                } else if kind.is_symlink() || kind.is_hard_link() {
                    Some(Content::NoFile("it is a link in an archive"))
                } else {
                    Some(Content::NoFile("it is neither a file nor a folder"))
                };
            content.map_or(Ok(()), |content| visit(member_name(&name)?, content))?;
            io::copy(&mut entry, &mut io::sink()).map_err(explain)?;
            ration.set(LONGEST_HEADERS);
        }
    }
    Ok(())
}

impl rawzip::ReaderAt for Seekable {
    fn read_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
        self.from(offset).read(buffer)
    }
}

struct ZipMember<R>(R);

impl<R: Read> Read for ZipMember<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer).map_err(|error| damaged("zip member", error))
    }
}

/// In the order of its directory, which is streamed.
pub fn read_zip(source: Seekable, how: &Unpacking, visit: Visit) -> Result<()> {
    let explain = |error: rawzip::Error| match error.into_kind() {
        rawzip::ErrorKind::IO(error) => unwrapped(damaged("zip archive", error)),
        other => flaw(format!("the zip archive is cut short or damaged ({other})")),
    };
    let mut buffer = vec![0; rawzip::MAX_CENTRAL_DIRECTORY_RECORD_SIZE];
    let mut unclaimed = source.len();
    let archive = ZipLocator::new().locate_in_reader(source, &mut buffer, unclaimed);
    let archive = archive.map_err(|(_, error)| explain(error))?;
    let mut entries = archive.entries(&mut buffer);
    let mut count = 0;
    while let Some(record) = entries.next_entry().map_err(explain)? {
        count += 1;
        // Members that share their bytes let a small archive unpack to terabytes.
        unclaimed = (unclaimed.checked_sub(record.compressed_size_hint()))
            .ok_or_else(|| flaw("the members of the zip archive overlap"))?;
        if record.is_dir() {
            continue;
        }
        let name = record.file_path();
        let name = member_name(name.as_ref())?;
        let entry = archive.get_entry(record.wayfinder()).map_err(explain)?;
        let checked =
            |text| Content::File(Box::new(ZipMember(entry.verifying_reader::<Stream>(text))));
        let unpacked =
            |codec| Box::new(Unpacked::new(Peeked::new(entry.reader()), codec, how.clone()));
        let content = match record.compression_method() {
            _ if record.mode().is_symlink() => Content::NoFile("it is a link in an archive"),
            _ if record.flags().is_encrypted() => {
                Content::Unreadable("it is encrypted: unpack the archive first".into())
            }
            CompressionMethod::STORE => checked(Box::new(entry.reader())),
            CompressionMethod::DEFLATE => {
                let packed = BufReader::with_capacity(32 << 10, entry.reader());
                checked(Box::new(flate2::bufread::DeflateDecoder::new(packed)))
            }
            CompressionMethod::BZIP2 => checked(unpacked(Codec::Bzip2)),
            CompressionMethod::ZSTD => checked(unpacked(Codec::Zstd)),
            CompressionMethod::XZ => checked(unpacked(Codec::Xz)),
            other => Content::Unreadable(format!(
                "it is packed by the zip method {other}, which is not read: unpack the archive first"
            )),
        };
        visit(name, content)?;
    }
    match count < archive.entries_hint() && archive.entries_hint() != u64::from(u16::MAX) {
        true => Err(flaw("the zip archive's directory lacks some of its members")),
        false => Ok(()),
    }
}
