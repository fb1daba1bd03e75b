//! `sbtree dict`

use super::command::Command;
use super::files::Files;
use super::global::Global;
use super::idle_flags::{NO_NAMES, NO_PATTERN_FILE, NO_ROWS, Rule};
use super::patterns::{PatternArgs, ReadingArgs};
use super::print::rows::Rows;
use indicatif::HumanCount;
use sbtree::{Dictionary, DictionaryBuilder, Format, Result};
use std::path::PathBuf;

/// Keep a sorted set of whole strings, and change it in place
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  sbtree dict build urls.txt.gz -o urls.dict
  sbtree dict contains urls.dict -f candidates.txt
  sbtree dict prefix urls.dict https://example.org/ --count
  sbtree dict add urls.dict https://example.org/new")]
pub struct Args {
    #[command(subcommand)]
    action: Action,
}

#[derive(clap::Subcommand)]
enum Action {
    /// Build a dictionary from a file of strings, one a line
    #[command(after_help = "Examples:\n  sbtree dict build words.txt -o words.dict")]
    Build {
        /// The strings, in any order, compressed or not; - is standard input
        file: PathBuf,
        /// The folder of the new dictionary
        #[arg(short, long, value_name = "DICT")]
        output: PathBuf,
        /// Replace a dictionary at the output, once the new one is whole
        #[arg(long)]
        force: bool,
        #[command(flatten)]
        reading: ReadingArgs,
    },
    /// Say whether each string is in the set
    #[command(after_help = "Examples:\n  sbtree dict contains words.dict cat dog")]
    Contains(Target),
    /// Print the largest string that is smaller than each
    #[command(after_help = "Examples:\n  sbtree dict pred words.dict cat")]
    Pred(Target),
    /// Print the smallest string that is larger than each
    #[command(after_help = "Examples:\n  sbtree dict succ words.dict cat")]
    Succ(Target),
    /// List the strings that start with each; '' lists all
    #[command(after_help = "Examples:\n  sbtree dict prefix words.dict un --limit 10")]
    Prefix {
        #[command(flatten)]
        target: Target,
        /// Print only how many there are
        #[arg(long)]
        count: bool,
        /// Print only the first N of each
        #[arg(long, value_name = "N", conflicts_with = "count")]
        limit: Option<usize>,
    },
    /// Add strings, in one commit
    #[command(after_help = "Examples:\n  sbtree dict add words.dict -f new.txt")]
    Add(Target),
    /// Take strings out, in one commit
    #[command(after_help = "Examples:\n  sbtree dict remove words.dict teh")]
    Remove(Target),
}

#[derive(clap::Args)]
struct Target {
    /// The dictionary's folder
    #[arg(value_name = "DICT")]
    dictionary: PathBuf,
    #[command(flatten)]
    strings: PatternArgs,
}

impl Command for Args {
    const IDLE_FLAGS: &[Rule] =
        &[NO_PATTERN_FILE, NO_NAMES, NO_ROWS.only_for(&["build", "add", "remove"])];

    fn files(&self) -> Files {
        use Action::*;
        match &self.action {
            Build { file, output, .. } => Files::reading([file]).writing([output]),
            Contains(target)
            | Pred(target)
            | Succ(target)
            | Prefix { target, .. }
            | Add(target)
            | Remove(target) => Files::reading(&target.strings.file),
        }
    }

    fn run(self, global: &Global) -> Result<()> {
        match self.action {
            Action::Build { file, output, force, reading } => build(
                PatternArgs { patterns: Vec::new(), file: Some(file), reading },
                output,
                force,
                global,
            ),
            Action::Contains(target) => target.query(global, |dictionary, string, number, rows| {
                rows.number("query", number).value("found", dictionary.contains(string)?.into());
                rows.text("string", &target.strings.shown(string)).end()
            }),
            Action::Pred(target) => target.query(global, |dictionary, string, number, rows| {
                target.print_key(number, dictionary.predecessor(string)?, rows)
            }),
            Action::Succ(target) => target.query(global, |dictionary, string, number, rows| {
                target.print_key(number, dictionary.successor(string)?, rows)
            }),
            Action::Prefix { target, count, limit } => {
                target.query(global, |dictionary, prefix, number, rows| match count {
                    true => rows
                        .number("query", number)
                        .number("count", dictionary.count_prefix(prefix)?)
                        .end(),
                    false => dictionary
                        .with_prefix(prefix)?
                        .take(limit.unwrap_or(usize::MAX))
                        .try_for_each(|key| target.print_key(number, Some(key?), rows)),
                })
            }
            Action::Add(target) => target.change(global, true),
            Action::Remove(target) => target.change(global, false),
        }
    }
}

fn build(strings: PatternArgs, output: PathBuf, force: bool, global: &Global) -> Result<()> {
    let options = global.options();
    let stats = global.stats(&options)?;
    let mut builder = DictionaryBuilder::new(&output, force, options.clone())?;
    strings.for_each(Format::Lines, options, |string, _| builder.push(string))?;
    let (count, transfers) = builder.finish()?;
    global.notice(&format!(
        "built {} in {:.1} s: {} strings",
        output.display(),
        stats.seconds(),
        HumanCount(count)
    ));
    stats.write_transfers(transfers, global.block_size())
}

impl Target {
    fn query(
        &self,
        global: &Global,
        print: impl Fn(&Dictionary, &[u8], u64, &mut Rows) -> Result<()>,
    ) -> Result<()> {
        global.with_dictionary(&self.dictionary, |dictionary| {
            Rows::print(global.json, |rows| {
                let mut number = 0;
                self.strings.for_each(Format::Lines, global.options(), |string, _| {
                    number += 1;
                    print(dictionary, string, number - 1, rows)
                })
            })
        })
    }

    /// A missing key is null in JSON, and no second column otherwise.
    fn print_key(&self, number: u64, key: Option<Vec<u8>>, rows: &mut Rows) -> Result<()> {
        match (key, rows.number("query", number).json) {
            (Some(key), _) => rows.text("key", &self.strings.shown(&key)).end(),
            (None, true) => rows.value("key", serde_json::Value::Null).end(),
            (None, false) => rows.end(),
        }
    }

    fn change(&self, global: &Global, inserts: bool) -> Result<()> {
        global.with_dictionary(&self.dictionary, |dictionary| {
            let mut given = 0;
            let mut changed = 0;
            dictionary.update(|transaction| {
                self.strings.for_each(Format::Lines, global.options(), |string, _| {
                    given += 1;
                    changed += u64::from(if inserts {
                        transaction.insert(string)?
                    } else {
                        transaction.remove(string)?
                    });
                    Ok(())
                })
            })?;
            let verb = if inserts { "added" } else { "removed" };
            global.notice(&format!(
                "{verb} {} of {} strings; {} now",
                HumanCount(changed),
                HumanCount(given),
                HumanCount(dictionary.len())
            ));
            Ok(())
        })
    }
}
