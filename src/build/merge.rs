//! Joining indexes: the new one's segments are theirs, so nothing is sorted.

use super::folding;
use crate::block::Context;
use crate::error::{Error, Result};
use crate::options::Options;
use crate::store::{ChangeReport, Index, Manifest, Purpose, Segment, SegmentEntry, WritableFolder};
use std::path::Path;

impl Index {
    /// Makes at `output` an index of all documents of `inputs`, in that order. The inputs must
    /// agree in block size and in ignoring case, and may be deleted afterwards. Joining
    /// sequences with other text ends the [folding of patterns](crate::Info::folds_patterns), with a notice.
    ///
    /// Files are shared by hard links where the disk allows, and copied where not. With `force`, an
    /// index at the output is replaced; it may be one of the inputs.
    pub fn merge<P: AsRef<Path>>(
        inputs: &[P],
        output: impl AsRef<Path>,
        force: bool,
        options: Options,
    ) -> Result<ChangeReport> {
        let first = inputs
            .first()
            .ok_or_else(|| Error::invalid("a merge needs at least one index"))?
            .as_ref();
        let output = output.as_ref();
        let model = Manifest::read_index(first)?;
        let context = &Context::new(&options.block_size(model.block_size), output)?;
        WritableFolder::acquire(context, output, Purpose::Merge { force })?.run(|folder| {
            let mut segments = Vec::new();
            let mut any_folded = false;
            for input in inputs.iter().map(P::as_ref) {
                let manifest = Manifest::read_index(input)?;
                manifest.count_read(context, input);
                if (manifest.block_size, manifest.ignore_case) != (model.block_size, model.ignore_case) {
                    let detail = format!("it differs from {} in its block size or in --ignore-case, so they cannot be merged", first.display());
                    return Err(Error::bad_input(input, None, detail));
                }
                any_folded |= manifest.folds_case();
                for entry in manifest.segments {
                    let (id, path) = folder.fresh_segment()?;
                    let segment = Segment::open(context, input, entry, false, 0)?;
                    segment.files().into_iter().try_for_each(|file| file.share_into(context, &path))?;
                    segments.push(SegmentEntry { id, ..entry });
                }
            }
            let documents = segments.iter().map(|entry| entry.contents.documents).sum();
            let merged = folder.commit(Manifest { segments, ..model })?;
            folding::notice_if_ended(context, any_folded, &merged);
            Ok(ChangeReport::new(context, documents))
        })
    }
}
