//! The body of a new Arrow batch. It waits in a queue, since its description must be written first.

use crate::block::{Context, SpillQueue};
use crate::error::Result;
use crate::input::peek::{Peeked, unwrapped};
use crate::input::seekable::Seekable;
use polars_arrow_format::ipc::{Buffer, CompressionType, FieldNode};
use std::io::{self, BufRead, Write};

pub const ALIGNMENT: u64 = 8;
const ZSTD_LEVEL: i32 = 1;

pub struct Body {
    pub bytes: SpillQueue,
    codec: Option<CompressionType>,
    pub nodes: Vec<FieldNode>,
    pub buffers: Vec<Buffer>,
    /// For each field of views, the buffers that they point into.
    pub viewed_counts: Vec<i64>,
}

struct Appender<'q>(&'q mut SpillQueue);

impl Write for Appender<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.push(bytes).map(|()| bytes.len()).map_err(io::Error::other)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

pub fn pour(queue: &mut SpillQueue, out: &mut dyn Write) -> Result<()> {
    queue.take(queue.len(), |bytes| out.write_all(bytes).map_err(unwrapped))
}

pub fn copy(stored: Seekable, out: &mut dyn Write) -> Result<()> {
    let mut stored = Peeked::new(stored);
    while let len @ 1.. = stored.fill_buf().map_err(unwrapped)?.len() {
        out.write_all(stored.head()).map_err(unwrapped)?;
        stored.consume(len);
    }
    Ok(())
}

impl Body {
    pub fn new(context: &Context, codec: Option<CompressionType>) -> Body {
        let bytes = SpillQueue::new(context);
        Body { bytes, codec, nodes: Vec::new(), buffers: Vec::new(), viewed_counts: Vec::new() }
    }

    pub fn add_node(&mut self, len: u64, nulls: u64) {
        self.nodes.push(FieldNode { length: len as i64, null_count: nulls as i64 });
    }

    fn add_with(&mut self, write: impl FnOnce(Appender) -> Result<()>) -> Result<()> {
        let start = self.bytes.len();
        write(Appender(&mut self.bytes))?;
        let len = self.bytes.len() - start;
        self.buffers.push(Buffer { offset: start as i64, length: len as i64 });
        self.bytes
            .push(&[0; ALIGNMENT as usize][..(len.next_multiple_of(ALIGNMENT) - len) as usize])
    }

    /// A buffer of the old batch, as it is stored there.
    pub fn add_stored(&mut self, stored: Seekable) -> Result<()> {
        self.add_with(|mut out| copy(stored, &mut out))
    }

    pub fn add_empty(&mut self) -> Result<()> {
        self.add_with(|_| Ok(()))
    }

    /// A buffer of all that `plain` holds.
    pub fn add(&mut self, plain: &mut SpillQueue) -> Result<()> {
        let (len, codec) = (plain.len(), self.codec);
        self.add_with(|mut out| {
            let Some(codec) = codec.filter(|_| len > 0) else { return pour(plain, &mut out) };
            out.0.push_number(len)?;
            if codec == CompressionType::Zstd {
                let mut encoder = zstd::Encoder::new(out, ZSTD_LEVEL).map_err(unwrapped)?;
                encoder.set_pledged_src_size(Some(len)).map_err(unwrapped)?;
                pour(plain, &mut encoder)?;
                return encoder.finish().map(drop).map_err(unwrapped);
            }
            let mut encoder = crate::input::containers::codec::lz4_encoder(out);
            pour(plain, &mut encoder)?;
            encoder.finish().map(drop).map_err(|error| unwrapped(error.into()))
        })
    }
}
