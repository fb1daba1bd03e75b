//! One version of an index, open for reading. The layers above give it its queries and analyses.

use super::layout::segment_folder;
use super::manifest::{Manifest, SegmentEntry, Tokens};
use super::segment::Segment;
use super::tokenizer::LazyTokenizer;
use crate::block::{Cache, Context, Folder, QueryCounts, Session, Transfers, Workspace};
use crate::error::{Error, ErrorKind, Result};
use crate::options::{JobOptions, Options};
use crate::text::{Alphabet, Normalization, PIECE_BYTES, Starts};

use std::path::{Path, PathBuf};
use std::sync::Arc;

/// An index on disk, open for queries. It can be shared among threads, and shows the version
/// that it opened whatever is committed later.
///
/// ```
/// # let folder = tempfile::tempdir().unwrap();
/// # let path = folder.path().join("index");
/// # sbtree::IndexBuilder::new(&path).documents([("fruit", "bananaban")]).build()?;
/// let index = sbtree::Index::open(&path)?;
/// assert_eq!(index.count("ana")?, 2);
/// for found in index.locate("ba")? {
///     let found = found?;
///     assert_eq!(index.extract(&found.document, found.offset..found.offset + 3)?, b"ban");
/// }
/// # Ok::<(), sbtree::Error>(())
/// ```
pub struct Index {
    pub(crate) context: Context,
    pub(crate) segments: Vec<Segment>,
    pub(crate) folds_case: bool,
    pub(crate) has_sequences: bool,
    workspace: Workspace,
    version: Arc<Version>,
}

/// What all jobs on an open index share.
struct Version {
    path: PathBuf,
    manifest: Manifest,
    /// One for each segment.
    folders: Vec<Folder>,
    lazy_tokenizer: Option<LazyTokenizer>,
    cache: Cache,
    reader_bytes: usize,
}

/// The size and shape of an index.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Info {
    /// The version of the format that it was last written in. Its segments may be older.
    pub format_version: u32,
    /// The number of documents, empty ones included.
    pub documents: u64,
    /// The bytes of all documents.
    pub text_bytes: u64,
    /// The bytes of all files of the index, the text included.
    pub index_bytes: u64,
    /// B.
    pub block_size: u64,
    /// The levels of the tallest tree, leaves included.
    pub height: u32,
    /// The number of segments, each of which a query searches.
    pub segments: usize,
    /// Whether it was built to [ignore the case](crate::IndexBuilder::ignore_case) of ASCII letters.
    pub ignore_case: bool,
    /// Whether patterns are folded to upper case: the index ignores case, or holds sequences alone.
    pub folds_patterns: bool,
    /// Where a match may begin.
    pub starts: Starts,
    /// The suffixes in the trees: one for each place where a match may begin.
    pub keys: u64,
    /// The normal form that its text has, and that patterns are brought into.
    pub normalization: Option<Normalization>,
    /// The bytes of all [stored fields](Index::fields).
    pub field_bytes: u64,
    /// In a token index, the width of an id: 16 or 32. Its tokens are its `keys`, and its `text_bytes` are theirs.
    pub token_bits: Option<u32>,
    /// In a token index, all ids are below this.
    pub vocabulary: Option<u64>,
    /// Whether it can turn text into ids and back.
    pub has_tokenizer: bool,
    /// How its build read files: the name and the value of each [setting](crate::InputOptions) that was
    /// not the default, with a pair for each item of a list. `None` if it read no file, or if the index
    /// is older than format version 3.
    pub input: Option<Vec<(String, String)>>,
}

/// What an [`Index`] or a [`Dictionary`](crate::Dictionary) has cost since it was opened.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct QueryStats {
    /// The patterns searched.
    pub queries: u64,
    /// All blocks moved: also those of the manifest, the document table and temporary files.
    pub transfers: Transfers,
    /// The tree nodes among the reads.
    pub node_reads: u64,
    /// The text blocks among the reads.
    pub text_reads: u64,
    /// The blocks that were wanted and already in memory.
    pub cache_hits: u64,
    /// The sum of the [rounds](crate::Answer::rounds) of all searches, and of the reads for their matches.
    pub rounds: u64,
}

impl Index {
    /// Opens the index in the folder `path` with the default options.
    pub fn open(path: impl AsRef<Path>) -> Result<Index> {
        Index::open_with(path, Options::new())
    }

