//! The code of a trie's node: one fixed Huffman code for its shape and the magnitude of its skip,
//! then the skip's low bits. A skip is the bits from the parent's fork to the node's own.
//!
//! The lengths were fitted to source code, English and DNA together. A code of their own would gain
//! 0.3 bits a key on the first two and 0.5 on the last, and cost a table to load for every segment.

/// A node says how to jump its right subtree if both subtrees have this many keys.
pub const LEAST_FOR_JUMP: usize = 32;

const SHAPES: usize = 5;
const MAGNITUDES: usize = 29;
pub const LONGEST_CODE: u32 = 11;

/// Which children are nodes rather than keys.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Shape(u8);

impl Shape {
    const RIGHT: u8 = 1;
    const LEFT: u8 = 2;
    /// Both are, and a jump follows the code.
    pub const WITH_JUMP: Shape = Shape(4);

    #[inline(always)]
    pub fn of(left_keys: usize, right_keys: usize) -> Shape {
        match left_keys.min(right_keys) >= LEAST_FOR_JUMP {
            true => Shape::WITH_JUMP,
            false => Shape(
                Shape::LEFT * u8::from(left_keys > 1) + Shape::RIGHT * u8::from(right_keys > 1),
            ),
        }
    }

    #[inline(always)]
    pub fn has_left_node(self) -> bool {
        self.0 >= Shape::LEFT
    }

    #[inline(always)]
    pub const fn has_right_node(self) -> bool {
        self.0 & (Shape::RIGHT | Shape::WITH_JUMP.0) != 0
    }
}

/// For each shape and magnitude, the length of its code.
#[rustfmt::skip]
const LENGTHS: [[u8; MAGNITUDES]; SHAPES] = [
    [11, 5, 6, 6, 8, 8, 6, 6, 4, 7, 5, 6, 6, 7, 6, 7, 7, 7, 7, 8, 6, 7, 8, 9, 9, 10, 10, 9, 11],
    [8, 5, 6, 7, 8, 8, 7, 7, 6, 8, 7, 8, 7, 8, 8, 9, 9, 9, 9, 10, 9, 9, 10, 11, 11, 11, 11, 11, 11],
    [8, 5, 5, 7, 8, 8, 6, 7, 5, 8, 7, 8, 7, 8, 8, 9, 8, 9, 9, 10, 9, 9, 10, 11, 11, 11, 11, 11, 11],
    [11, 3, 5, 6, 7, 7, 5, 6, 5, 8, 7, 7, 7, 8, 8, 9, 8, 9, 9, 10, 9, 10, 10, 11, 11, 11, 11, 11, 11],
    [11, 8, 9, 11, 11, 11, 10, 11, 10, 11, 11, 11, 11, 11, 11, 11, 11, 11, 11, 11, 11, 11, 11, 11, 11, 11, 11, 11, 11],
];

/// The least skip of a magnitude, and the bits that are added to it. Skips below 8 have a magnitude
/// each, those below 2^9 two for each power of two, and those below 2^16 one.
const fn range_of(magnitude: usize) -> (u64, u32) {
    match magnitude {
        ..8 => (magnitude as u64, 0),
        8..20 => {
            let bits = magnitude as u32 / 2 - 2;
            ((2 + magnitude as u64 % 2) << bits, bits)
        }
        20..27 => (1 << (magnitude - 11), magnitude as u32 - 11),
        27 => (1 << 16, 24),
        _ => ((1 << 16) + (1 << 24), 44),
    }
}

const RANGES: [(u64, u32); MAGNITUDES] = {
    let mut ranges = [(0, 0); MAGNITUDES];
    let mut magnitude = 0;
    while magnitude < MAGNITUDES {
        ranges[magnitude] = range_of(magnitude);
        magnitude += 1;
    }
    ranges
};

/// The magnitudes of the common skips, since a search for one would be a branch on the data.
static SMALL_MAGNITUDES: [u8; 1 << 12] = {
    let mut magnitudes = [0; 1 << 12];
    let mut skip = 1;
    while skip < magnitudes.len() {
        let last = magnitudes[skip - 1];
        magnitudes[skip] = last + (skip as u64 == RANGES[last as usize + 1].0) as u8;
        skip += 1;
    }
    magnitudes
};

#[inline(always)]
fn magnitude_of(skip: u64) -> usize {
    match SMALL_MAGNITUDES.get(skip as usize) {
        Some(&magnitude) => magnitude.into(),
        None => RANGES.partition_point(|&(least, _)| least <= skip) - 1,
    }
}

/// What the next bits of a trie start with.
#[derive(Clone, Copy)]
pub struct Entry {
    /// Of the code and the low bits together.
    pub len: u8,
    pub shape: Shape,
    magnitude: u8,
    /// The children that are nodes.
    pub nodes: u8,
}

struct Tables {
    codes: [[u16; MAGNITUDES]; SHAPES],
    entries: [Entry; 1 << LONGEST_CODE],
}

/// The canonical code: by length, then by shape, then by magnitude.
static TABLES: Tables = {
    let unset = Entry { len: 0, shape: Shape(0), magnitude: 0, nodes: 0 };
    let mut tables =
        Tables { codes: [[0; MAGNITUDES]; SHAPES], entries: [unset; 1 << LONGEST_CODE] };
    let mut next = 0;
    let mut step = 0;
    while step < (LONGEST_CODE as usize + 1) * SHAPES * MAGNITUDES {
        let (len, shape, magnitude) =
            (step / MAGNITUDES / SHAPES, step / MAGNITUDES % SHAPES, step % MAGNITUDES);
        step += 1;
        if LENGTHS[shape][magnitude] as usize != len {
            continue;
        }
        let spare_bits = LONGEST_CODE as usize - len;
        tables.codes[shape][magnitude] = (next >> spare_bits) as u16;
        let end = next + (1 << spare_bits);
        while next < end {
            tables.entries[next] = Entry {
                len: len as u8 + RANGES[magnitude].1 as u8,
                shape: Shape(shape as u8),
                magnitude: magnitude as u8,
                nodes: [0, 1, 1, 2, 2][shape],
            };
            next += 1;
        }
    }
    assert!(next == 1 << LONGEST_CODE, "the lengths are not those of a complete code");
    tables
};

/// A node's bits, the first highest, and their number.
#[inline(always)]
pub fn encode(shape: Shape, skip: u64) -> (u64, u32) {
    let (shape, magnitude) = (usize::from(shape.0), magnitude_of(skip));
    let (least, low_bits) = RANGES[magnitude];
    (
        u64::from(TABLES.codes[shape][magnitude]) << low_bits | (skip - least),
        u32::from(LENGTHS[shape][magnitude]) + low_bits,
    )
}

/// The most bits that a node with this skip takes, whatever its shape, without a jump.
#[inline(always)]
pub fn most_bits(skip: u64) -> u32 {
    LONGEST_CODE + RANGES[magnitude_of(skip)].1
}

impl Entry {
    /// For the node at the top of `window`.
    #[inline(always)]
    pub fn at(window: u64) -> Entry {
        TABLES.entries[(window >> (64 - LONGEST_CODE)) as usize]
    }

    #[inline(always)]
    pub fn skip(self, window: u64) -> u64 {
        let (least, low_bits) = RANGES[usize::from(self.magnitude)];
        least + (window >> (64 - self.len) & ((1 << low_bits) - 1))
    }
}
