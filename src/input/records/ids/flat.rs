//! Ids one after another, as nanoGPT, Dolma and datatrove write them.

use super::header;
use super::stream::{IdStream, Integer, Records};
use crate::error::Result;
use crate::input::InputOptions;
use crate::input::peek::{Peeked, Stream, flaw, is_text};
use crate::input::records::{Label, RecordSink};

const SAMPLE_BYTES: usize = 4 << 10;

/// Reads ids of `width` bytes, unless a header names another type. The result is a remark for the user.
pub fn read_flat(
    mut stream: Peeked<Stream>,
    width: usize,
    options: &InputOptions,
    sink: &mut dyn RecordSink,
) -> Result<Option<String>> {
    let header = header::take(&mut stream)?;
    let (eos, format) = (options.eos, options.role.setting("format"));
    let doubt =
        header.is_none().then(|| doubt(stream.look_at(SAMPLE_BYTES), width, &format)).flatten();
    let integer = header.as_ref().map_or(Integer::unsigned(width), |header| header.integer);
    let mut stream = IdStream { stream, integer, ids: Vec::new() };
    let mut records = Records::new(sink, eos);
    let mut count = 0;
    while let ids @ [_, ..] = stream.next(u64::MAX)? {
        count += ids.len() as u64;
        records.write(ids)?;
    }
    if let Some(header) = header.filter(|header| header.count != count) {
        return Err(flaw(format!("its header promises {} ids, and it has {count}", header.count)));
    }
    let lacks_end = eos.filter(|_| records.passed == 0 && count > 0);
    records.end(if eos.is_some() { Label::Number(records.passed + 1) } else { Label::File })?;
    Ok(doubt.or(lacks_end.map(|eos| format!("has no id {eos}, so it is one document"))))
}

/// Any bytes can be read as ids, so only their look can warn of a mistake.
fn doubt(head: &[u8], width: usize, format: &str) -> Option<String> {
    let (pairs, _) = head.get(..SAMPLE_BYTES / 8)?.as_chunks::<4>();
    let has_wide_ids = pairs.iter().all(|pair| pair[2] < 8 && pair[3] == 0)
        && pairs.iter().any(|pair| pair[1] > 0);
    match width {
        _ if is_text(head) => Some("looks like text, and was read as ids".to_owned()),
        2 if has_wide_ids => Some(format!("looks like ids of 32 bits, which {format} u32 reads")),
        4 if 8 * pairs.iter().filter(|pair| pair[3] > 0).count() > pairs.len() => {
            Some(format!("looks like ids of 16 bits, which {format} u16 reads"))
        }
        _ => None,
    }
}
