//! `sbtree completions`

use super::print::rows::stdout_error;
use sbtree::Result;
use std::io::Write;

/// Print a script that completes commands and flags in a shell
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  sbtree completions bash > ~/.local/share/bash-completion/completions/sbtree
  sbtree completions fish > ~/.config/fish/completions/sbtree.fish")]
pub struct Args {
    /// The shell
    shell: clap_complete::Shell,
}

pub fn run(args: Args, mut command: clap::Command) -> Result<()> {
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut command, "sbtree", &mut script);
    std::io::stdout().write_all(&script).map_err(stdout_error)
}
