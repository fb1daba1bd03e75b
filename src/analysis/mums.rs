//! Maximal unique matches between a reference and a query.
//!
//! The suffixes of both, and of the query's reverse strands, are sorted together, and the stream is
//! used once: no tree is built. A match that is unique in the reference is unique in its query
//! record too unless another such match of that record covers it in the reference.

use super::bases::Masked;
use super::check_min_len;
use super::mem_pairs::Pairing;
use super::mum_candidates::Candidates;
use super::side_corpus::{SideCorpus, corpus_at};
use crate::bits::{bytes_for, from_big_endian, get_fields, put_fields, to_big_endian};
use crate::block::{Context, Meter, Scratch, Session, Transfers, divide};
use crate::error::Result;
use crate::input::{Format, InputOptions};
use crate::options::Options;
use crate::query::{Strand, complement};
use crate::sort::{Shape, Sorted, Sorter};
use crate::store::Document;
use crate::suffix::{self, Algorithm, Plan};
use crate::text::{HeldText, Position, Span, Text, TextWriter};
use std::ops::Range;
use std::path::{Path, PathBuf};

/// What stands for all but bases in the reference, and in the query, where only bases match.
const MASKS: [u8; 2] = [1, 2];

/// Where a maximal match must be unique.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Uniqueness {
    /// In the reference, and in its record and strand of the query: `mummer -mum`.
    #[default]
    Both,
    /// In the reference: `mummer -mumreference`.
    Reference,
    /// Nowhere: `mummer -maxmatch`.
    Neither,
}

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
    uniqueness: Uniqueness,
    only_bases: bool,
    forward_positions: bool,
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
    /// Where it starts in the query's record; on the reverse strand, in its reverse complement, unless
    /// [`MumFinder::forward_positions`] is set.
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
    uniqueness: Uniqueness,
    forward_positions: bool,
    /// For matches that are unique in both, the key is the strand's start in the text, the reference position and the
    /// length inverted, and the payload the query offset. The others are as [`MumFinder::by_query`] gives them.
    candidates: Sorted,
}

/// How the steps around the suffix sort divide M.
#[derive(Clone, Copy)]
struct Division {
    /// For a piece of the query that is reversed.
    reversed: usize,
    /// For the matches by query position, which stay until the last step.
    by_query: usize,
    /// Where all pairs are wanted: for the look-up of letters, and for a group of equal suffixes.
    letters: usize,
    group: usize,
    by_reference: usize,
}

impl Division {
    fn of(memory: usize) -> Division {
        let [reversed] = divide(memory, [(1, 16)]);
        let [by_query, letters, group] = divide(memory, [(1, 4), (1, 2), (1, 4)]);
        let [_, by_reference] = divide(memory, [(1, 4), (3, 8)]);
        Division { reversed, by_query, letters, group, by_reference }
    }
}

