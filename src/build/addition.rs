//! What an addition must share with its index, and what the user is told where it only differs.

use super::namesakes;
use crate::block::Context;
use crate::error::{Error, Result};
use crate::input::{Corpus, StoredSettings};
use crate::store::{Manifest, SegmentEntry};
use crate::text::Starts;
use std::path::Path;

/// Makes `corpus` follow the index in case and normal form, unless it asks for others.
pub fn follow(
    index: &Path,
    manifest: &Manifest,
    corpus: &mut Corpus,
    asked_starts: Option<Starts>,
) -> Result<()> {
    let refusal = |rest: &str| Err(Error::invalid(format!("{} was built {rest}", index.display())));
    if corpus.keeps_case && !manifest.ignore_case {
        return refusal("without `ignore_case`, so nothing can be added with it");
    }
    if asked_starts.is_some_and(|asked| asked != manifest.starts) {
        return refusal(&format!("with `starts` {}, which all additions follow", manifest.starts));
    }
    if corpus.normalization.is_some_and(|asked| Some(asked) != manifest.normalization) {
        let built = manifest
            .normalization
            .map_or("without `normalize`".to_owned(), |form| format!("with `normalize` {form}"));
        return refusal(&format!("{built}, which all additions follow"));
    }
    corpus.normalization = manifest.normalization;
    corpus.keeps_case = manifest.ignore_case;
    Ok(())
}

/// How `own` settings differ from the `model`, as "without … and with …". `None` if they do not, or
/// if either is unknown.
pub fn difference(own: Option<&StoredSettings>, model: Option<&StoredSettings>) -> Option<String> {
    let (own, model) = own.zip(model)?;
    let parts = [("without", model.beyond(own)), ("with", own.beyond(model))];
    let parts = parts.iter().filter(|(_, settings)| !settings.is_empty());
    let said = Vec::from_iter(parts.map(|(word, settings)| format!("{word} {settings}")));
    (!said.is_empty()).then(|| said.join(" and "))
}

/// Comes before the work, so that the user can stop it.
pub fn notice_settings(context: &Context, index: &Path, manifest: &Manifest, corpus: &Corpus) {
    if let Some(how) = difference(corpus.settings().as_ref(), manifest.input.as_ref()) {
        context.notice(&format!(
            "unlike the build of {}, this addition reads its files {how}",
            index.display()
        ));
    }
}

/// `added` is not in the manifest yet.
pub fn notice_documents(context: &Context, index: &Path, manifest: &Manifest, added: SegmentEntry) {
    let has_fields = |entry: &SegmentEntry| entry.contents.field_bytes > 0;
    if manifest.segments.iter().any(has_fields) && !has_fields(&added) {
        context.notice(
            "the index has stored fields, and these documents have none (`keep_fields` names them)",
        );
    }
    context.begin_phase("compare names");
    match namesakes::find(context, index, &manifest.segments, added) {
        Ok(None) => {}
        Ok(Some(found)) => context.notice(&format!(
            "the index already has the name of {} of these {} documents, such as '{}': it keeps both copies, and removing a name takes out all",
            found.documents,
            added.contents.documents,
            String::from_utf8_lossy(&found.first_name)
        )),
        // The sorting that is done must not be lost for a notice.
        Err(error) => context.notice(&format!("the new names could not be compared with the index's: {error}")),
    }
}
