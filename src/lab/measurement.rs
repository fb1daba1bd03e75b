//! One measured point, the theory beside it, and the CSV of them all.

use crate::error::{Error, Result};
use std::path::Path;

/// What varies in a sweep, and whether builds or queries are measured.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Sweep {
    BuildBySize,
    BuildByMemory,
    BuildByBlock,
    BuildByPhase,
    QueryByLength,
    QueryBySize,
    QueryByBlock,
    QueryByCache,
}

impl Sweep {
    pub fn name(self) -> &'static str {
        [
            "build-n",
            "build-m",
            "build-b",
            "build-phases",
            "query-length",
            "query-n",
            "query-b",
            "query-cache",
        ][self as usize]
    }

    /// The parameter that varies, unless it is the phase.
    pub fn swept(self) -> Option<Parameter> {
        Some(match self {
            Sweep::BuildBySize | Sweep::QueryBySize => ("N, the text", |point| point.len),
            Sweep::BuildByMemory => ("M, the memory", |point| point.memory),
            Sweep::BuildByBlock | Sweep::QueryByBlock => ("B, the block", |point| point.block_size),
            Sweep::QueryByLength => ("P, the pattern", |point| point.pattern_len),
            Sweep::QueryByCache => ("the cache", |point| point.cache),
            Sweep::BuildByPhase => return None,
        })
    }

    pub fn is_query(self) -> bool {
        self as usize >= Sweep::QueryByLength as usize
    }
}

/// The model's parameters, in bytes.
#[derive(Clone, Copy)]
pub struct Point {
    pub len: u64,
    pub memory: u64,
    pub block_size: u64,
    pub cache: u64,
    pub pattern_len: u64,
}

pub type Parameter = (&'static str, fn(&Point) -> u64);
pub type Bound = (&'static str, fn(&Point) -> f64);

pub const BUILD_BOUNDS: [Bound; 2] = [("scan(N)", Point::scan), ("sort(N)", Point::sort)];
pub const QUERY_BOUNDS: [Bound; 3] = [
    ("(P/B + 1) log2 N", |point| (point.pattern_blocks() + 1.0) * (point.len as f64).log2()),
    ("(P/B + 1) logB N", |point| (point.pattern_blocks() + 1.0) * point.levels()),
    ("P/B + logB N", |point| point.pattern_blocks() + point.levels()),
];

impl Point {
    fn scan(&self) -> f64 {
        self.len as f64 / self.block_size as f64
    }

    /// A read and a write of the text for each pass, of which there is at least one.
    fn sort(&self) -> f64 {
        2.0 * self.scan() * self.scan().log(self.memory as f64 / self.block_size as f64).max(1.0)
    }

    fn pattern_blocks(&self) -> f64 {
        self.pattern_len as f64 / self.block_size as f64
    }

    fn levels(&self) -> f64 {
        (self.len as f64).log(self.block_size as f64)
    }
}

pub struct Measurement {
    pub sweep: Sweep,
    pub text: String,
    /// The algorithm or the strategy.
    pub method: String,
    /// Empty, but in the sweep by phase.
    pub phase: &'static str,
    pub point: Point,
    /// Of a build, or the mean of a query.
    pub reads: f64,
    pub writes: f64,
}

pub fn write_csv(path: &Path, measurements: &[Measurement]) -> Result<()> {
    let write = || -> csv::Result<()> {
        let mut out = csv::Writer::from_path(path)?;
        let columns = [
            "sweep",
            "text",
            "method",
            "phase",
            "n",
            "memory",
            "block_size",
            "cache",
            "pattern_length",
            "reads",
            "writes",
        ];
        let bounds =
            ["scan_n", "sort_n", "binary_search_bound", "blind_search_bound", "pass_down_bound"];
        out.write_record(columns.iter().chain(&bounds))?;
        for Measurement { sweep, text, method, phase, point, reads, writes } in measurements {
            let when = |applies: bool, value: f64| {
                if applies { ((value * 1e3).round() / 1e3).to_string() } else { String::new() }
            };
            let mut row = [sweep.name(), text, method, phase].map(str::to_owned).to_vec();
            row.extend([point.len, point.memory, point.block_size].map(|size| size.to_string()));
            row.extend(
                [point.cache, point.pattern_len].map(|size| when(sweep.is_query(), size as f64)),
            );
            row.extend([reads, writes].map(|&count| when(true, count)));
            row.extend(BUILD_BOUNDS.map(|(_, bound)| when(!sweep.is_query(), bound(point))));
            row.extend(QUERY_BOUNDS.map(|(_, bound)| when(sweep.is_query(), bound(point))));
            out.write_record(row)?;
        }
        Ok(out.flush()?)
    };
    write().map_err(|error| Error::io("write", path, error.into()))
}
