//! The record of a search's path, for `count --explain`.

/// One thing that a search did in a node.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Step {
    /// The node's level; 0 is a leaf.
    pub level: u8,
    /// The node's block in the tree's file.
    pub block: u64,
    /// How the key was chosen: `separator`, `blind search`, `binary search`, `lcp` (from the stored
    /// lcps alone) or `range minimum`.
    pub method: &'static str,
    /// The key's index in the node. An inner node has two keys for each child.
    pub key: usize,
    /// Where that key starts in the text.
    pub position: u64,
    /// The bytes of the pattern that were compared with the text.
    pub compared: usize,
    /// The matched length that the next step may rely on.
    pub passed_down: usize,
    /// The blocks read since the step before, nodes and text.
    pub reads: u64,
}
