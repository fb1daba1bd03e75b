//! A file for each command: parse, call the library, print.

mod build;
mod common;
mod completions;
mod context;
mod count;
mod discard;
mod escape;
mod experiment;
mod extract;
mod info;
mod input;
mod interrupt;
mod locate;
mod output;
mod progress;
mod queries;
mod stats;
mod suffix_array;
mod trace;
mod verify;

use clap::{CommandFactory, Parser, Subcommand};
use common::Common;
use sbtree::{ErrorKind, Result};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

/// Index text far larger than RAM, and answer substring queries from disk
#[derive(Parser)]
#[command(version, max_term_width = 100, after_help = EXAMPLES)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    common: Common,
}

const EXAMPLES: &str = "\
Examples:
  sbtree build corpus/ -o corpus.idx -M 1GiB
  sbtree count corpus.idx 'to be or not'
  sbtree locate corpus.idx 'to be or not' --limit 10";

#[derive(Subcommand)]
enum Command {
    Build(build::Args),
    Count(count::Args),
    Locate(locate::Args),
    Extract(extract::Args),
    Info(info::Args),
    Verify(verify::Args),
    SuffixArray(suffix_array::Args),
    Experiment(experiment::Args),
    Discard(discard::Args),
    Completions(completions::Args),
}

impl Command {
    /// The user's files that the command reads or writes.
    fn files(&self) -> Vec<&Path> {
        let files: Vec<&PathBuf> = match self {
            Command::Build(args) => args.inputs.iter().chain([&args.output]).collect(),
            Command::SuffixArray(args) => {
                [&args.text, &args.output].into_iter().chain(&args.lcp).collect()
            }
            Command::Count(count::Args { queries, .. })
            | Command::Locate(locate::Args { queries, .. }) => queries.file.iter().collect(),
            Command::Experiment(args) => args.file.iter().collect(),
            _ => Vec::new(),
        };
        files.into_iter().map(PathBuf::as_path).collect()
    }
}

fn run(Cli { command, mut common }: Cli) -> Result<()> {
    common.start_reports(&command.files())?;
    match command {
        Command::Build(args) => build::run(args, &common),
        Command::Count(args) => count::run(args, &common),
        Command::Locate(args) => locate::run(args, &common),
        Command::Extract(args) => extract::run(args, &common),
        Command::Info(args) => info::run(args, &common),
        Command::Verify(args) => verify::run(args, &common),
        Command::Experiment(args) => experiment::run(args, &common),
        Command::Discard(args) => discard::run(args, &common),
        Command::Completions(args) => completions::run(args, Cli::command()),
        Command::SuffixArray(args) => suffix_array::run(args, &common),
    }?;
    common.finish_trace()
}

pub fn main() -> ExitCode {
    // SAFETY: ignoring a signal installs no code. A write past `ulimit -f` now fails like any other.
    unsafe { libc::signal(libc::SIGXFSZ, libc::SIG_IGN) };
    let Err(error) = run(Cli::parse()) else { return ExitCode::SUCCESS };
    let status = match error.kind() {
        ErrorKind::Io { source, .. } if source.kind() == std::io::ErrorKind::BrokenPipe => {
            return ExitCode::SUCCESS;
        }
        ErrorKind::InvalidArgument { .. } | ErrorKind::MemoryTooSmall { .. } => 2,
        _ => 1,
    };
    output::say(&format!("error: {error}"));
    ExitCode::from(status)
}

/// An error in how the command was called.
fn usage(detail: impl Into<String>) -> sbtree::Error {
    ErrorKind::InvalidArgument { detail: detail.into() }.into()
}
