//! An experiment's run, from texts to report.

use super::measurement::{Point, write_csv};
use super::sweeps::Sweeps;
use super::texts::Subject;
use super::{Experiment, report};
use crate::block::{Context, names};
use crate::error::{Error, IoContext, Result};
use crate::options::{Event, Options};
use crate::output::{Partial, check_outputs};
use std::fs::{self, File};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

const CSV_NAME: &str = "results.csv";

impl Experiment {
    /// Writes `results.csv`, a self-contained `report.html` and each of its plots to `folder`.
    pub fn run(&self, folder: impl AsRef<Path>) -> Result<()> {
        let folder = folder.as_ref();
        let (subjects, sizes) = self.subjects()?;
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
        let results_partial = Partial::begin(context, &folder.join(report::FILE_NAME))?;
        let work_name = &work_name(context, folder)?;
        self.input.iter().try_for_each(|input| Partial::check_spares(input, work_name))?;
        let work_partial = Partial::begin(context, work_name)?;
        let work = &work_partial.create_folder()?;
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
        let results = results_partial.create_folder()?;
        write_csv(&results.join(CSV_NAME), &measurements)?;
        report::write(&results, self, &measurements)?;
        results_partial.confirm()?;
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
    for (partial, output) in Experiment::outputs(results).iter().zip(Experiment::outputs(folder)) {
        if partial.exists() {
            context.sync(&File::open(partial).or_cannot("write", &output)?, &output)?;
            fs::rename(partial, &output).or_cannot("write", &output)?;
        }
    }
    names::sync_folder(context, folder)
}
