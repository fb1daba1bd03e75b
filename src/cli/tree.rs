//! `sbtree tree`

use super::command::Command;
use super::global::Global;
use super::idle_flags::Rule;
use super::print::rows::Rows;
use super::render::suffix_tree::{add_links, branches, print_dot, print_indented, print_json};
use super::usage::usage;
use sbtree::{Result, Size, Starts};
use std::path::PathBuf;

const MOST_TEXT: u64 = 16 << 10;

/// Print the suffix tree of a small index
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  sbtree tree word.idx
  sbtree tree word.idx --links --dot | dot -Tsvg > tree.svg")]
pub struct Args {
    /// The index's folder
    index: PathBuf,
    /// Print it for Graphviz
    #[arg(long)]
    dot: bool,
    /// Show where each inner node's suffix link leads: to its string without the first symbol
    #[arg(long)]
    links: bool,
}

impl Command for Args {
    const IDLE_FLAGS: &[Rule] = &[Rule::new(&["json"], "--dot is another format").with("dot")];

    fn run(self, global: &Global) -> Result<()> {
        global.with_index(&self.index, global.options(), |index| {
            let len = index.info().text_bytes;
            if len > MOST_TEXT {
                return Err(usage(format!(
                    "{} has {} of text, and a tree is printed for at most {}",
                    self.index.display(),
                    Size(len),
                    Size(MOST_TEXT)
                )));
            }
            let mut branches = branches(index)?;
            if self.links {
                if index.info().starts == Starts::Words {
                    return Err(usage(
                        "--links needs every suffix, and the index was built with --starts words",
                    ));
                }
                add_links(&mut branches);
            }
            Rows::print(global.json && !self.dot, |rows| match (self.dot, rows.json) {
                (true, _) => print_dot(index, &branches, rows),
                (_, true) => print_json(index, &branches, rows),
                _ => print_indented(index, &branches, rows),
            })
        })
    }
}
