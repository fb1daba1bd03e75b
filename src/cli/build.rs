//! `sbtree build`

use super::command::Command;
use super::files::Files;
use super::flags::Flags;
use super::global::Global;
use super::idle_flags::{NO_ROWS, Rule};
use super::input::DocumentArgs;
use super::print::rows::Rows;
use super::{interrupt, progress};
use sbtree::settings::{Indexing, Keeping, Replacing};
use sbtree::{Estimate, IndexBuilder, Result, Size};
use std::path::{Path, PathBuf};

/// Build an index of files, folders or standard input
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  sbtree build corpus/ -o corpus.idx -M 1GiB
  sbtree build books/ -o books.idx --starts words
  sbtree build genome.fa.gz -o genome.idx --dry-run
  sbtree build shard-*.jsonl.zst -o web.idx --id-field url --ignore-case
  sbtree build chats.parquet -o chats.idx --field 'messages[].content' --keep-fields source
  sbtree build corpus/ -o tokens.idx --tokenizer tokenizer.json
  sbtree build train.bin -o tokens.idx --format u16 --eos 50256
  sbtree build repo/ -o repo.idx --gitignore --exclude '*.lock'
  cat *.log | sbtree build - -o logs.idx --format lines

An interrupted build resumes when the same command is run again.")]
pub struct Args {
    #[command(flatten)]
    corpus: CorpusArgs,
    /// The folder of the new index
    #[arg(short, long, value_name = "INDEX")]
    output: PathBuf,
    #[command(flatten)]
    replacing: Flags<Replacing>,
    /// Build only part I, from 0, of N even parts of the files, for merge to join
    #[arg(long, value_name = "I/N", value_parser = parse_shard)]
    shard: Option<(u64, u64)>,
    /// Read the input, write nothing, and print the memory, disk and transfers to expect
    #[arg(long, conflicts_with = "stats")]
    dry_run: bool,
}

/// The flags that `add` takes too.
#[derive(clap::Args)]
pub struct CorpusArgs {
    /// Files and folders; - is standard input
    #[arg(required = true, value_name = "INPUT")]
    pub inputs: Vec<PathBuf>,
    #[command(flatten)]
    documents: DocumentArgs,
    #[command(flatten)]
    keeping: Flags<Keeping>,
    #[command(flatten)]
    indexing: Flags<Indexing>,
}

impl CorpusArgs {
    pub fn files(&self) -> impl Iterator<Item = &PathBuf> {
        self.inputs.iter().chain(&self.indexing.tokenizer)
    }

    pub fn builder(self, index: &Path) -> Result<IndexBuilder<'static>> {
        let input = self.keeping.apply(self.documents.options()?);
        let builder = self.indexing.apply(IndexBuilder::new(index).input(input));
        Ok(self.inputs.into_iter().fold(builder, |builder, input| match input.as_os_str() == "-" {
            true => builder.reader(input, std::io::stdin()),
            false => builder.path(input),
        }))
    }
}

fn parse_shard(text: &str) -> std::result::Result<(u64, u64), &'static str> {
    let numbers = text
        .split_once('/')
        .and_then(|(shard, shards)| shard.parse().ok().zip(shards.parse().ok()));
    numbers.ok_or("it must be two numbers, as in 3/16")
}

pub fn keep_stages_on_signal(index: &Path) {
    let index = index.display().to_string();
    interrupt::on_signal(move || {
        format!(
            "the finished stages are kept in {index}: the same command resumes, and 'sbtree discard {index}' removes them"
        )
    });
}

impl Command for Args {
    const IDLE_FLAGS: &[Rule] = &[
        NO_ROWS.without("dry_run"),
        Rule::new(&["force", "skip_if_built"], "--dry-run does not look at what the output holds")
            .with("dry_run"),
    ];

    fn files(&self) -> Files {
        Files::reading(self.corpus.files()).writing([&self.output])
    }

    fn run(self, global: &Global) -> Result<()> {
        let builder = self.replacing.apply(self.corpus.builder(&self.output)?);
        let builder = self
            .shard
            .into_iter()
            .fold(builder, |builder, (shard, shards)| builder.shard(shard, shards));
        if self.dry_run {
            let estimate = progress::with_bar(global, global.options(), |options| {
                builder.options(options).dry_run()
            })?;
            return print_estimate(global, estimate);
        }
        keep_stages_on_signal(&self.output);
        progress::run_build(global, "built", &self.output, |options| {
            builder.options(options).build().map(Some)
        })
    }
}

fn print_estimate(global: &Global, estimate: Estimate) -> Result<()> {
    let size = |bytes: u64| if global.json { bytes.into() } else { Size(bytes).to_string().into() };
    let fields = [
        ("algorithm", estimate.algorithm.into()),
        ("documents", estimate.documents.into()),
        ("text_bytes", size(estimate.text_bytes)),
        ("memory_bytes", size(estimate.memory_bytes)),
        ("peak_temp_bytes", size(estimate.peak_temp_bytes)),
        ("peak_disk_bytes", size(estimate.peak_disk_bytes)),
        ("index_bytes", size(estimate.index_bytes)),
        ("transfers", estimate.transfers.into()),
    ];
    if let Some(free) = estimate.free_disk_bytes.filter(|&free| free < estimate.peak_disk_bytes) {
        global.notice(&format!("the output's disk has only {} free", Size(free)));
    }
    Rows::print(global.json, |rows| rows.summary(fields))
}
