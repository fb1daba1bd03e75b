//! The headers that a flat file of ids may have: NumPy's, and that of llm.c.

use super::stream::Integer;
use crate::bits::from_little_endian;
use crate::error::Result;
use crate::input::peek::{Peeked, Stream, flaw};
use std::io::BufRead;

const NUMPY_MAGIC: &[u8] = b"\x93NUMPY";
const LONGEST_NUMPY: usize = 64 << 10;
/// It has 256 numbers of 32 bits: a magic one, a version, the count of ids, and zeros.
const LLM_C_BYTES: usize = 1024;
const LLM_C_KINDS: [(u64, u64, Integer); 2] =
    [(20240520, 1, Integer::unsigned(2)), (20240801, 7, Integer::unsigned(4))];

pub struct Header {
    pub integer: Integer,
    pub count: u64,
}

/// Takes a header off the stream, if it has one. Dolma's `.npy` files have none.
pub fn take(stream: &mut Peeked<Stream>) -> Result<Option<Header>> {
    let head = stream.look_at(LLM_C_BYTES);
    let number = |bytes| head.get(bytes).map_or(0, from_little_endian);
    if let Some(&(.., integer)) =
        LLM_C_KINDS.iter().find(|kind| (kind.0, kind.1) == (number(0..4), number(4..8)))
        && head.len() >= LLM_C_BYTES
    {
        let count = number(8..12);
        stream.consume(LLM_C_BYTES);
        return Ok(Some(Header { integer, count }));
    }
    if !head.starts_with(NUMPY_MAGIC) {
        return Ok(None);
    }
    let start = if number(6..7) == 1 { 10 } else { 12 };
    let end = start + (number(8..start) as usize).min(LONGEST_NUMPY);
    let description =
        stream.look_at(end).get(start..end).and_then(|own| std::str::from_utf8(own).ok());
    let header = parse_numpy(description.unwrap_or_default())?;
    stream.consume(end);
    Ok(Some(header))
}

/// From a Python dictionary such as `{'descr': '<u2', 'fortran_order': False, 'shape': (3,), }`.
fn parse_numpy(description: &str) -> Result<Header> {
    let damaged = || flaw("its .npy header is cut short or damaged");
    let value = |key: &str| {
        let (_, rest) = description.split_once(key).ok_or_else(damaged)?;
        Ok::<_, crate::Error>(rest.trim_start_matches(['\'', '"', ':', ' ', '(']))
    };
    let kind = value("descr")?.split(['\'', '"']).next().unwrap_or_default();
    let integer = match kind.as_bytes() {
        &[b'<' | b'|', sign @ (b'u' | b'i'), bytes @ (b'1' | b'2' | b'4' | b'8')] => {
            Integer { bytes: usize::from(bytes - b'0'), is_signed: sign == b'i' }
        }
        _ => {
            return Err(flaw(format!(
                "its array is of the type '{kind}', and ids are little-endian integers"
            )));
        }
    };
    let (shape, _) = value("shape")?.split_once(')').ok_or_else(damaged)?;
    let sides =
        shape.split(',').map(|side| side.trim_matches([' ', 'L'])).filter(|side| !side.is_empty());
    let sides =
        sides.map(|side| side.parse::<u64>().map_err(|_| damaged())).collect::<Result<Vec<_>>>()?;
    if value("fortran_order")?.starts_with("True")
        && sides.iter().filter(|&&side| side > 1).count() > 1
    {
        return Err(flaw("its array is stored by columns: save numpy.ascontiguousarray of it"));
    }
    let count = sides.into_iter().try_fold(1, u64::checked_mul).ok_or_else(damaged)?;
    Ok(Header { integer, count })
}
