//! Joining indexes: the new one's segments are theirs, so nothing is sorted.

use super::{addition, folding};
use crate::block::{Context, Folder};
use crate::error::{Error, Result};
use crate::options::Options;
use crate::store::{
    ChangeReport, Index, Manifest, Purpose, Segment, SegmentEntry, Tokens, WritableFolder,
    segment_folder,
};
use std::path::{Path, PathBuf};

/// Joins indexes that were built apart, without sorting again.
///
/// The inputs must agree in block size, in starts, in tokenizer, in normal form and in ignoring case, and may be deleted afterwards. Joining
/// sequences with other text ends the [folding of patterns](crate::Info::folds_patterns), with a notice.
/// Files are shared by hard links where the disk allows, and copied where not.
///
/// ```
/// use sbtree::{Index, IndexBuilder, MergeBuilder};
/// # let folder = tempfile::tempdir().unwrap();
/// # let [fruit, scarves, both] = ["fruit", "scarves", "both"].map(|name| folder.path().join(name));
///
/// IndexBuilder::new(&fruit).documents([("yellow", "banana")]).build()?;
/// IndexBuilder::new(&scarves).documents([("red", "bandana")]).build()?;
/// MergeBuilder::new(&both).inputs([&fruit, &scarves]).build()?;
/// assert_eq!(Index::open(&both)?.count("ban")?, 2);
/// # Ok::<(), sbtree::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct MergeBuilder {
    output: PathBuf,
    inputs: Vec<PathBuf>,
    force: bool,
    options: Options,
}

impl MergeBuilder {
    /// A merge into the folder `output`.
    pub fn new(output: impl Into<PathBuf>) -> MergeBuilder {
        MergeBuilder {
            output: output.into(),
            inputs: Vec::new(),
            force: false,
            options: Options::new(),
        }
    }

    /// Adds indexes, whose documents follow those of the indexes added before.
    pub fn inputs<P: AsRef<Path>>(mut self, indexes: impl IntoIterator<Item = P>) -> Self {
        self.inputs.extend(indexes.into_iter().map(|index| index.as_ref().to_owned()));
        self
    }

    /// Whether to replace an index at the output, which may be one of the inputs.
    pub fn force(mut self, force: bool) -> Self {
        self.force = force;
        self
    }

    /// Sets the memory and the callbacks. The block size is always that of the inputs.
    pub fn options(mut self, options: Options) -> Self {
        self.options = options;
        self
    }

    /// Makes the index, in one commit.
    pub fn build(self) -> Result<ChangeReport> {
        let MergeBuilder { output, inputs, force, options } = self;
        let output = output.as_path();
        let first =
            inputs.first().ok_or_else(|| Error::invalid("a merge needs at least one index"))?;
        let model = Manifest::read_index(first)?;
        let context = &Context::new(&options.block_size(model.block_size), output)?;
        WritableFolder::acquire(context, output, Purpose::Merge { force })?.run(|folder| {
            let mut segments = Vec::new();
            let mut any_folded = false;
            let mut settings = model.input.clone();
            for input in &inputs {
                let manifest = Manifest::read_index(input)?;
                manifest.count_read(context, input);
                check_alike(&manifest, input, &model, first)?;
                if let Some(how) = addition::difference(manifest.input.as_ref(), settings.as_ref())
                {
                    let message = format!(
                        "unlike the indexes before it, {} read its files {how}",
                        input.display()
                    );
                    context.notice_once("input settings", &message);
                }
                settings = settings.or(manifest.input.clone());
                any_folded |= manifest.folds_case();
                for entry in manifest.segments {
                    let (id, path) = folder.fresh_segment()?;
                    let segment = Segment::open(context, input, entry, false, 0)?;
                    segment.files().try_for_each(|file| file.share_into(context, &path))?;
                    segments.push(SegmentEntry { id, ..entry });
                }
            }
            let tokens = model
                .tokens
                .map(|tokens| share_tokenizer(context, tokens, first, folder))
                .transpose()?;
            let documents = segments.iter().map(|entry| entry.contents.documents).sum();
            let merged = folder.commit(Manifest { segments, tokens, input: settings, ..model })?;
            folding::notice_if_ended(context, any_folded, &merged);
            Ok(ChangeReport::new(context, documents))
        })
    }
}

/// Gives the new index the tokenizer of the one at `source`, if that has one.
fn share_tokenizer(
    context: &Context,
    mut tokens: Tokens,
    source: &Path,
    folder: &mut WritableFolder,
) -> Result<Tokens> {
    if let Some(stored) = &mut tokens.tokenizer {
        let (id, path) = folder.fresh_segment()?;
        stored
            .open(context, &Folder::local(context, segment_folder(source, stored.id)))?
            .share_into(context, &path)?;
        stored.id = id;
    }
    Ok(tokens)
}

fn check_alike(
    manifest: &Manifest,
    path: &Path,
    model: &Manifest,
    model_path: &Path,
) -> Result<()> {
    let differences = [
        (manifest.block_size != model.block_size, "its block size"),
        (manifest.ignore_case != model.ignore_case, "`ignore_case`"),
        (manifest.starts != model.starts, "`starts`"),
        (
            manifest.tokens.map(Tokens::identity) != model.tokens.map(Tokens::identity),
            "its tokenizer or the width of its ids",
        ),
        (manifest.normalization != model.normalization, "`normalize`"),
    ];
    let Some((_, what)) = differences.into_iter().find(|&(differs, _)| differs) else {
        return Ok(());
    };
    let detail =
        format!("it differs from {} in {what}, so they cannot be merged", model_path.display());
    Err(Error::bad_input(path, None, detail))
}

impl Index {
    /// Makes at `output` an index of all documents of `inputs`, in that order: a [`MergeBuilder`]
    /// in one call.
    pub fn merge<P: AsRef<Path>>(
        inputs: &[P],
        output: impl AsRef<Path>,
        force: bool,
        options: Options,
    ) -> Result<ChangeReport> {
        MergeBuilder::new(output.as_ref()).inputs(inputs).force(force).options(options).build()
    }
}
