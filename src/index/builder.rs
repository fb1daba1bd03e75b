//! Building an index: input → text → sorted suffixes → tree → commit.

use super::folder::WritableFolder;
use super::manifest::{Manifest, SegmentEntry};
use super::report::BuildReport;
use crate::block::{Context, Meter};
use crate::error::{IoContext, Result};
use crate::input::{self, Source};
use crate::options::Options;
use crate::suffix::{self, Algorithm, Plan};
use crate::text::{Contents, StoredText, TextWriter};
use crate::tree::Loader;
use std::fs;
use std::path::{Path, PathBuf};

/// Builds an [`Index`](crate::Index) within a memory cap.
///
/// ```
/// use sbtree::{Index, IndexBuilder, Options};
/// # let folder = tempfile::tempdir().unwrap();
/// # let output = folder.path().join("index");
///
/// let report = IndexBuilder::new(&output)
///     .options(Options::new().memory(1 << 20))
///     .path("src/index")
///     .documents([("fruit", "banana")])
///     .build()?;
/// println!("{} documents, {} blocks read", report.documents, report.transfers.reads);
/// assert!(Index::open(&output)?.count("IndexBuilder")? > 0);
/// # Ok::<(), sbtree::Error>(())
/// ```
#[must_use]
pub struct IndexBuilder<'a> {
    output: PathBuf,
    options: Options,
    algorithm: Algorithm,
    force: bool,
    sources: Vec<Source<'a>>,
}

impl<'a> IndexBuilder<'a> {
    /// A builder for the folder `output`, with no input yet.
    pub fn new(output: impl Into<PathBuf>) -> IndexBuilder<'a> {
        IndexBuilder {
            output: output.into(),
            options: Options::new(),
            algorithm: Algorithm::Auto,
            force: false,
            sources: Vec::new(),
        }
    }

    /// Sets memory, block size, threads and I/O.
    pub fn options(mut self, options: Options) -> Self {
        self.options = options;
        self
    }

    /// Chooses how suffixes are sorted.
    pub fn algorithm(mut self, algorithm: Algorithm) -> Self {
        self.algorithm = algorithm;
        self
    }

    /// Allows replacing an index at the output. It stays usable until the new one is whole.
    pub fn force(mut self, force: bool) -> Self {
        self.force = force;
        self
    }

    /// Adds a file, or all files below a folder in sorted order. A file is named by its path.
    pub fn path(mut self, path: impl Into<PathBuf>) -> Self {
        self.sources.push(Source::Path(path.into()));
        self
    }

    /// Adds a stream, such as standard input, as if it were a file called `name`.
    pub fn reader(mut self, name: impl Into<PathBuf>, reader: impl std::io::Read + 'a) -> Self {
        self.sources.push(Source::Reader(name.into(), Box::new(reader)));
        self
    }

    /// Adds (name, bytes) pairs as they are. They are taken one at a time during the build.
    pub fn documents<N: AsRef<[u8]>, T: AsRef<[u8]>>(
        mut self,
        documents: impl IntoIterator<Item = (N, T)> + 'a,
    ) -> Self {
        self.sources.push(Source::Documents(Box::new(|writer| {
            documents.into_iter().try_for_each(|(name, text)| {
                writer.write(text.as_ref())?;
                writer.end_document(name.as_ref())
            })
        })));
        self
    }

    /// Builds the index. After a failure the output is as it was before.
    pub fn build(self) -> Result<BuildReport> {
        let context = Context::new(&self.options, &self.output)?;
        context.check_tmp_dir()?;
        self.sources.iter().try_for_each(Source::check)?;
        let folder = WritableFolder::acquire(&self.output, self.force)?;
        let report = self.build_in(&context, &folder);
        folder.clean_up();
        report
    }

    fn build_in(self, context: &Context, folder: &WritableFolder) -> Result<BuildReport> {
        let segment = folder.segment();
        fs::create_dir_all(&segment).or_cannot("create", &segment)?;
        let contents = read_input(context, self.sources, &segment, &self.output)?;

        let text = StoredText::open(context, &segment, contents, false)?;
        let plan = Plan::new(context, &text, self.algorithm, true);
        let suffixes = suffix::sort_with_lcp(context, &text, plan, Meter::WHOLE.part(0.9))?;

        context.begin_phase("load tree");
        let mut loader = Loader::create(context, &segment, contents.fingerprint, &text)?;
        suffixes.for_each_batch(Meter::WHOLE.part(0.1), |batch| loader.push(batch))?;
        let entry = SegmentEntry { id: folder.segment_id, contents, tree: loader.finish()? };

        let manifest = Manifest {
            block_size: context.block_size() as u64,
            fold_case: false,
            segments: vec![entry],
        };
        let index_bytes = manifest.encode().len() as u64 + folder_bytes(&segment)?;
        folder.commit(context, &manifest)?;
        Ok(BuildReport::new(context, plan, contents.documents, contents.text_bytes, index_bytes))
    }
}

fn read_input(
    context: &Context,
    sources: Vec<Source>,
    segment: &Path,
    output: &Path,
) -> Result<Contents> {
    context.begin_phase("read input");
    let mut writer = TextWriter::create(context, segment)?;
    input::read_all(context, sources, output, &mut writer)?;
    writer.finish()
}

fn folder_bytes(folder: &Path) -> Result<u64> {
    let sizes = fs::read_dir(folder)
        .and_then(|entries| entries.map(|entry| Ok(entry?.metadata()?.len())).sum());
    sizes.or_cannot("read", folder)
}
