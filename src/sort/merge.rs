//! The multiway merge: a loser tree with offset-value codes.
//!
//! Keys are cut into columns of seven bytes. Each loser in the tree carries a code: the first
//! column in which it differs from the record that beat it, and its value there. Two records
//! coded against the same one compare as their codes do, so most matches are one integer
//! comparison, and no column of a key is compared twice, however long the common prefixes.
//!
//! With f streams in memory, r runs take ⌈log_f r⌉ passes, the last straight to the caller.

use super::run::{COLUMN_BYTES, MAX_KEY, Record, RunWriter, Shape};
use crate::block::{Reader, Scratch, Spool};
use crate::error::Result;
use std::collections::VecDeque;
use std::hint::select_unpredictable;

const MAX_COLUMNS: usize = MAX_KEY / COLUMN_BYTES;
/// The code of a key that equals the one it is coded against.
const EQUAL: u64 = 0;
const EXHAUSTED: u64 = u64::MAX;

/// The order of records whose keys are equal.
pub trait TieBreak: Copy {
    fn precedes(&self, a: &Record, b: &Record) -> bool;
}

/// Equal keys may come in any order.
impl TieBreak for () {
    fn precedes(&self, _: &Record, _: &Record) -> bool {
        false
    }
}

#[derive(Clone, Copy)]
struct Player {
    code: u64,
    run: usize,
}

pub struct Merge<T> {
    shape: Shape,
    tie_break: T,
    readers: Vec<Reader>,
    heads: Vec<Record>,
    /// The winner, then the loser of each match, as a heap with the runs as its leaves.
    tree: Vec<Player>,
    /// For each column, the bytes that belong to the key.
    masks: [u64; MAX_COLUMNS + 1],
    started: bool,
}

impl<T: TieBreak> Merge<T> {
    /// Merges `runs` in `memory`, and frees their disk space as it goes.
    pub fn new(
        scratch: &Scratch,
        runs: Vec<Spool>,
        shape: Shape,
        tie_break: T,
        memory: usize,
    ) -> Result<Merge<T>> {
        let context = scratch.context();
        let fan_in = context.fan(memory).max(3);
        let mut runs: VecDeque<Spool> = runs.into_iter().filter(|run| run.len() > 0).collect();
        while runs.len() > fan_in {
            // One buffer is the output's. Merge no more than makes the rest fit.
            let count = (fan_in - 1).min(runs.len() - fan_in + 1);
            let mut buffers = context.stream_buffers(count + 1, memory)?;
            let out = RunWriter::new(scratch, shape.key, buffers.swap_remove(0));
            let readers = runs.drain(..count).zip(buffers).map(|(run, buffer)| run.drain(buffer));
            let merged = Merge::start(readers.collect(), shape, tie_break)?.into_run(out)?;
            runs.push_back(merged);
        }
        let buffers = context.stream_buffers(runs.len(), memory)?;
        let readers = runs.into_iter().zip(buffers).map(|(run, buffer)| run.drain(buffer));
        Merge::start(readers.collect(), shape, tie_break)
    }

    /// Writes all records as one run.
    pub fn into_run(mut self, mut out: RunWriter) -> Result<Spool> {
        let shape = self.shape;
        while let Some(record) = self.next()? {
            let payload = out.push_key(|offset| record.word(shape.key, offset))?;
            payload.write_wide(&record.payload, shape.payload)?;
        }
        Ok(out.finish()?.0)
    }

    fn start(readers: Vec<Reader>, shape: Shape, tie_break: T) -> Result<Merge<T>> {
        let count = readers.len();
        let mut merge = Merge {
            shape,
            tie_break,
            readers,
            heads: vec![Record::EMPTY; count],
            tree: vec![Player { code: EXHAUSTED, run: 0 }; count.max(1)],
            masks: std::array::from_fn(|column| {
                let bytes = shape.key.saturating_sub(column * COLUMN_BYTES).min(COLUMN_BYTES);
                !(u64::MAX >> (8 * bytes))
            }),
            started: false,
        };
        if count > 0 {
            merge.tree[0] = merge.play_subtree(1)?;
        }
        Ok(merge)
    }

