//! What an experiment sweeps.

use super::Strategy;
use super::texts::Generated;
use crate::options::Options;
use crate::suffix::Algorithm;
use std::path::PathBuf;

const KIB: u64 = 1024;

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
