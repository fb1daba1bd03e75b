//! Checking a whole index, within M.

use super::index::Index;
use super::segment::Segment;
use crate::block::{Context, Meter, Session, Streams};
use crate::error::Result;
use crate::suffix::check_order;
use crate::text::{HeldText, Span, StoredText, Text, TextWriter};
use crate::tree::check_branches;

impl Index {
    /// Checks every checksum, the document table, the tree's invariants and the suffix order itself.
    ///
    /// It takes about as long as a build, and temporary files of some 13 bytes per text byte. The
    /// first fault found is returned as [`Damaged`](crate::ErrorKind::Damaged). An index opened with
    /// no [cache](crate::Options::cache) leaves the check the most memory.
    pub fn verify(&self) -> Result<()> {
        if let Some(tokenizer) = self.lazy_tokenizer() {
            tokenizer.stored.read(&tokenizer.file, &tokenizer.folder)?;
        }
        let total = self.info().text_bytes;
        self.segments.iter().try_for_each(|segment| {
            self.verify_segment(segment, Meter::WHOLE.items(segment.text.len(), total))
        })
    }

    fn verify_segment(&self, segment: &Segment, meter: Meter) -> Result<()> {
        // Most are open while the lists of continuations are checked.
        let share = self.workspace().claim_all(Streams(4));
        let context = share.context();
        let len = segment.tree.keys();
        context.begin_phase("checksums");
        segment.text.check_blocks(&mut context.stream_buffer()?)?;
        for file in segment.table_files() {
            file.scan(0..file.blocks(), &mut context.stream_buffer()?, |_, _| Ok(()))?;
        }
        // Comparing suffixes reads the text many times over, and at random.
        let text = &Index::unpack(context, segment)?;
        context.advance(meter.part(0.05));

        context.begin_phase("tree");
        let flaw = check_order(
            context,
            text,
            self.starts(),
            segment.tree.format().label_rule(),
            share.bytes(),
            |claim| {
                const STEP: u64 = 1 << 20;
                let mut seen = 0u64;
                segment.tree.check(context, text, |suffix, label| {
                    seen += 1;
                    if seen.is_multiple_of(STEP) {
                        context.advance(meter.part(0.25).items(STEP, len));
                    }
                    claim(suffix, label)
                })?;
                context.begin_phase("suffix order");
                Ok(())
            },
        )?;
        context.advance(meter.part(0.7));
        flaw.map_or(Ok(()), |flaw| Err(segment.tree.file().damaged(flaw)))?;
        check_branches(
            context,
            segment.branches.as_ref(),
            &segment.tree,
            text,
            share.bytes() / 4 * 3,
        )
    }

    /// A plain copy of the text. The table's documents must cover it and the names, and end where it
    /// marks an end, and the copy must have the manifest's fingerprint.
    fn unpack(context: &Context, segment: &Segment) -> Result<StoredText> {
        let text = &segment.text;
        let mut copy = TextWriter::temporary(context)?.of(text.alphabet());
        let mut session = Session::new(None);
        let mut held = HeldText::default();
        let mut cursor = segment.documents.cursor();
        let mut span = Span::default();
        let mut held_fields = Default::default();
        for number in 0..segment.documents.len() {
            span = cursor.next_span(&mut session)?;
            if !text.extract_document(&mut session, &mut held, span.text.clone(), |bytes| {
                copy.write(bytes)
            })? {
                return Err(text
                    .file()
                    .damaged(format!("document {number} does not end where the table says")));
            }
            segment.fields(&mut session, &mut held_fields, number)?;
            copy.end_document(b"", false)?;
        }
        segment.documents.check_last(&span)?;
        let (copy, _) = copy.finish(text.folds_case())?;
        match copy.contents().fingerprint == text.contents().fingerprint {
            true => Ok(copy),
            false => Err(text.file().damaged("it is not the text that the manifest describes")),
        }
    }
}
