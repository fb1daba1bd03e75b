//! Difference covers: sets D of residues such that every residue is a difference of two in D.
//!
//! A position's *class* is its residue modulo the period.

/// The tables are indexed by class, and this bounds the period.
pub const CLASSES: usize = 32;

static COVERS: [Cover; 5] = [
    Cover::new(3, &[1, 2]),
    Cover::new(7, &[0, 1, 3]),
    Cover::new(13, &[0, 1, 3, 9]),
    Cover::new(21, &[0, 1, 4, 14, 16]),
    Cover::new(31, &[0, 1, 3, 8, 12, 18]),
];

pub struct Cover {
    pub period: usize,
    /// The sample classes, ascending.
    pub members: &'static [usize],
    /// For each class, how many members are smaller.
    pub members_below: [u8; CLASSES],
    /// `meeting[a][b]`: shift suffixes of classes `a` and `b` until both are in the sample.
    /// The first has then passed this many samples.
    pub meeting: [[u8; CLASSES]; CLASSES],
}

impl Cover {
    pub fn with_period(period: usize) -> &'static Cover {
        COVERS.iter().find(|cover| cover.period == period).expect("every algorithm has its cover")
    }

    /// Runs at compile time, and fails there if `members` is not a cover.
    const fn new(period: usize, members: &'static [usize]) -> Cover {
        let mut is_member = [false; CLASSES];
        let mut index = 0;
        while index < members.len() {
            is_member[members[index]] = true;
            index += 1;
        }
        let mut members_below = [0; CLASSES];
        let mut meeting = [[0; CLASSES]; CLASSES];
        let mut pair = 0;
        while pair < period * period {
            let a = pair / period;
            let b = pair % period;
            members_below[a] += (b < a && is_member[b]) as u8;
            let mut shift = 0;
            while !(is_member[(a + shift) % period] && is_member[(b + shift) % period]) {
                meeting[a][b] += is_member[(a + shift) % period] as u8;
                shift += 1;
                assert!(shift < period, "not a difference cover");
            }
            pair += 1;
        }
        Cover { period, members, members_below, meeting }
    }

    pub fn density(&self) -> f64 {
        self.members.len() as f64 / self.period as f64
    }

    /// Roughly the share of a level's time that goes to ranking the sample.
    pub fn sample_share(&self) -> f64 {
        let sample = 2.2 * self.density();
        sample / (1.0 + sample)
    }

    /// The number of sample positions below `position`.
    pub fn samples_before(&self, position: u64) -> u64 {
        let round = position / self.period as u64;
        let class = position % self.period as u64;
        round * self.members.len() as u64 + u64::from(self.members_below[class as usize])
    }

    /// The position of the sample with `index` samples before it.
    pub fn sample_position(&self, index: u64) -> u64 {
        let members = self.members.len() as u64;
        index / members * self.period as u64 + self.members[(index % members) as usize] as u64
    }
}