    /// Opens the index in the folder `path`. It reads only the manifest.
    pub fn open_with(path: impl AsRef<Path>, options: Options) -> Result<Index> {
        Index::open_part(path.as_ref(), None, options)
    }

    /// Opens one segment, counted from 0, as an index of its own. Counts over all segments add up to
    /// those of the whole, so several machines can share a batch.
    pub fn open_segment(path: impl AsRef<Path>, segment: usize, options: Options) -> Result<Index> {
        Index::open_part(path.as_ref(), Some(segment), options)
    }

    fn open_part(path: &Path, only: Option<usize>, options: Options) -> Result<Index> {
        let mut manifest = Manifest::read_index(path)?;
        loop {
            let error = match Index::open_version(path, only, &options, manifest.clone()) {
                Ok(index) => return Ok(index),
                Err(error) => error,
            };
            // A writer may have replaced a segment since the manifest was read.
            manifest = Some(Manifest::read_index(path)?)
                .filter(|current| *current != manifest)
                .ok_or(error)?;
        }
    }

    fn open_version(
        path: &Path,
        only: Option<usize>,
        options: &Options,
        mut manifest: Manifest,
    ) -> Result<Index> {
        let folds_case = manifest.folds_case();
        if let Some(only) = only {
            let detail = || format!("{} has no segment {only}", path.display());
            manifest.segments = vec![
                *manifest
                    .segments
                    .get(only)
                    .ok_or_else(|| ErrorKind::NotFound { detail: detail() })?,
            ];
        }
        let context = manifest.context(options, path)?;
        let folder = |entry: &SegmentEntry| Folder::local(&context, segment_folder(path, entry.id));
        let folders = Vec::from_iter(manifest.segments.iter().map(folder));
        let segments = open_segments(&context, &manifest, &folders)?;
        let cache = Cache::as_configured(&context)?;
        let memory = context.memory() - cache.bytes();
        let open = |stored| LazyTokenizer::open(&context, path, stored, memory);
        let lazy_tokenizer = manifest.tokenizer().map(open).transpose()?;
        let blocks = segments.iter().map(|segment| segment.tree.blocks_per_searcher()).max();
        let reader_bytes = blocks.unwrap_or(0) * context.block_size() + PIECE_BYTES;
        let beside_tokenizer = memory - lazy_tokenizer.as_ref().map_or(0, LazyTokenizer::bytes);
        Ok(Index {
            workspace: Workspace::new(&context, beside_tokenizer),
            context,
            segments,
            has_sequences: manifest.segments.iter().any(|entry| entry.contents.is_sequences),
            folds_case,
            version: Arc::new(Version {
                path: path.to_owned(),
                manifest,
                folders,
                lazy_tokenizer,
                cache,
                reader_bytes,
            }),
        })
    }

    /// The same index for one job, such as a request to a server. Calls on the result obey `options`,
    /// and its [`stats`](Self::stats) count them alone. It shares M, the cache and the open files with
    /// this one, whose statistics include the job's. Nothing is read.
    ///
    /// ```
    /// # let folder = tempfile::tempdir().unwrap();
    /// # let path = folder.path().join("index");
    /// # sbtree::IndexBuilder::new(&path).documents([("fruit", "banana")]).build()?;
    /// # let index = sbtree::Index::open(&path)?;
    /// use sbtree::{ErrorKind, JobOptions};
    /// use std::time::Duration;
    ///
    /// let job = index.job(JobOptions::new().timeout(Duration::from_secs(600)).wait_for_memory(true))?;
    /// assert_eq!((job.count("ana")?, job.stats().queries), (2, 1));
    ///
    /// let late = index.job(JobOptions::new().timeout(Duration::ZERO))?;
    /// assert!(matches!(late.count("ana").unwrap_err().kind(), ErrorKind::TimedOut));
    /// # Ok::<(), sbtree::Error>(())
    /// ```
    pub fn job(&self, options: JobOptions) -> Result<Index> {
        let context = self.context.start_job(options);
        Ok(Index {
            segments: open_segments(&context, &self.version.manifest, &self.version.folders)?,
            workspace: self.workspace.for_job(&context),
            context,
            version: self.version.clone(),
            ..*self
        })
    }

