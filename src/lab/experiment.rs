//! What an experiment sweeps, and its run from texts to report.

use super::measurement::{Point, write_csv};
use super::sweeps::Sweeps;
use super::texts::{Generated, Subject};
use super::{Strategy, report};
use crate::block::{Context, names};
use crate::error::{Error, IoContext, Result};
use crate::index::{Draft, check_outputs};
use crate::options::{Event, Options};
use crate::suffix::Algorithm;
use std::fs::{self, File};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

const KIB: u64 = 1024;
const CSV_NAME: &str = "results.csv";

/// Measures the transfers of builds and searches beside their bounds, varying one parameter at a
/// time. The same settings and number of threads give the same counts on every run.
///
/// ```
/// use sbtree::{Experiment, Generated};
/// # let folder = tempfile::tempdir().unwrap();
/// let mut experiment = Experiment::default();
/// experiment.texts = vec![Generated::Dna];
/// experiment.sizes = vec![4 << 10, 16 << 10];
/// experiment.run(folder.path())?;
/// assert!(folder.path().join("report.html").exists());
/// # Ok::<(), sbtree::Error>(())
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Experiment {
    /// M and B wherever they are not swept (128 KiB and 1 KiB), threads, back end and progress.
    pub options: Options,
    /// A file whose raw bytes are studied in place of the generated texts.
    pub input: Option<PathBuf>,
    /// The generated texts.
    pub texts: Vec<Generated>,
    /// The seed of texts and patterns.
    pub seed: u64,
    /// The values of N. Other sweeps of queries use the largest, and those of builds the next.
    pub sizes: Vec<u64>,
    /// The values of M.
    pub memories: Vec<u64>,
    /// The values of B.
    pub block_sizes: Vec<u64>,
    /// The cache sizes. Other sweeps have no cache.
    pub caches: Vec<u64>,
    /// The pattern lengths. Other sweeps use 32 bytes.
    pub pattern_lengths: Vec<u64>,
    /// The suffix sorters.
    pub algorithms: Vec<Algorithm>,
    /// The searches over the index.
    pub strategies: Vec<Strategy>,
    /// Whether to build a BWT and measure backward search too.
    pub backward_search: bool,
    /// The patterns for each point, drawn from the text.
    pub queries: usize,
}

impl Default for Experiment {
    fn default() -> Experiment {
        Experiment {
            options: Options::new().memory(128 * KIB).block_size(KIB),
            input: None,
            texts: Generated::ALL.to_vec(),
            seed: 1,
            sizes: [16, 64, 256, 1024].map(|kib| kib * KIB).to_vec(),
            memories: [32, 128, 512, 2048].map(|kib| kib * KIB).to_vec(),
            block_sizes: vec![512, KIB, 2 * KIB, 4 * KIB],
            caches: [0, 16, 64, 256, 1024].map(|kib| kib * KIB).to_vec(),
            pattern_lengths: vec![4, 32, 256, 2 * KIB, 16 * KIB],
            algorithms: vec![Algorithm::Dc3, Algorithm::Dc21, Algorithm::Doubling],
            strategies: Strategy::ALL.to_vec(),
            backward_search: true,
            queries: 200,
        }
    }
}

