//! An open index, and single queries.

use super::answer::{Answer, Criteria, Offer, Probe};
use super::manifest::{FORMAT_VERSION, Manifest};
use super::matches::Matches;
use super::matching::Matching;
use super::segment::Segment;
use super::strands::Strands;
use crate::block::{Cache, Context, Session, Tally, Transfers};
use crate::error::{Error, ErrorKind, Result};
use crate::options::Options;
use crate::parallel::lock;
use crate::text::MAX_PATTERN;
use std::borrow::Cow;

use crate::tree::Searcher;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

/// The probes that an answer keeps, over all segments. They are outside M, so they must be few.
const MOST_PROBES: usize = 4096;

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
    pub(super) context: Context,
    pub(super) segments: Vec<Segment>,
    path: PathBuf,
    manifest: Manifest,
    pub(crate) folds_case: bool,
    cache: Cache,
    /// The number of queries so far, and their cost.
    totals: Mutex<(u64, Tally)>,
}

/// The size and shape of an index.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Info {
    /// The version of the format on disk.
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
        let (context, mut segments, mut documents) =
            (manifest.context(options, path)?, Vec::new(), 0);
        for &entry in &manifest.segments {
            segments.push(Segment::open(&context, path, entry, manifest.ignore_case, documents)?);
            documents += entry.contents.documents;
        }
        let cache = Cache::as_configured(&context)?;
        Ok(Index {
            path: path.to_owned(),
            context,
            segments,
            manifest,
            folds_case,
            cache,
            totals: Mutex::default(),
        })
    }

    /// The index's size and shape.
    pub fn info(&self) -> Info {
        let entries = || self.manifest.segments.iter();
        Info {
            format_version: FORMAT_VERSION,
            documents: entries().map(|entry| entry.contents.documents).sum(),
            text_bytes: entries().map(|entry| entry.contents.text_bytes).sum(),
            index_bytes: self.manifest.index_bytes(),
            block_size: self.manifest.block_size,
            height: entries().map(|entry| entry.tree.height).max().unwrap_or(0),
            segments: self.segments.len(),
            ignore_case: self.manifest.ignore_case,
            folds_patterns: self.folds_case,
        }
    }

    /// The transfers so far.
    pub fn stats(&self) -> QueryStats {
        QueryStats::new(&self.context, *lock(&self.totals))
    }

    /// The number of matches of `pattern`, overlapping ones included. Its cost does not depend on it.
    pub fn count(&self, pattern: impl AsRef<[u8]>) -> Result<u64> {
        Ok(self.search(pattern)?.count())
    }

    /// The matches of `pattern`, by document and then by offset.
    pub fn locate(&self, pattern: impl AsRef<[u8]>) -> Result<Matches<'_>> {
        Ok(self.search(pattern)?.matches())
    }

    /// The first `limit` matches under other rules. Nothing is counted, so whole words, mismatches
    /// and wildcards are checked in the text only as far as the iterator goes.
    ///
    /// ```
    /// # let folder = tempfile::tempdir().unwrap();
    /// # let path = folder.path().join("index");
    /// # sbtree::IndexBuilder::new(&path).documents([("a", "concat cat cat")]).build()?;
    /// # let index = sbtree::Index::open(&path)?;
    /// let mut first = index.locate_with("cat", sbtree::Matching::new().whole_words(true), 1)?;
    /// assert_eq!(first.next().unwrap()?.offset, 7);
    /// assert!(first.next().is_none());
    /// # Ok::<(), sbtree::Error>(())
    /// ```
    pub fn locate_with(
        &self,
        pattern: impl AsRef<[u8]>,
        matching: Matching,
        limit: u64,
    ) -> Result<Matches<'_>> {
        let searched = self.as_searched(pattern.as_ref())?;
        Ok(self.uncounted_answer(searched, matching, Searcher::find)?.first_matches(limit))
    }

    /// Searches once, for a count, its cost and the matches. An empty pattern is an error.
    pub fn search(&self, pattern: impl AsRef<[u8]>) -> Result<Answer<'_>> {
        self.search_with(pattern, Matching::new())
    }

    /// As [`search`](Self::search), with other rules for what a match is.
    pub fn search_with(&self, pattern: impl AsRef<[u8]>, matching: Matching) -> Result<Answer<'_>> {
        self.answer(pattern.as_ref(), matching, Searcher::find)
    }

    /// Answers a query, with `find` for the ranks of a string in a segment.
    pub(crate) fn answer<'i>(
        &'i self,
        pattern: &[u8],
        matching: Matching,
        find: impl FnMut(&mut Searcher<'i>, &[u8]) -> Result<Range<u64>>,
    ) -> Result<Answer<'i>> {
        self.uncounted_answer(self.as_searched(pattern)?, matching, find)?.counted()
    }

    /// Finds the candidates for a pattern [as searched](Self::as_searched), and checks none.
    pub(super) fn uncounted_answer<'i>(
        &'i self,
        pattern: Cow<[u8]>,
        matching: Matching,
        mut find: impl FnMut(&mut Searcher<'i>, &[u8]) -> Result<Range<u64>>,
    ) -> Result<Answer<'i>> {
        let matching = self.as_applied(matching);
        let len = pattern.len() as u64;
        let is_exact = matching.is_exact(&pattern);
        let strands = Strands::new(pattern, matching);
        // An exact pattern's probes, one a strand, are always kept.
        let most_probes = (MOST_PROBES / self.segments.len().max(1)).max(2);
        let mut offers = Vec::new();
        let mut cost = Tally::default();
        for (number, segment) in self.segments.iter().enumerate() {
            let mut searcher = segment.searcher(self.session());
            let mut offer = Offer::of(number, Vec::new());
            Probe::for_each(&strands, &mut searcher, &mut find, |_, probe| {
                offer.add(probe, most_probes);
                Ok(())
            })?;
            offers.extend((offer.count > 0).then_some(offer));
            cost.add(searcher.session.tally);
        }
        self.record(1, cost);
        let inexact = (!is_exact).then(|| Arc::new(strands.into_owned()));
        Ok(Answer::uncounted(self, offers, Criteria { len, matching, inexact }, cost.reads()))
    }

    /// A wildcard that is a letter is folded with the pattern, since the two cases are then one.
    pub(super) fn as_applied(&self, matching: Matching) -> Matching {
        let fold = |byte: u8| if self.folds_case { byte.to_ascii_uppercase() } else { byte };
        Matching { wildcard: matching.wildcard.map(fold), ..matching }
    }

    /// Checks a pattern, and folds its case if the index does.
    pub(super) fn as_searched<'p>(&self, pattern: &'p [u8]) -> Result<Cow<'p, [u8]>> {
        match pattern.len() as u64 {
            0 => Err(Error::invalid("a pattern must have at least one byte")),
            len if len > MAX_PATTERN => Err(Error::too_large("a pattern", MAX_PATTERN)),
            _ if self.folds_case && pattern.iter().any(u8::is_ascii_lowercase) => {
                Ok(pattern.to_ascii_uppercase().into())
            }
            _ => Ok(pattern.into()),
        }
    }

    pub(crate) fn context(&self) -> &Context {
        &self.context
    }

    pub(crate) fn path(&self) -> &Path {
        &self.path
    }

    pub(crate) fn cache(&self) -> &Cache {
        &self.cache
    }

    /// The segment, for work that needs all suffixes in one order.
    pub(crate) fn single_segment(&self) -> Result<&Segment> {
        match &self.segments[..] {
            [segment] => Ok(segment),
            segments => Err(ErrorKind::NeedsCompaction {
                path: self.path.clone(),
                segments: segments.len(),
            }
            .into()),
        }
    }

    pub(crate) fn session(&self) -> Session<'_> {
        Session::new(Some(&self.cache))
    }

    pub(crate) fn record(&self, queries: u64, cost: Tally) {
        let mut totals = lock(&self.totals);
        totals.0 += queries;
        totals.1.add(cost);
    }
}

impl std::fmt::Debug for Index {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("Index").field(&self.info()).finish()
    }
}

impl QueryStats {
    pub(crate) fn new(context: &Context, (queries, tally): (u64, Tally)) -> QueryStats {
        let Tally { node_reads, text_reads, cache_hits, .. } = tally;
        QueryStats {
            queries,
            transfers: context.counters().transfers(),
            node_reads,
            text_reads,
            cache_hits,
        }
    }
}
