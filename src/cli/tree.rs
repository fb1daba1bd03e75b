//! `sbtree tree`

use super::global::Global;
use super::print::escape::printable;
use super::print::rows::Rows;
use super::print::symbols::Symbols;
use super::usage::usage;
use sbtree::{Index, InnerNode, Result, Size};
use std::path::PathBuf;

const MOST_TEXT: u64 = 16 << 10;
const LONGEST_LABEL: u64 = 60;

/// Print the suffix tree of a small index
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  sbtree tree word.idx
  sbtree tree word.idx --dot | dot -Tsvg > tree.svg")]
pub struct Args {
    /// The index's folder
    index: PathBuf,
    /// Print it for Graphviz
    #[arg(long)]
    dot: bool,
}

/// A node, with the edge that leads to it.
struct Branch {
    id: usize,
    parent: usize,
    level: usize,
    label: Vec<u8>,
    /// A leaf's document and offset. Names may be long, so they are read as they are printed.
    leaf: Option<(u64, u64)>,
}

pub fn run(args: Args, global: &Global) -> Result<()> {
    global.with_index(&args.index, global.options(), |index| {
        let len = index.info().text_bytes;
        if len > MOST_TEXT {
            return Err(usage(format!(
                "{} has {} of text, and a tree is printed for at most {}",
                args.index.display(),
                Size(len),
                Size(MOST_TEXT)
            )));
        }
        let branches = branches(index)?;
        Rows::print(global.json && !args.dot, |rows| match (args.dot, rows.json) {
            (true, _) => print_dot(index, &branches, rows),
            (_, true) => branches.iter().try_for_each(|branch| print_json(index, branch, rows)),
            _ => branches.iter().try_for_each(|branch| {
                rows.line(&format!("{}{}", "  ".repeat(branch.level), branch.describe(index)?))
            }),
        })
    })
}

/// All nodes but the root, whose id is 0, each before those below it.
fn branches(index: &Index) -> Result<Vec<Branch>> {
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
            branches.push(Branch { id, parent, level: path.len() - 1, label, leaf });
            let Some(node) = node else { break };
            path.push((id, depth, node.ranks.end));
        }
    }
    Ok(branches)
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

fn print_json(index: &Index, branch: &Branch, rows: &mut Rows) -> Result<()> {
    rows.number("node", branch.id as u64)
        .number("parent", branch.parent as u64)
        .text("label", &branch.label);
    if let Some((number, offset)) = branch.leaf {
        rows.text("document", index.document(number)?.name()).number("offset", offset);
    }
    rows.end()
}

fn print_dot(index: &Index, branches: &[Branch], rows: &mut Rows) -> Result<()> {
    let quoted = |text: String| text.replace('\\', "\\\\").replace('"', "\\\"");
    rows.line("digraph suffix_tree {\n  node [shape=point];")?;
    for branch in branches {
        if let Some(place) = branch.place(index)? {
            rows.line(&format!("  {} [shape=box, label=\"{}\"];", branch.id, quoted(place)))?;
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
