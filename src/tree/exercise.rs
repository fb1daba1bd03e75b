//! Runs every step of a search on arbitrary bytes, for the fuzzer: nothing may panic.

use super::Subtree;
use super::leaf::{Leaf, LeafFormat};
use super::node::{HEADER_BYTES, Header, Node};
use super::patricia::with_trie;
use crate::block::BlockNo;
use crate::text::Comparison;

/// Decodes `payload` as a node and searches it for `pattern`.
pub fn exercise_node(payload: &[u8], pattern: &[u8]) {
    if payload.len() < HEADER_BYTES || pattern.is_empty() {
        return;
    }
    let header = Header::read(payload);
    let keys = if header.level == 0 { header.keys as u64 } else { pattern[0].into() };
    let place = Subtree { block: BlockNo(0), level: header.level, first_rank: header.base, keys };
    let Some(node) = Node::parse(payload, place) else { return };
    assert_eq!(node.byte_keys().count(), node.keys());
    with_trie(&node, pattern.len(), |trie| {
        let key = trie.blind_search(pattern);
        assert!(trie.sharing(key, pattern.len()).contains(&key));
        for suffix_is_less in [false, true] {
            let comparison = Comparison { matched: pattern.len() / 2, suffix_is_less };
            assert!(trie.place(key, pattern, comparison) <= node.keys());
        }
    });
    if !node.is_leaf() {
        node.separators.route(pattern, |child| node.lcp_codes[2 * child] > 64);
        assert!(node.separators.decode().count() < node.keys() / 2);
        assert!(node.child_with_rank(header.base + keys / 2).keys <= keys);
    }
}

/// Decodes `payload` as a compact leaf and searches it. If it is sound, a search must agree with its forks.
pub fn exercise_leaf(payload: &[u8], pattern: &[u8]) {
    let Some(leaf) = Leaf::parse(LeafFormat::Compact, payload, BlockNo(0)) else { return };
    let mut forks = Vec::new();
    let is_sound = leaf.decode_forks(&mut forks).is_some();
    for keys in [
        leaf.blind_search(pattern),
        leaf.sharing_with_end(true, pattern.len()),
        leaf.sharing_with_end(false, pattern.len()),
    ] {
        assert!(!keys.is_empty() && keys.end <= leaf.keys());
        leaf.position(keys.start);
        let is_inside = |key: usize| {
            key > 0 && forks.get(key).is_some_and(|fork| fork.lcp() >= pattern.len() as u64)
        };
        assert!(
            !is_sound
                || ((keys.start + 1..keys.end).all(is_inside)
                    && !is_inside(keys.start)
                    && !is_inside(keys.end))
        );
    }
}
