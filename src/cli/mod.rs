//! A file for each command: parse, call the library, print.

mod add;
mod build;
mod clean;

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
mod own_code;
mod paths;
mod patterns;
mod print;
mod progress;
mod queries;
mod remove;
mod repeats;
mod score;
mod select;
mod usage;

mod suffix_array;

mod tree;
mod unbwt;
mod verify;

use clap::{ArgMatches, CommandFactory, FromArgMatches, Parser, Subcommand};
use files::Files;
use global::Global;
use sbtree::{ErrorKind, Result};
use std::process::ExitCode;

/// Index text far larger than RAM, and answer substring queries from disk
#[derive(Parser)]
#[command(version, max_term_width = 100, after_help = EXAMPLES)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    global: Global,
}

const EXAMPLES: &str = "\
Examples:
  sbtree build corpus/ -o corpus.idx -M 1GiB
  sbtree count corpus.idx 'to be or not'
  sbtree locate corpus.idx 'to be or not' --limit 10";

// Setting up every command's flags would take as long as a query.
#[derive(Subcommand)]
#[command(defer = true)]
enum Command {
    Build(build::Args),
    Count(count::Args),
    Locate(locate::Args),
    Select(select::Args),
    Matches(matches::Args),
    Next(next::Args),
    Score(score::Args),
    Extract(extract::Args),
    Info(info::Args),
    Verify(verify::Args),
    Add(add::Args),
    Remove(remove::Args),
    Compact(compact::Args),
    Merge(merge::Args),
    Dict(dict::Args),
    Repeats(repeats::Args),
    Common(common::Args),
    Clean(clean::Args),
    Duplicates(duplicates::Args),
    Overlap(overlap::Args),
    Mums(mums::Args),
    Lce(lce::Args),
    Tree(tree::Args),
    SuffixArray(suffix_array::Args),
    Unbwt(unbwt::Args),
    Experiment(experiment::Args),
    Discard(discard::Args),
    Completions(completions::Args),
}

impl Command {
    /// The user's files that the command reads or writes.
    fn files(&self) -> Files {
        match self {
            Command::Build(args) => Files::reading(args.corpus.files()).writing([&args.output]),
            Command::Add(args) => Files::reading(args.corpus.files()),
            Command::Remove(args) => Files::reading(&args.names.file),
            Command::Merge(args) => Files::default().writing([&args.output]),
            Command::Dict(args) => args.files(),
            Command::SuffixArray(args) => Files::reading([&args.text])
                .writing([&args.output])
                .writing(&args.lcp)
                .writing(&args.bwt),
            Command::Count(count::Args { queries, .. })
            | Command::Select(select::Args { queries, .. })
            | Command::Locate(locate::Args { queries, .. }) => {
                Files::reading(&queries.search.source.file)
            }
            Command::Next(args) => Files::reading(&args.search.source.file),
            Command::Matches(args) => Files::reading([&args.file]).writing(&args.html),
            Command::Score(args) => Files::reading([&args.file]),
            Command::Experiment(args) => args.files(),
            Command::Duplicates(args) => {
                Files::default().writing(&args.output).or_standard_output()
            }
            Command::Clean(args) => {
                Files::reading(args.inputs.iter().chain(&args.against)).writing([&args.output])
            }
            Command::Overlap(args) => Files::reading([&args.file]),
            Command::Mums(args) => Files::reading([&args.reference, &args.query]),
            Command::Unbwt(args) => Files::reading([&args.bwt]).writing([&args.output]),
            _ => Files::default(),
        }
    }
}

