//! What a round has found of each minimizer run that is not a first one, from any order into that of the text.

use super::record::{Entry, PositionBytes};
use super::search::Search;
use super::spans::{Span, SpanWriter, Spans};
use crate::bits::{array, load_uint};
use crate::block::{Buffer, RecordFile, RecordFileWriter, Scratch};
use crate::error::Result;
use crate::sort::{Shape, Sorter};

const IS_REPEATED: u16 = 1 << 15;
const SOURCE_BYTES: usize = 6;
pub const VERDICT_ROOM: usize = 24;

#[derive(Clone, Copy)]
pub struct Verdict {
    pub windows: Span,
    /// Else they stay open.
    pub is_repeated: bool,
}

/// The windows that a round has left open, and those that it has found repeated.
pub struct Outcome {
    pub open: Spans,
    pub repeated: Spans,
}

/// Key: position. Payload: windows under a bit, and perhaps the source.
#[derive(Clone, Copy)]
pub struct VerdictLayout {
    position: PositionBytes,
    has_source: bool,
}

impl VerdictLayout {
    pub fn new(search: &Search) -> VerdictLayout {
        VerdictLayout { position: PositionBytes::of(search), has_source: search.keeps_sources }
    }

    fn shape(self) -> Shape {
        Shape { key: self.position.0, payload: 2 + SOURCE_BYTES * usize::from(self.has_source) }
    }

    pub fn bytes(self) -> usize {
        self.shape().key + self.shape().payload
    }

    /// It spoils up to eight bytes after the record.
    #[inline(always)]
    pub fn write(self, Verdict { windows, is_repeated }: Verdict, record: &mut [u8]) {
        self.position.write(windows.start, record);
        let len = windows.len as u16 | (IS_REPEATED * u16::from(is_repeated));
        let payload = windows.source << 16 | u64::from(len);
        record[self.position.0..][..8].copy_from_slice(&payload.to_le_bytes());
    }

    #[inline(always)]
    fn read(self, key: &[u8], payload: &[u8]) -> Verdict {
        let len = u16::from_le_bytes(array(payload, 0));
        let source = if self.has_source { load_uint(payload, 2, SOURCE_BYTES) } else { 0 };
        Verdict {
            windows: Span {
                start: self.position.read(key),
                len: (len & !IS_REPEATED).into(),
                source,
            },
            is_repeated: len & IS_REPEATED != 0,
        }
    }
}

pub struct Verdicts {
    scratch: Scratch,
    file: RecordFile,
    pub(super) layout: VerdictLayout,
}

pub struct VerdictsInput<'a> {
    pub(super) writer: RecordFileWriter<'a>,
    layout: VerdictLayout,
}

impl Verdicts {
    pub(super) fn new(search: &Search, scratch: &Scratch) -> Verdicts {
        let layout = VerdictLayout::new(search);
        Verdicts {
            scratch: scratch.clone(),
            file: RecordFile::new(scratch.device(), layout.bytes()),
            layout,
        }
    }

    /// An input for one thread.
    pub(super) fn input(&self, buffer: Buffer) -> VerdictsInput<'_> {
        VerdictsInput { writer: self.file.writer(buffer), layout: self.layout }
    }

    /// Sorts them in half of the search's memory. The rest is for the streams of `visit`.
    pub(super) fn in_order(
        self,
        search: &Search,
        mut visit: impl FnMut(Verdict) -> Result<()>,
    ) -> Result<()> {
        let (size, buffer) = (self.file.size(), self.scratch.context().stream_buffer()?);
        let memory = search.memory / 2;
        let mut sorter = Sorter::new(&self.scratch, self.layout.shape(), size.records, memory)?;
        self.file.drain(0..size.blocks, buffer, |record| sorter.push_whole(record))?;
        let mut sorted = sorter.finish(memory)?;
        while let Some((key, payload)) = sorted.next_padded()? {
            visit(self.layout.read(key, payload))?;
        }
        Ok(())
    }

    pub fn into_outcome(self, search: &Search) -> Result<Outcome> {
        let mut open = SpanWriter::new(search.context, false)?;
        let mut repeated = SpanWriter::new(search.context, search.keeps_sources)?;
        // Only windows of one byte are neighbours across a document's end, where a source must start anew.
        let may_join = search.window_len > 1 || !search.keeps_sources;
        self.in_order(search, |Verdict { windows, is_repeated }| {
            let windows = Span { start: search.within_shard(windows.start), ..windows };
            match is_repeated {
                true if may_join => repeated.join(windows),
                true => repeated.push(windows),
                false => open.join(windows),
            }
        })?;
        Ok(Outcome { open: open.finish()?, repeated: repeated.finish()? })
    }
}

impl VerdictsInput<'_> {
    #[inline(always)]
    fn push(&mut self, entry: Entry, source: Option<u64>) -> Result<()> {
        if entry.windows == 0 {
            return Ok(());
        }
        let windows =
            Span { start: entry.position, len: entry.windows.into(), source: source.unwrap_or(0) };
        let verdict = Verdict { windows, is_repeated: source.is_some() };
        self.writer.push().map(|record| self.layout.write(verdict, record))
    }

    #[inline(always)]
    pub(super) fn stays_open(&mut self, entry: Entry) -> Result<()> {
        self.push(entry, None)
    }

    #[inline(always)]
    pub(super) fn repeats(&mut self, entry: Entry, original: Entry) -> Result<()> {
        self.push(entry, Some(original.position))
    }
}
