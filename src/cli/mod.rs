//! A file for each command: parse, call the library, print.

mod add;
mod build;
mod clean;
mod command;
mod common;
mod compact;
mod completions;
mod count;
mod dict;
mod discard;
mod duplicates;
mod experiment;
mod extract;
mod files;
mod flags;
mod global;
mod help;
mod idle_flags;
mod info;
mod input;
mod interrupt;
mod lce;
mod locate;
mod matches;
mod merge;
mod mums;
mod next;
mod overlap;
mod paths;
mod patterns;
mod print;
pub mod process;
mod progress;
mod queries;
mod remove;
mod render;
mod repeats;
mod score;
mod select;
mod suffix_array;
mod tree;
mod unbwt;
mod usage;
mod verify;

use clap::{ArgMatches, CommandFactory, FromArgMatches, Parser};
use command::{Command, list_commands};
use global::Global;
use sbtree::{ErrorKind, Result};
use std::ffi::OsString;

/// Index text far larger than RAM, and answer substring queries from disk
#[derive(Parser)]
#[command(name = "sbtree", version, max_term_width = 100, after_help = EXAMPLES)]
struct Cli {
    #[command(subcommand)]
    command: AnyCommand,
    #[command(flatten)]
    global: Global,
}

const EXAMPLES: &str = "\
Examples:
  sbtree build corpus/ -o corpus.idx -M 1GiB
  sbtree count corpus.idx 'to be or not'
  sbtree locate corpus.idx 'to be or not' --limit 10";

list_commands! {
    "Build and change an index" {
        Build(build::Args),
        Add(add::Args),
        Remove(remove::Args),
        Merge(merge::Args),
        Compact(compact::Args),
        Discard(discard::Args),
    }
    "Search it" {
        Count(count::Args),
        Locate(locate::Args),
        Select(select::Args),
        Matches(matches::Args),
        Extract(extract::Args),
    }
    "Predict from it" {
        Next(next::Args),
        Score(score::Args),
    }
    "Clean a corpus" {
        Clean(clean::Args),
        Duplicates(duplicates::Args),
        Overlap(overlap::Args),
    }
    "Find repeats and compare genomes" {
        Repeats(repeats::Args),
        Common(common::Args),
        Lce(lce::Args),
        Mums(mums::Args),
    }
    "Inspect an index" {
        Info(info::Args),
        Verify(verify::Args),
        Tree(tree::Args),
    }
    "Other structures" {
        Dict(dict::Args),
        SuffixArray(suffix_array::Args),
        Unbwt(unbwt::Args),
    }
    "Tools" {
        Experiment(experiment::Args),
        Completions(completions::Args<Cli>),
    }
}

fn run(Cli { command, mut global }: Cli, matches: &ArgMatches) -> Result<()> {
    // It takes a millisecond, and the default M leaves room.
    if global.resources.memory.is_some() {
        sbtree::process::host().map_code_sparingly();
    }
    idle_flags::notices(command.idle_flags(), matches).for_each(|notice| global.notice(&notice));
    let files = command.files();
    files.check_outputs()?;
    global.start_reports(&files)?;
    print::rows::unless_reader_left(command.run(&global))?;
    print::rows::unless_reader_left(global.finish_trace())
}

/// Runs a command line, whose first word is the program's name, and gives the exit status.
/// It takes over the process: it sets limits, handles signals, and may exit.
pub fn main(words: &[OsString]) -> u8 {
    process::prepare();
    let matches = Cli::command().try_get_matches_from(words);
    let matches = matches
        .or_else(|_| help::grouped(Cli::command(), AnyCommand::GROUPS).try_get_matches_from(words));
    let matches = matches.unwrap_or_else(|error| usage::exit(error, words));
    let cli = Cli::from_arg_matches(&matches).unwrap_or_else(|error| usage::exit(error, words));
    let Err(error) = run(cli, &matches) else { return 0 };
    let status = match error.kind() {
        ErrorKind::InvalidArgument { .. } | ErrorKind::MemoryTooSmall { .. } => 2,
        _ => 1,
    };
    print::rows::say(&format!("error: {error}"));
    status
}
