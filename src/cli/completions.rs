//! `sbtree completions`

use super::command::Command;
use super::global::Global;
use super::idle_flags::{Rule, STORE_AND_ROWS};
use super::print::rows::stdout_error;
use clap::CommandFactory;
use sbtree::Result;
use std::io::Write;
use std::marker::PhantomData;

/// Print a script that completes commands and flags in a shell
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  sbtree completions bash > ~/.local/share/bash-completion/completions/sbtree
  sbtree completions fish > ~/.config/fish/completions/sbtree.fish")]
pub struct Args<Root> {
    /// The shell
    shell: clap_complete::Shell,
    /// The whole program's parser, which lists this command.
    #[arg(skip)]
    root: PhantomData<Root>,
}

impl<Root: CommandFactory> Command for Args<Root> {
    const IDLE_FLAGS: &[Rule] = &[Rule::new(STORE_AND_ROWS, "completions only prints a script")];

    fn run(self, _: &Global) -> Result<()> {
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut Root::command(), "sbtree", &mut script);
        std::io::stdout().write_all(&script).map_err(stdout_error)
    }
}