    /// The index's size and shape.
    pub fn info(&self) -> Info {
        let entries = || self.version.manifest.segments.iter();
        Info {
            format_version: self.version.manifest.file.version,
            starts: self.starts(),
            normalization: self.normalization(),
            field_bytes: entries().map(|entry| entry.contents.field_bytes).sum(),
            keys: entries().map(|entry| entry.tree.keys).sum(),
            documents: entries().map(|entry| entry.contents.documents).sum(),
            text_bytes: entries().map(|entry| entry.contents.text_bytes).sum(),
            index_bytes: self.version.manifest.index_bytes(),
            block_size: self.version.manifest.block_size,
            height: entries().map(|entry| entry.tree.height).max().unwrap_or(0),
            segments: self.segments.len(),
            ignore_case: self.version.manifest.ignore_case,
            folds_patterns: self.folds_case,
            token_bits: self.tokens().map(|_| 8 * self.alphabet().width() as u32),
            vocabulary: self.tokens().map(|tokens| tokens.vocabulary.size),
            has_tokenizer: self.version.lazy_tokenizer.is_some(),
            input: self.version.manifest.input.as_ref().map(|settings| {
                settings.pairs().map(|(name, value)| (name.to_owned(), value.to_owned())).collect()
            }),
        }
    }

    /// The transfers so far.
    pub fn stats(&self) -> QueryStats {
        QueryStats::new(&self.context)
    }

    pub(crate) fn context(&self) -> &Context {
        &self.context
    }

    pub(crate) fn path(&self) -> &Path {
        &self.version.path
    }

    pub(crate) fn starts(&self) -> Starts {
        self.version.manifest.starts
    }

    pub(crate) fn normalization(&self) -> Option<Normalization> {
        self.version.manifest.normalization
    }

    pub(crate) fn tokens(&self) -> Option<Tokens> {
        self.version.manifest.tokens
    }

    pub(crate) fn alphabet(&self) -> Alphabet {
        self.version.manifest.alphabet()
    }

    /// Refuses `what` on an index that lacks the suffixes of some symbols.
    pub(crate) fn require_all_suffixes(&self, what: &str) -> Result<()> {
        match self.starts() {
            Starts::Bytes | Starts::Tokens => Ok(()),
            starts => Err(Error::invalid(format!(
                "{what} needs every suffix, and {} was built with `starts` {starts}",
                self.version.path.display()
            ))),
        }
    }

    pub(crate) fn workspace(&self) -> &Workspace {
        &self.workspace
    }

    pub(crate) fn cache(&self) -> &Cache {
        &self.version.cache
    }

    /// The segment, for work that needs all suffixes in one order.
    pub(crate) fn single_segment(&self) -> Result<&Segment> {
        match &self.segments[..] {
            [segment] => Ok(segment),
            segments => Err(ErrorKind::NeedsCompaction {
                path: self.version.path.clone(),
                segments: segments.len(),
            }
            .into()),
        }
    }

    pub(crate) fn session(&self) -> Session<'_> {
        Session::new(Some(&self.version.cache))
    }

    pub(crate) fn record(&self, queries: u64, cost: QueryCounts) {
        self.context.record(queries, cost);
    }

    pub(super) fn lazy_tokenizer(&self) -> Option<&LazyTokenizer> {
        self.version.lazy_tokenizer.as_ref()
    }

    /// The most that a reader of one of its segments holds.
    pub(crate) fn reader_bytes(&self) -> usize {
        self.version.reader_bytes
    }
}

fn open_segments(
    context: &Context,
    manifest: &Manifest,
    folders: &[Folder],
) -> Result<Vec<Segment>> {
    let mut documents = 0;
    let open = |(&entry, folder): (&SegmentEntry, &Folder)| {
        let first_document = documents;
        documents += entry.contents.documents;
        Segment::in_folder(context, folder, entry, manifest.ignore_case, first_document)
    };
    manifest.segments.iter().zip(folders).map(open).collect()
}

impl std::fmt::Debug for Index {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("Index").field(&self.info()).finish()
    }
}

impl QueryStats {
    pub(crate) fn new(context: &Context) -> QueryStats {
        let (queries, QueryCounts { node_reads, text_reads, cache_hits, rounds, .. }) =
            context.counters().queries();
        QueryStats {
            queries,
            transfers: context.counters().transfers(),
            node_reads,
            text_reads,
            cache_hits,
            rounds,
        }
    }
}
