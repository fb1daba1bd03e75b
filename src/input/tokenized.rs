//! Turning documents into ids on their way to a sink.
//!
//! The reader cuts them into excerpts, other threads encode those, and the reader stitches and writes
//! the results in their order. So the ids do not depend on the threads.

use super::documents::{Description, DocumentSink};
use crate::error::{Error, Result};
use crate::options::Options;
use crate::parallel::HandOff;
use crate::text::{Alphabet, EXCERPT_BYTES, Excerpt, Excerpter, Stitcher, THREAD_BYTES, Tokenizer};
use std::collections::VecDeque;
use std::thread::Scope;

const BATCHES_A_THREAD: usize = 4;
/// What an excerpt counts for beside its text, so that a batch of empty documents ends too.
const EXCERPT_OVERHEAD: usize = 128;

/// A document's name and fields.
type Ending = (Vec<u8>, Vec<u8>);
type Batch = Vec<(Excerpt, Option<Ending>)>;
/// A batch that has been encoded, with the first excerpt that could not be, and the cause.
type Encoded = (Batch, Option<(usize, String)>);

pub struct Tokenized<'t> {
    sink: &'t mut dyn DocumentSink,
    tokenizer: &'t Tokenizer,
    alphabet: Alphabet,
    excerpter: Excerpter,
    stitcher: Stitcher<'t>,
    batch: Batch,
    batch_bytes: usize,
    /// A batch goes to a thread, and comes back encoded. Empty if this thread does the work.
    encoders: Vec<HandOff<Encoded>>,
    /// Which of them has each batch that is not written yet, the oldest first.
    pending: VecDeque<usize>,
    most_pending: usize,
    /// Why the open document cannot be tokenised. Its name, which the error needs, comes at its end.
    fault: Option<String>,
    /// The first document whose ids are in doubt and why, and how many are.
    doubts: Option<(String, u64)>,
}

fn encode(tokenizer: &Tokenizer, mut batch: Batch) -> Encoded {
    let mut outcomes = batch.iter_mut().map(|(excerpt, _)| excerpt.encode(tokenizer)).enumerate();
    let fault = outcomes.find_map(|(number, outcome)| Some((number, outcome.err()?)));
    (batch, fault)
}

impl<'t> Tokenized<'t> {
    /// It holds `memory`, or what one thread needs. The threads of `scope` end when it is dropped.
    pub fn new<'s>(
        sink: &'t mut dyn DocumentSink,
        tokenizer: &'t Tokenizer,
        alphabet: Alphabet,
        scope: &'s Scope<'s, '_>,
        threads: usize,
        memory: usize,
    ) -> Tokenized<'t>
    where
        't: 's,
    {
        let threads = threads.min(memory / THREAD_BYTES);
        let start_thread = |_| {
            let (own, other) = HandOff::<Encoded>::pair([]);
            let work = move || {
                while let Ok((batch, _)) = other.receive() {
                    let _ = other.send(encode(tokenizer, batch));
                }
            };
            std::thread::Builder::new().spawn_scoped(scope, work).is_ok().then_some(own)
        };
        let encoders: Vec<_> =
            (0..if threads > 1 { threads } else { 0 }).filter_map(start_thread).collect();
        Tokenized {
            sink,
            tokenizer,
            alphabet,
            excerpter: Excerpter::default(),
            stitcher: Stitcher::new(tokenizer, memory / 2),
            batch: Vec::new(),
            batch_bytes: 0,
            pending: VecDeque::new(),
            most_pending: BATCHES_A_THREAD * encoders.len(),
            encoders,
            fault: None,
            doubts: None,
        }
    }

    /// Writes all that is left, and tells where the ids may not be those of the text.
    pub fn finish(mut self, options: &Options) -> Result<()> {
        self.most_pending = 0;
        self.hand_over()?;
        if self.excerpter.has_replaced {
            options.notice("a tokenizer takes only UTF-8, so other bytes were tokenised as U+FFFD");
        }
        match self.doubts {
            None => {}
            Some((first, 1)) => options.alarm(&first),
            Some((first, count)) => options.alarm(&format!("{first} ({count} documents in all)")),
        }
        Ok(())
    }

    fn add(&mut self, excerpt: Excerpt, ending: Option<Ending>) -> Result<()> {
        let ending_bytes = ending.as_ref().map_or(0, |(name, fields)| name.len() + fields.len());
        self.batch_bytes += excerpt.len() + ending_bytes + EXCERPT_OVERHEAD;
        self.batch.push((excerpt, ending));
        if self.batch_bytes >= EXCERPT_BYTES { self.hand_over() } else { Ok(()) }
    }

    fn hand_over(&mut self) -> Result<()> {
        let batch = std::mem::take(&mut self.batch);
        self.batch_bytes = 0;
        let Some(encoder) = self.least_busy() else {
            return self.write_out(encode(self.tokenizer, batch));
        };
        self.encoders[encoder].send((batch, None))?;
        self.pending.push_back(encoder);
        while self.pending.len() > self.most_pending {
            let oldest = self.pending.pop_front().expect("some are pending");
            self.write_out(self.encoders[oldest].receive()?)?;
        }
        Ok(())
    }

    /// The thread with the fewest batches waiting, so that a slow one holds up no other. Equals take turns.
    fn least_busy(&self) -> Option<usize> {
        let next = self.pending.back().map_or(0, |last| last + 1);
        (next..self.encoders.len()).chain(0..next).min_by_key(|&own| self.encoders[own].backlog())
    }

    fn write_out(&mut self, (batch, mut fault): Encoded) -> Result<()> {
        let mut ids = Vec::new();
        let mut stored = Vec::new();
        for (number, (excerpt, ending)) in batch.into_iter().enumerate() {
            let own_fault = fault.take_if(|(failed, _)| *failed == number).map(|(_, cause)| cause);
            self.fault = self
                .fault
                .take()
                .or(own_fault)
                .or_else(|| self.stitcher.push(excerpt, &mut ids).err());
            stored.clear();
            self.alphabet.store(&ids, &mut stored);
            ids.clear();
            self.sink.write(&stored)?;
            let Some((name, fields)) = ending else { continue };
            if let Some(cause) = &self.fault {
                let name = String::from_utf8_lossy(&name);
                return Err(Error::invalid(format!("{name} cannot be tokenised: {cause}")));
            }
            if let Some(doubt) = self.stitcher.doubt() {
                let first = || (format!("{} {doubt}", String::from_utf8_lossy(&name)), 0);
                self.doubts.get_or_insert_with(first).1 += 1;
            }
            self.sink.end_document(Description {
                name: &name,
                fields: &fields,
                is_sequence: false,
            })?;
        }
        Ok(())
    }
}

impl DocumentSink for Tokenized<'_> {
    fn write(&mut self, mut bytes: &[u8]) -> Result<()> {
        while let Some(excerpt) = self.excerpter.push(&mut bytes) {
            self.add(excerpt, None)?;
        }
        Ok(())
    }

    fn end_document(&mut self, Description { name, fields, .. }: Description) -> Result<()> {
        let excerpt = self.excerpter.finish();
        self.add(excerpt, Some((name.to_owned(), fields.to_owned())))
    }
}
