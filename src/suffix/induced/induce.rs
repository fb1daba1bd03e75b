//! The two scans that put each suffix in its bucket when they pass the one after it in the text.
//!
//! A scan takes all entries of a bucket that are there already as one *step*. Threads first fetch the
//! bytes before those, which is where the time goes, and count them. The counts tell each where to write.

use super::team::{Team, shared};
use super::valleys::Bucket;
use crate::error::Result;
use crate::text::Window;
use std::ops::{Range, RangeInclusive};
use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;

/// Marks a valley in the suffix array.
const MARK: u32 = 1 << 31;
/// Stands for the byte before an entry that induces nothing.
const NOTHING: usize = 256;
const PREFETCH_DISTANCE: usize = 48;

pub struct Inducer<'a> {
    pub text: &'a Window,
    pub has_many_documents: bool,
    pub buckets: &'a [Bucket; 256],
    pub team: Team,
}

/// One scan's state. It goes up the array if `UP`, else down.
struct Scan<'a, const UP: bool> {
    inducer: &'a Inducer<'a>,
    array: &'a [AtomicU32],
    /// For each byte, the edge of what has been induced into its bucket.
    edges: [usize; 256],
    bytes_before: &'a mut [u16],
}

/// Which entries of a step induce.
#[derive(Clone)]
struct Rule {
    /// Those after one of these bytes.
    bytes: RangeInclusive<usize>,
    /// Whether the others are to be marked, unless they start a document.
    marks: bool,
}

impl Inducer<'_> {
    /// Fills `array` from its seeds, with `spare` as work space.
    pub fn run(&self, array: &mut [u32], spare: &mut [u32], marks_valleys: bool) -> Result<()> {
        let (array, bytes_before) = (shared(array), bytemuck::cast_slice_mut(spare));
        let edges = self.buckets.map(|bucket| bucket.start);
        let mut scan = Scan::<true> { inducer: self, array, edges, bytes_before };
        // The empty suffix at each document's end is smaller than all others.
        let mut position = 0;
        while position < self.text.len() {
            position = self.text.next_document_end(position, self.text.len()) + 1;
            put::<true>(
                array,
                &mut scan.edges[usize::from(self.text.symbols()[position - 1])],
                position - 1,
            );
        }
        for (byte, bucket) in self.buckets.iter().enumerate() {
            let rule = Rule { bytes: byte..=255, marks: false };
            let mut passed = bucket.start;
            while passed < scan.edges[byte] {
                let entries = passed..scan.edges[byte];
                passed = entries.end;
                scan.step(entries, &rule)?;
            }
            scan.step(bucket.seeds_start..bucket.end, &rule)?;
        }

        let edges = self.buckets.map(|bucket| bucket.end);
        let mut scan =
            Scan::<false> { inducer: self, array, edges, bytes_before: scan.bytes_before };
        for (byte, bucket) in self.buckets.iter().enumerate().rev() {
            let rule = Rule { bytes: 0..=byte, marks: marks_valleys };
            let mut passed = bucket.end;
            while passed > scan.edges[byte] {
                let entries = scan.edges[byte]..passed;
                passed = entries.start;
                scan.step(entries, &rule)?;
            }
            if let Some(smaller) = byte.checked_sub(1) {
                scan.step(
                    bucket.start..bucket.rising_start,
                    &Rule { bytes: 0..=smaller, marks: false },
                )?;
            }
        }
        Ok(())
    }

    /// The byte before the suffix at `entries[index]`, if the rule has it induce.
    #[inline(always)]
    fn byte_before(&self, entries: &[AtomicU32], index: usize, ahead: usize, rule: &Rule) -> usize {
        if let Some(ahead) = entries.get(ahead) {
            let before = (ahead.load(Relaxed) as usize).wrapping_sub(1);
            self.text.prefetch_symbol(before, self.has_many_documents);
        }
        let position = entries[index].load(Relaxed);
        let Some(before) = (position as usize).checked_sub(1) else { return NOTHING };
        if self.has_many_documents && self.text.ends_document(before) {
            return NOTHING;
        }
        let byte = usize::from(self.text.symbols()[before]);
        let induces = (*rule.bytes.start() <= byte) & (byte <= *rule.bytes.end());
        if rule.marks {
            entries[index].store(position | (MARK * u32::from(!induces)), Relaxed);
        }
        std::hint::select_unpredictable(induces, byte, NOTHING)
    }
}