impl MumFinder {
    /// For two FASTA files, compressed or not, and matches of at least 20 letters on one strand.
    pub fn new(reference: impl Into<PathBuf>, query: impl Into<PathBuf>) -> MumFinder {
        MumFinder {
            reference: reference.into(),
            query: query.into(),
            min_len: 20,
            both_strands: false,
            uniqueness: Uniqueness::Both,
            only_bases: false,
            forward_positions: false,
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

    /// Chooses which maximal matches are found.
    pub fn uniqueness(mut self, uniqueness: Uniqueness) -> MumFinder {
        self.uniqueness = uniqueness;
        self
    }

    /// Lets only A, C, G and T match.
    pub fn only_bases(mut self, only_bases: bool) -> MumFinder {
        self.only_bases = only_bases;
        self
    }

    /// Counts the query's offsets on the reverse strand in the record as it is. They are then those of a match's
    /// first letter on that strand, which is its last in the record.
    pub fn forward_positions(mut self, forward_positions: bool) -> MumFinder {
        self.forward_positions = forward_positions;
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
        let memory = Division::of(context.memory());
        let strands = &[Strand::Forward, Strand::Reverse][..1 + usize::from(self.both_strands)];
        let fasta = self.input.clone().format(Format::Fasta);
        let [reference_mask, query_mask] = MASKS.map(|mask| self.only_bases.then_some(mask));
        let mut references = 0;
        let mut reference_len = 0;
        let query = SideCorpus::new(context, |writer| {
            corpus_at(&self.query, &fasta, context.memory())
                .read(context, &mut Masked { sink: writer, mask: query_mask })
        })?;
        let joint = SideCorpus::new(context, |writer| {
            corpus_at(&self.reference, &fasta, context.memory())
                .read(context, &mut Masked { sink: writer, mask: reference_mask })?;
            (references, reference_len) =
                (writer.contents().documents, writer.contents().text_bytes);
            append_strands(&query, strands, context.stream_bytes(memory.reversed) as u64, writer)
        })?;
        drop(query);
        let by_query = self.by_query(context, &joint, reference_len, memory)?;
        let candidates = match self.uniqueness {
            Uniqueness::Both => sort_by_reference(context, &joint, by_query, memory.by_reference)?,
            _ => by_query,
        };
        let MumFinder { uniqueness, forward_positions, .. } = self;
        Ok(Mums {
            context: context.clone(),
            joint,
            references,
            strands,
            uniqueness,
            forward_positions,
            candidates,
        })
    }

    /// Matches that cannot go on to the right, as (query position, reference position) -> length.
    fn by_query(
        &self,
        context: &Context,
        joint: &SideCorpus,
        reference_len: u64,
        memory: Division,
    ) -> Result<Sorted> {
        let text = &joint.text;
        let plan = Plan::new(context, text.len(), text.documents(), Algorithm::Auto);
        let suffixes = suffix::sort_with_lcp(context, text, plan, None, Meter::WHOLE.part(0.8))?;
        context.begin_phase("find matches");
        let scratch = Scratch::new(context, 16 * text.len());
        let width = bytes_for(text.len());
        let new_sorter = |memory| {
            Sorter::new(&scratch, Shape { key: 2 * width, payload: width }, text.len(), memory)
        };
        let push = |sorter: &mut Sorter, query, reference, len| {
            let (key, payload) = sorter.push()?;
            put_fields([query, reference], key);
            to_big_endian(len, payload);
            Ok(())
        };
        if self.uniqueness == Uniqueness::Neither {
            let masks = if self.only_bases { &MASKS[..] } else { &[] };
            let pairing = Pairing { context, text, reference_len, min_len: self.min_len, masks };
            let grouped = pairing.grouped(suffixes, Meter::WHOLE.part(0.2))?;
            let mut sorter = new_sorter(memory.by_query)?;
            pairing.emit_pairs(
                grouped,
                memory.letters,
                memory.group,
                &mut |query, reference, len| push(&mut sorter, query, reference, len),
            )?;
            return sorter.finish(memory.by_query);
        }
        // The suffixes still hold their part of M.
        let mut sorter = new_sorter(Division::of(suffixes.free_memory()).by_query)?;
        let mut emit = |query, reference, len| push(&mut sorter, query, reference, len);
        let mut candidates = Candidates::new(&scratch, reference_len, self.min_len, &mut emit)?;
        suffixes.for_each_batch(Meter::WHOLE.part(0.2), |batch| {
            batch.iter().try_for_each(|&suffix| candidates.push(suffix))
        })?;
        candidates.finish()?;
        sorter.finish(memory.by_query)
    }
}

/// The matches by query position, without those that only shorten the one before.
struct LeftMaximal {
    by_query: Sorted,
    shortened: Option<[u64; 3]>,
}

impl LeftMaximal {
    /// The query position, the reference position and the length.
    fn next(&mut self) -> Result<Option<[u64; 3]>> {
        while let Some((key, payload)) = self.by_query.next()? {
            let [query, reference] = get_fields(key);
            let len = from_big_endian(payload);
            if self.shortened.replace([query + 1, reference + 1, len - 1])
                != Some([query, reference, len])
            {
                return Ok(Some([query, reference, len]));
            }
        }
        Ok(None)
    }
}

/// The reverse strand is made `step` bytes at a time.
fn append_strands(
    query: &SideCorpus,
    strands: &[Strand],
    step: u64,
    writer: &mut TextWriter,
) -> Result<()> {
    let mut held = HeldText::default();
    let mut piece = Vec::new();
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

/// Sorts the matches that are unique in the reference so that those which cover others come first.
fn sort_by_reference(
    context: &Context,
    joint: &SideCorpus,
    by_query: Sorted,
    memory: usize,
) -> Result<Sorted> {
    let len = joint.text.len();
    let width = bytes_for(joint.text.len());
    let mut sorter = Sorter::new(
        &Scratch::new(context, len),
        Shape { key: 3 * width, payload: width },
        len,
        memory,
    )?;
    let mut cursor = joint.table.cursor();
    let mut session = Session::new(None);
    let mut span = Span::default();
    let mut matches = LeftMaximal { by_query, shortened: None };
    while let Some([query, reference, matched]) = matches.next()? {
        cursor.move_to(&mut session, &mut span, query)?;
        let (key, payload) = sorter.push()?;
        put_fields([span.text.start, reference, len - matched], key);
        put_fields([query - span.text.start], payload);
    }
    sorter.finish(memory)
}

impl Mums {
    /// The reference's records. The iterator is good only up to an error.
    pub fn references(&self) -> impl Iterator<Item = Result<Document>> {
        self.joint.documents().take(self.references as usize)
    }

    /// Calls `begin` for each record and strand of the query, then `found` for each of its matches: in the order of
    /// the reference if they are unique in both, and else of the query. The result is the blocks that the whole search moved.
    pub fn for_each(
        self,
        mut begin: impl FnMut(&Document, Strand) -> Result<()>,
        mut found: impl FnMut(Mum) -> Result<()>,
    ) -> Result<Transfers> {
        let Mums { context, joint, references, strands, uniqueness, forward_positions, candidates } =
            self;
        let mut cursor = joint.table.cursor();
        let mut session = Session::new(None);
        let mut matches = LeftMaximal { by_query: candidates, shortened: None };
        // A match's query position, and its range of the reference.
        let mut next = || -> Result<_> {
            if uniqueness != Uniqueness::Both {
                return Ok(matches.next()?.map(|[query, start, len]| (query, start..start + len)));
            }
            Ok(matches.by_query.next()?.map(|(key, payload)| {
                let [strand, start, inverted] = get_fields(key);
                (strand + from_big_endian(payload), start..start + joint.text.len() - inverted)
            }))
        };
        let mut upcoming = next()?;
        for (record, &strand) in
            joint.documents().skip(references as usize).zip(strands.iter().cycle())
        {
            let record = record?;
            let is_own = |(query, _): &&(u64, Range<u64>)| record.text.contains(query);
            let mut covered_to = 0;
            begin(&record, strand)?;
            while let Some((query, range)) = upcoming.as_ref().filter(is_own).cloned() {
                upcoming = next()?;
                let has_twin =
                    upcoming.as_ref().filter(is_own).is_some_and(|(_, twin)| *twin == range);
                if uniqueness != Uniqueness::Both || (range.end > covered_to && !has_twin) {
                    let span = cursor.containing(&mut session, Position(range.start), 0)?;
                    let is_mirrored = forward_positions && strand == Strand::Reverse;
                    found(Mum {
                        reference: Document::read(&mut cursor, &mut session, &span, 0)?,
                        reference_offset: range.start - span.text.start,
                        query_offset: if is_mirrored {
                            record.text.end - 1 - query
                        } else {
                            query - record.text.start
                        },
                        len: range.end - range.start,
                    })?;
                }
                covered_to = covered_to.max(range.end);
            }
        }
        Ok(context.counters().transfers())
    }
}
