//! The allocator of a dictionary's file.
//!
//! Extents have 2^order blocks, and each order has a queue of free ones on disk. A freed extent
//! waits there until no open reader sees a version that has it. Taking and freeing cost O(1)
//! transfers, and no block that the last commit uses is ever written.

use super::state::{Queue, State};
use crate::bits::array;
use crate::block::{BlockNo, CheckedFile, Pin};
use crate::error::Result;

/// A block of a queue.
pub struct List {
    /// The first generation that does without these extents.
    freed_in: u64,
    pub next: u64,
    pub extents: Vec<u64>,
}

impl List {
    fn capacity(file: &CheckedFile) -> usize {
        file.payload_bytes() / 8 - 3
    }

    pub fn read(file: &CheckedFile, number: u64) -> Result<List> {
        let mut block = vec![0; file.block_size()];
        file.read(BlockNo(number), &mut block)?;
        let word = |index: usize| u64::from_le_bytes(array(&block, 8 * index));
        let count = word(2) as usize;
        if !(1..=List::capacity(file)).contains(&count)
            || (1..count + 3).any(|index| index != 2 && word(index) >= file.blocks())
        {
            return Err(file.damaged(format!("block {number} is not a list of free blocks")));
        }
        Ok(List { freed_in: word(0), next: word(1), extents: (3..3 + count).map(word).collect() })
    }

    fn write(&self, file: &CheckedFile, number: u64) -> Result<()> {
        let mut block = vec![0; file.block_size()];
        let words = [self.freed_in, self.next, self.extents.len() as u64]
            .into_iter()
            .chain(self.extents.iter().copied());
        block
            .chunks_exact_mut(8)
            .zip(words)
            .for_each(|(bytes, word)| bytes.copy_from_slice(&word.to_le_bytes()));
        file.write(BlockNo(number), &mut block)
    }
}

pub fn order_of(blocks: u64) -> usize {
    blocks.next_power_of_two().ilog2() as usize
}

struct Order {
    queue: Queue,
    /// Where the lists of earlier commits end, or the first of them that a reader still needs.
    stop: u64,
    head: Option<List>,
    /// Freed in this transaction, and in no list yet.
    freed: Vec<u64>,
}

impl Order {
    fn new(queue: Queue) -> Order {
        Order { queue, stop: queue.tail, head: None, freed: Vec::new() }
    }
}

pub struct Space<'a> {
    file: &'a CheckedFile,
    pin: &'a Pin,
    /// The generation that is being made.
    pub generation: u64,
    pub blocks: u64,
    orders: Vec<Order>,
    /// Blocks that this transaction wrote and freed again. No reader has seen them.
    recycled: Vec<u64>,
}

impl<'a> Space<'a> {
    pub fn new(file: &'a CheckedFile, pin: &'a Pin, state: &State) -> Space<'a> {
        let orders = state.queues.iter().copied().map(Order::new).collect();
        Space {
            file,
            pin,
            generation: state.generation + 1,
            blocks: state.blocks,
            orders,
            recycled: Vec::new(),
        }
    }

    pub fn allocate(&mut self, order: usize) -> Result<u64> {
        let reused = if order == 0 && !self.recycled.is_empty() {
            self.recycled.pop()
        } else {
            self.take(order)?
        };
        Ok(reused.unwrap_or_else(|| self.grow(order)))
    }

    fn grow(&mut self, order: usize) -> u64 {
        self.blocks += 1 << order;
        self.blocks - (1 << order)
    }

    fn take(&mut self, order: usize) -> Result<Option<u64>> {
        let Some(Order { queue, stop, head, .. }) =
            self.orders.get_mut(order).filter(|order| order.queue.head != order.stop)
        else {
            return Ok(None);
        };
        let list = match head {
            Some(list) => list,
            None => {
                let list = List::read(self.file, queue.head)?;
                if self.pin.others_see_before(list.freed_in)? {
                    *stop = queue.head;
                    return Ok(None);
                }
                head.insert(list)
            }
        };
        let extent = list.extents.get(queue.taken as usize).copied();
        queue.taken += 1;
        if queue.taken >= list.extents.len() as u64 {
            let spent = std::mem::replace(&mut queue.head, list.next);
            (queue.taken, *head) = (0, None);
            self.orders[0].freed.push(spent);
        }
        Ok(extent)
    }

    /// `is_fresh` says that this transaction allocated the extent.
    pub fn free(&mut self, start: u64, order: usize, is_fresh: bool) -> Result<()> {
        let capacity = List::capacity(self.file);
        if is_fresh && order == 0 && self.recycled.len() < capacity {
            self.recycled.push(start);
            return Ok(());
        }
        self.open_queues(order);
        self.orders[order].freed.push(start);
        if self.orders[order].freed.len() >= capacity { self.write_list(order) } else { Ok(()) }
    }

    fn open_queues(&mut self, largest_order: usize) {
        while self.orders.len() <= largest_order {
            let tail = self.grow(0);
            self.orders.push(Order::new(Queue { head: tail, taken: 0, tail }));
        }
    }

    fn write_list(&mut self, order: usize) -> Result<()> {
        let next = self.allocate(0)?;
        let Order { queue, freed, .. } = &mut self.orders[order];
        let extents = freed.split_off(freed.len().saturating_sub(List::capacity(self.file)));
        List { freed_in: self.generation, next, extents }
            .write(self.file, std::mem::replace(&mut queue.tail, next))
    }

    /// Writes the last lists, and puts the allocator's part into `state`.
    pub fn finish(mut self, state: &mut State) -> Result<()> {
        if !self.recycled.is_empty() {
            self.open_queues(0);
            self.orders[0].freed.append(&mut self.recycled);
        }
        // Order 0 comes last: writing a list may use up another, whose block is then freed.
        for order in (0..self.orders.len()).rev() {
            while !self.orders[order].freed.is_empty() {
                self.write_list(order)?;
            }
        }
        (state.generation, state.blocks) = (self.generation, self.blocks);
        state.queues = self.orders.iter().map(|order| order.queue).collect();
        Ok(())
    }
}
