//! The public face of a build.

use super::estimate::{self, Estimate};
use super::pipeline::build_segment;
use super::survey::Survey;
use super::tokens::{self, NewTokens};
use super::{addition, compact, folding, sameness};
use crate::block::{Context, Lease};
use crate::error::{Error, Result};
use crate::input::{Corpus, Description, InputOptions, Shard, Source};
use crate::options::Options;
use crate::store::{BuildReport, LOCK_NAME, Manifest, Purpose, WritableFolder, is_store};
use crate::suffix::Algorithm;
use crate::text::{Contents, Normalization, Starts};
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
///     .path("src/build")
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
    starts: Option<Starts>,
    tokenizer: Option<PathBuf>,
    force: bool,
    skip_if_built: bool,
    corpus: Corpus<'a>,
}

impl<'a> IndexBuilder<'a> {
    /// A builder for the folder `output`, with no input yet.
    pub fn new(output: impl Into<PathBuf>) -> IndexBuilder<'a> {
        IndexBuilder {
            output: output.into(),
            options: Options::new(),
            algorithm: Algorithm::Auto,
            starts: None,
            tokenizer: None,
            force: false,
            skip_if_built: false,
            corpus: Corpus::default(),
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

    /// Chooses where a match may begin. By default that is anywhere, and an addition follows its index.
    pub fn starts(mut self, starts: Starts) -> Self {
        self.starts = Some(starts);
        self
    }

    /// Makes it a token index, with this Hugging Face `tokenizer.json`. That is stored in the index, for
    /// patterns and additions. It needs the feature `tokenizer`.
    pub fn tokenizer(mut self, path: impl Into<PathBuf>) -> Self {
        self.tokenizer = Some(path.into());
        self
    }

    /// Allows replacing an index at the output. It stays usable until the new one is whole.
    pub fn force(mut self, force: bool) -> Self {
        self.force = force;
        self
    }

    /// Lets [`build`](Self::build) succeed, with the algorithm `none`, if the output is this build's
    /// index already, as when a scheduler runs a finished job again. The input is read and compared
    /// with it. Any other index there is still an error, so this excludes [`force`](Self::force).
    pub fn skip_if_built(mut self, skip_if_built: bool) -> Self {
        self.skip_if_built = skip_if_built;
        self
    }

    /// Sets which files are read, and the format, fields and encoding of all files and streams.
    pub fn input(mut self, input: InputOptions) -> Self {
        self.corpus.options = input;
        self
    }

    /// Makes every search ignore the case of ASCII letters. The text keeps its own.
    pub fn ignore_case(mut self, ignore_case: bool) -> Self {
        self.corpus.keeps_case = ignore_case;
        self
    }

    /// Brings the text into a normal form of Unicode, and every pattern later. Offsets are then those of
    /// that form. An addition follows its index.
    pub fn normalize(mut self, form: Normalization) -> Self {
        self.corpus.normalization = Some(form);
        self
    }

    /// Takes only one of `shards` consecutive parts, counted from 0, of the files that the paths
    /// lead to. The parts are as even in size as whole files allow, and a Parquet or plain JSONL file that
    /// is larger than a part is divided too. [Merging](crate::Index::merge) them in order gives the index of all.
    pub fn shard(mut self, shard: u64, shards: u64) -> Self {
        self.corpus.shard = Some(Shard::new(shard, shards));
        self
    }

    /// Adds a file, or all files below a folder in sorted order. A file is named by its path.
    pub fn path(mut self, path: impl Into<PathBuf>) -> Self {
        self.corpus.sources.push(Source::Path(path.into()));
        self
    }

    /// Adds a stream, such as standard input, as if it were a file called `name`.
    pub fn reader(mut self, name: impl Into<PathBuf>, reader: impl std::io::Read + 'a) -> Self {
        self.corpus.sources.push(Source::Reader(name.into(), Box::new(reader)));
        self
    }

    /// Adds (name, bytes) pairs as they are. They are taken one at a time during the build.
    pub fn documents<N: AsRef<[u8]>, T: AsRef<[u8]>>(
        mut self,
        documents: impl IntoIterator<Item = (N, T)> + 'a,
    ) -> Self {
        self.corpus.sources.push(Source::Documents(Box::new(|writer| {
            documents.into_iter().try_for_each(|(name, text)| {
                writer.write(text.as_ref())?;
                writer.end_document(Description { name: name.as_ref(), ..Description::default() })
            })
        })));
        self
    }

    /// Adds (name, ids) pairs, which make it a token index. Its ids have 32 bits, unless a tokenizer or
    /// the format [`U16`](crate::Format::U16) says that 16 will do.
    pub fn id_documents<N: AsRef<[u8]>, T: AsRef<[u32]>>(
        mut self,
        documents: impl IntoIterator<Item = (N, T)> + 'a,
    ) -> Self {
        const IDS_AT_ONCE: usize = 8 << 10;
        self.corpus.sources.push(Source::Ids(Box::new(|writer, vocabulary| {
            let mut stored = Vec::new();
            for (name, ids) in documents {
                let name = name.as_ref();
                let refusal =
                    |cause| Error::invalid(format!("document '{}': {cause}", name.escape_ascii()));
                for ids in ids.as_ref().chunks(IDS_AT_ONCE) {
                    stored.clear();
                    vocabulary.store(ids, &mut stored).map_err(refusal)?;
                    writer.write(&stored)?;
                }
                writer.end_document(Description { name, ..Description::default() })?;
            }
            Ok(())
        })));
        self
    }

    /// Builds the index. An index at the output stays as it is until the new one is whole.
    ///
    /// A build that fails or is killed keeps its finished stages, and the same build run again
    /// resumes from them. [`discard`](Self::discard) removes them.
    pub fn build(mut self) -> Result<BuildReport> {
        let context = &Context::new(&self.options, &self.output)?;
        if self.skip_if_built && self.force {
            return Err(Error::invalid(
                "`skip_if_built` keeps an index and `force` replaces it: choose one",
            ));
        }
        let purpose = Purpose::Build { force: self.force };
        let tokens = self.prepare_tokens(context)?;
        let least_len =
            self.check(context, if self.skip_if_built { Purpose::Change } else { purpose })?;
        let ignore_case = self.corpus.keeps_case;
        let normalization = self.corpus.normalization;
        let input = self.corpus.settings();
        let starts = self.starts.unwrap_or_default();
        let acquired = WritableFolder::acquire(context, &self.output, purpose);
        // This also meets another run of the job that has finished while this one waited for the lock.
        if acquired.is_err()
            && self.skip_if_built
            && let Ok(manifest) = Manifest::read_index(&self.output)
        {
            return self.confirm_built(context, manifest, tokens);
        }
        acquired?.run(|folder| {
            let (entry, plan) =
                build_segment(context, folder, self.corpus, self.algorithm, starts, least_len)?;
            let manifest = Manifest {
                block_size: context.block_size() as u64,
                ignore_case,
                starts,
                normalization,
                tokens: tokens.map(|tokens| tokens.store(context, folder)).transpose()?,
                segments: vec![entry],
                input,
                ..Manifest::default()
            };
            folder
                .commit(manifest)
                .map(|manifest| BuildReport::of_index(context, plan, entry, &manifest))
        })
    }

    fn prepare_tokens(&mut self, context: &Context) -> Result<Option<NewTokens>> {
        let tokens =
            NewTokens::prepare(context, &mut self.corpus, self.tokenizer.as_deref(), self.starts)?;
        self.starts = tokens.as_ref().map(|_| Starts::Tokens).or(self.starts);
        Ok(tokens)
    }

    fn confirm_built(
        self,
        context: &Context,
        manifest: Manifest,
        tokens: Option<NewTokens>,
    ) -> Result<BuildReport> {
        manifest.count_read(context, &self.output);
        sameness::check(
            context,
            &self.output,
            &manifest,
            self.starts.unwrap_or_default(),
            tokens.as_ref(),
            self.corpus,
        )?;
        if self.output.join(LOCK_NAME).exists() {
            // The build was killed between its commit and its clean-up.
            WritableFolder::acquire(context, &self.output, Purpose::Change)?.run(|_| Ok(()))?;
        }
        Ok(BuildReport::of_segment(context, "none".to_owned(), manifest.segments[0], &manifest))
    }

    /// Adds the documents to the index at the output, as a new segment, in one commit. The index's
    /// block size and treatment of case apply. Small segments are merged too if they are many.
    ///
    /// Files are read with this builder's [`input`](Self::input). A notice says where that differs from
    /// the build's, and which names the index has already.
    pub fn add(mut self) -> Result<BuildReport> {
        if is_store(&self.output) {
            // Before the lock, so that a refused addition tidies nothing away.
            self.refuse_input_in_output()?;
        }
        if self.force || self.skip_if_built {
            self.options.notice(
                "an addition replaces nothing, so `force` and `skip_if_built` have no effect",
            );
        }
        WritableFolder::change_index(
            &self.output.clone(),
            &self.options.clone(),
            |context, folder, mut manifest| {
                tokens::follow(
                    context,
                    &mut self.corpus,
                    self.tokenizer.as_deref(),
                    &manifest,
                    &self.output,
                )?;
                addition::follow(&self.output, &manifest, &mut self.corpus, self.starts)?;
                let starts = *self.starts.insert(manifest.starts);
                addition::notice_settings(context, &self.output, &manifest, &self.corpus);
                let least_len = self.check(context, Purpose::Change)?;
                let folded = manifest.folds_case();
                let (entry, plan) =
                    build_segment(context, folder, self.corpus, self.algorithm, starts, least_len)?;
                addition::notice_documents(context, &self.output, &manifest, entry);
                manifest.segments.push(entry);
                let merged = compact::due(&manifest.segments)
                    .map(|first| compact::merge_from(context, folder, &mut manifest, first));
                if let Some(Err(error)) = merged {
                    context.notice(&format!(
                        "small segments could not be merged, so they stay apart: {error}"
                    ));
                }
                let manifest = folder.commit(manifest)?;
                folding::notice_if_ended(context, folded, &manifest);
                Ok(BuildReport::of_index(context, plan, entry, &manifest))
            },
        )
    }

    /// Reads the input once, writes nothing, and says what the build would need.
    pub fn dry_run(mut self) -> Result<Estimate> {
        let context = Context::new(&self.options, &self.output)?;
        self.prepare_tokens(&context)?;
        let mut survey = Survey::new(self.corpus.alphabet())?;
        self.check(&context, Purpose::Build { force: true })?;
        self.corpus.read(&context, &mut survey)?;
        Estimate::new(
            &context,
            &self.output,
            self.algorithm,
            self.starts.unwrap_or_default(),
            survey,
        )
    }

    /// Removes what an unfinished build left at `output`, and says whether there was any.
    /// An index there stays.
    pub fn discard(output: impl AsRef<Path>) -> Result<bool> {
        IndexBuilder::discard_with(output, Options::new())
    }

    /// As [`discard`](Self::discard), with options that say who gets the notices.
    pub fn discard_with(output: impl AsRef<Path>, options: Options) -> Result<bool> {
        let output = output.as_ref();
        let is_unfinished = output.join(LOCK_NAME).exists();
        if is_unfinished {
            WritableFolder::acquire(&Context::new(&options, output)?, output, Purpose::Change)?
                .clean_up()?;
        }
        Ok(is_unfinished)
    }

    fn refuse_input_in_output(&self) -> Result<()> {
        let paths = self.corpus.sources.iter().filter_map(Source::path);
        if let Ok(output) = fs::canonicalize(&self.output)
            && let Some(inside) =
                paths.flat_map(fs::canonicalize).find(|path| path.starts_with(&output))
        {
            return Err(Error::invalid(format!(
                "the input {} is part of the output",
                inside.display()
            )));
        }
        Ok(())
    }

    /// Everything that can be refused before any work: gives a lower bound on the text's length.
    fn check(&mut self, context: &Context, purpose: Purpose) -> Result<u64> {
        context.check_tmp_dir()?;
        let empty = Contents { alphabet: self.corpus.alphabet(), ..Contents::default() };
        estimate::plan(context, empty, self.algorithm, self.starts.unwrap_or_default())?;
        purpose.check(&self.output)?;
        self.refuse_input_in_output()?;
        self.corpus.notice_idle_settings(context);
        self.corpus.excluded.push(self.output.clone());
        self.corpus.memory = context.memory() - self.corpus.tables.as_ref().map_or(0, Lease::bytes);
        context.begin_phase("read input");
        self.corpus.survey(context)
    }
}
