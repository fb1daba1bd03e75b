//! A check on a list of positions that costs two additions for each: their number, their sum and the
//! sum of their squares. A position that is lost, doubled or changed shows in these.

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Census {
    count: u64,
    sum: u64,
    squares: u64,
}

impl Census {
    /// Of every position of a text of `len` bytes.
    pub fn of_all(len: u64) -> Census {
        let n = u128::from(len);
        let last = u128::from(len.saturating_sub(1));
        let sum = n * last / 2;
        Census { count: len, sum: sum as u64, squares: (sum * (2 * last + 1) / 3) as u64 }
    }

    /// Of the same positions, each times `factor`.
    pub fn scaled(self, factor: u64) -> Census {
        let squares = self.squares.wrapping_mul(factor * factor);
        Census { count: self.count, sum: self.sum.wrapping_mul(factor), squares }
    }

    pub fn count(&self) -> u64 {
        self.count
    }

    #[inline(always)]
    pub fn add(&mut self, position: u64) {
        self.join(Census { count: 1, sum: position, squares: position.wrapping_mul(position) });
    }

    #[inline(always)]
    pub fn join(&mut self, other: Census) {
        self.count += other.count;
        self.sum = self.sum.wrapping_add(other.sum);
        self.squares = self.squares.wrapping_add(other.squares);
    }
}
