//! Cleaning a corpus: at once, or step by step for a cluster.

use crate::jobs::{self, Stop};
use crate::notices::Notices;
use crate::settings::Settings;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use sbtree::{CleanReport, CleanedFile, InputOptions, Options, Result};
use std::ffi::OsString;
use std::path::PathBuf;

/// Each file's input, output and figures; the sums of those; and skipped, reads and writes.
type Report = (Vec<(OsString, OsString, [u64; 7])>, [u64; 7], [u64; 3]);

fn report(
    run: impl FnOnce(&mut dyn FnMut(CleanedFile) -> Result<()>) -> Result<CleanReport>,
) -> Result<Report> {
    let figures = |tally: sbtree::Tally| tally.fields().map(|(_, value)| value);
    let mut files = Vec::new();
    let report = run(&mut |file| {
        files.push((file.input.into(), file.output.into(), figures(file.tally)));
        Ok(())
    })?;
    Ok((
        files,
        figures(report.tally),
        [report.skipped, report.transfers.reads, report.transfers.writes],
    ))
}

/// In each call, `watch` gets the new notices many times a second, and stops it by raising.
#[pyclass(frozen)]
pub struct Cleaner {
    cleaner: sbtree::Cleaner,
    options: Options,
    notices: Notices,
}

#[pymethods]
impl Cleaner {
    #[new]
    fn new(
        paths: Vec<PathBuf>,
        output: PathBuf,
        min_length: u64,
        tests: Vec<PathBuf>,
        mut settings: Settings,
    ) -> PyResult<Cleaner> {
        let notices = Notices::default();
        let options = notices.listen(settings.options()?);
        let input = settings.input()?;
        let test_input =
            settings.apply("against_format", input.without_globs(), InputOptions::format)?;
        let test_input =
            settings.apply("against_field", test_input, |input, name: String| input.field(name))?;
        let cleaner =
            sbtree::Cleaner::new(output, min_length).input(input).against_input(test_input);
        let cleaner = settings.apply("mode", cleaner, sbtree::Cleaner::mode)?;
        let cleaner = settings.apply("snap", cleaner, sbtree::Cleaner::snap)?;
        let cleaner = settings.apply("min_remaining", cleaner, sbtree::Cleaner::min_remaining)?;
        let cleaner = settings.apply("force", cleaner, sbtree::Cleaner::force)?;
        let cleaner = paths.into_iter().fold(cleaner, sbtree::Cleaner::path);
        let cleaner = tests.into_iter().fold(cleaner, sbtree::Cleaner::against);
        settings.finish().map(|()| Cleaner { cleaner, options, notices })
    }

    fn run(&self, watch: Bound<PyAny>) -> PyResult<Report> {
        self.call(watch, |cleaner| report(|each_file| cleaner.run_with(each_file)))
    }

    fn begin(&self, shards: usize, watch: Bound<PyAny>) -> PyResult<CleanJob> {
        // The job outlives this call, and so must not take its end for a stop.
        let options = self.options.clone().stop_when(Stop::is_set_here);
        let job = self.call(watch, move |cleaner| cleaner.options(options).begin(shards))?;
        Ok(CleanJob { steps: job.steps(), job: Some(job) })
    }

    /// Gives the reads and writes.
    fn run_step(&self, step: usize, shard: usize, watch: Bound<PyAny>) -> PyResult<[u64; 2]> {
        self.call(watch, move |cleaner| {
            cleaner.run_step(step, shard).map(|cost| [cost.reads, cost.writes])
        })
    }

    fn finish(&self, job: &mut CleanJob, watch: Bound<PyAny>) -> PyResult<Report> {
        let job = job.job.take().ok_or_else(|| PyValueError::new_err("the job has ended"))?;
        self.call(watch, |_| report(|each_file| job.finish(each_file)))
    }
}

impl Cleaner {
    fn call<T: Send + 'static>(
        &self,
        watch: Bound<PyAny>,
        work: impl FnOnce(sbtree::Cleaner) -> Result<T> + Send + 'static,
    ) -> PyResult<T> {
        let (cleaner, options) = (self.cleaner.clone(), self.options.clone());
        let tell = || watch.call1((self.notices.take(),)).map(drop);
        jobs::run(watch.py(), None, &tell, move |stop, _| {
            work(cleaner.options(stop.governing(options)))
        })
    }
}

#[pyclass]
pub struct CleanJob {
    #[pyo3(get)]
    steps: usize,
    job: Option<sbtree::CleanJob>,
}

#[pymethods]
impl CleanJob {
    /// Gives up the output's lock.
    fn close(&mut self) {
        self.job = None;
    }
}
