//! Checking a whole index, within M.

use super::index::Index;
use super::segment::Segment;
use crate::block::{Meter, Session};
use crate::error::Result;
use crate::suffix::check_order;
use crate::text::{Span, Text, Window};

impl Index {
    /// Checks every checksum, the document table, the tree's invariants and the suffix order itself.
    ///
    /// It takes about as long as a build, and temporary files of some 12 bytes per text byte. The
    /// first fault found is returned as [`Damaged`](crate::ErrorKind::Damaged). An index opened with
    /// no [cache](crate::Options::cache) leaves the check the most memory.
    pub fn verify(&self) -> Result<()> {
        let total = self.info().text_bytes;
        self.segments.iter().try_for_each(|segment| {
            self.verify_segment(segment, Meter::WHOLE.items(segment.text.len(), total))
        })
    }

    fn verify_segment(&self, segment: &Segment, meter: Meter) -> Result<()> {
        let context = &self.context;
        let len = segment.text.len();
        context.begin_phase("checksums");
        for file in segment.files() {
            file.scan(0..file.blocks(), &mut context.stream_buffer()?, |_, _| Ok(()))?;
        }
        self.verify_documents(segment)?;
        context.advance(meter.part(0.05));

        context.begin_phase("tree");
        let share = self.workspace().claim_all();
        let flaw = check_order(context, &segment.text, share.bytes(), |claim| {
            const STEP: u64 = 1 << 20;
            let mut seen = 0u64;
            segment.tree.check(context, &segment.text, |suffix| {
                seen += 1;
                if seen.is_multiple_of(STEP) {
                    context.advance(meter.part(0.25).items(STEP, len));
                }
                claim(suffix)
            })?;
            context.begin_phase("suffix order");
            Ok(())
        })?;
        context.advance(meter.part(0.7));
        flaw.map_or(Ok(()), |flaw| Err(segment.tree.file().damaged(flaw)))
    }

    /// The table's documents must cover the text and the names, and end where the text marks an end.
    fn verify_documents(&self, segment: &Segment) -> Result<()> {
        let context = &self.context;
        let text = &segment.text;
        let mut window = Window::new(context, text, context.lone_stream_bytes())?;
        let mut staging = context.stream_buffer()?;
        let mut session = Session::new(None);
        let mut cursor = segment.documents.cursor();
        let mut span = Span::default();
        for number in 0..segment.documents.len() {
            span = cursor.next_span(&mut session)?;
            let mut position = span.text.start;
            while position < span.text.end {
                if position >= window.start() + window.len() as u64 {
                    window.load(text, position, &mut staging)?;
                }
                let marked =
                    window.next_document_end((position - window.start()) as usize, window.len());
                position = window.start() + window.len().min(marked + 1) as u64;
                if position > span.text.end
                    || (marked < window.len()) != (position == span.text.end)
                {
                    return Err(text
                        .file()
                        .damaged(format!("document {number} does not end where the table says")));
                }
            }
        }
        segment.documents.check_last(&span)
    }
}
