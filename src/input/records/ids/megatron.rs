//! Megatron's `.bin`, whose `.idx` says where its sequences lie and which of them make a document.
//!
//! The `.idx` has a magic string, a version, the code of the ids' type, the numbers of sequences and of
//! document borders, and then three arrays: lengths, offsets in the `.bin`, and borders.

use super::stream::{IdStream, Integer, Records};
use crate::bits::from_little_endian;
use crate::block::Context;
use crate::error::{Error, Result};
use crate::input::peek::{Peeked, Stream, flaw, unwrapped};
use crate::input::records::{Label, RecordSink};
use crate::input::seekable::Seekable;
use crate::text::Alphabet;
use std::io::{BufReader, Read};
use std::path::{Path, PathBuf};

const MAGIC: &[u8] = b"MMIDIDX\0\0\x01\0\0\0\0\0\0\0";
const HEADER_BYTES: usize = MAGIC.len() + 17;

struct Table {
    path: PathBuf,
    integer: Integer,
    lengths: Column,
    offsets: Column,
    borders: Column,
}

struct Column {
    reader: BufReader<Seekable>,
    width: usize,
    left: u64,
}

impl Column {
    fn next(&mut self) -> Result<Option<u64>> {
        let Some(left) = self.left.checked_sub(1) else { return Ok(None) };
        self.left = left;
        let mut bytes = [0; 8];
        self.reader.read_exact(&mut bytes[..self.width]).map_err(unwrapped)?;
        Ok(Some(u64::from_le_bytes(bytes)))
    }
}

impl Table {
    /// That of the `.bin` at `path`, which may be compressed.
    fn open(path: &Path, context: Option<&Context>) -> Result<Table> {
        let is_packed = crate::input::detect::Name::of(path).compression.is_some();
        let path =
            if is_packed { path.with_extension("") } else { path.to_owned() }.with_extension("idx");
        let opened = std::fs::File::open(&path).and_then(|file| Ok((file.metadata()?.len(), file)));
        let (len, file) = opened.map_err(|error| match error.kind() {
            std::io::ErrorKind::NotFound => {
                flaw(format!("its index {} is missing", path.display()))
            }
            _ => Error::io("open", &path, error),
        })?;
        let file = Seekable::of_file(file, &path, len, context);
        let fault = |detail: &str| flaw(format!("its index {} {detail}", path.display()));
        let mut header = Vec::new();
        file.slice(0..HEADER_BYTES as u64).read_to_end(&mut header).map_err(unwrapped)?;
        let fields = header.strip_prefix(MAGIC).filter(|fields| fields.len() == 17);
        let fields = fields.ok_or_else(|| fault("is not of Megatron's kind 'mmap'"))?;
        let integer = match fields[0] {
            1 => Integer::unsigned(1),
            2 => Integer::signed(1),
            3 => Integer::signed(2),
            4 => Integer::signed(4),
            5 => Integer::signed(8),
            8 => Integer::unsigned(2),
            _ => return Err(fault("is not one of integers")),
        };
        let [sequences, borders] = [&fields[1..9], &fields[9..]].map(from_little_endian);
        let mut end = HEADER_BYTES as u64;
        let mut column = |count: u64, width: usize| {
            let start = end;
            end = start.saturating_add(count.saturating_mul(width as u64));
            Column { reader: BufReader::new(file.slice(start..end)), width, left: count }
        };
        let (lengths, offsets, borders) =
            (column(sequences, 4), column(sequences, 8), column(borders, 8));
        if end > len {
            return Err(fault("is cut short"));
        }
        Ok(Table { path, integer, lengths, offsets, borders })
    }

    fn misfit(&self, detail: &str) -> Error {
        flaw(format!("it does not fit its index {}: {detail}", self.path.display()))
    }
}

/// What holds any id of the `.bin` at `path`.
pub fn megatron_alphabet(path: &Path, context: &Context) -> Result<Alphabet> {
    let is_narrow = Table::open(path, Some(context))?.integer.bytes <= 2;
    Ok(if is_narrow { Alphabet::Ids16 } else { Alphabet::Ids32 })
}

pub fn read_megatron(
    stream: Peeked<Stream>,
    path: &Path,
    context: Option<&Context>,
    eos: Option<u32>,
    sink: &mut dyn RecordSink,
) -> Result<()> {
    let mut table = Table::open(path, context)?;
    let mut stream = IdStream { stream, integer: table.integer, ids: Vec::new() };
    let mut records = Records::new(sink, eos);
    let mut sequence = 0;
    let mut offset = 0;
    let mut document_offset = 0;
    let mut border = table.borders.next()?;
    // The first border only starts a document.
    if border == Some(0) {
        border = table.borders.next()?;
    }
    while let Some(mut len) = table.lengths.next()? {
        while border == Some(sequence) {
            // One that ends with the `eos` has been counted. An empty one counts too.
            let is_empty = std::mem::replace(&mut document_offset, offset) == offset;
            if records.is_open() || is_empty {
                records.end(Label::Number(records.passed + 1))?;
            }
            border = table.borders.next()?;
        }
        if table.offsets.next()? != Some(offset) || border.is_some_and(|border| border < sequence) {
            return Err(table.misfit("the sequences there are not in order"));
        }
        sequence += 1;
        offset += len * table.integer.bytes as u64;
        while len > 0 {
            let ids = stream.next(len)?;
            if ids.is_empty() {
                return Err(table.misfit("it is cut short"));
            }
            len -= ids.len() as u64;
            records.write(ids)?;
        }
    }
    while border == Some(sequence) {
        border = table.borders.next()?;
    }
    if border.is_some() {
        return Err(table.misfit("a document there ends outside the sequences"));
    }
    if !stream.next(1)?.is_empty() {
        return Err(table.misfit("it has more ids"));
    }
    records.end(Label::Number(records.passed + 1))
}
