//! Maximal unique matches between a reference and a query.
//!
//! The suffixes of both, and of the query's reverse strands, are sorted together, and the stream is
//! used once: no tree is built. A match that is unique in the reference is unique in its query
//! record too unless another such match of that record covers it in the reference.

use super::check_min_len;
use super::mum_candidates::Candidates;
use super::side_corpus::{SideCorpus, corpus_at};
use crate::bits::{bytes_for, from_big_endian, get_fields, put_fields, to_big_endian};
use crate::block::{Context, Meter, Scratch, Session, Transfers};
use crate::error::Result;
use crate::input::{Format, InputOptions};
use crate::options::Options;
use crate::query::{Strand, complement};
use crate::sort::{Shape, Sorted, Sorter};
use crate::store::Document;
use crate::suffix::{self, Algorithm, Plan};
use crate::text::{HeldText, Position, Span, Text, TextWriter};
use std::path::{Path, PathBuf};

/// Finds the maximal matches that are unique in a whole reference, and in one record and strand of
/// a query: those of `mummer -mum`.
///
/// ```
/// # let folder = tempfile::tempdir().unwrap();
/// # let [reference, query] = ["r.fa", "q.fa"].map(|name| folder.path().join(name));
/// std::fs::write(&reference, ">r\nATGAATC\n").unwrap();
/// std::fs::write(&query, ">q\nAGATC\n").unwrap();
/// let mut found = Vec::new();
/// sbtree::MumFinder::new(&reference, &query).min_len(2).find()?.for_each(
///     |_record, _strand| Ok(()),
///     |mum| Ok(found.push((mum.reference_offset, mum.query_offset, mum.len))),
/// )?;
/// assert_eq!(found, [(2, 1, 2), (4, 2, 3)]);
/// # Ok::<(), sbtree::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct MumFinder {
    reference: PathBuf,
    query: PathBuf,
    min_len: u64,
    both_strands: bool,
    input: InputOptions,
    options: Options,
}

/// A maximal unique match. Offsets count from 0.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Mum {
    /// The reference's record.
    pub reference: Document,
    /// Where the match starts in it.
    pub reference_offset: u64,
    /// Where it starts in the query's record; on the reverse strand, in its reverse complement.
    pub query_offset: u64,
    /// Its length.
    pub len: u64,
}

/// The result of a [`MumFinder`], on disk.
pub struct Mums {
    context: Context,
    /// The reference's records, then each strand of each of the query's.
    joint: SideCorpus,
    references: u64,
    strands: &'static [Strand],
    /// Key: the strand's start in the text, the reference position, the length inverted.
    /// Payload: the query offset.
    candidates: Sorted,
}

impl MumFinder {
    /// For two FASTA files, compressed or not, and matches of at least 20 letters on one strand.
    pub fn new(reference: impl Into<PathBuf>, query: impl Into<PathBuf>) -> MumFinder {
        MumFinder {
            reference: reference.into(),
            query: query.into(),
            min_len: 20,
            both_strands: false,
            input: InputOptions::new(),
            options: Options::new(),
        }
    }

    /// Sets the least length of a match.
    pub fn min_len(mut self, min_len: u64) -> MumFinder {
        self.min_len = min_len;
        self
    }

    /// Also matches the query's reverse complement.
    pub fn both_strands(mut self, both_strands: bool) -> MumFinder {
        self.both_strands = both_strands;
        self
    }

    /// Sets which files of a folder or archive are read, and how. The format is always FASTA.
    pub fn input(mut self, input: InputOptions) -> MumFinder {
        self.input = input;
        self
    }

    /// Sets memory, threads and I/O. Temporary files go to the current folder by default.
    pub fn options(mut self, options: Options) -> MumFinder {
        self.options = options;
        self
    }

    /// Does the work.
    pub fn find(self) -> Result<Mums> {
        check_min_len(self.min_len)?;
        let context = &Context::new(&self.options, Path::new("."))?;
        context.check_tmp_dir()?;
        context.begin_phase("read input");
        let strands = &[Strand::Forward, Strand::Reverse][..1 + usize::from(self.both_strands)];
        let fasta = self.input.clone().format(Format::Fasta);
        let mut references = 0;
        let mut reference_len = 0;
        let query = SideCorpus::new(context, |writer| {
            corpus_at(&self.query, &fasta, context.memory()).read(context, writer)
        })?;
        let joint = SideCorpus::new(context, |writer| {
            corpus_at(&self.reference, &fasta, context.memory()).read(context, writer)?;
            (references, reference_len) =
                (writer.contents().documents, writer.contents().text_bytes);
            append_strands(context, &query, strands, writer)
        })?;
        drop(query);
        let candidates = sort_by_reference(
            context,
            &joint,
            self.unique_in_reference(context, &joint, reference_len)?,
        )?;
        Ok(Mums { context: context.clone(), joint, references, strands, candidates })
    }