impl Experiment {
    /// Writes `results.csv`, a self-contained `report.html` and each of its plots to `folder`.
    pub fn run(&self, folder: impl AsRef<Path>) -> Result<()> {
        let (folder, (subjects, sizes)) = (folder.as_ref(), self.subjects()?);
        // A setting that cannot work is refused before the minutes of those that can.
        let with_memory = self.memories.iter().map(|&memory| self.options.clone().memory(memory));
        let with_block_size =
            self.block_sizes.iter().map(|&bytes| self.options.clone().block_size(bytes));
        for options in with_memory.chain(with_block_size).chain([self.options.clone()]) {
            Context::new(&options, folder)?.check_tmp_dir()?;
        }
        if self.queries == 0 || self.pattern_lengths.contains(&0) {
            return Err(Error::invalid(
                "an experiment needs at least one query, of at least one byte",
            ));
        }

        fs::create_dir_all(folder).or_cannot("create", folder)?;
        let outputs = Experiment::outputs(folder);
        check_outputs(self.input.as_deref(), outputs.iter().map(PathBuf::as_path))?;
        let context = &Context::new(&self.options, folder)?;
        let results_draft = Draft::begin(context, &folder.join(report::FILE_NAME))?;
        let work_draft = Draft::begin(context, &work_name(context, folder)?)?;
        let work = &work_draft.create_folder()?;
        let Options { memory, block_size, .. } = self.options;
        let base =
            Point { len: sizes[sizes.len() - 1], memory, block_size, cache: 0, pattern_len: 32 };
        let mut measurements = Vec::new();
        for (done, subject) in subjects.iter().enumerate() {
            let progress = |phase: &str, share: f64| {
                let done = (done as f64 + share) / subjects.len() as f64;
                self.options
                    .listener
                    .iter()
                    .for_each(|listener| listener(Event::Progress { phase, done }));
            };
            let sweeps = Sweeps { experiment: self, subject, sizes: &sizes, base, work };
            measurements.extend(sweeps.run(progress)?);
        }
        let results = results_draft.create_folder()?;
        write_csv(&results.join(CSV_NAME), &measurements)?;
        report::write(&results, self, &measurements)?;
        results_draft.confirm()?;
        publish(context, &results, folder)
    }

    /// The files that a run may write to `folder`, and so replace.
    pub fn outputs(folder: impl AsRef<Path>) -> Vec<PathBuf> {
        let names = [CSV_NAME, report::FILE_NAME].map(String::from).into_iter();
        names.chain(report::plot_names()).map(|name| folder.as_ref().join(name)).collect()
    }

    /// The texts, and the sizes in order. Those beyond a file's end give way to its length.
    fn subjects(&self) -> Result<(Vec<Subject>, Vec<u64>)> {
        let (subjects, longest) = match &self.input {
            Some(path) if !fs::metadata(path).or_cannot("open", path)?.is_file() => {
                return Err(Error::bad_input(
                    path,
                    None,
                    "an experiment reads its text many times, so it must be a file",
                ));
            }
            Some(path) => (
                vec![Subject::File(path.clone())],
                fs::metadata(path).or_cannot("open", path)?.len(),
            ),
            None => (
                self.texts.iter().map(|&kind| Subject::Generated(kind, self.seed)).collect(),
                u64::MAX,
            ),
        };
        let mut sizes: Vec<u64> = self.sizes.iter().map(|&size| size.min(longest)).collect();
        sizes.sort_unstable();
        sizes.dedup();
        match sizes.first() {
            Some(64..) => Ok((subjects, sizes)),
            _ => Err(Error::invalid("an experiment needs texts of at least 64 bytes")),
        }
    }
}

/// What the work's folder is named after. It depends on the output alone, so that a run finds what
/// a killed one left, and experiments can share a folder for temporary files.
fn work_name(context: &Context, folder: &Path) -> Result<PathBuf> {
    let folder = fs::canonicalize(folder).or_cannot("open", folder)?;
    let hash = xxhash_rust::xxh3::xxh3_64(folder.as_os_str().as_bytes());
    Ok(context.tmp_dir().join(format!("experiment-{hash:016x}")))
}

/// Moves the results into `folder`. A write in place would also change what a link there leads to.
fn publish(context: &Context, results: &Path, folder: &Path) -> Result<()> {
    for (draft, output) in Experiment::outputs(results).iter().zip(Experiment::outputs(folder)) {
        if draft.exists() {
            context.sync(&File::open(draft).or_cannot("write", &output)?, &output)?;
            fs::rename(draft, &output).or_cannot("write", &output)?;
        }
    }
    names::sync_folder(context, folder)
}
