//! The flags that every command takes.

use super::files::Files;
use super::flags::Flags;
use super::print::rows::{Rows, say, unless_reader_left};
use super::print::stats::StatsFile;
use super::print::trace::Trace;
use sbtree::settings::Resources;
use sbtree::{Dictionary, Event, Index, Options, Result, Size};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, OnceLock};

#[derive(clap::Args)]
#[command(next_help_heading = "Options for every command")]
pub struct Global {
    #[command(flatten)]
    pub resources: Flags<Resources, true>,
    /// Write transfers and times to FILE, as JSON; - is standard output
    #[arg(long, global = true, value_name = "FILE")]
    stats: Option<PathBuf>,
    /// Write every transfer to FILE: phase, file, block, and read or write; - is standard output
    #[arg(long, global = true, value_name = "FILE")]
    trace: Option<PathBuf>,
    #[arg(skip)]
    open_trace: Option<Arc<Trace>>,
    #[arg(skip)]
    skipped: Arc<AtomicU64>,
    /// The machine's limits are read once.
    #[arg(skip)]
    defaults: OnceLock<Options>,
    /// Print results as JSON Lines
    #[arg(long, global = true)]
    pub json: bool,
    /// Show no progress, notices or summary
    #[arg(short, long, global = true)]
    pub quiet: bool,
}

impl Global {
    /// Starts the trace, once it is clear that neither report would overwrite one of the command's `files`.
    pub fn start_reports(&mut self, files: &Files) -> Result<()> {
        files.check_reports(self.stats.as_deref(), self.trace.as_deref())?;
        self.open_trace = self.trace.as_deref().map(Trace::create).transpose()?.map(Arc::new);
        Ok(())
    }

    pub fn finish_trace(&self) -> Result<()> {
        self.open_trace.as_ref().map_or(Ok(()), |trace| trace.finish())
    }

    pub fn options(&self) -> Options {
        self.options_over(self.defaults.get_or_init(Options::new).clone())
    }

    /// The `defaults`, with what the flags change.
    pub fn options_over(&self, defaults: Options) -> Options {
        let options = self.resources.apply(defaults).on_event(self.listener(say));
        match self.open_trace.clone() {
            Some(trace) => options.on_transfer(move |transfer| trace.add(transfer)),
            None => options,
        }
    }

    /// Takes the events other than progress, and has `show` print those that the user is to see.
    pub fn listener<F: Fn(&str) + Send + Sync>(
        &self,
        show: F,
    ) -> impl Fn(Event) + Send + Sync + use<F> {
        let (quiet, skipped) = (self.quiet, self.skipped.clone());
        move |event| match event {
            Event::Notice(message) if !quiet => show(message),
            Event::Alarm(message) if quiet => show(message),
            Event::Skipped(count) => _ = skipped.fetch_add(count, Ordering::Relaxed),
            _ => {}
        }
    }

    pub fn block_size(&self) -> u64 {
        self.resources.block_size.map_or(4096, |size| size.0)
    }

    /// Starts the clock, and fails now if the statistics have nowhere to go.
    pub fn stats(&self, options: &Options) -> Result<StatsFile> {
        StatsFile::start(self.stats.clone(), options.memory_limit(), self.skipped.clone())
    }

    pub fn notice(&self, message: &str) {
        if !self.quiet {
            say(message);
        }
    }

    /// Says so if `-B` asks for another size than the store at `path` has.
    pub fn notice_own_block_size(&self, path: &Path, own: u64) {
        if self.resources.block_size.is_some_and(|asked| asked.0 != own) {
            let (path, own) = (path.display(), Size(own));
            self.notice(&format!("{path} was built with blocks of {own}, and keeps them"));
        }
    }

    /// Prints what `work` finds in an index. An analysis scans, so it needs next to no cache.
    pub fn analyse(
        &self,
        path: &Path,
        work: impl FnOnce(&Index, &mut Rows) -> Result<()>,
    ) -> Result<()> {
        let options = self.options();
        let cache = options.memory_limit() / 16;
        self.with_index(path, options.cache(cache), |index| {
            Rows::print(self.json, |rows| work(index, rows))
        })
    }

    /// Opens an index for `work`, and writes the statistics after it.
    pub fn with_index(
        &self,
        path: &Path,
        options: Options,
        work: impl FnOnce(&Index) -> Result<()>,
    ) -> Result<()> {
        let stats = self.stats(&options)?;
        let index = Index::open_with(path, options)?;
        let block_size = index.info().block_size;
        self.notice_own_block_size(path, block_size);
        unless_reader_left(work(&index))?;
        stats.write_queries(index.stats(), block_size)
    }

    /// Opens a dictionary for `work`, and writes the statistics after it.
    pub fn with_dictionary(
        &self,
        path: &Path,
        work: impl FnOnce(&mut Dictionary) -> Result<()>,
    ) -> Result<()> {
        let options = self.options();
        let stats = self.stats(&options)?;
        let mut dictionary = Dictionary::open_with(path, options)?;
        self.notice_own_block_size(path, dictionary.info().block_size);
        unless_reader_left(work(&mut dictionary))?;
        stats.write_queries(dictionary.stats(), dictionary.info().block_size)
    }
}