fn run(Cli { command, mut global }: Cli, matches: &ArgMatches) -> Result<()> {
    // It takes a millisecond, and the default M leaves room.
    if global.memory.is_some() {
        own_code::map_sparingly();
    }
    idle_flags::notices(matches).for_each(|notice| global.notice(&notice));
    let files = command.files();
    files.check_outputs()?;
    global.start_reports(&files)?;
    let outcome = match command {
        Command::Build(args) => build::run(args, &global),
        Command::Count(args) => count::run(args, &global),
        Command::Locate(args) => locate::run(args, &global),
        Command::Select(args) => select::run(args, &global),
        Command::Matches(args) => matches::run(args, &global),
        Command::Next(args) => next::run(args, &global),
        Command::Score(args) => score::run(args, &global),
        Command::Extract(args) => extract::run(args, &global),
        Command::Info(args) => info::run(args, &global),
        Command::Verify(args) => verify::run(args, &global),
        Command::Experiment(args) => experiment::run(args, &global),
        Command::Repeats(args) => repeats::run(args, &global),
        Command::Common(args) => common::run(args, &global),
        Command::Duplicates(args) => duplicates::run(args, &global),
        Command::Clean(args) => clean::run(args, &global),
        Command::Overlap(args) => overlap::run(args, &global),
        Command::Mums(args) => mums::run(args, &global),
        Command::Lce(args) => lce::run(args, &global),
        Command::Tree(args) => tree::run(args, &global),
        Command::Unbwt(args) => unbwt::run(args, &global),
        Command::Add(args) => add::run(args, &global),
        Command::Remove(args) => remove::run(args, &global),
        Command::Compact(args) => compact::run(args, &global),
        Command::Merge(args) => merge::run(args, &global),
        Command::Dict(args) => dict::run(args, &global),
        Command::Discard(args) => discard::run(args, &global),
        Command::Completions(args) => completions::run(args, Cli::command()),
        Command::SuffixArray(args) => suffix_array::run(args, &global),
    };
    print::rows::unless_reader_left(outcome)?;
    print::rows::unless_reader_left(global.finish_trace())
}

pub fn main() -> ExitCode {
    // SAFETY: ignoring a signal installs no code. A write past `ulimit -f` now fails like any other.
    unsafe { libc::signal(libc::SIGXFSZ, libc::SIG_IGN) };
    allow_many_open_files();
    spare_address_space();
    let matches = Cli::command().try_get_matches();
    let matches = matches.or_else(|_| help::grouped(Cli::command()).try_get_matches());
    let matches = matches.unwrap_or_else(|error| usage::exit(error));
    let cli = Cli::from_arg_matches(&matches).unwrap_or_else(|error| usage::exit(error));
    let Err(error) = run(cli, &matches) else { return ExitCode::SUCCESS };
    let status = match error.kind() {
        ErrorKind::InvalidArgument { .. } | ErrorKind::MemoryTooSmall { .. } => 2,
        _ => 1,
    };
    print::rows::say(&format!("error: {error}"));
    ExitCode::from(status)
}

/// glibc reserves 64 MiB for each thread that allocates, even the one that waits for a signal.
/// Under `ulimit -v` that space is M's, so the threads share one arena.
fn spare_address_space() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    // SAFETY: the first call takes a pointer to such a struct, and the second plain integers.
    unsafe {
        let mut limit = libc::rlimit { rlim_cur: libc::RLIM_INFINITY, rlim_max: 0 };
        libc::getrlimit(libc::RLIMIT_AS, &mut limit);
        if limit.rlim_cur != libc::RLIM_INFINITY {
            libc::mallopt(libc::M_ARENA_MAX, 1);
        }
    }
}

/// An open index holds four files for each segment, and a merge of shards has many.
fn allow_many_open_files() {
    let mut limit = libc::rlimit { rlim_cur: 0, rlim_max: 0 };
    // SAFETY: both calls take a pointer to such a struct. If they fail, the limit stays as it was.
    unsafe {
        if libc::getrlimit(libc::RLIMIT_NOFILE, &mut limit) == 0 {
            libc::setrlimit(
                libc::RLIMIT_NOFILE,
                &libc::rlimit { rlim_cur: limit.rlim_max, ..limit },
            );
        }
    }
}
