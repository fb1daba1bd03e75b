//! What a build makes of its options for tokens: the vocabulary, and the tokenizer with its memory.

use crate::block::{Context, Folder};
use crate::error::{Error, Result};
use crate::input::Corpus;
use crate::size::Size;
use crate::store::{Manifest, Tokens, WritableFolder, segment_folder};
use crate::text::{PackedTokenizer, Starts, THREAD_BYTES, TokenizerFile, Vocabulary};
use std::path::Path;

/// The tokens of a new index.
pub struct NewTokens {
    vocabulary: Vocabulary,
    /// It waits for the end of the build in this form, which is small.
    tokenizer: Option<PackedTokenizer>,
    /// That of the user's file, which an old index has stored without a translation.
    given_hash: Option<u64>,
}

fn refuse_text_options(corpus: &Corpus, starts: Option<Starts>) -> Result<()> {
    let given = [
        (corpus.keeps_case, "`ignore_case`"),
        (corpus.normalization.is_some(), "`normalize`"),
        (starts == Some(Starts::Bytes), "`starts` bytes"),
        (starts == Some(Starts::Words), "`starts` words"),
    ];
    given.iter().find(|(is_given, _)| *is_given).map_or(Ok(()), |(_, flag)| {
        Err(Error::invalid(format!(
            "{flag} is about bytes of text, and this is an index of tokens"
        )))
    })
}

/// Gives the corpus its tokenizer, which it keeps only while it is read. The result is the vocabulary's size.
fn equip(context: &Context, corpus: &mut Corpus, file: &TokenizerFile) -> Result<u64> {
    let tables = file.table_bytes();
    // Tokenising has three quarters of what the tables leave.
    let needed = tables + THREAD_BYTES as u64 / 3 * 4;
    if needed > context.memory() as u64 {
        return Err(Error::invalid(format!(
            "the tables of {} take {} of memory: `memory` {}MiB is enough",
            file.path().display(),
            Size(tables),
            needed.div_ceil(1 << 20)
        )));
    }
    let lease = context.lease(tables as usize)?;
    let tokenizer = file.parse()?;
    let size = tokenizer.size();
    corpus.tokenizer = Some(tokenizer.into());
    corpus.tables = Some(lease);
    Ok(size)
}

impl NewTokens {
    /// `None` for an index of bytes.
    pub fn prepare(
        context: &Context,
        corpus: &mut Corpus,
        tokenizer: Option<&Path>,
        starts: Option<Starts>,
    ) -> Result<Option<NewTokens>> {
        if tokenizer.is_none() && !corpus.has_ids() {
            return match starts {
                Some(Starts::Tokens) => Err(Error::invalid(
                    "`starts` tokens needs `tokenizer`, or a `format` of ids: u16, u32, megatron or ids",
                )),
                _ => Ok(None),
            };
        }
        refuse_text_options(corpus, starts)?;
        let file = tokenizer.map(|path| TokenizerFile::read(context, path)).transpose()?;
        let given_hash = file.as_ref().map(TokenizerFile::hash);
        let file = file.map(TokenizerFile::translated).transpose()?;
        let size = match &file {
            Some(file) => equip(context, corpus, file)?,
            None => corpus.widest_ids(context)?.size(),
        };
        let vocabulary = Vocabulary::of_size(size);
        corpus.vocabulary = Some(vocabulary);
        let tokenizer = file.map(|file| file.pack()).transpose()?;
        Ok(Some(NewTokens { vocabulary, tokenizer, given_hash }))
    }

    /// Whether an index has just these.
    pub fn are(new: Option<&NewTokens>, stored: Option<Tokens>) -> bool {
        let translated =
            new.map(|new| (new.vocabulary, new.tokenizer.as_ref().map(|own| own.hash)));
        let given = new.map(|new| (new.vocabulary, new.given_hash));
        [translated, given].contains(&stored.map(Tokens::identity))
    }

    pub fn store(self, context: &Context, folder: &mut WritableFolder) -> Result<Tokens> {
        let store = |packed: PackedTokenizer| {
            let (id, path) = folder.fresh_segment()?;
            packed.store(context, &path, id)
        };
        Ok(Tokens {
            vocabulary: self.vocabulary,
            tokenizer: self.tokenizer.map(store).transpose()?,
        })
    }
}

/// Whether the index at `path` was built with this file.
fn is_stored(context: &Context, given: TokenizerFile, tokens: Tokens, path: &Path) -> Result<bool> {
    let Some(stored) = tokens.tokenizer else { return Ok(false) };
    let is_stored_as_given = given.hash() == stored.hash;
    let translated = given.translated().map(|file| file.hash() == stored.hash);
    if is_stored_as_given && !matches!(translated, Ok(true)) {
        context.notice(&format!(
            "{} was built by a release that read this tokenizer's patterns in another dialect than Python does, \
             and additions follow it: build it again if you need Python's ids",
            path.display()
        ));
    }
    Ok(is_stored_as_given || translated?)
}

/// Makes an addition to the index at `path` follow it.
pub fn follow(
    context: &Context,
    corpus: &mut Corpus,
    tokenizer: Option<&Path>,
    manifest: &Manifest,
    path: &Path,
) -> Result<()> {
    let refusal = |built: &str| {
        Err(Error::invalid(format!(
            "{} was built {built}, which all additions follow",
            path.display()
        )))
    };
    let Some(tokens) = manifest.tokens else {
        return if tokenizer.is_some() || corpus.has_ids() {
            refusal("of bytes, not of tokens")
        } else {
            Ok(())
        };
    };
    refuse_text_options(corpus, None)?;
    if let Some(given) = tokenizer
        && !is_stored(context, TokenizerFile::read(context, given)?, tokens, path)?
    {
        return refusal(if tokens.tokenizer.is_some() {
            "with another tokenizer"
        } else {
            "without `tokenizer`"
        });
    }
    corpus.vocabulary = Some(tokens.vocabulary);
    if let Some(stored) = tokens.tokenizer.filter(|_| corpus.has_text()) {
        let folder = segment_folder(path, stored.id);
        equip(
            context,
            corpus,
            &stored.read(&stored.open(context, &Folder::local(context, &folder))?, &folder)?,
        )?;
    }
    Ok(())
}

/// Follows the reading. The tokenizer's code stays resident, and glibc keeps the top of each thread's heap.
pub fn leave_room_for_remains(context: &Context) {
    const CODE_BYTES: usize = 4 << 20;
    context.trim_heap();
    let heaps = context.options().threads.saturating_mul(THREAD_BYTES / 3);
    context.withhold(CODE_BYTES + heaps.min(context.memory() / 4));
}
