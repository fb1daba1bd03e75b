//! Leaves against the lists of forks and positions that they were made from.

use super::*;
use crate::text::{Fork, Position, SortedSuffix};

/// Forks that rise, fall, stay or jump about, over every magnitude of a skip.
fn suffixes(random: &mut fastrand::Rng, position_bits: u32) -> Vec<SortedSuffix> {
    let (style, widest) = (random.u8(..5), random.u32(1..44));
    let spread = random.u32(..=position_bits);
    let suffix = |key: u64| {
        let fork = match style {
            0 => 9 * key,
            1 => 9 * (5000 - key),
            2 => 90,
            _ => random.u64(..1 << widest) >> random.u32(..widest),
        };
        let position = (1 << position_bits) - 1 - random.u64(..1 << spread);
        SortedSuffix { position: Position(position), fork: Fork(fork) }
    };
    (0..5000).map(suffix).collect()
}

#[test]
fn leaves_give_back_their_keys_and_descents_follow_the_forks() {
    let mut random = fastrand::Rng::with_seed(1);
    for round in 0..200 {
        let (payload_bytes, position_bits) = ([508, 4092, 16380][round % 3], random.u32(..=40));
        let given = suffixes(&mut random, position_bits);
        let mut builder = LeafBuilder::new(
            payload_bytes,
            super::PositionWidth { bits: position_bits, shift: 0 },
            0,
        );
        let mut leaves = Vec::new();
        for (number, &suffix) in given.iter().enumerate() {
            if !builder.push(suffix) {
                let mut payload = vec![0; payload_bytes];
                leaves.push((builder.cut(&mut payload), payload));
            }
            if number + 1 == given.len() {
                let mut payload = vec![0; payload_bytes];
                leaves.push((builder.finish(&mut payload), payload));
            }
        }
        let mut forks = Vec::new();
        let mut rank = 0;
        for (ends, payload) in leaves {
            let leaf = CompactLeaf::parse(&payload).unwrap();
            assert_eq!((leaf.first_rank(), leaf.keys()), (rank as u64, ends.keys));
            let expected = &given[rank..][..ends.keys];
            rank += ends.keys;
            leaf.decode_forks(&mut forks).unwrap();
            let found = forks
                .iter()
                .enumerate()
                .map(|(key, &fork)| SortedSuffix { position: leaf.positions.get(key), fork });
            assert!(found.eq(expected.iter().copied()));
            assert_eq!((ends.first, Some(&ends.last.fork)), (expected[0], forks[1..].iter().min()));

            for seed in 0..5 {
                let len = forks[random.usize(..forks.len())].lcp() as usize + random.usize(..3);
                let goes_right = |fork: Fork| fastrand::Rng::with_seed(fork.0 ^ seed).bool();
                let mut keys = 0..forks.len();
                while let Some(key) = (keys.start + 1..keys.end)
                    .min_by_key(|&key| forks[key])
                    .filter(|&key| forks[key].lcp() < len as u64)
                {
                    keys = if goes_right(forks[key]) { key..keys.end } else { keys.start..key };
                }
                assert_eq!(leaf.descend(len, goes_right), keys);
            }
        }
        assert_eq!(rank, given.len());
    }
}
