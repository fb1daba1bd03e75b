//! Prefix doubling on the valleys' names (Larsson and Sadakane, 2007).
//!
//! A *group* is the valleys that agree in their first h names, and its rank is its first index. A round
//! sorts each group by the ranks h valleys on, which doubles h. Groups are independent, so threads share
//! them. Long repeats would take many rounds, and are left to libsais, which is linear.

use super::team::{Team, shared};
use crate::bits::prefetch;
use crate::error::Result;
use crate::suffix::sais;
use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;

/// How often a valley may be sorted, on average. Ordinary text takes three to five times.
const MOST_SORTS_EACH: usize = 10;
const PREFETCH_DISTANCE: usize = 24;
const STARTS_GROUP: u64 = 1 << 31;

/// A key, above a bit that starts a group and a valley's number. A group of one is *settled*, and its
/// key is 0, or how many settled items can be skipped from there.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(transparent)]
pub struct Item(u64);

impl Item {
    #[inline(always)]
    pub fn new(number: u32, starts_group: bool) -> Item {
        Item(u64::from(number) | (STARTS_GROUP * u64::from(starts_group)))
    }

    #[inline(always)]
    fn number(self) -> usize {
        (self.0 % STARTS_GROUP) as usize
    }

    #[inline(always)]
    fn starts_group(self) -> bool {
        self.0 & STARTS_GROUP != 0
    }

    #[inline(always)]
    fn key(self) -> usize {
        (self.0 >> 32) as usize
    }

    #[inline(always)]
    fn with_key(self, key: usize) -> Item {
        Item((key as u64) << 32 | u64::from(self.0 as u32))
    }
}

/// Whole groups, and the index of the first.
struct Task<'a> {
    first: usize,
    items: &'a mut [Item],
}

/// Makes `ranks` those of the valleys, by number. The `items` come sorted and grouped by their names.
pub fn rank(items: &mut [Item], ranks: &mut [u32], team: Team) -> Result<()> {
    let len = items.len();
    let mut tasks = cut_into_tasks(items, team);
    let shared_ranks = shared(ranks);
    team.run(len, tasks.iter(), |task| task.write_ranks(shared_ranks))?;
    let (mut unsettled, mut sorted, mut reach) = (len, 0, 1);
    while sorted <= MOST_SORTS_EACH * len {
        let counts =
            team.run(unsettled, tasks.iter_mut(), |task| task.fetch_keys(shared_ranks, reach))?;
        unsettled = counts.into_iter().sum();
        if unsettled == 0 {
            return Ok(());
        }
        team.run(unsettled, tasks.iter_mut(), |task| task.sort_groups(shared_ranks))?;
        sorted += unsettled;
        reach *= 2;
    }
    let order = bytemuck::cast_slice_mut(items);
    sais::integers(ranks, order)?;
    order[..len].iter().zip(0..).for_each(|(&number, rank)| ranks[number as usize] = rank);
    Ok(())
}

fn cut_into_tasks(mut items: &mut [Item], team: Team) -> Vec<Task<'_>> {
    let task_len = team.task_len(items.len());
    let mut tasks = Vec::new();
    let mut first = 0;
    while !items.is_empty() {
        let len = (task_len..items.len())
            .find(|&index| items[index].starts_group())
            .unwrap_or(items.len());
        let own;
        (own, items) = items.split_at_mut(len);
        tasks.push(Task { first, items: own });
        first += len;
    }
    // The longest, which is one huge group, should not come last.
    tasks.sort_by_key(|task| std::cmp::Reverse(task.items.len()));
    tasks
}

#[inline(always)]
fn is_settled(items: &[Item], index: usize) -> bool {
    items[index].starts_group() && items.get(index + 1).is_none_or(|next| next.starts_group())
}

/// The first index from `start` on that is not settled. The skip is noted for the next time.
#[inline(always)]
fn skip_settled(items: &mut [Item], start: usize) -> usize {
    let mut index = start;
    while index < items.len() && is_settled(items, index) {
        index += items[index].key().max(1);
    }
    if index > start {
        items[start] = items[start].with_key(index - start);
    }
    index
}

impl Task<'_> {
    fn write_ranks(&self, ranks: &[AtomicU32]) {
        let mut rank = 0;
        for (index, item) in self.items.iter().enumerate() {
            if let Some(ahead) = self.items.get(index + PREFETCH_DISTANCE) {
                prefetch(ranks, ahead.number());
            }
            rank = if item.starts_group() { self.first + index } else { rank };
            ranks[item.number()].store(rank as u32, Relaxed);
        }
    }

    /// Gives each unsettled item the rank `reach` valleys on, and counts those. The last valley of a
    /// document has a name of its own, so there always is one.
    #[inline(never)]
    fn fetch_keys(&mut self, ranks: &[AtomicU32], reach: usize) -> usize {
        let items = &mut *self.items;
        let mut count = 0;
        let mut index = skip_settled(items, 0);
        while index < items.len() {
            if let Some(ahead) = items.get(index + PREFETCH_DISTANCE) {
                prefetch(ranks, ahead.number() + reach);
            }
            items[index] =
                items[index].with_key(ranks[items[index].number() + reach].load(Relaxed) as usize);
            count += 1;
            index = skip_settled(items, index + 1);
        }
        count
    }

    #[inline(never)]
    fn sort_groups(&mut self, ranks: &[AtomicU32]) {
        let items = &mut *self.items;
        let mut start = skip_settled(items, 0);
        while start < items.len() {
            let end = (start + 1..items.len())
                .find(|&index| items[index].starts_group())
                .unwrap_or(items.len());
            items[start].0 &= !STARTS_GROUP;
            items[start..end].sort_unstable_by_key(|item| item.key());
            let (mut rank, mut last_key) = (start, usize::MAX);
            for index in start..end {
                if let Some(ahead) = items.get(index + PREFETCH_DISTANCE) {
                    prefetch(ranks, ahead.number());
                }
                let item = items[index];
                let starts_group = std::mem::replace(&mut last_key, item.key()) != item.key();
                rank = if starts_group { index } else { rank };
                items[index] = Item::new(item.number() as u32, starts_group);
                if rank > start {
                    ranks[item.number()].store((self.first + rank) as u32, Relaxed);
                }
            }
            start = skip_settled(items, end);
        }
    }
}