#[inline(always)]
fn put<const UP: bool>(array: &[AtomicU32], edge: &mut usize, position: usize) {
    *edge -= usize::from(!UP);
    array[*edge].store(position as u32, Relaxed);
    *edge += usize::from(UP);
}

/// The indices below `len`, in a scan's direction.
#[inline(always)]
fn in_order<const UP: bool>(len: usize) -> impl Iterator<Item = usize> {
    (0..len).map(move |index| if UP { index } else { len - 1 - index })
}

impl<const UP: bool> Scan<'_, UP> {
    fn step(&mut self, entries: Range<usize>, rule: &Rule) -> Result<()> {
        let Scan { inducer, array, ref mut edges, ref mut bytes_before } = *self;
        let (team, entries) = (inducer.team, &array[entries]);
        if entries.len() < 2 * team.grain {
            for index in in_order::<UP>(entries.len()) {
                let ahead = if UP {
                    index + PREFETCH_DISTANCE
                } else {
                    index.wrapping_sub(PREFETCH_DISTANCE)
                };
                if let Some(edge) = edges.get_mut(inducer.byte_before(entries, index, ahead, rule))
                {
                    put::<UP>(array, edge, entries[index].load(Relaxed) as usize - 1);
                }
            }
            return Ok(());
        }
        let (len, task_len) = (entries.len(), team.task_len(entries.len()));
        let tasks = entries.chunks(task_len).zip(bytes_before.chunks_mut(task_len));
        let mut counts = team.run(len, tasks, |(entries, bytes)| {
            let mut counts = [0; NOTHING + 1];
            for (index, slot) in bytes[..entries.len()].iter_mut().enumerate() {
                let byte = inducer.byte_before(entries, index, index + PREFETCH_DISTANCE, rule);
                counts[byte] += 1;
                *slot = byte as u16;
            }
            counts
        })?;
        for task in in_order::<UP>(counts.len()) {
            for (count, edge) in counts[task].iter_mut().zip(&mut *edges) {
                *count = std::mem::replace(edge, if UP { *edge + *count } else { *edge - *count });
            }
        }
        let tasks = entries.chunks(task_len).zip(bytes_before.chunks(task_len)).zip(&mut counts);
        let write =
            |((entries, bytes), edges): ((&[AtomicU32], &[u16]), &mut [usize; NOTHING + 1])| {
                for index in in_order::<UP>(entries.len()) {
                    if let Some(edge) = edges[..NOTHING].get_mut(usize::from(bytes[index])) {
                        put::<UP>(array, edge, entries[index].load(Relaxed) as usize - 1);
                    }
                }
            };
        team.run(len, tasks, write).map(drop)
    }
}

/// Fills `out` with the marked entries of `array`, in order.
pub fn gather_marked(array: &[u32], mut out: &mut [u32], team: Team) -> Result<()> {
    let pieces = array.chunks(team.task_len(array.len()));
    let counts = team.run(array.len(), pieces.clone(), |piece| {
        piece.iter().filter(|&&entry| entry >= MARK).count()
    })?;
    let outs = counts
        .into_iter()
        .map(|count| out.split_off_mut(..count).expect("only valleys are marked"));
    let gather = |(piece, out): (&[u32], &mut [u32])| {
        let mut filled = 0;
        for &entry in piece {
            let Some(slot) = out.get_mut(filled) else { break };
            *slot = entry & !MARK;
            filled += usize::from(entry >= MARK);
        }
    };
    team.run(array.len(), pieces.zip(outs), gather).map(drop)
}