    /// By query position: the reference position and the length.
    fn unique_in_reference(
        &self,
        context: &Context,
        joint: &SideCorpus,
        reference_len: u64,
    ) -> Result<Sorted> {
        let text = &joint.text;
        let width = bytes_for(joint.text.len());
        let plan = Plan::new(context, text.len(), text.documents(), Algorithm::Auto);
        let suffixes = suffix::sort_with_lcp(context, text, plan, None, Meter::WHOLE.part(0.8))?;
        context.begin_phase("find matches");
        let scratch = Scratch::new(context, 16 * text.len());
        let shape = Shape { key: width, payload: 2 * width };
        let mut sorter =
            Sorter::new(&scratch, shape, text.len() - reference_len, suffixes.free_memory() / 4)?;
        let mut emit = |query, reference, len| {
            let (key, payload) = sorter.push()?;
            to_big_endian(query, key);
            put_fields([reference, len], payload);
            Ok(())
        };
        let mut candidates = Candidates::new(&scratch, reference_len, self.min_len, &mut emit)?;
        suffixes.for_each_batch(Meter::WHOLE.part(0.2), |batch| {
            batch.iter().try_for_each(|&suffix| candidates.push(suffix))
        })?;
        candidates.finish()?;
        sorter.finish(context.memory() / 4)
    }
}

fn append_strands(
    context: &Context,
    query: &SideCorpus,
    strands: &[Strand],
    writer: &mut TextWriter,
) -> Result<()> {
    let mut held = HeldText::default();
    let mut piece = Vec::new();
    let step = context.stream_bytes(context.memory() / 16) as u64;
    for record in query.documents() {
        let record = record?;
        query.read(&mut held, record.text.clone(), |bytes| writer.write(bytes))?;
        writer.end_document(record.name(), true)?;
        if strands.contains(&Strand::Reverse) {
            for start in
                (0..record.len().div_ceil(step)).rev().map(|index| record.text.start + index * step)
            {
                query.read(&mut held, start..record.text.end.min(start + step), |bytes| {
                    piece.extend(bytes.iter().map(|&base| complement(base, false)));
                    Ok(())
                })?;
                piece.reverse();
                writer.write(&piece)?;
                piece.clear();
            }
            writer.end_document(record.name(), true)?;
        }
    }
    Ok(())
}

/// Drops the candidates that only shorten the one before, and sorts the rest for [`Mums`].
fn sort_by_reference(
    context: &Context,
    joint: &SideCorpus,
    mut by_query: Sorted,
) -> Result<Sorted> {
    let len = joint.text.len();
    let width = bytes_for(joint.text.len());
    let memory = context.memory() / 8 * 3;
    let mut sorter = Sorter::new(
        &Scratch::new(context, len),
        Shape { key: 3 * width, payload: width },
        len,
        memory,
    )?;
    let mut cursor = joint.table.cursor();
    let mut session = Session::new(None);
    let mut span = Span::default();
    let mut shortened = None;
    while let Some((key, payload)) = by_query.next()? {
        let [query] = get_fields(key);
        let [reference, matched] = get_fields(payload);
        if shortened.replace([query + 1, reference + 1, matched - 1])
            != Some([query, reference, matched])
        {
            cursor.move_to(&mut session, &mut span, query)?;
            let (key, payload) = sorter.push()?;
            put_fields([span.text.start, reference, len - matched], key);
            put_fields([query - span.text.start], payload);
        }
    }
    sorter.finish(memory)
}

impl Mums {
    /// The reference's records. The iterator is good only up to an error.
    pub fn references(&self) -> impl Iterator<Item = Result<Document>> {
        self.joint.documents().take(self.references as usize)
    }

    /// Calls `begin` for each record and strand of the query, then `found` for each of its matches,
    /// in the order of the reference. The result is the blocks that the whole search moved.
    pub fn for_each(
        self,
        mut begin: impl FnMut(&Document, Strand) -> Result<()>,
        mut found: impl FnMut(Mum) -> Result<()>,
    ) -> Result<Transfers> {
        let Mums { context, joint, references, strands, mut candidates } = self;
        let mut cursor = joint.table.cursor();
        let mut session = Session::new(None);
        let mut next = || -> Result<_> {
            let record = candidates
                .next()?
                .map(|(key, payload)| (get_fields::<3>(key), from_big_endian(payload)));
            Ok(record.map(|([strand, start, inverted], offset)| {
                (strand, start..start + joint.text.len() - inverted, offset)
            }))
        };
        let mut upcoming = next()?;
        for (record, &strand) in
            joint.documents().skip(references as usize).zip(strands.iter().cycle())
        {
            let record = record?;
            let mut covered_to = 0;
            begin(&record, strand)?;
            while let Some((start, range, query_offset)) =
                upcoming.clone().filter(|(start, ..)| record.text.contains(start))
            {
                upcoming = next()?;
                let has_twin = upcoming
                    .as_ref()
                    .is_some_and(|(other, twin, _)| (*other, twin) == (start, &range));
                if range.end > covered_to && !has_twin {
                    let span = cursor.containing(&mut session, Position(range.start), 0)?;
                    let reference = Document::read(&mut cursor, &mut session, &span, 0)?;
                    found(Mum {
                        reference,
                        reference_offset: range.start - span.text.start,
                        query_offset,
                        len: range.end - range.start,
                    })?;
                }
                covered_to = covered_to.max(range.end);
            }
        }
        Ok(context.counters().transfers())
    }
}
