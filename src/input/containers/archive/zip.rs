//! Zip archives.

use super::{Content, Visit, member_name};
use crate::error::Result;
use crate::input::containers::codec::Codec;
use crate::input::containers::unpack::{Unpacked, Unpacking};
use crate::input::peek::{Peeked, Stream, damaged, flaw, unwrapped};
use crate::input::seekable::Seekable;
use rawzip::extra_fields::ExtraFieldId;
use rawzip::{CompressionMethod, ZipFileHeaderRecord, ZipLocator};
use std::io::{self, BufReader, Read};
use yore::code_pages::CP437;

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

/// The format's own encoding is CP437, but many writers store UTF-8 and do not flag it.
fn name_of(record: &ZipFileHeaderRecord) -> Vec<u8> {
    let stored = record.file_path();
    let stored: &[u8] = stored.as_ref();
    // Info-ZIP's field has a version and the checksum of the stored name, which shows a later renaming.
    let in_unicode = record
        .extra_fields()
        .filter(|(id, _)| *id == ExtraFieldId::INFO_ZIP_UNICODE_PATH)
        .find_map(|(_, field)| {
            field.strip_prefix(&[1])?.strip_prefix(&crc32fast::hash(stored).to_le_bytes())
        });
    match in_unicode {
        Some(name) if !name.is_empty() && std::str::from_utf8(name).is_ok() => name.into(),
        _ if record.flags().is_utf8() || std::str::from_utf8(stored).is_ok() => stored.into(),
        _ => CP437.decode(stored).into_owned().into(),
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
        let name = name_of(&record);
        let name = member_name(&name)?;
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
