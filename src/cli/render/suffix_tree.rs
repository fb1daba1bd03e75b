//! The suffix tree of a small index, held in memory and drawn as indented text, JSON or Graphviz.

use crate::cli::print::escape::printable;
use crate::cli::print::rows::Rows;
use crate::cli::print::symbols::Symbols;
use sbtree::{Index, InnerNode, Result};
use std::collections::HashMap;

const LONGEST_LABEL: u64 = 60;

/// A node, with the edge that leads to it.
pub struct Branch {
    id: usize,
    parent: usize,
    level: usize,
    label: Vec<u8>,
    /// A leaf's document and offset. Names may be long, so they are read as they are printed.
    leaf: Option<(u64, u64)>,
    /// The length of its string, and the document and offset of its first leaf.
    depth: u64,
    first_place: (u64, u64),
    /// The id of the node that its suffix link leads to.
    link: Option<usize>,
}

/// All nodes but the root, whose id is 0, each before those below it.
pub fn branches(index: &Index) -> Result<Vec<Branch>> {
    let mut inner: Vec<InnerNode> = Vec::new();
    index.walk(|node| {
        inner.extend(Some(node).filter(|node| node.depth > 0));
        Ok(())
    })?;
    inner.sort_by_key(|node| (node.ranks.start, node.depth));
    let mut inner = inner.into_iter().peekable();
    let mut branches = Vec::new();
    // The nodes above the current leaf: id, depth and end of ranks.
    let mut path = vec![(0, 0, u64::MAX)];
    for rank in 0..index.info().keys {
        let (document, offset) = index.suffix(rank)?;
        path.retain(|&(.., end)| end > rank);
        loop {
            let node = inner.next_if(|node| node.ranks.start == rank);
            let (parent, from, _) = path[path.len() - 1];
            let id = branches.len() + 1;
            let depth = node.as_ref().map_or(document.len() - offset, |node| node.depth);
            let mut label = Symbols::of(index, false)
                .extract(&document, offset + from..offset + depth.min(from + LONGEST_LABEL))?;
            label.extend(if depth - from > LONGEST_LABEL { "…" } else { "" }.bytes());
            let leaf = node.is_none().then(|| (document.number(), offset));
            branches.push(Branch {
                id,
                parent,
                level: path.len() - 1,
                label,
                leaf,
                depth,
                first_place: (document.number(), offset),
                link: None,
            });
            let Some(node) = node else { break };
            path.push((id, depth, node.ranks.end));
        }
    }
    Ok(branches)
}

/// A link leads to an ancestor of the leaf that starts one symbol after the node's first.
pub fn add_links(branches: &mut [Branch]) {
    let leaves: HashMap<_, _> =
        branches.iter().filter_map(|branch| Some((branch.leaf?, branch.id))).collect();
    for number in 0..branches.len() {
        let Branch { leaf: None, depth, first_place: (document, offset), .. } = branches[number]
        else {
            continue;
        };
        let mut target =
            leaves.get(&(document, offset + 1)).map_or(0, |leaf| branches[leaf - 1].parent);
        while target > 0 && branches[target - 1].depth >= depth {
            target = branches[target - 1].parent;
        }
        branches[number].link = Some(target);
    }
}

fn spell_link(index: &Index, branches: &[Branch], id: usize) -> Result<String> {
    let Some(&Branch { depth, first_place: (document, offset), .. }) =
        id.checked_sub(1).map(|number| &branches[number])
    else {
        return Ok("\t-> the root".to_owned());
    };
    let string = Symbols::of(index, false)
        .extract(&index.document(document)?, offset..offset + depth.min(LONGEST_LABEL))?;
    Ok(format!("\t-> {}{}", printable(&string), if depth > LONGEST_LABEL { "…" } else { "" }))
}

impl Branch {
    fn edge(&self) -> String {
        printable(&self.label) + if self.leaf.is_some() { "$" } else { "" }
    }

    fn place(&self, index: &Index) -> Result<Option<String>> {
        let Some((number, offset)) = self.leaf else { return Ok(None) };
        Ok(Some(format!("{}:{offset}", printable(index.document(number)?.name()))))
    }

    fn describe(&self, index: &Index) -> Result<String> {
        Ok(self.place(index)?.map_or(self.edge(), |place| format!("{}\t{place}", self.edge())))
    }
}

pub fn print_indented(index: &Index, branches: &[Branch], rows: &mut Rows) -> Result<()> {
    branches.iter().try_for_each(|branch| {
        let link = branch.link.map(|link| spell_link(index, branches, link)).transpose()?;
        let indent = "  ".repeat(branch.level);
        rows.line(&format!("{indent}{}{}", branch.describe(index)?, link.unwrap_or_default()))
    })
}

pub fn print_json(index: &Index, branches: &[Branch], rows: &mut Rows) -> Result<()> {
    branches.iter().try_for_each(|branch| print_json_row(index, branch, rows))
}

fn print_json_row(index: &Index, branch: &Branch, rows: &mut Rows) -> Result<()> {
    rows.number("node", branch.id as u64)
        .number("parent", branch.parent as u64)
        .text("label", &branch.label);
    if let Some((number, offset)) = branch.leaf {
        rows.text("document", index.document(number)?.name()).number("offset", offset);
    }
    branch.link.inspect(|&link| _ = rows.number("link", link as u64));
    rows.end()
}

pub fn print_dot(index: &Index, branches: &[Branch], rows: &mut Rows) -> Result<()> {
    let quoted = |text: String| text.replace('\\', "\\\\").replace('"', "\\\"");
    rows.line("digraph suffix_tree {\n  node [shape=point];")?;
    for branch in branches {
        if let Some(place) = branch.place(index)? {
            rows.line(&format!("  {} [shape=box, label=\"{}\"];", branch.id, quoted(place)))?;
        }
        if let Some(link) = branch.link {
            rows.line(&format!(
                "  {} -> {link} [style=dashed, color=gray, constraint=false];",
                branch.id
            ))?;
        }
        rows.line(&format!(
            "  {} -> {} [label=\"{}\"];",
            branch.parent,
            branch.id,
            quoted(branch.edge())
        ))?;
    }
    rows.line("}")
}
