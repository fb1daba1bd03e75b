//! `--stats`: one JSON object with a command's transfers and times.

use super::report;
use sbtree::{BuildReport, CleanReport, Error, Phase, QueryStats, Result, Transfers};
use serde_json::{Value, json};
use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Instant;

/// Whether the file at `path` holds the statistics of an earlier run.
pub fn is_earlier_report(path: &Path) -> bool {
    const LONGEST: u64 = 64 << 10;
    let read = || serde_json::from_reader(File::open(path).ok()?.take(LONGEST)).ok();
    let keys = ["memory", "block_size", "reads", "writes", "seconds"];
    read().is_some_and(|fields: Value| keys.iter().all(|&key| fields[key].is_number()))
}

fn phases(phases: &[Phase]) -> Value {
    let fields = |phase: &Phase| {
        let Transfers { reads, writes, .. } = phase.transfers;
        json!({"name": phase.name, "reads": reads, "writes": writes, "seconds": phase.seconds})
    };
    phases.iter().map(fields).collect()
}

pub struct StatsFile {
    path: Option<PathBuf>,
    pub memory: u64,
    /// The broken records and files so far.
    skipped: Arc<AtomicU64>,
    start: Instant,
}

impl StatsFile {
    pub fn start(path: Option<PathBuf>, memory: u64, skipped: Arc<AtomicU64>) -> Result<StatsFile> {
        if let Some(path) = &path
            && let Some(folder) = path.parent().filter(|folder| !folder.as_os_str().is_empty())
        {
            std::fs::metadata(folder).map_err(|error| Error::io("create", path, error))?;
        }
        Ok(StatsFile { path, memory, skipped, start: Instant::now() })
    }

    pub fn is_wanted(&self) -> bool {
        self.path.is_some()
    }

    pub fn seconds(&self) -> f64 {
        self.start.elapsed().as_secs_f64()
    }

    pub fn write_build(&self, report: &BuildReport) -> Result<()> {
        let mut fields = json!({
            "algorithm": report.algorithm,
            "documents": report.documents,
            "text_bytes": report.text_bytes,
            "output_bytes": report.output_bytes,
            "peak_temp_bytes": report.peak_temp_bytes,
            "phases": phases(&report.phases),
        });
        report.tokens.inspect(|&tokens| fields["tokens"] = tokens.into());
        self.write(fields, report.transfers, report.block_size)
    }

    pub fn write_cleaning(&self, report: &CleanReport) -> Result<()> {
        let mut fields = json!({
            "files": report.files,
            "test_items": report.test_items,
            "too_short": report.too_short,
            "skipped_tests": report.skipped_tests,
            "records_with_test_data": report.records_with_test_data,
            "peak_temp_bytes": report.peak_temp_bytes,
            "phases": phases(&report.phases),
        });
        report.tally.fields().into_iter().for_each(|(key, value)| fields[key] = value.into());
        // A run that resumes has not met them itself.
        self.skipped.store(report.skipped, Ordering::Relaxed);
        self.write(fields, report.transfers, report.block_size)
    }

    pub fn write_queries(&self, stats: QueryStats, block_size: u64) -> Result<()> {
        let fields = json!({
            "queries": stats.queries,
            "node_reads": stats.node_reads,
            "text_reads": stats.text_reads,
            "cache_hits": stats.cache_hits,
            "rounds": stats.rounds,
        });
        self.write(fields, stats.transfers, block_size)
    }

    pub fn write_transfers(&self, transfers: Transfers, block_size: u64) -> Result<()> {
        self.write(json!({}), transfers, block_size)
    }

    fn write(&self, mut fields: Value, transfers: Transfers, block_size: u64) -> Result<()> {
        let Some(path) = &self.path else { return Ok(()) };
        fields["memory"] = self.memory.into();
        fields["block_size"] = block_size.into();
        fields["reads"] = transfers.reads.into();
        fields["writes"] = transfers.writes.into();
        fields["skipped"] = self.skipped.load(Ordering::Relaxed).into();
        fields["seconds"] = self.seconds().into();
        let written = report::open(path)?.write_all(format!("{fields}\n").as_bytes());
        written.map_err(|error| report::write_error(path, error))
    }
}