    fn play_subtree(&mut self, node: usize) -> Result<Player> {
        if node >= self.readers.len() {
            return self.advance(node - self.readers.len());
        }
        let left = self.play_subtree(2 * node)?;
        let right = self.play_subtree(2 * node + 1)?;
        let (winner, loser) = self.play(left, right);
        self.tree[node] = loser;
        Ok(winner)
    }

    /// The next record in order.
    #[inline(always)]
    pub fn next(&mut self) -> Result<Option<&Record>> {
        Ok(self.next_with_equality()?.map(|(record, _)| record))
    }

    /// The next record, and whether its key equals that of the one before.
    #[inline(always)]
    pub fn next_with_equality(&mut self) -> Result<Option<(&Record, bool)>> {
        if std::mem::replace(&mut self.started, true) && self.tree[0].code != EXHAUSTED {
            let run = self.tree[0].run;
            let mut winner = self.advance(run)?;
            let mut node = (run + self.readers.len()) / 2;
            while node > 0 {
                (winner, self.tree[node]) = self.play(winner, self.tree[node]);
                node /= 2;
            }
            self.tree[0] = winner;
        }
        let Player { code, run } = self.tree[0];
        Ok((code != EXHAUSTED).then(|| (&self.heads[run], code == EQUAL)))
    }

    /// Reads a run's next record. Front coding has already compared it with the last winner.
    #[inline(always)]
    fn advance(&mut self, run: usize) -> Result<Player> {
        let reader = &mut self.readers[run];
        if reader.is_finished() {
            return Ok(Player { code: EXHAUSTED, run });
        }
        let (shared, value) = self.heads[run].read_next(reader, self.shape)?;
        let code = self.code(shared / COLUMN_BYTES, value);
        Ok(Player { code: select_unpredictable(shared == self.shape.key, EQUAL, code), run })
    }

    /// A later column means a longer match with the smaller record, and so a smaller code.
    #[inline(always)]
    fn code(&self, column: usize, value: u64) -> u64 {
        ((MAX_COLUMNS - column) as u64) << 56 | (value & self.masks[column]) >> 8
    }

    /// The winner and the loser, the loser coded against the winner.
    #[inline(always)]
    fn play(&self, a: Player, b: Player) -> (Player, Player) {
        if a.code == b.code {
            let (a_wins, code) = self.compare_further(a.code, a.run, b.run);
            let (run, loser) = exchange_unless(a_wins, a.run as u64, b.run as u64);
            return (
                Player { code: a.code, run: run as usize },
                Player { code, run: loser as usize },
            );
        }
        let (run, loser) = exchange_unless(a.code < b.code, a.run as u64, b.run as u64);
        (
            Player { code: a.code.min(b.code), run: run as usize },
            Player { code: a.code.max(b.code), run: loser as usize },
        )
    }

    /// Settles a match of equal codes: whether `a` wins, and the loser's new code.
    #[inline(always)]
    fn compare_further(&self, code: u64, a: usize, b: usize) -> (bool, u64) {
        if code != EQUAL {
            if code == EXHAUSTED {
                return (true, EXHAUSTED);
            }
            let mut column = MAX_COLUMNS + 1 - (code >> 56) as usize;
            while column * COLUMN_BYTES < self.shape.key {
                let code_a = self.code(column, self.heads[a].column(column));
                let code_b = self.code(column, self.heads[b].column(column));
                if code_a != code_b {
                    return (code_a < code_b, code_a.max(code_b));
                }
                column += 1;
            }
        }
        (self.tie_break.precedes(&self.heads[a], &self.heads[b]), EQUAL)
    }
}

/// `(a, b)` or `(b, a)`, without a branch: who wins a match is as good as random.
#[inline(always)]
fn exchange_unless(keep: bool, a: u64, b: u64) -> (u64, u64) {
    let first = select_unpredictable(keep, a, b);
    (first, a ^ b ^ first)
}
