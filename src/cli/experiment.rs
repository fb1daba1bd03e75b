//! `sbtree experiment`

use super::command::Command;
use super::files::Files;
use super::global::Global;
use super::idle_flags::{self, Rule};
use super::usage::usage;
use super::{interrupt, progress};
use sbtree::{Algorithm, Experiment, Generated, Result, Size, Strategy};
use std::path::PathBuf;

/// Measure block transfers beside the theory, and write a CSV and an HTML report
///
/// Each sweep varies one parameter. -M and -B set the others, 128K and 1K by default.
/// Lists are separated by commas.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  sbtree experiment -o report
  sbtree experiment corpus.txt -o report --sizes 1M,4M,16M -M 1M -B 4K
  sbtree experiment -o report --texts fibonacci --algorithms dc3,doubling")]
pub struct Args {
    /// A file to study, as raw bytes [default: generated texts]. Without -o, this names the folder
    file: Option<PathBuf>,
    /// The folder for results.csv, report.html and the plots
    #[arg(short, long, value_name = "FOLDER", required_unless_present = "file")]
    output: Option<PathBuf>,
    /// Generated texts [default: random,dna,fibonacci,repeated]
    #[arg(long, value_delimiter = ',', value_name = "LIST")]
    texts: Vec<Generated>,
    /// Values of N [default: 16K,64K,256K,1M]
    #[arg(long, value_delimiter = ',', value_name = "LIST")]
    sizes: Vec<Size>,
    /// Values of M [default: 32K,128K,512K,2M, as far as B allows]
    #[arg(long, value_delimiter = ',', value_name = "LIST")]
    memories: Vec<Size>,
    /// Values of B [default: 512,1K,2K,4K, as far as M allows]
    #[arg(long, value_delimiter = ',', value_name = "LIST")]
    block_sizes: Vec<Size>,
    /// Cache sizes [default: 0,16K,64K,256K,1M]
    #[arg(long, value_delimiter = ',', value_name = "LIST")]
    caches: Vec<Size>,
    /// Pattern lengths [default: 4,32,256,2K,16K]
    #[arg(long, value_delimiter = ',', value_name = "LIST")]
    pattern_lengths: Vec<Size>,
    /// Suffix sorters [default: dc3,dc21,doubling]
    #[arg(long, value_delimiter = ',', value_name = "LIST")]
    algorithms: Vec<Algorithm>,
    /// Searches [default: sa,sa-lcp,btree,patricia,published,patricia-lcp]
    #[arg(long, value_delimiter = ',', value_name = "LIST")]
    strategies: Vec<Strategy>,
    /// Leave out backward search over a BWT
    #[arg(long)]
    no_backward: bool,
    /// Patterns for each point
    #[arg(long, default_value = "200", value_name = "N")]
    queries: usize,
    /// The seed of texts and patterns
    #[arg(long, default_value = "1", value_name = "N")]
    seed: u64,
}

impl Args {
    fn input_and_folder(&self) -> (Option<PathBuf>, PathBuf) {
        match &self.output {
            Some(folder) => (self.file.clone(), folder.clone()),
            None => (None, self.file.clone().unwrap_or_default()),
        }
    }
}

fn replace<T>(list: &mut Vec<T>, given: impl IntoIterator<Item = T>) {
    let given: Vec<T> = given.into_iter().collect();
    if !given.is_empty() {
        *list = given;
    }
}

impl Command for Args {
    const IDLE_FLAGS: &[Rule] =
        &[Rule::new(&["json", "stats"], "an experiment writes its figures to results.csv")];

    fn files(&self) -> Files {
        let (input, folder) = self.input_and_folder();
        Files::reading(input).writing(Experiment::outputs(&folder)).writing([folder])
    }

    fn run(self, global: &Global) -> Result<()> {
        let mut experiment = Experiment::default();
        let (input, folder) = self.input_and_folder();
        if self.output.is_none() && folder.is_file() {
            return Err(usage(format!("to study {}, give -o FOLDER", folder.display())));
        }
        if input.is_some() && !self.texts.is_empty() {
            global.notice(&idle_flags::notice("texts", "the file is studied in their place"));
        }
        experiment.input = input;
        (experiment.seed, experiment.queries, experiment.backward_search) =
            (self.seed, self.queries, !self.no_backward);
        let options = global.options_over(experiment.options.clone());
        let memory = options.memory_limit();
        let block_size = global.resources.block_size.map_or(1024, |size| size.0);
        experiment.memories.retain(|&memory| memory >= 32 * block_size);
        experiment.block_sizes.retain(|&block_size| memory >= 32 * block_size);

        let bytes = |sizes: Vec<Size>| sizes.into_iter().map(|size| size.0);
        replace(&mut experiment.texts, self.texts);
        replace(&mut experiment.sizes, bytes(self.sizes));
        replace(&mut experiment.memories, bytes(self.memories));
        replace(&mut experiment.block_sizes, bytes(self.block_sizes));
        replace(&mut experiment.caches, bytes(self.caches));
        replace(&mut experiment.pattern_lengths, bytes(self.pattern_lengths));
        replace(&mut experiment.algorithms, self.algorithms);
        replace(&mut experiment.strategies, self.strategies);
        interrupt::abandon_outputs_on_signal();
        progress::with_bar(global, options, |options| {
            experiment.options = options;
            experiment.run(&folder)
        })?;
        global.notice(&format!(
            "wrote {} and results.csv beside it",
            folder.join("report.html").display()
        ));
        Ok(())
    }
}
